"""Reconstruction by the inverse and the floor-error matrix: Corbella et al. 2019, equation 10."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from seaglow.imaging.cache import cached
from seaglow.imaging.operators import Operators, build_operators
from seaglow.instrument.sampling import Sampling

_TAIL_STEP = 64


def load_operators(sampling: Sampling, cache: Path) -> Operators:
    """The operators of a sampling, from the cache; built first if they are not there."""
    return Operators(**cached(cache, sampling.key, lambda: vars(build_operators(sampling))))


class GMatrix:
    """T = G₀⁺V₀ + G_kj⁺V_kj − FE·M_NH. Images are float32 (S, component x pixel)."""

    def __init__(self, sampling: Sampling, operators: Operators, floor_error: bool) -> None:
        self._zero_rows = sampling.zero_rows
        self._pixels = sampling.instrument.grid.pixels
        self._inverse = operators.inverse
        self._floor_error = (
            np.split(operators.floor_error, len(sampling.mode.modelled)) if floor_error else []
        )
        self._tail_sums: dict[tuple[int, int], np.ndarray] = {}

    def of_zero_baseline(self, equations: np.ndarray) -> np.ndarray:
        """G₀⁺V₀."""
        return np.asarray(np.dot(equations[:, self._zero_rows], self._inverse[self._zero_rows]))

    def of_fringes(self, equations: np.ndarray) -> np.ndarray:
        """G_kj⁺V_kj."""
        fringes = equations.copy(order="K")
        fringes[:, self._zero_rows] = 0
        return np.asarray(fringes @ self._inverse)

    def reconstruct(
        self, equations: np.ndarray, scene: dict[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The image, and the part of it that the non-zero baselines give."""
        fringes = self.of_fringes(equations)
        image = self.of_zero_baseline(equations)
        image += fringes
        for index, model in enumerate(list(scene.values())[: len(self._floor_error)]):
            image -= self._floor(index, model[:, self._pixels :])
        return image, fringes

    def _floor(self, index: int, outside: np.ndarray) -> np.ndarray:
        """FE·M of one component. The foremost directions see one flat sky, so one row serves for them."""
        matrix = self._floor_error[index]
        varying = np.flatnonzero((outside != outside[:1, -1:]).any(axis=0))
        head = min(-(-(varying[-1] + 1) // _TAIL_STEP) * _TAIL_STEP if len(varying) else 0, len(matrix))
        floor = outside[:, :head] @ matrix[:head]
        if head < len(matrix):
            if (index, head) not in self._tail_sums:
                self._tail_sums[index, head] = matrix[head:].sum(axis=0, dtype=float).astype(np.float32)
            floor += outside[0, -1] * self._tail_sums[index, head]
        return np.asarray(floor)


@lru_cache(maxsize=16)
def g_matrix(sampling: Sampling, cache: Path, floor_error: bool) -> GMatrix:
    return GMatrix(sampling, load_operators(sampling, cache), floor_error)
