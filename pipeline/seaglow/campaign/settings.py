"""The campaign file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from seaglow.calibration.configuration import check_against
from seaglow.calibration.settings import CalibrationSettings
from seaglow.campaign.cluster.settings import ClusterSettings
from seaglow.campaign.imaging import flat_target_of
from seaglow.formats.layout import Layout
from seaglow.formats.location import Location
from seaglow.imaging.recipe import Recipe
from seaglow.imaging.settings import ImagingSettings
from seaglow.instrument.description import describe
from seaglow.instrument.instrument import Instrument
from seaglow.ocean.settings import OttSettings, StatisticsSettings
from seaglow.presets import presets
from seaglow.scene.settings import SceneSettings
from seaglow.settings import Settings, UserFile, merge_tables, nest, read_toml, validate
from seaglow.simulation.settings import SimulationSettings


class OutputSettings(Settings):
    folder: str | None = None


class CampaignSettings(Settings):
    name: str | None = None
    instrument: str = "miras"
    inputs: Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = ()
    scene: SceneSettings = SceneSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    imaging: ImagingSettings = ImagingSettings()
    ott: OttSettings = OttSettings()
    statistics: StatisticsSettings = StatisticsSettings()
    output: OutputSettings = OutputSettings()
    cluster: ClusterSettings = ClusterSettings()
    simulation: SimulationSettings = SimulationSettings()


@dataclass(frozen=True)
class CampaignFile:
    """A campaign file, checked, with overrides applied. Its paths are relative to `folder`."""

    source: str
    folder: Path
    name: str
    tables: Mapping[str, Any]
    settings: CampaignSettings
    recipe: Recipe
    layout: Layout

    def portable_tables(self) -> dict[str, Any]:
        """The tables with the instrument and every file setting as absolute paths, to be saved elsewhere."""
        paths = {
            f"{table}.{key}": str(value.path)
            for table, settings in self.settings
            if isinstance(settings, Settings)
            for key, value in settings
            if isinstance(value, UserFile)
        }
        if self.settings.instrument.lower() not in presets("instruments"):
            paths["instrument"] = str(self.folder / Path(self.settings.instrument).expanduser())
        return merge_tables(self.tables, nest(paths))


def load_campaign(
    path: str | os.PathLike[str] | None,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
) -> CampaignFile:
    """With no `path`, every setting has its default, and paths are relative to the working folder."""
    file = Path(path).expanduser() if path else None
    changes = nest({**(overrides or {}), **({} if workers is None else {"cluster.workers": workers})})
    tables = merge_tables(read_toml(file) if file else {}, changes)
    source = f"{file or 'settings'}{' with --set' if overrides else ''}"
    folder, stem = (file.absolute().parent, file.stem) if file else (Path.cwd(), "seaglow")
    settings = validate(CampaignSettings, tables, source, folder)
    recipe = Recipe(
        instrument=describe(settings.instrument, folder, f"{source}: instrument"),
        scene=settings.scene,
        calibration=settings.calibration,
        imaging=settings.imaging,
    )
    # A bad pattern file or flat target is found before any work starts.
    check_against(recipe.calibration, Instrument.of(recipe.instrument), source)
    flat_target_of(recipe)
    root = Location.of(out) if out else Location.of(settings.output.folder or f"{stem}-results", folder)
    return CampaignFile(source, folder, settings.name or stem, tables, settings, recipe, Layout(root))
