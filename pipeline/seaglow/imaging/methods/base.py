"""What every reconstruction method takes and gives."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from seaglow.geometry.platform import Platform
from seaglow.imaging.fourier import inverse_transform
from seaglow.imaging.sensitivity import baseline_noise_k
from seaglow.imaging.settings import ImagingSettings
from seaglow.instrument.sampling import Sampling
from seaglow.scene.settings import SceneSettings


@dataclass(frozen=True)
class Measurement:
    """S snapshots of one mode.

    `equations` is float32 (S, equation), from `Sampling.average`. `scene` is the model, (S, direction) by
    component, and `earth` (S, direction) says which directions meet the Earth. The rest is what the model
    was made from.
    """

    equations: np.ndarray
    scene: dict[str, np.ndarray]
    earth: np.ndarray
    platform: Platform
    scene_settings: SceneSettings
    tec: np.ndarray | None = None


@dataclass(frozen=True)
class Reconstruction:
    """`image` is float32 (S, component x pixel) in K. `fringes` is its `response` to the non-zero baselines.
    An iterative method gives its `iterations` (S,)."""

    image: np.ndarray
    fringes: np.ndarray
    iterations: np.ndarray | None = None


class Method:
    """A subclass gives `reconstruct`, and `response` if the Fourier inverse is not near enough to its own.

    `__init__` may build operators, through `imaging.cache.cached`. A method whose image already has the
    window sets `windowed`, and is not apodized again.
    """

    windowed = False

    def __init__(self, sampling: Sampling, settings: ImagingSettings, cache: Path) -> None:
        self.sampling = sampling
        self.settings = settings

    def reconstruct(self, measurement: Measurement) -> Reconstruction:
        raise NotImplementedError

    def response(self, equations: np.ndarray) -> np.ndarray:
        """(S, component x pixel): how the image changes when these are added to the equations."""
        return inverse_transform(self.sampling, equations)

    def of_fringes(self, equations: np.ndarray) -> np.ndarray:
        """G_kj⁺V_kj."""
        fringes = equations.copy(order="K")
        fringes[:, self.sampling.zero_rows] = 0
        return self.response(fringes)

    def of_zero_baseline(self, equations: np.ndarray) -> np.ndarray:
        """G₀⁺V₀."""
        rows = self.sampling.zero_rows
        return np.asarray(np.dot(equations[:, rows], self._zero_baseline_images))

    @cached_property
    def _zero_baseline_images(self) -> np.ndarray:
        units = self.sampling.zero_rows[:, None] == np.arange(self.sampling.matrix.shape[0])
        return self.response(units.astype(np.float32))

    def noise_k(self, antenna_k: np.ndarray | float) -> np.ndarray:
        """(..., equation): the thermal noise of each equation, at an antenna temperature (...)."""
        one_part = baseline_noise_k(self.sampling.instrument.description, antenna_k)
        if self.settings.noise_k is not None:
            one_part = np.full_like(one_part, self.settings.noise_k)
        return np.asarray(one_part[..., None] * self.sampling.noise_gain)
