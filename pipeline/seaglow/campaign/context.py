"""What travels with every task.

A task reads from storage, writes one result with its record, and returns a small receipt.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seaglow.formats.layout import Layout
from seaglow.imaging.recipe import Recipe
from seaglow.instrument.instrument import Instrument
from seaglow.ocean.salinity.settings import SalinitySettings
from seaglow.ocean.settings import OttSettings, StatisticsSettings
from seaglow.settings import Span

Receipt = dict[str, Any]


@dataclass(frozen=True)
class Context:
    """The operators travel as `recipe` and `cache`, so a task's size does not depend on theirs."""

    recipe: Recipe
    ott: OttSettings
    statistics: StatisticsSettings
    salinity: SalinitySettings | None
    layout: Layout
    cache: Path
    block: int
    span: Span
    keep_images: bool

    @property
    def instrument(self) -> Instrument:
        return Instrument.of(self.recipe.instrument)
