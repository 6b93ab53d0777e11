"""Plots of a campaign's results. Each returns its matplotlib axes, and draws on `ax` if that is given."""

from seaglow.report.bias import plot_bias_by_incidence as bias_by_incidence
from seaglow.report.bias import plot_bias_series as bias_series
from seaglow.report.bias import plot_latitude_time as latitude_time
from seaglow.report.contamination import plot_coast_profile as coast_profile
from seaglow.report.contamination import plot_world_map as world_map
from seaglow.report.ott import plot_ott as ott
from seaglow.report.salinity import plot_salinity as salinity
from seaglow.report.snapshot import plot_snapshot as snapshot
from seaglow.report.snapshot import plot_snapshot_map as snapshot_map

__all__ = [
    "bias_by_incidence",
    "bias_series",
    "coast_profile",
    "latitude_time",
    "ott",
    "salinity",
    "snapshot",
    "snapshot_map",
    "world_map",
]
