"""The ocean target transformation: the mean residual of each pixel over a quiet ocean.

Corbella et al. 2015, section III. There is one for each time window, pass direction and polarisation,
and for each configuration of the receivers, since other operators leave another pattern.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from seaglow.geometry.platform import Platform
from seaglow.geometry.rays import boresight
from seaglow.imaging.images import TERMS
from seaglow.instrument.polarisation import COMPONENTS
from seaglow.ocean.looks import DIRECTIONS, Looks
from seaglow.ocean.moments import Moments
from seaglow.ocean.settings import OttSettings

_LABELS = ("direction", "pol", "pixel")


def in_box(
    latitude: tuple[float, float], longitude: tuple[float, float], lat_deg: np.ndarray, lon_deg: np.ndarray
) -> np.ndarray:
    eastward = (lon_deg - longitude[0]) % 360
    return np.asarray((lat_deg >= latitude[0]) & (lat_deg <= latitude[1]) & (eastward <= np.ptp(longitude)))


def views_the_box(settings: OttSettings, platform: Platform) -> np.ndarray:
    """(S,): whether the boresight is in the OTT box."""
    return in_box(settings.latitude, settings.longitude, *boresight(platform))


def window_of(settings: OttSettings, day: np.ndarray | int) -> np.ndarray:
    """The window whose OTT corrects a day. Windows are tied to the calendar, not to a campaign's start."""
    return np.asarray(day) // settings.step_days


def days_of(settings: OttSettings, window: int) -> range:
    """The days that a window averages: those it corrects, and as many before as after."""
    first = window * settings.step_days - (settings.window_days - settings.step_days) // 2
    return range(first, first + settings.window_days)


def ott_moments(settings: OttSettings, looks: Looks, configuration: np.ndarray) -> Moments:
    """The share of the OTT of looks from snapshots in the box. `configuration` numbers each snapshot's."""
    looks = looks[looks.land_km >= settings.land_km]
    labels = {name: getattr(looks, name) for name in _LABELS}
    return Moments.of(looks.terms, configuration=configuration[looks.snapshot], **labels)


def merge_ott(parts: Iterable[Moments]) -> Moments:
    """The sum of any number of shares, even none."""
    labels = dict.fromkeys(("configuration", *_LABELS), np.empty(0, np.int32))
    nothing = Moments.of(np.empty((0, len(TERMS))), **labels)
    return reduce(lambda total, part: Moments.combine([total, part]), parts, nothing)


@dataclass(frozen=True)
class Ott:
    """One window: `mean` (direction, component, pixel, term), NaN where there is none, and the residual's
    `spread` and `count` (direction, component, pixel)."""

    mean: np.ndarray
    spread: np.ndarray
    count: np.ndarray

    @classmethod
    def from_moments(cls, moments: Moments, configuration: int, pixels: int) -> "Ott":
        moments = moments.where(moments.labels["configuration"] == configuration)
        sizes = (len(DIRECTIONS), len(COMPONENTS), pixels)
        axes = {name: np.arange(size) for name, size in zip(_LABELS, sizes, strict=True)}
        return cls(*(moments.lay_out(v, axes) for v in (moments.mean, moments.spread[:, 0], moments.count)))

    def at(self, looks: Looks) -> np.ndarray:
        """(N, term): what to subtract from each look."""
        place = np.ravel_multi_index((looks.direction, looks.pol, looks.pixel), self.count.shape)
        return self.mean.reshape(-1, len(TERMS)).take(place, axis=0)
