"""Reconstruction by the inverse and the floor-error matrix: Corbella et al. 2019, equation 10."""

from pathlib import Path

import numpy as np

from seaglow.imaging.cache import cached
from seaglow.imaging.operators import Operators, build_operators
from seaglow.instrument.sampling import Sampling


def load_operators(sampling: Sampling, cache: Path) -> Operators:
    """The operators of a sampling, from the cache; built first if they are not there."""
    return Operators(**cached(cache, sampling.key, lambda: vars(build_operators(sampling))))


class GMatrix:
    """T = G₀⁺V₀ + G_kj⁺V_kj − FE·M_NH. Images are float32 (S, component x pixel)."""

    def __init__(self, sampling: Sampling, operators: Operators, floor_error: bool) -> None:
        self._zero_rows = sampling.zero_rows
        self._pixels = sampling.instrument.grid.pixels
        self._operators = operators
        self._floor_error = floor_error

    def of_zero_baseline(self, equations: np.ndarray) -> np.ndarray:
        """G₀⁺V₀."""
        return np.asarray(equations[:, self._zero_rows] @ self._operators.inverse[self._zero_rows])

    def of_fringes(self, equations: np.ndarray) -> np.ndarray:
        """G_kj⁺V_kj."""
        fringes = equations.copy(order="K")
        fringes[:, self._zero_rows] = 0
        return np.asarray(fringes @ self._operators.inverse)

    def reconstruct(
        self, equations: np.ndarray, scene: dict[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The image, and the part of it that the non-zero baselines give."""
        fringes = self.of_fringes(equations)
        image = self.of_zero_baseline(equations)
        image += fringes
        if self._floor_error:
            outside = np.concatenate([model[:, self._pixels :] for model in scene.values()], axis=1)
            image -= outside @ self._operators.floor_error
        return image, fringes
