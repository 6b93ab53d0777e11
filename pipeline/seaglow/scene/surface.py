"""The sea seen from above the atmosphere.

What does not depend on the angle is worked out once a day for each map cell. A ray interpolates that
table and does only the rest.
"""

import math
from functools import lru_cache

import numpy as np
from numba.extending import register_jitable

from seaglow.geometry.maps import Surroundings, blend, read_only, surroundings
from seaglow.scene.atmosphere import slant_layer, top_of_atmosphere, zenith_layer
from seaglow.scene.fields import FieldName, daily_map
from seaglow.scene.permittivity import MODELS
from seaglow.scene.sea import ZERO_CELSIUS_K, fresnel_reflectivity
from seaglow.scene.settings import SceneSettings
from seaglow.scene.wind import beam_excess, excess_emissivity

EPS_REAL, EPS_LOSS, SEA_K, OPACITY, EMISSION_K, H1, H2, H3, V1, V2, V3 = range(11)


@lru_cache(maxsize=8)
def sea_table(settings: SceneSettings, day: np.datetime64) -> np.ndarray:
    """A global map, float32 (rows, columns, 11), of the quantities `EPS_REAL` to `V3` on one UTC day."""

    def field(name: FieldName, setting: float | None = None) -> np.ndarray:
        return daily_map(name, day, setting).astype(float)

    sst_c = field("sst", settings.sst)
    eps = MODELS[settings.permittivity](sst_c, field("sss", settings.sss))
    layer = np.zeros(1), np.zeros(1)
    if settings.atmosphere == "single-layer":
        layer = zenith_layer(field("air_temperature") + ZERO_CELSIUS_K, field("pressure"), field("vapour"))
    wind = beam_excess(sst_c, field("wind", settings.wind))
    quantities = np.broadcast_arrays(eps.real, -eps.imag, sst_c + ZERO_CELSIUS_K, *layer, *wind)
    return read_only(np.stack(quantities, axis=-1, dtype=np.float32))


def added_brightness_k(settings: SceneSettings) -> float:
    """What an atmosphere given as a constant adds to the sea."""
    return 0.0 if isinstance(settings.atmosphere, str) else settings.atmosphere


@register_jitable(error_model="numpy", forceinline=True)
def _look_up(table: np.ndarray, at: Surroundings, q: int) -> np.float32:
    south, north, west, east = at[:4]
    return blend(
        table[south, west, q], table[south, east, q], table[north, west, q], table[north, east, q], at
    )


@register_jitable(error_model="numpy", forceinline=True)
def sea_brightness(
    table: np.ndarray, lat_deg: float, lon_deg: float, cos_incidence: float, sky_k: float, added_k: float
) -> tuple[float, float]:
    """Th and Tv in K at the top of the atmosphere, for one finite point of a `sea_table`."""
    at = surroundings(table.shape[0], table.shape[1], lat_deg, lon_deg)
    r_h, r_v = fresnel_reflectivity(
        _look_up(table, at, EPS_REAL), _look_up(table, at, EPS_LOSS), cos_incidence
    )
    beams = (
        _look_up(table, at, H1),
        _look_up(table, at, H2),
        _look_up(table, at, H3),
        _look_up(table, at, V1),
        _look_up(table, at, V2),
        _look_up(table, at, V3),
    )
    excess_h, excess_v = excess_emissivity(beams, math.degrees(math.acos(cos_incidence)))
    # Near the horizon the extrapolated wind term could take a reflectivity out of its range.
    r_h, r_v = min(max(r_h - excess_h, 0.0), 1.0), min(max(r_v - excess_v, 0.0), 1.0)
    t, air_k = slant_layer(_look_up(table, at, OPACITY), _look_up(table, at, EMISSION_K), cos_incidence)
    sea_k = _look_up(table, at, SEA_K)
    return (
        top_of_atmosphere(r_h, sea_k, t, air_k, sky_k) + added_k,
        top_of_atmosphere(r_v, sea_k, t, air_k, sky_k) + added_k,
    )
