"""Make the maps in pipeline/seaglow/data from Debian's ferret-datasets and PyPI's global-land-mask.

    python scripts/make_bundled_data.py [--ferret /usr/share/ferret-vis/data] [--out FOLDER]

Every map is global and holds cell centres: rows run north from 90 S, columns east from 180 W.
The run needs NumPy 2.2 or later and a few GB of memory.
"""

import argparse
from pathlib import Path

import netCDF4
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from seaglow.geometry.maps import BUNDLED, cell_centres
from seaglow.geometry.wgs84 import MEAN_RADIUS_M, vertical

MASK_CELLS_PER_DEGREE = 120
FRACTION_CELLS_PER_DEGREE = 12
DISTANCE_CELLS_PER_DEGREE = 6
ICE_SHELF_LIMIT_DEG = -66.0
FREEZING_C = -1.9
MAP_EDGES = ("nearest", "wrap")


def read(path: Path, name: str, level: int | slice = slice(None)) -> np.ndarray:
    """A Ferret variable with its columns starting at 180 W; NaN where missing."""
    with netCDF4.Dataset(path) as file:
        values = np.ma.filled(file[name][level].astype(float), np.nan)
        lon = np.asarray(file[file[name].dimensions[-1]][:])
    return values[..., np.argsort((lon + 180) % 360)]


def coarsen(values: np.ndarray, factor: int) -> np.ndarray:
    rows, columns = values.shape
    return values.reshape(rows // factor, factor, columns // factor, factor).mean((1, 3), dtype=np.float32)


def fill_gaps(field: np.ndarray) -> np.ndarray:
    """Gaps start from the nearest value, then relax towards the mean of their neighbours."""
    gaps = np.isnan(field)
    nearest = ndimage.distance_transform_edt(np.tile(gaps, 3), return_distances=False, return_indices=True)
    filled = np.split(np.tile(field, 3)[tuple(nearest)], 3, axis=1)[1]
    for _ in range(20):
        filled = np.where(gaps, ndimage.uniform_filter(filled, 3, mode=MAP_EDGES), field)
    return filled


def clean(months: np.ndarray) -> np.ndarray:
    """Monthly maps without gaps, and without the spikes of cells that few ships crossed."""
    padded = np.pad([fill_gaps(month) for month in months], ((0, 0), (0, 0), (1, 1)), mode="wrap")
    return ndimage.median_filter(padded, size=(1, 3, 3), mode="nearest")[..., 1:-1]


def climatology(ferret: Path) -> dict[str, np.ndarray]:
    """Annual salinity on 1 degree cells; the other fields by month on 2 degree cells."""
    levitus, coads = ferret / "levitus_climatology.cdf", ferret / "coads_climatology.cdf"
    # Ships avoid the polar winter. Filling the departure from the annual mean keeps those seas cold.
    annual_sst = coarsen(fill_gaps(read(levitus, "TEMP", 0)), 2)
    sst = np.maximum(annual_sst + clean(read(coads, "SST") - annual_sst), FREEZING_C)
    pressure_hpa = clean(read(coads, "SLP"))
    humidity = clean(read(coads, "SPEH")) / 1000
    fields = {
        "sss": fill_gaps(read(levitus, "SALT", 0))[np.newaxis],
        "sst": sst,
        "wind": clean(read(coads, "WSPD")),
        "air_temperature": sst + clean(read(coads, "AIRT") - sst),
        "pressure": pressure_hpa,
        # The integral of q dp / g, for a specific humidity q that falls as the cube of pressure.
        "vapour": humidity * 100 * pressure_hpa / (4 * 9.80665),
    }
    # Multiples of 1/128 are exact in binary and so compress well.
    return {name: (np.round(field * 128) / 128).astype(np.float32) for name, field in fields.items()}


def land_mask(ferret: Path) -> np.ndarray:
    """Land and Antarctic ice shelves on 30 arc-second cells."""
    from global_land_mask import globe

    land = ~globe._mask[::-1]
    # ETOPO5 puts the large ice shelves at or above sea level. Its values lie on cell corners.
    corners = read(ferret / "etopo5.cdf", "ROSE") >= 0
    corners &= np.roll(corners, -1, axis=1)
    rows = round((90 + ICE_SHELF_LIMIT_DEG) * FRACTION_CELLS_PER_DEGREE)
    factor = MASK_CELLS_PER_DEGREE // FRACTION_CELLS_PER_DEGREE
    shelves = (corners[:rows] & corners[1 : rows + 1]).repeat(factor, 0).repeat(factor, 1)
    land[: len(shelves)] |= shelves
    return land


def distance_km(land: np.ndarray) -> np.ndarray:
    """Great-circle distance from each cell centre to the nearest land cell of the full mask."""
    inland = np.roll(land, 1, 1)
    for shift, axis in (-1, 1), (1, 0), (-1, 0):
        inland &= np.roll(land, shift, axis)
    rows, columns = np.nonzero(land > inland)
    lat, lon = cell_centres(land.shape)
    coast = KDTree(vertical(lat[rows], lon[columns]), leafsize=64, balanced_tree=False, compact_nodes=False)

    factor = MASK_CELLS_PER_DEGREE // DISTANCE_CELLS_PER_DEGREE
    sea = ~land[factor // 2 :: factor, factor // 2 :: factor]
    lat, lon = cell_centres(sea.shape)
    rows, columns = np.nonzero(sea)
    chord, _ = coast.query(vertical(lat[rows], lon[columns]))
    distance = np.zeros(sea.shape, np.int16)
    distance[sea] = np.round(2 * np.arcsin(chord / 2) * MEAN_RADIUS_M / 1000)
    return distance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ferret", type=Path, default=Path("/usr/share/ferret-vis/data"))
    parser.add_argument("--out", type=Path, default=BUNDLED)
    arguments = parser.parse_args()

    np.savez_compressed(
        arguments.out / "climatology.npz", allow_pickle=False, **climatology(arguments.ferret)
    )
    land = land_mask(arguments.ferret)
    fraction = coarsen(land, MASK_CELLS_PER_DEGREE // FRACTION_CELLS_PER_DEGREE)
    np.savez_compressed(
        arguments.out / "land.npz",
        percent=np.round(100 * fraction).astype(np.uint8),
        # Differences along each row compress to a third of the size of the distances.
        distance_steps_km=np.diff(distance_km(land), axis=1, prepend=np.int16(0)),
    )


if __name__ == "__main__":
    main()
