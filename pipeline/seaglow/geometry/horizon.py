"""Which directions look along the Earth's limb."""

import numpy as np

from seaglow.geometry.platform import Platform
from seaglow.geometry.rays import STRETCH, unit_vectors
from seaglow.geometry.wgs84 import EQUATORIAL_RADIUS_M


def near_horizon(platform: Platform, xi: np.ndarray, eta: np.ndarray, reach: float) -> np.ndarray:
    """(S, P): whether the horizon passes within about `reach` of (ξ, η), in direction cosines."""
    # Stretched along its axis the Earth is a sphere, and its horizon a circle about the nadir.
    stretch = np.array([1, 1, np.sqrt(STRETCH)])
    distance = np.linalg.norm(platform.position * stretch, axis=1, keepdims=True)
    nadir = -np.einsum("si,sij->sj", platform.position * stretch**2 / distance, platform.rotation)
    horizon = np.sqrt(1 - (EQUATORIAL_RADIUS_M / distance) ** 2)
    xi, eta, zeta = unit_vectors(xi, eta).astype(np.float32)
    x, y, z = nadir.astype(np.float32).T[:, :, None]
    height = x * xi + y * eta + z * zeta - horizon.astype(np.float32)
    return np.asarray(
        height**2 < np.float32(reach**2) * ((x - z * (xi / zeta)) ** 2 + (y - z * (eta / zeta)) ** 2)
    )
