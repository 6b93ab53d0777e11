"""The paper's scene, and the recipes that image it."""

from typing import Literal

from seaglow.calibration.settings import CalibrationSettings
from seaglow.imaging.recipe import Recipe
from seaglow.imaging.settings import ImagingSettings
from seaglow.instrument.description import InstrumentDescription
from seaglow.scene.settings import SceneSettings

ZeroBaseline = Literal["noise-injection", "all-receivers"]

# A Fresnel sea and land at 280 K. The paper gives neither the sea's temperature nor its salinity.
SCENE = SceneSettings(sss=35, sst=20, wind=0, tec=0, atmosphere="none", land_x=280, land_y=280)


def recipe(
    instrument: InstrumentDescription, zero_baseline: ZeroBaseline = "all-receivers", floor_error: bool = True
) -> Recipe:
    """The scene has no Sun and no transmitter, so none is looked for."""
    return Recipe(
        instrument=instrument,
        scene=SCENE,
        calibration=CalibrationSettings(zero_baseline=zero_baseline),
        imaging=ImagingSettings(floor_error=floor_error, remove_sun=False, remove_sources=False),
    )
