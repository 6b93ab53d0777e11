"""The direction of the Sun."""

import numpy as np
from numpy.typing import ArrayLike

J2000 = np.datetime64("2000-01-01T12:00", "us")


def sun_direction(time: ArrayLike) -> np.ndarray:
    """Earth-fixed unit vectors (S, 3) from the Earth's centre to the Sun, at UTC times (S,).

    These are the low-precision formulae of the Astronomical Almanac, good to about 0.01 degree
    between 1950 and 2050. Seen from a low orbit the Sun is displaced by under 0.003 degree.
    """
    days = (np.asarray(time, dtype="datetime64[us]") - J2000) / np.timedelta64(1, "D")
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    sidereal = np.radians(280.46061837 + 360.98564736629 * days)
    x, y, z = np.cos(longitude), np.sin(longitude) * np.cos(obliquity), np.sin(longitude) * np.sin(obliquity)
    cos, sin = np.cos(sidereal), np.sin(sidereal)
    return np.stack([cos * x + sin * y, cos * y - sin * x, z], axis=-1)
