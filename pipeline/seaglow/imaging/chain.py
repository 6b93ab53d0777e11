"""A block of snapshots, from visibilities to apodized images and their residuals."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from seaglow.calibration.receivers import uniform_response
from seaglow.calibration.settings import CalibrationSettings
from seaglow.geometry.platform import Platform
from seaglow.imaging.apodization import Apodizer
from seaglow.imaging.g_matrix import GMatrix, load_operators
from seaglow.imaging.gaps import fill_from_model, model_zero_baseline
from seaglow.imaging.images import NOT_OCEAN, TERMS, Images
from seaglow.imaging.settings import ImagingSettings
from seaglow.imaging.view import View, expected_view
from seaglow.instrument.description import InstrumentDescription
from seaglow.instrument.instrument import Instrument
from seaglow.instrument.polarisation import Mode, X, Y
from seaglow.instrument.sampling import Sampling
from seaglow.scene.settings import SceneSettings
from seaglow.settings import Settings
from seaglow.snapshots import Snapshots


class Recipe(Settings):
    """Everything besides the visibilities that decides an image."""

    instrument: InstrumentDescription
    scene: SceneSettings = SceneSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    imaging: ImagingSettings = ImagingSettings()


def modes_for(products: tuple[str, ...]) -> list[Mode]:
    return [mode for mode in (X, Y) if mode.products[0] in products]


@lru_cache(maxsize=16)
def _sampling(instrument: Instrument, mode: Mode) -> Sampling:
    return Sampling(instrument, mode)


class Imager:
    """Images blocks of snapshots by one recipe, with operators from the folder `cache`."""

    components = ("x", "y")

    def __init__(self, recipe: Recipe, cache: Path) -> None:
        self.recipe = recipe
        self.instrument = Instrument.of(recipe.instrument)
        self._cache = cache

    def prepare(self, mode: Mode) -> None:
        """See that a mode's operators are in the cache."""
        load_operators(_sampling(self.instrument, mode), self._cache)

    def __call__(self, snapshots: Snapshots) -> Images:
        platform = Platform.from_state(
            snapshots.time,
            snapshots.position,
            snapshots.velocity,
            self.recipe.instrument.tilt_deg,
            snapshots.quaternion,
        )
        view = expected_view(self.instrument, self.recipe.scene, platform, snapshots.tec)
        shape = (len(self.components), self.instrument.grid.pixels)
        images = Images(
            platform,
            self.components,
            terms=np.full((len(snapshots), len(TERMS), *shape), np.nan, np.float32),
            flags=view.flags,
            tb=np.full((len(snapshots), *shape), np.nan, np.float32),
        )
        measured = snapshots.measured
        for mode in modes_for(snapshots.products):
            products = [snapshots.products.index(product) for product in mode.products]
            rows = np.flatnonzero(measured[:, products].any(axis=1))
            if len(rows):
                self._image(mode, snapshots, products, rows, view, images)
        return images

    def _image(
        self, mode: Mode, snapshots: Snapshots, products: list[int], rows: np.ndarray, view: View, out: Images
    ) -> None:
        sampling = _sampling(self.instrument, mode)
        method = GMatrix(sampling, load_operators(sampling, self._cache), self.recipe.imaging.floor_error)
        scene = view.scene(mode.components, rows)
        gain = 1 + self.recipe.calibration.correlator_error

        visibility = snapshots.visibility[rows[:, None], products]
        missing = np.isnan(visibility) & (sampling.weights > 0)
        visibility[missing] = 0
        visibility[:, :, 1:] *= gain
        # What is added here did not pass through the correlator, so it has no part in the slope.
        added = np.zeros_like(visibility)
        if snapshots.receiver_temperature is not None:
            uniform = np.stack([uniform_response(self.instrument, product) for product in mode.products])
            added[:, :, 1:] = snapshots.receiver_temperature[rows, None, None] * uniform
        if missing.any():
            filled, flags = fill_from_model(sampling, missing, scene)
            added[missing] = filled[missing]
            out.flags[rows] |= flags[:, None]

        image, fringes = method.reconstruct(sampling.average(visibility + added), scene)
        if len(touched := np.flatnonzero(added[:, :, 1:].any(axis=(1, 2)))):
            fringes[touched] -= method.of_fringes(sampling.average(added[touched]))
        added[:, :, 0] = np.stack([model_zero_baseline(sampling, p, scene) for p in mode.products], axis=1)
        model_level = method.of_zero_baseline(sampling.average(added))

        apodize = Apodizer(sampling, self.recipe.imaging.window)
        earth, pixels = view.earth[rows], self.instrument.grid.pixels
        ocean = np.where(view.flags[rows] & NOT_OCEAN, np.float32(np.nan), np.float32(1))
        for index, component in enumerate(mode.components):
            part = slice(index * pixels, (index + 1) * pixels)
            place = self.components.index(component)
            tb = out.tb[rows, place] = apodize(image[:, part], earth)
            model = apodize(scene[component][:, :pixels], earth) if component in scene else np.float32(0)
            out.terms[rows, 0, place] = ocean * (tb - model)
            out.terms[rows, 1, place] = ocean * apodize(fringes[:, part], earth) / gain
            out.terms[rows, 2, place] = ocean * (model - model_level[:, part])
