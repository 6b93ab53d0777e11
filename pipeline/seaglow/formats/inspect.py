"""Looking into one input file."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seaglow.formats.orbit_file import open_orbit_file
from seaglow.formats.orbit_writer import ORBIT_ATTRS, orbit_axes, orbit_rows


def open_orbit(path: str | os.PathLike[str]) -> xr.Dataset:
    """An orbit file, NetCDF or Zarr, in memory and as seaglow understands it.

    Snapshots are in order of time, lengths in metres, and every baseline runs from the lower antenna number
    to the higher. Raises InputError if the file is no valid orbit file.
    """
    with open_orbit_file(Path(path)) as orbit:
        dataset = orbit_rows(orbit.read(slice(None))).merge(orbit_axes(orbit.products, orbit.antennas))
        return dataset.assign_attrs({**ORBIT_ATTRS, **orbit.attrs})


def describe_file(path: Path) -> dict[str, Any]:
    """What `seaglow info` prints."""
    with open_orbit_file(path) as orbit:
        measured = np.sum([block.measured.sum(axis=0) for block in orbit.blocks(256)], axis=0)
        return {
            "file": str(path),
            "kind": "orbit file",
            "snapshots": len(orbit),
            "repeated": orbit.repeated,
            "without_time_or_state": orbit.unplaced,
            "start": str(orbit.time[0].astype("datetime64[ms]")),
            "stop": str(orbit.time[-1].astype("datetime64[ms]")),
            "antennas": orbit.antennas,
            "snapshots_by_product": dict(zip(orbit.products, measured.tolist(), strict=True)),
            "source": str(orbit.attrs.get("source", "")),
        }
