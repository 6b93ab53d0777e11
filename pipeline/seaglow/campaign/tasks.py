"""What workers do. Each task reads from storage, writes one result with its record, and returns a receipt."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from seaglow.campaign.inputs import Input
from seaglow.campaign.orbits import Share
from seaglow.errors import InputError
from seaglow.formats.image_store import IMAGE_ATTRS, IMAGE_COORDINATES, image_rows, pixel_axes, read_residuals
from seaglow.formats.layout import Layout
from seaglow.formats.location import Location
from seaglow.formats.orbit_file import open_orbit_file
from seaglow.formats.orbit_writer import ORBIT_ATTRS, ORBIT_COORDINATES, orbit_axes, orbit_rows
from seaglow.formats.partial import read_partial, write_partial
from seaglow.formats.record import Record
from seaglow.formats.store import StoreWriter
from seaglow.geometry.platform import Platform
from seaglow.hashing import checksum, key_of
from seaglow.imaging.chain import Imager, Recipe
from seaglow.imaging.images import SNAPSHOT_FLAGS, Residuals, coast_in_view
from seaglow.instrument.instrument import Instrument
from seaglow.instrument.polarisation import Mode
from seaglow.ocean.looks import Looks, day_of, ocean_looks
from seaglow.ocean.moments import Moments
from seaglow.ocean.ott import Ott, merge_ott, ott_moments, views_the_box, window_of
from seaglow.ocean.settings import OttSettings, StatisticsSettings
from seaglow.ocean.tables import Tables, block_moments

Receipt = dict[str, Any]
# The daily shares of an OTT window: where each is, and its checksum.
Window = tuple[tuple[Location, str], ...]


@dataclass(frozen=True)
class Context:
    """The settings that travel with every task. The operators travel as `recipe` and `cache`."""

    recipe: Recipe
    ott: OttSettings
    statistics: StatisticsSettings
    layout: Layout
    cache: Path
    block: int

    @property
    def instrument(self) -> Instrument:
        return Instrument.of(self.recipe.instrument)

    @property
    def imager(self) -> Imager:
        return Imager(self.recipe, self.cache)


def ingest(target: Location, key: str, context: Context, found: Input) -> Receipt:
    """Check an orbit file through to its end, and store it chunked by snapshot."""
    antennas = context.instrument.antennas
    with ExitStack() as stack:
        file = stack.enter_context(open_orbit_file(Path(found.path), antennas))
        file.read(slice(0, 1))  # a file of the wrong make fails before an older store is removed
        store = stack.enter_context(StoreWriter(target))
        content, measured = 0, []
        for block in file.blocks(context.block):
            content = checksum(block.visibility.tobytes(), content)
            measured.append(block.measured)
            store.append_dataset(orbit_rows(block))
        has = np.concatenate(measured)
        if not has.any():
            raise InputError(f"{found.path}: visibility_real: no baseline of any snapshot is measured")
        empty = np.flatnonzero(~has.any(axis=1))
        source = str(file.attrs.get("source", ""))
        receipt = {
            "snapshots": len(file),
            "unplaced": file.unplaced,
            "repeated": file.repeated,
            "empty": empty.tolist(),
            "start": int(file.time[0].astype(np.int64)),
            "stop": int(file.time[-1].astype(np.int64)),
            "days": np.unique(day_of(file.time)).tolist(),
            "products": [
                product for product, column in zip(file.products, has.T, strict=True) if column.any()
            ],
            "simulated": source if source.lower().startswith("simulated") else "",
            "content": key_of(content, file.products, file.time, file.state),
            "times": key_of(np.delete(file.time, empty)),
        }
        store.append_dataset(orbit_axes(file.products, antennas))
        record = Record(key, {"input": found.path, "bytes": found.size}, receipt)
        store.finish(record, ORBIT_ATTRS | {"source": source}, ORBIT_COORDINATES)
    return receipt


def build_operators(context: Context, mode: Mode) -> Receipt:
    context.imager.prepare(mode)
    return {}


def image(target: Location, key: str, context: Context, share: Share) -> Receipt:
    imager = context.imager
    with share.orbit.open() as file, StoreWriter(target) as store:
        own = share.own(file)
        for block in file.blocks(context.block, own):
            store.append_dataset(image_rows(imager(block)))
        store.append_dataset(pixel_axes(imager.instrument.grid))
        provenance = {"input": share.orbit.path, "settings": context.recipe.model_dump(mode="json")}
        receipt = {"snapshots": len(own)}
        store.finish(Record(key, provenance, receipt), IMAGE_ATTRS, IMAGE_COORDINATES)
    return receipt


def _residuals(
    context: Context, share: Share, wanted: Callable[[Platform], np.ndarray] | None = None
) -> Iterator[Residuals]:
    with share.orbit.open() as file:
        platform = file.platform(context.recipe.instrument.tilt_deg)
    if wanted:
        platform = platform[wanted(platform)]
    if len(platform):
        yield from read_residuals(context.layout.images(share.orbit.name), platform, context.block)


def ott_of_day(target: Location, key: str, context: Context, day: int, shares: list[Share]) -> Receipt:
    """One day's share of the OTT."""

    def wanted(platform: Platform) -> np.ndarray:
        return np.asarray((day_of(platform.time) == day) & views_the_box(context.ott, platform))

    snapshots, total = 0, merge_ott([])
    for share in shares:
        for block in _residuals(context, share, wanted):
            snapshots += len(block.platform)
            looks = ocean_looks(context.instrument.grid, block, alias_free_only=False)
            total = merge_ott([total, ott_moments(context.ott, looks)])
    arrays = total.to_arrays("ott")
    receipt = {"snapshots": snapshots, "looks": int(total.count.sum()), "content": key_of(arrays)}
    write_partial(target, Record(key, {"settings": context.ott.model_dump(mode="json")}, receipt), arrays)
    return receipt


