"""Pixels on a lattice of any shape and orientation, drawn as the cells that tile it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from scipy.spatial import Voronoi


def cell_corners(xi: np.ndarray, eta: np.ndarray) -> np.ndarray:
    """(pixel, corner, 2): each pixel's Voronoi cell, anticlockwise. It has six corners or four."""
    points = np.column_stack([xi, eta]).astype(float)
    offsets = points - points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]
    offsets = offsets[np.argsort(np.hypot(*offsets.T))[1:]]
    # The shortest step, and the shortest that is not along it, are a reduced basis of the lattice.
    first, step = offsets[0], np.hypot(*offsets[0])
    second = offsets[np.argmax(np.abs(offsets @ [first[1], -first[0]]) > 0.1 * step**2)]
    diagram = Voronoi([i * first + j * second for i in (0, -1, 1) for j in (0, -1, 1)])
    corners = diagram.vertices[diagram.regions[diagram.point_region[0]]]
    corners = corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]
    # Rounding can split a rectangle's corner in two.
    corners = corners[np.hypot(*(corners - np.roll(corners, 1, axis=0)).T) > 1e-3 * step]
    return np.asarray(points[:, None] + corners)


def draw_cells(
    ax: Axes, corners: np.ndarray, values: np.ndarray, cmap: str, limits: tuple[float, float]
) -> PolyCollection:
    """Fill those of the cells (pixel, corner, 2) whose value is finite."""
    known = np.isfinite(values)
    cells = PolyCollection(
        corners[known],  # type: ignore[arg-type]
        array=values[known],
        cmap=cmap,
        norm=Normalize(*limits),
        linewidths=0,
        antialiased=False,
    )
    ax.add_collection(cells)
    ax.autoscale_view()
    ax.set_aspect("equal")
    return cells


def label_antenna_frame(ax: Axes) -> None:
    ax.set(xlabel="ξ, left of track (direction cosine)", ylabel="η, forward (direction cosine)")
