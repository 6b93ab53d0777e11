"""A product as a NetCDF file that follows the CF conventions to the letter."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seaglow.errors import SeaglowError
from seaglow.formats.location import PARTIAL

_TIME = {"units": "days since 2000-01-01", "calendar": "standard", "dtype": "float64"}


def _conforming(product: xr.Dataset) -> xr.Dataset:
    """CF wants numbers as coordinates and words as labels beside them, time before space, and no booleans."""
    dataset = product.drop_encoding()
    for name in list(dataset.indexes):
        axis = dataset[name].variable
        if axis.dtype.kind in "OUT" or not dataset.indexes[name].is_unique:
            label = "date" if axis.dtype.kind == "M" else "name"
            dataset = dataset.drop_vars(name).assign_coords(
                {f"{name}_{label}": (name, axis.values, axis.attrs)}
            )
    if "crs" in dataset.coords:
        dataset = dataset.squeeze("crs").reset_coords("crs")
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "b":
            flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "false true"}
            dataset[name] = variable.astype(np.int8)
            dataset[name].attrs |= flags
        elif variable.dtype.kind in "OT":
            dataset[name] = variable.dims, variable.values.astype(object).astype(str), variable.attrs
        elif variable.dtype.kind == "M":
            variable.attrs |= {"standard_name": "time"} if name in dataset.dims else {}
    last = [dim for dim in dataset.dims if dim in dataset.coords and dataset[dim].dtype.kind == "M"]
    last += [dim for start in ("lat", "y", "lon", "x") for dim in dataset.dims if str(dim).startswith(start)]
    return dataset.transpose(..., *last)


def write_cf(product: xr.Dataset, path: Path) -> None:
    dataset = _conforming(product)
    encoding: dict[Hashable, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        encoding[name] = (
            {"_FillValue": None} if name in dataset.coords else {"zlib": variable.ndim > 0, "complevel": 1}
        )
        if variable.dtype.kind == "M":
            encoding[name] |= _TIME
    partial = path.with_name(f".{path.name}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # The file is open in this process, so no worker may write it.
        dataset.to_netcdf(partial, engine="netcdf4", encoding=encoding, compute=False).compute(
            scheduler="synchronous"
        )
        partial.replace(path)
    except (OSError, RuntimeError) as error:
        raise SeaglowError(f"{path}: cannot be written: {getattr(error, 'strerror', error)}") from None
    finally:
        if partial.exists():
            partial.unlink()