@lru_cache(maxsize=4)
def load_ott(window: Window, pixels: int) -> Ott:
    days = (Moments.from_arrays(read_partial(location), "ott") for location, _ in window)
    return Ott.from_moments(merge_ott(days), pixels)


def _ott_at(context: Context, windows: Mapping[int, Window], looks: Looks) -> np.ndarray:
    number = window_of(context.ott, looks.day)
    values = np.full(looks.terms.shape, np.nan)
    for window, days in windows.items():
        if (inside := number == window).any():
            np.copyto(values, load_ott(days, context.instrument.grid.pixels).at(looks), where=inside[:, None])
    return values


def statistics(
    target: Location, key: str, context: Context, share: Share, windows: Mapping[int, Window]
) -> Receipt:
    """One orbit's share of the maps, the coast profile, the bias and the correlator error."""
    settings = context.statistics
    counts: Counter[str] = Counter()
    # The most coast that a snapshot has in view, and its time.
    coast = (-1, 0)

    def pooled(block: Residuals) -> Moments:
        nonlocal coast
        counts["imaged"] += len(block.platform)
        counts.update(
            {
                str(flag.name).lower(): int(np.count_nonzero(block.flags[:, 0] & flag))
                for flag in SNAPSHOT_FLAGS
            }
        )
        coast = max(
            coast,
            *zip(
                coast_in_view(block.flags).tolist(),
                block.platform.time.astype(np.int64).tolist(),
                strict=True,
            ),
        )
        looks = ocean_looks(
            context.instrument.grid, block, alias_free_only=settings.field_of_view == "alias-free"
        )
        ott = _ott_at(context, windows, looks)
        counts.update(looks=len(ott), looks_without_ott=int(np.isnan(ott[:, 0]).sum()))
        return block_moments(settings, looks, ott)

    tables = Tables.of_file(map(pooled, _residuals(context, share)))
    receipt = {"counts": dict(counts), "coast": list(coast)}
    provenance = {"input": share.orbit.path, "settings": settings.model_dump(mode="json")}
    write_partial(target, Record(key, provenance, receipt), tables.to_arrays() if tables else {})
    return receipt


def read_tables(parts: list[Location]) -> Tables | None:
    """The sum of some partial sums; None if they hold no snapshot."""
    return Tables.combine(Tables.from_arrays(arrays) for arrays in map(read_partial, parts) if arrays)


def merge(target: Location, key: str, parts: list[Location]) -> Receipt:
    tables = read_tables(parts)
    write_partial(target, Record(key), tables.to_arrays() if tables else {})
    return {}
