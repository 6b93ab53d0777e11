"""From what the correlator gives to calibrated visibilities."""
