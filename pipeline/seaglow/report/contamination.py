"""Land-sea contamination: world maps, and the profile by distance from the coast."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seaglow.report.basemap import draw_map
from seaglow.report.canvas import (
    BLUE,
    DIFFERENCE_LABEL,
    DIVERGING,
    VERMILION,
    add_colorbar,
    axes_or_new,
    has_values,
    panels,
    symmetric_limit,
)

BEFORE, AFTER = "Before the correlator correction", "After the correlator correction"


def plot_world_map(
    field: xr.DataArray, *, limit_k: float | None = None, colorbar: bool = True, ax: Axes | None = None
) -> Axes:
    """A difference in K on (latitude, longitude), such as `contamination["residual"]`, cell by cell."""
    if set(field.dims) != {"latitude", "longitude"}:
        raise ValueError(f"the map is on {field.dims}; select until latitude and longitude are left")
    ax = axes_or_new(ax, (10.0, 4.8))
    values = field.transpose("latitude", "longitude").values
    limit = limit_k or symmetric_limit(values)
    cells = draw_map(
        ax,
        field["longitude"].values,
        field["latitude"].values,
        values,
        cmap=DIVERGING,
        vmin=-limit,
        vmax=limit,
    )
    if colorbar:
        add_colorbar(cells, ax, DIFFERENCE_LABEL)
    return ax


def maps_figure(fields: Mapping[str, xr.DataArray]) -> Figure:
    """Maps by title, one above another, all on the scale of the first."""
    figure, axes = panels(len(fields), 1, 0.7 + 4.75 * len(fields), share=True)
    limit = symmetric_limit(next(iter(fields.values())))
    for ax, (title, field) in zip(axes.flat, fields.items(), strict=True):
        plot_world_map(field, limit_k=limit, colorbar=False, ax=ax).set_title(title)
        ax.label_outer()
    add_colorbar(axes[0, 0].collections[0], axes, DIFFERENCE_LABEL)
    return figure


def plot_coast_profile(profile: Sequence[Mapping[str, Any]], *, ax: Axes | None = None) -> Axes:
    """The `coast_profile` of summary.json: the residual of (Tx + Ty)/2 in each band of distance."""
    ax = axes_or_new(ax)
    near, far = (np.array([band[edge] for band in profile], float) for edge in ("from_km", "to_km"))
    ax.axhline(0, color="#888888", linewidth=0.6)
    for key, label, colour, marker in (
        ("residual_k", BEFORE, VERMILION, "o"),
        ("corrected_k", AFTER, BLUE, "s"),
    ):
        values = np.array([band[key] for band in profile], float)
        if has_values(values):
            ax.errorbar(
                (near + far) / 2, values, xerr=(far - near) / 2, color=colour, marker=marker, label=label
            )
    ax.set(xlabel="distance from land (km)", ylabel=DIFFERENCE_LABEL, xlim=(0, far.max()))
    if ax.containers:
        ax.legend(frameon=False)
    return ax


def coast_figure(profile: Sequence[Mapping[str, Any]]) -> Figure:
    figure, axes = panels(1, 1, 3.4)
    plot_coast_profile(profile, ax=axes[0, 0])
    return figure
