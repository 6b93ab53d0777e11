"""From the antenna's polarisation frame to the Earth's."""

import numpy as np

from seaglow.geometry.platform import Platform
from seaglow.geometry.rays import trace
from seaglow.instrument.grid import Grid
from seaglow.scene.ionosphere import electron_content, faraday_rotation_deg
from seaglow.scene.settings import SceneSettings


def to_earth_frame(
    tb: np.ndarray, grid: Grid, scene: SceneSettings, platform: Platform, tec: np.ndarray | None
) -> np.ndarray:
    """Th, Tv and the third and fourth Stokes parameters from Tx, Ty, Re Txy and Im Txy: each (S, 4, pixel).

    The geometric and the Faraday rotation a are undone; the sky is NaN. The third parameter has the sign of
    SMOS Level 1C, Tx = cos²a Th + sin²a Tv − sin a cos a T3, and T3 + jT4 = 2 <Ev Eh*>.
    """
    xi, eta = grid.xi[: grid.pixels], grid.eta[: grid.pixels]
    faraday_deg = faraday_rotation_deg(platform, xi, eta, electron_content(scene, platform, tec))
    twice = np.radians(2 * (trace(platform, xi, eta).rotation_deg + faraday_deg)).astype(np.float32)
    cos, sin = np.cos(twice), np.sin(twice)
    x, y, xy_real, xy_imag = np.moveaxis(tb, 1, 0)
    v_minus_h = cos * (y - x) + 2 * sin * xy_real
    third = sin * (y - x) - 2 * cos * xy_real
    fourth = np.where(np.isnan(twice), np.nan, 2 * xy_imag)
    return np.stack([(x + y - v_minus_h) / 2, (x + y + v_minus_h) / 2, third, fourth], axis=1)
