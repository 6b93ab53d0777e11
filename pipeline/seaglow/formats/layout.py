"""Where things are in a campaign's output folder."""

import json
from dataclasses import dataclass
from typing import Any

from seaglow.errors import SeaglowError
from seaglow.formats.location import Location


@dataclass(frozen=True)
class Layout:
    root: Location

    def visibilities(self, name: str) -> Location:
        return self.root / f"visibilities/{name}.zarr"

    def images(self, name: str) -> Location:
        return self.root / f"images/{name}.zarr"

    def product(self, name: str) -> Location:
        """`ott`, `contamination`, `bias` or `salinity`."""
        return self.root / f"{name}.zarr"

    def partial(self, stage: str, name: str) -> Location:
        return self.root / f"work/{stage}/{name}.npz"

    @property
    def example(self) -> Location:
        """The snapshot that the report shows."""
        return self.partial("report", "snapshot")

    @property
    def lock(self) -> Location:
        return self.root / "driver.lock"

    @property
    def campaign(self) -> Location:
        """The settings of the last run."""
        return self.root / "work/campaign.json"

    @property
    def catalog(self) -> Location:
        return self.root / "catalog.csv"

    @property
    def sources(self) -> Location:
        return self.root / "sources.csv"

    @property
    def summary(self) -> Location:
        return self.root / "summary.json"

    @property
    def report(self) -> Location:
        return self.root / "report.html"

    def read_summary(self) -> dict[str, Any]:
        content = self.summary.read()
        if content is None:
            raise SeaglowError(
                f"{self.root}: holds no summary.json, so it is no finished campaign; use `seaglow run`"
            )
        try:
            return dict(json.loads(content))
        except (ValueError, TypeError):
            raise SeaglowError(f"{self.summary}: is damaged; `seaglow run` writes it again") from None
