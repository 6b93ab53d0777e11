"""Sea surface salinity from OTT-corrected looks: Li et al. 2020, section 2.3.3."""
