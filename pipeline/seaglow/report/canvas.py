"""What every plot shares: axes, colours, scales, and figures that pyplot never sees."""

import io
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

# Safe for the common kinds of colour blindness. The line colours are Okabe and Ito's.
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
BLUE, VERMILION = "#0072b2", "#d55e00"
# Not white, which is zero on the diverging scale.
NO_DATA = "#d4d4d4"

Stage = Literal["raw", "residual", "corrected"]
STAGES: dict[Stage, str] = {
    "raw": "before the OTT",
    "residual": "after the OTT",
    "corrected": "after the OTT and the correlator correction",
}
DIFFERENCE_LABEL = "image − model (K)"


def axes_or_new(ax: Axes | None, size_in: tuple[float, float] = (6.4, 4.4)) -> Axes:
    """`ax`, or the axes of a new pyplot figure, which a notebook shows by itself."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size_in, layout="constrained")[1]


def panels(
    rows: int, columns: int, height_in: float, *, width_in: float = 11.0, share: bool = False
) -> tuple[Figure, np.ndarray]:
    """A figure outside pyplot, and its axes (rows, columns)."""
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share)


def to_png(figure: Figure) -> bytes:
    figure.savefig(content := io.BytesIO(), format="png", dpi=125, metadata={"Software": None})
    return content.getvalue()


def has_values(values: ArrayLike | xr.DataArray) -> bool:
    return bool(np.isfinite(np.asarray(values)).any())


def symmetric_limit(values: ArrayLike | xr.DataArray) -> float:
    """The end of a scale centred on zero: a round number that holds 98 % of the finite values."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.any():
        return 1.0
    size = np.percentile(sizes, 98) or sizes.max()
    steps = 10.0 ** np.floor(np.log10(size)) * np.array([1, 1.5, 2, 3, 4, 5, 6, 8, 10])
    return float(steps[np.argmax(steps >= size * (1 - 1e-6))])


def add_colorbar(colours: ScalarMappable, axes: Axes | np.ndarray, label: str) -> None:
    """One bar beside one or several axes."""
    if isinstance(axes, Axes):
        # As an inset it is as tall as the plot, whatever the plot's aspect.
        axes.figure.colorbar(colours, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label=label, extend="both")
    else:
        figure = axes.flat[0].figure
        aspect = 4 * figure.get_figheight()  # so that every bar is equally wide
        figure.colorbar(
            colours, ax=list(axes.flat), label=label, extend="both", shrink=0.8, aspect=aspect, pad=0.02
        )


def say_empty(ax: Axes, reason: str) -> None:
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color="#444444")
