"""The emission of a flat sea."""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from seaglow.scene import limits
from seaglow.scene.permittivity import MODELS

ZERO_CELSIUS_K = 273.15

# An argument of an equation that runs on arrays under NumPy and on single numbers in a compiled kernel.
Real = Any


@register_jitable(error_model="numpy", forceinline=True)
def fresnel_reflectivity(eps_real: Real, eps_loss: Real, cos_incidence: Real) -> tuple[Real, Real]:
    """The power reflectivities R_h and R_v of a flat surface of permittivity eps_real - j eps_loss.

    With c the cosine and q = sqrt(eps - sin²): R_h = |c - q|² / |c + q|² and
    R_v = |eps c - q|² / |eps c + q|², here expanded into real arithmetic.
    """
    c = cos_incidence
    sin2 = 1 - c * c
    q2 = np.sqrt((eps_real - sin2) ** 2 + eps_loss**2)  # |q|²
    cross = c * np.sqrt(2 * (q2 + eps_real - sin2))  # 2 c Re q
    r_h = (q2 + c * c - cross) / (q2 + c * c + cross)
    # R_v / R_h = |c q - sin²|² / |c q + sin²|².
    even = c * c * q2 + sin2 * sin2
    return r_h, r_h * (even - sin2 * cross) / (even + sin2 * cross)


def flat_sea_tb(
    sst_c: ArrayLike, sss: ArrayLike, incidence_deg: ArrayLike, permittivity: str = "klein-swift"
) -> tuple[np.ndarray, np.ndarray]:
    """The brightness temperature that a flat sea emits at 1.4135 GHz, without sky or atmosphere.

    Parameters
    ----------
    sst_c : sea temperature, -3 to 40 degrees Celsius
    sss : practical salinity, 0 to 45
    incidence_deg : from the vertical, 0 to 90 degrees
    permittivity : "klein-swift", "ellison", "meissner-wentz" or "boutin"

    Returns
    -------
    tb_h, tb_v : K, in the shape to which the arguments broadcast; NaN where one is NaN or masked

    Raises
    ------
    ValueError : naming an argument that is impossible
    """
    if not isinstance(permittivity, str) or permittivity not in MODELS:
        raise ValueError(f"permittivity must be one of {', '.join(MODELS)} (found {permittivity!r})")
    t = _checked("sst_c", sst_c, limits.SEA_TEMPERATURE)
    s = _checked("sss", sss, limits.SALINITY)
    incidence = _checked("incidence_deg", incidence_deg, limits.INCIDENCE)
    try:
        np.broadcast_shapes(t.shape, s.shape, incidence.shape)
    except ValueError:
        shapes = f"{t.shape}, {s.shape} and {incidence.shape}"
        raise ValueError(
            f"sst_c, sss and incidence_deg have shapes that do not broadcast: {shapes}"
        ) from None
    eps = MODELS[permittivity](t, s)
    r_h, r_v = fresnel_reflectivity(eps.real, -eps.imag, np.cos(np.radians(incidence)))
    return (1 - r_h) * (t + ZERO_CELSIUS_K), (1 - r_v) * (t + ZERO_CELSIUS_K)


def _checked(name: str, values: ArrayLike, allowed: limits.Limits) -> np.ndarray:
    try:
        array = np.ma.filled(np.asanyarray(values).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a real number or an array of them") from None
    if complaint := allowed.complaint(array):
        raise ValueError(f"{name} {complaint}")
    return array
