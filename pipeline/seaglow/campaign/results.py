"""A finished campaign, for Python and notebooks."""

import os
from functools import cached_property
from typing import Any

import xarray as xr

from seaglow.errors import SeaglowError
from seaglow.formats.layout import Layout
from seaglow.formats.location import Location
from seaglow.formats.partial import read_partial
from seaglow.formats.salinity_store import retrievals_dataset
from seaglow.formats.store import open_store


class Campaign:
    """The results in an output folder, as lazy xarray datasets. Made by `open_campaign` and `run`."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.path: str = layout.root.url
        self.summary: dict[str, Any] = layout.read_summary()

    def __repr__(self) -> str:
        name, imaged = self.summary["name"], self.summary["snapshots"]["imaged"]
        return f"<seaglow.Campaign {name!r}: {imaged} snapshots in {self.path}>"

    @cached_property
    def ott(self) -> xr.Dataset:
        return open_store(self._layout.product("ott"), lazy=True)

    @cached_property
    def contamination(self) -> xr.Dataset:
        return open_store(self._layout.product("contamination"), lazy=True)

    @cached_property
    def bias(self) -> xr.Dataset:
        return open_store(self._layout.product("bias"), lazy=True)

    @cached_property
    def salinity(self) -> xr.Dataset:
        if not (found := self.summary["salinity"]) or not found["retrievals"]:
            reason = found["reason"] if found else "its campaign file has no [salinity] table"
            raise SeaglowError(f"{self.path}: has no salinity: {reason}")
        return open_store(self._layout.product("salinity"), lazy=True)

    def retrievals(self, orbit: str) -> xr.Dataset:
        """The salinity of each cell and pass of one orbit, with uncertainty, chi-square, looks and flags."""
        self.salinity  # noqa: B018  (it says why, if there is none)
        found = read_partial(self._layout.partial("salinity", orbit))
        return retrievals_dataset(found) if found else xr.Dataset()


def open_campaign(path: str | os.PathLike[str]) -> Campaign:
    """Open the output folder of a finished campaign. Nothing is computed."""
    return Campaign(Layout(Location.of(path)))
