"""What the instrument is expected to see: geometry and scene on its grid."""

from dataclasses import dataclass

import numpy as np

from seaglow.geometry.land import distance_to_land_km
from seaglow.geometry.platform import Platform
from seaglow.geometry.rays import Rays
from seaglow.imaging.images import Flag
from seaglow.instrument.instrument import Instrument
from seaglow.instrument.polarisation import MODELLED
from seaglow.scene.cells import scene_on_grid
from seaglow.scene.ice import possible_ice
from seaglow.scene.settings import SceneSettings


@dataclass(frozen=True)
class View:
    """S snapshots: `model` float32 (modelled component, S, direction) in K; the rest are (S, pixel)."""

    model: np.ndarray
    earth: np.ndarray
    flags: np.ndarray

    def scene(self, components: tuple[str, ...], rows: np.ndarray) -> dict[str, np.ndarray]:
        """The model of some snapshots, (row, direction) by component."""
        return {name: self.model[MODELLED.index(name), rows] for name in components if name in MODELLED}


def expected_view(
    instrument: Instrument, scene: SceneSettings, platform: Platform, tec: np.ndarray | None = None
) -> View:
    grid = instrument.grid
    model = np.empty((len(MODELLED), len(platform), len(grid.xi)), np.float32)
    flags = np.empty((len(platform), grid.pixels), np.uint16)
    for rows, rays, tb in scene_on_grid(scene, grid, platform, tec):
        model[:, rows] = tb
        flags[rows] = _surface_flags(instrument, scene, platform[rows], rays)
    return View(model, (flags & Flag.SKY) == 0, flags)


def _surface_flags(
    instrument: Instrument, scene: SceneSettings, platform: Platform, rays: Rays
) -> np.ndarray:
    grid = instrument.grid
    clear = grid.extended_alias_free(rays.earth)
    flags = np.where(clear, np.uint16(0), np.uint16(Flag.ALIASED))
    flags |= ~rays.earth[:, : grid.pixels] * np.uint16(Flag.SKY)

    pixels = np.flatnonzero(clear.any(axis=0))
    latitude, longitude = rays.latitude_deg[:, pixels], rays.longitude_deg[:, pixels]
    cos_theta = np.sqrt(1 - grid.xi[pixels] ** 2 - grid.eta[pixels] ** 2)
    # A beamwidth from its centre, the beam has fallen to a few percent.
    angle = (instrument.beamwidth / cos_theta).astype(np.float32)
    footprint_km = angle * rays.range_m[:, pixels] / (1000 * rays.cos_incidence[:, pixels])
    land = distance_to_land_km(latitude, longitude) < footprint_km
    ice = possible_ice(scene, platform.time, latitude, longitude)
    flags[:, pixels] |= clear[:, pixels] * (land * np.uint16(Flag.LAND) | ice * np.uint16(Flag.POSSIBLE_ICE))
    return flags
