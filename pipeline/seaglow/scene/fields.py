"""The ancillary fields of the sea and the air, as one global map for each UTC day.

`daily_map` is the one place that knows where a field comes from. The physics sees only maps.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Literal, get_args

import numpy as np

from seaglow.geometry.maps import cell_centres, interpolate, read_bundled, read_only

# In practical salinity, Celsius, m/s, Celsius, hPa and kg/m².
FieldName = Literal["sss", "sst", "wind", "air_temperature", "pressure", "vapour"]
FIELD_NAMES: tuple[FieldName, ...] = get_args(FieldName)
MAP_SHAPE = (180, 360)


def by_day(time: np.ndarray) -> Iterator[tuple[np.datetime64, np.ndarray]]:
    """Each UTC day among times (S,), with the indices that fall on it. NaT falls on none."""
    days = np.asarray(time, dtype="datetime64[ns]").astype("datetime64[D]")
    for day in np.unique(days[~np.isnat(days)]):
        yield day, np.flatnonzero(days == day)


def daily_map(name: FieldName, day: np.datetime64, setting: float | None = None) -> np.ndarray:
    """A field on one day: `MAP_SHAPE` from the climatology, or (1, 1) where `setting` is a constant."""
    return _climatology_on(name, day) if setting is None else np.full((1, 1), setting)


@cache
def _climatology(name: FieldName) -> np.ndarray:
    """Twelve monthly maps, or one annual map, on the source's own cells."""
    return read_bundled("climatology.npz", name)


@lru_cache(maxsize=24)
def _climatology_on(name: FieldName, day: np.datetime64) -> np.ndarray:
    """The climatology at noon of `day`: linear in time between the middles of the months."""
    months = day.astype("datetime64[M]") + np.arange(-1, 3).astype("timedelta64[M]")
    starts = (months.astype("datetime64[D]") - day).astype(float)
    place = np.interp(0.5, (starts[:-1] + starts[1:]) / 2, months[:-1].astype(float))
    month, weight = divmod(float(place), 1.0)
    maps = _climatology(name)
    before, after = maps[int(month) % len(maps)], maps[(int(month) + 1) % len(maps)]
    lat, lon = cell_centres(MAP_SHAPE)
    return read_only(interpolate(before + weight * (after - before), lat[:, None], lon))
