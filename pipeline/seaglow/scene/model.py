"""The whole scene: sea, land and sky, in the antenna frame."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from seaglow.geometry.land import land_percent_map
from seaglow.geometry.maps import value_at
from seaglow.geometry.platform import Platform
from seaglow.geometry.rays import Rays, unit_vectors
from seaglow.scene import limits
from seaglow.scene.fields import by_day
from seaglow.scene.ionosphere import electron_content, faraday_vectors
from seaglow.scene.settings import SceneSettings
from seaglow.scene.surface import added_brightness_k, sea_brightness, sea_table


def brightness(
    settings: SceneSettings,
    platform: Platform,
    rays: Rays,
    xi: ArrayLike,
    eta: ArrayLike,
    tec: ArrayLike | None = None,
) -> np.ndarray:
    """Tx, Ty and Re Txy in K, in the antenna frame: float32 (3, S, P).

    With a the geometric plus the Faraday rotation, the sea gives Tx = cos²a Th + sin²a Tv,
    Ty = sin²a Th + cos²a Tv and Txy = sin a cos a (Tv - Th). Land is mixed in by its fraction.

    Parameters
    ----------
    rays : `trace(platform, xi, eta)`
    xi, eta : direction cosines (P,)
    tec : the orbit file's electron content (S,) in TECU, used where finite unless the settings give one

    Notes
    -----
    No snapshot depends on the others in the call. One without a time is NaN.
    """
    directions = unit_vectors(xi, eta)
    shape = (len(platform), directions.shape[1])
    ground = [
        np.require(field, np.float32, ["C", "W"])
        for field in (rays.latitude_deg, rays.longitude_deg, rays.cos_incidence, rays.cos_2a, rays.sin_2a)
    ]
    if any(field.shape != shape for field in ground):
        raise ValueError(f"rays have shape {ground[0].shape}, but the platform and directions make {shape}")
    faraday = faraday_vectors(platform, electron_content(settings, len(platform), tec))
    levels_k = (settings.sky, added_brightness_k(settings), settings.land_x, settings.land_y)
    out = np.empty((3, *shape), np.float32)
    out[:, np.isnat(platform.time)] = np.nan
    for day, snapshots in by_day(platform.time):
        table = sea_table(settings, day)
        _brightness(snapshots, table, land_percent_map(), tuple(ground), directions, faraday, levels_k, out)
    return out


def sea_tb(
    settings: SceneSettings, time: ArrayLike, lat_deg: ArrayLike, lon_deg: ArrayLike, incidence_deg: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Th and Tv of the sea in K at the top of the atmosphere, before any rotation: float32 (N,) each.

    The arguments are (N,), or broadcast. Land is ignored. A point with a NaN or a NaT gives NaN.
    """
    if complaint := limits.INCIDENCE.complaint(incidence_deg):
        raise ValueError(f"incidence_deg {complaint}")
    times, *place = np.broadcast_arrays(
        np.asarray(time, dtype="datetime64[ns]"), lat_deg, lon_deg, np.cos(np.radians(incidence_deg))
    )
    points = np.array(place, dtype=np.float32).reshape(3, -1)
    out = np.full((2, times.size), np.nan, np.float32)
    for day, chosen in by_day(times.ravel()):
        _sea_tb(chosen, sea_table(settings, day), points, settings.sky, added_brightness_k(settings), out)
    return out[0].reshape(times.shape), out[1].reshape(times.shape)


@njit(cache=True, nogil=True, error_model="numpy")
def _sea_tb(
    chosen: np.ndarray, table: np.ndarray, points: np.ndarray, sky_k: float, added_k: float, out: np.ndarray
) -> None:
    for i in chosen:
        lat, lon, cos_incidence = points[0, i], points[1, i], points[2, i]
        if math.isfinite(lat + lon + cos_incidence):
            out[0, i], out[1, i] = sea_brightness(table, lat, lon, cos_incidence, sky_k, added_k)


@njit(cache=True, nogil=True, error_model="numpy")
def _brightness(
    snapshots: np.ndarray,
    table: np.ndarray,
    land_percent: np.ndarray,
    ground: tuple[np.ndarray, ...],
    directions: np.ndarray,
    faraday: np.ndarray,
    levels_k: tuple[float, float, float, float],
    out: np.ndarray,
) -> None:
    latitude, longitude, cos_incidence, cos_2a, sin_2a = ground
    sky_k, added_k, land_x, land_y = levels_k
    for s in snapshots:
        fx, fy, fz = faraday[s, 0, 0], faraday[s, 0, 1], faraday[s, 0, 2]
        dx, dy, dz = faraday[s, 1, 0], faraday[s, 1, 1], faraday[s, 1, 2]
        ionised = fx != 0 or fy != 0 or fz != 0
        for p in range(directions.shape[1]):
            lat, lon = latitude[s, p], longitude[s, p]
            if not math.isfinite(lat + lon):
                out[0, s, p], out[1, s, p], out[2, s, p] = sky_k, sky_k, 0.0
                continue
            land = value_at(land_percent, lat, lon) / 100
            if land == 1:
                out[0, s, p], out[1, s, p], out[2, s, p] = land_x, land_y, 0.0
                continue

            tb_h, tb_v = sea_brightness(table, lat, lon, cos_incidence[s, p], sky_k, added_k)
            cos, sin = cos_2a[s, p], sin_2a[s, p]
            if ionised:
                kx, ky, kz = directions[0, p], directions[1, p], directions[2, p]
                twice = np.float32(2 * (fx * kx + fy * ky + fz * kz) / (dx * kx + dy * ky + dz * kz))
                cos_f, sin_f = math.cos(twice), math.sin(twice)
                cos, sin = cos * cos_f - sin * sin_f, sin * cos_f + cos * sin_f

            mean, half_difference = (tb_h + tb_v) / 2, (tb_v - tb_h) / 2
            out[0, s, p] = land * land_x + (1 - land) * (mean - half_difference * cos)
            out[1, s, p] = land * land_y + (1 - land) * (mean + half_difference * cos)
            out[2, s, p] = (1 - land) * half_difference * sin
