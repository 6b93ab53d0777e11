"""Statistics of ocean residuals: OTT, land-sea contamination and bias."""
