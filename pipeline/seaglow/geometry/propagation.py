"""An orbit from one state vector, under the Earth's mass and oblateness."""

import numpy as np
from scipy.integrate import solve_ivp

from seaglow.geometry.wgs84 import EQUATORIAL_RADIUS_M, GM_M3_S2, J2

_SPIN_RAD_S = np.array([0, 0, 7.292115e-5])


def _rates(_: float, state: np.ndarray) -> np.ndarray:
    position, velocity = state[:3], state[3:]
    radius = np.linalg.norm(position)
    bulge = 1.5 * J2 * (EQUATORIAL_RADIUS_M / radius) ** 2 * ([1, 1, 3] - 5 * (position[2:] / radius) ** 2)
    gravity = -GM_M3_S2 / radius**3 * position * (1 + bulge)
    return np.append(
        velocity, gravity - np.cross(_SPIN_RAD_S, 2 * velocity + np.cross(_SPIN_RAD_S, position))
    )


def propagate(position: np.ndarray, velocity: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """(S, 6): the Earth-fixed position and velocity, in m and m/s, at rising times (S,) after a state's."""
    state = np.append(position, velocity)
    for span in ((0, seconds[0]), (seconds[0], seconds[-1] + 1)):
        if span[0] != span[1]:
            solution = solve_ivp(_rates, span, state, "DOP853", dense_output=True, rtol=1e-9)
            state = solution.y[:, -1]
    return np.asarray(solution.sol(seconds).T)
