"""Any latitude-longitude grid onto a global map."""

import numpy as np
from scipy import ndimage

from seaglow.geometry.maps import cell_centres

# Gaps, such as land, take the nearest value up to this far, so that the sea along a coast has one.
_FILLED_DEG = 3.0


def step_deg(lat_deg: np.ndarray) -> float:
    """The size of a grid's cells, from its latitudes in one dimension or two."""
    steps = [
        np.nanmedian(np.abs(np.diff(lat_deg, axis=axis)))
        for axis, size in enumerate(lat_deg.shape)
        if size > 1
    ]
    return float(np.linalg.norm(steps))


def _along(
    layers: np.ndarray, source: np.ndarray, target: np.ndarray, axis: int, period: float | None
) -> np.ndarray:
    """Linear interpolation along one axis; zero more than a step from any source point."""
    source, kept = np.unique(source if period is None else (source + 180) % period - 180, return_index=True)
    layers, step = layers.take(kept, axis), float(np.median(np.diff(source))) if len(source) > 1 else 1.0
    if (finer := int((target[1] - target[0]) / step + 0.01)) > 1:
        whole = period is not None and len(source) * step > 0.99 * period
        layers = ndimage.uniform_filter1d(layers, finer | 1, axis, mode="wrap" if whole else "nearest")
    if period is not None:
        source = np.concatenate([source[-1:] - period, source, source[:1] + period])
        layers = layers.take([-1, *range(len(kept)), 0], axis)
    place = np.interp(target, source, np.arange(len(source)))
    low = np.minimum(place.astype(int), max(len(source) - 2, 0))
    high, shape = np.minimum(low + 1, len(source) - 1), (-1, *[1] * (layers.ndim - axis - 1))
    near = [np.abs(source[end] - target) <= 1.5 * step for end in (low, high)]
    below, above = ((1 - place + low) * near[0]).reshape(shape), ((place - low) * near[1]).reshape(shape)
    return np.asarray(layers.take(low, axis) * below + layers.take(high, axis) * above)


def regrid(
    values: np.ndarray, lat_deg: np.ndarray, lon_deg: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """A float32 map of `values` (row, column); NaN far from any finite one.

    The coordinates are (row,) and (column,) in any order and range of longitude, or both (row, column).
    """
    known = np.isfinite(values)
    if lat_deg.ndim == 1:
        layers = np.stack([np.where(known, values, 0), known], dtype=np.float32)
        latitudes, longitudes = cell_centres(shape)
        total, weight = _along(_along(layers, lat_deg, latitudes, 1, None), lon_deg, longitudes, 2, 360)
    else:
        known &= np.isfinite(lat_deg + lon_deg)
        place = lat_deg[known], (lon_deg[known] + 180) % 360 - 180
        total, weight = (
            np.histogram2d(*place, shape, [(-90, 90), (-180, 180)], weights=w)[0]
            for w in (values[known], None)
        )
    gaps = weight < 1e-3
    found = np.where(gaps, np.nan, total / np.maximum(weight, 1e-3)).astype(np.float32)
    if not gaps.any() or gaps.all():
        return found
    reach = round(_FILLED_DEG * shape[0] / 180)
    wrapped = np.pad(found, ((0, 0), (reach, reach)), "wrap")
    distance, nearest = ndimage.distance_transform_edt(np.isnan(wrapped), return_indices=True)
    return np.where(distance <= reach, wrapped[*nearest], np.nan)[:, reach:-reach]
