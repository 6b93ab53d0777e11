"""Visibilities of the real Earth, as an imperfect instrument measures them."""

from functools import lru_cache

import numpy as np

from seaglow.geometry.platform import Platform
from seaglow.instrument.description import InstrumentDescription
from seaglow.instrument.grid import Grid
from seaglow.instrument.instrument import Instrument
from seaglow.instrument.patterns import PatternDifferences
from seaglow.instrument.polarisation import MODELLED
from seaglow.instrument.response import Response
from seaglow.scene.cells import scene_on_grid
from seaglow.scene.settings import SceneSettings
from seaglow.simulation.schedule import CYCLES, products_of
from seaglow.simulation.settings import SimulationSettings
from seaglow.snapshots import Snapshots

_NOISE, _OFFSETS = range(2)


@lru_cache(maxsize=1)
def _fine_response(
    description: InstrumentDescription, knowledge: PatternDifferences, refinement: float
) -> tuple[Grid, Response]:
    instrument = Instrument.of(description).with_differences(knowledge)
    size = int(np.ceil(refinement * instrument.grid_size))
    # With no common factor, the two grids share the boresight and no other direction.
    while np.gcd(size, instrument.grid_size) > 1:
        size += 1
    grid = Grid(instrument.basis, size)
    return grid, Response.on_grid(instrument, grid)


def _complex_normal(seed: list[int], shape: tuple[int, ...]) -> np.ndarray:
    """Real and imaginary parts of unit variance."""
    return np.random.default_rng(seed).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


class Simulator:
    """The same time always gives the same snapshot, whatever is simulated beside it."""

    def __init__(
        self, instrument: InstrumentDescription, scene: SceneSettings, settings: SimulationSettings
    ) -> None:
        self._description = instrument
        self._scene = scene
        self._settings = settings
        self._grid, self._response = _fine_response(
            instrument, settings.pattern_knowledge, settings.refinement
        )
        self._instrument = self._response.instrument
        self.products = products_of(settings)

    def __call__(self, time: np.ndarray, step: np.ndarray) -> Snapshots:
        """Snapshots at these times and steps of the polarisation cycle."""
        position, velocity = self._settings.orbit.state(time)
        return self.fly(Platform.from_state(time, position, velocity, self._description.tilt_deg), step)

    def fly(self, platform: Platform, step: np.ndarray) -> Snapshots:
        """Snapshots from any states."""
        cycle = CYCLES[self._settings.polarisation]
        measured = np.array([[product in products for product in self.products] for products in cycle])[step]
        visibility = self._with_errors(
            self._with_noise(self._true_visibility(platform, measured), platform.time)
        )
        return Snapshots(self.products, platform.time, platform.position, platform.velocity, visibility)

    def _true_visibility(self, platform: Platform, measured: np.ndarray) -> np.ndarray:
        pairs = self._instrument.pairs
        model = np.empty((len(MODELLED), len(platform), len(self._grid.xi)), np.float32)
        for batch, _, tb in scene_on_grid(self._scene, self._grid, platform):
            model[:, batch] = tb
        # An antenna's correlation with itself is its antenna temperature.
        antennas = np.arange(self._instrument.antennas).repeat(2).reshape(-1, 2)
        visibility = np.full((*measured.shape, 1 + len(pairs)), complex(np.nan, np.nan), np.complex64)
        for index, product in enumerate(self.products):
            rows = np.flatnonzero(measured[:, index])
            if len(rows):
                scene = {c: model[i, rows] for i, c in enumerate(MODELLED) if self._response.sees(product, c)}
                values = self._response.correlate(product, scene, np.concatenate([antennas, pairs]))
                visibility[rows, index, 0] = values[:, : len(antennas)].mean(axis=1)
                visibility[rows, index, 1:] = values[:, len(antennas) :]
        return visibility

    def _with_noise(self, visibility: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The radiometer equation: T_sys / √(2Bτ) on each part of a correlation, T_sys / √(Bτ) on a power."""
        settings, description = self._settings, self._description
        if settings.noise == "none":
            return visibility
        looks = description.bandwidth_mhz * 1e6 * description.integration_time_s
        looks *= settings.thinning if settings.noise == "averaged" else 1
        for snapshot, when in zip(visibility, time.astype("datetime64[us]").astype(np.int64), strict=True):
            noise = _complex_normal([settings.seed, _NOISE, int(when) % 2**64], snapshot.shape)
            noise[:, 0] = noise[:, 0].real * np.sqrt(2 / self._instrument.antennas)
            system_k = snapshot[:, :1].real + description.receiver_noise_k
            snapshot += noise * system_k / np.sqrt(2 * looks)
        return visibility

    def _with_errors(self, visibility: np.ndarray) -> np.ndarray:
        settings = self._settings
        visibility[:, :, 0] *= 1 + settings.zero_baseline_error
        visibility[:, :, 1:] /= 1 + settings.correlator_error
        visibility[:, :, 1:] += settings.offset_k * _complex_normal(
            [settings.seed, _OFFSETS], visibility[0, :, 1:].shape
        )
        return visibility
