"""Celestial frames. UT1 is taken as UTC and the pole as fixed, which is good to 0.005°."""

import erfa
import numpy as np

_J2000_JD = 2451545.0
_J2000 = np.datetime64("2000-01-01T12:00", "ns")


def j2000_to_earth_fixed(time: np.ndarray) -> np.ndarray:
    """Rotations (S, 3, 3) at UTC times (S,); NaN for NaT."""
    days = (np.asarray(time, "datetime64[ns]") - _J2000) / np.timedelta64(1, "D")
    rotation = erfa.c2t00b(_J2000_JD, np.nan_to_num(days), _J2000_JD, np.nan_to_num(days), 0.0, 0.0)
    return np.where(np.isnan(days)[:, None, None], np.nan, rotation)


def j2000_to_galactic() -> np.ndarray:
    """The rotation (3, 3)."""
    return np.asarray(erfa.s2c(*erfa.icrs2g(*erfa.c2s(np.eye(3)))).T)
