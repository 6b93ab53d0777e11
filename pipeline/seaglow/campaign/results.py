"""A finished campaign, for Python and notebooks."""

import os
from functools import cached_property
from typing import Any

import xarray as xr

from seaglow.formats.layout import Layout
from seaglow.formats.location import Location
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


def open_campaign(path: str | os.PathLike[str]) -> Campaign:
    """Open the output folder of a finished campaign. Nothing is computed."""
    return Campaign(Layout(Location.of(path)))
