"""From visibilities to apodized images: operators, reconstruction and apodization."""
