"""Imaging the visibilities minus a model's, and adding the model back: Corbella et al. 2019, equation 24.

The paper equates this with the floor-error matrix, which holds only when the visibilities fill the whole
period. With the star alone, the model also supplies the detail beyond it, which leaves less ripple.
"""

from pathlib import Path

import numpy as np

from seaglow.imaging.methods.base import Measurement, Method, Reconstruction
from seaglow.imaging.operators import load_forward, load_operators
from seaglow.imaging.settings import ImagingSettings
from seaglow.instrument.sampling import Sampling


class Differential(Method):
    def __init__(self, sampling: Sampling, settings: ImagingSettings, cache: Path) -> None:
        super().__init__(sampling, settings, cache)
        self._inverse = load_operators(sampling, cache).inverse
        self._forward = load_forward(sampling, cache)

    def response(self, equations: np.ndarray) -> np.ndarray:
        return np.asarray(equations @ self._inverse)

    def reconstruct(self, measurement: Measurement) -> Reconstruction:
        pixels = self.sampling.instrument.grid.pixels
        used = slice(None if self.settings.floor_error else pixels)
        expected = sum(model[:, used] @ self._forward[c][:, used].T for c, model in measurement.scene.items())
        image = self.response(measurement.equations - expected)
        for index, model in enumerate(measurement.scene.values()):
            image[:, index * pixels : (index + 1) * pixels] += model[:, :pixels]
        return Reconstruction(image, self.of_fringes(measurement.equations))
