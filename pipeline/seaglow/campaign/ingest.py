"""The first task: checking an orbit file through to its end, and storing it chunked by snapshot."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from seaglow.campaign.context import Context, Receipt
from seaglow.campaign.imaging import checked
from seaglow.campaign.inputs import Input
from seaglow.formats.location import Location
from seaglow.formats.orbit_file import OrbitFile, open_orbit_file
from seaglow.formats.orbit_writer import ORBIT_ATTRS, ORBIT_COORDINATES, orbit_axes, orbit_rows
from seaglow.formats.partial import write_partial
from seaglow.formats.record import Record
from seaglow.formats.store import StoreWriter
from seaglow.hashing import checksum, key_of
from seaglow.imaging.recipe import Recipe, pack_coverage
from seaglow.instrument.polarisation import PRODUCTS
from seaglow.ocean.looks import day_of
from seaglow.snapshots import Snapshots


def survey(recipe: Recipe, file: OrbitFile, blocks: Iterable[Snapshots]) -> Receipt:
    """What later stages need to know of a file: the fields of `Orbit`, and its `coverage`."""
    content, measures = [0, 0, 0], []
    ever_measured: np.ndarray = np.array(False)
    for block in blocks:
        checked(recipe, file, block)
        for index, values in enumerate(
            (block.visibility, block.antenna_temperature, block.radiometer_temperature)
        ):
            if values is not None:
                content[index] = checksum(values.tobytes(), content[index])
        measures.append(block.measured.any(axis=1))
        ever_measured = ever_measured | block.ever_measured
    if not ever_measured.any():
        raise file.error("visibility_real", "no baseline of any snapshot is measured")
    empty = np.flatnonzero(~np.concatenate(measures))
    source = str(file.attrs.get("source", ""))
    return {
        "snapshots": len(file),
        "unplaced": file.unplaced,
        "repeated": file.repeated,
        "empty": empty.tolist(),
        "start": int(file.time[0].astype(np.int64)),
        "stop": int(file.time[-1].astype(np.int64)),
        "days": np.unique(day_of(file.time)).tolist(),
        "products": [product for product, row in zip(PRODUCTS, ever_measured, strict=True) if row.any()],
        "coverage": pack_coverage(ever_measured),
        "simulated": source if source.lower().startswith("simulated") else "",
        "content": key_of(content, file.products, file.time, file.state),
        "times": key_of(np.delete(file.time, empty)),
    }


def ingest(target: Location, key: str, context: Context, found: Input) -> Receipt:
    """Of a file outside the campaign's times, only its `start` and `stop` are noted and returned."""
    provenance = {"input": found.path, "bytes": found.size}
    with open_orbit_file(Path(found.path), context.instrument.antennas) as file:
        if not context.span.holds(file.time[0], file.time[-1]):
            receipt = {
                "start": int(file.time[0].astype(np.int64)),
                "stop": int(file.time[-1].astype(np.int64)),
            }
            write_partial(context.layout.partial("times", found.name), Record(key, provenance, receipt), {})
            return receipt
        if context.keep_images:
            return _store(target, Record(key, provenance), context, file)
        receipt = survey(context.recipe, file, file.blocks(context.block))
    write_partial(target, Record(key, provenance, receipt), {})
    return receipt


def _store(target: Location, record: Record, context: Context, file: OrbitFile) -> Receipt:
    def stored(block: Snapshots) -> Snapshots:
        store.append_dataset(orbit_rows(block))
        return block

    # A file of the wrong make fails here, before an older store is removed.
    checked(context.recipe, file, file.read(slice(0, 1)))
    with StoreWriter(target) as store:
        receipt = survey(context.recipe, file, map(stored, file.blocks(context.block)))
        store.append_dataset(orbit_axes(file.products, file.antennas))
        attrs = ORBIT_ATTRS | {"source": str(file.attrs.get("source", ""))}
        store.finish(replace(record, receipt=receipt), attrs, ORBIT_COORDINATES)
    return receipt
