"""Files in and out: orbit files, and the Zarr stores and partial sums of a campaign."""
