"""Reading some snapshots of one orbit from a campaign's stores, on the driver or on a worker."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from seaglow.calibration.configuration import configurations
from seaglow.calibration.settings import CalibrationSettings
from seaglow.errors import SeaglowError
from seaglow.formats.image_store import read_residuals
from seaglow.formats.inspect import open_input
from seaglow.formats.layout import Layout
from seaglow.formats.location import Location
from seaglow.formats.record import Damaged
from seaglow.formats.store import open_store, record_of, stored_rows
from seaglow.geometry.platform import Platform
from seaglow.ocean.correlator import CorrelatorError
from seaglow.ocean.looks import Looks, day_of, ocean_looks
from seaglow.ocean.ott import window_of
from seaglow.ocean.settings import OttSettings

_BLOCK = 256


class Part(NamedTuple):
    """Consecutive rows of one orbit's image store, whose record has this key."""

    orbit: str
    key: str
    rows: range


@dataclass
class StoredPixels:
    xi: np.ndarray
    eta: np.ndarray
    alias_free: np.ndarray


@lru_cache(maxsize=16)
def _opened(location: Location, key: str) -> xr.Dataset:
    store = open_store(location)
    if record_of(store).key != key:
        raise SeaglowError(f"{location}: has been made again since this campaign was opened; open it anew")
    return store


@lru_cache(maxsize=16)
def _platform(location: Location, key: str, tilt_deg: float) -> Platform:
    with open_input(location.url) as file:
        return file.platform(tilt_deg)


@dataclass(frozen=True)
class Reader:
    """Small enough to travel with each task. `remaining` is the correlator error that the images lack."""

    layout: Layout
    tilt_deg: float
    calibration: CalibrationSettings
    ott: OttSettings
    ott_key: str
    remaining: float

    @classmethod
    def of(cls, layout: Layout, summary: Mapping[str, Any], ott_key: str) -> "Reader":
        settings, error = summary["settings"], summary["correlator_error"]
        spans = {name: settings["calibration"][name] for name in ("failed", "weights")}
        return cls(
            layout,
            settings["instrument"]["tilt_deg"],
            CalibrationSettings(**spans),
            OttSettings(**settings["ott"]),
            ott_key,
            CorrelatorError(**error).remaining,
        )

    def images(self, part: Part) -> xr.Dataset:
        """The whole store, unread."""
        return _opened(self.layout.images(part.orbit), part.key)

    def pixels(self, part: Part) -> StoredPixels:
        return StoredPixels(*(self.images(part)[name].values for name in ("xi", "eta", "alias_free")))

    def time(self, part: Part) -> np.ndarray:
        return np.asarray(
            self.images(part)["time"].values[part.rows.start : part.rows.stop], "datetime64[ns]"
        )

    def values(self, part: Part, name: str) -> np.ndarray:
        location = self.layout.images(part.orbit)
        try:
            return stored_rows(location, self.images(part), name, np.array(part.rows))
        except (ValueError, RuntimeError) as error:
            raise Damaged(f"{location}: has been altered ({error})") from None

    def platform(self, part: Part) -> Platform:
        whole = _platform(self.layout.visibilities(part.orbit), part.key, self.tilt_deg)
        return whole[np.searchsorted(whole.time, self.time(part))]

    def looks(self, part: Part, *, alias_free_only: bool) -> Iterator[tuple[Looks, np.ndarray]]:
        """By block: the looks that are fit for statistics, with `snapshot` counted from the part's first,
        and the OTT (N, 2) of their residual and slope."""
        pixels, first = self.pixels(part), 0
        for block in read_residuals(self.layout.images(part.orbit), self.platform(part), _BLOCK):
            looks = ocean_looks(pixels, block, alias_free_only=alias_free_only)
            ott = self._ott_at(block.platform.time, looks)
            np.add(looks.snapshot, first, out=looks.snapshot)
            first += len(block.platform)
            yield looks, ott

    def _ott_at(self, time: np.ndarray, looks: Looks) -> np.ndarray:
        store = _opened(self.layout.product("ott"), self.ott_key)
        stored = window_of(self.ott, day_of(store["window"].values)), store["configuration"].values
        window, ott = window_of(self.ott, day_of(time)), np.full((len(looks.pixel), 2), np.nan)
        for configuration, holds in configurations(self.calibration, time):
            for row in np.flatnonzero(np.isin(stored[0], window[holds]) & (stored[1] == str(configuration))):
                own = (holds & (window == stored[0][row]))[looks.snapshot]
                place = looks.direction[own], looks.pol[own], looks.pixel[own]
                ott[own] = np.stack([store[name][row].values[place] for name in ("mean", "slope")], axis=1)
        return ott
