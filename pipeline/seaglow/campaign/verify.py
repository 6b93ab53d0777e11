"""Finding what is missing, truncated or altered in an output folder, by reading every byte of it."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice

from seaglow.campaign.progress import Reporter
from seaglow.campaign.runner import record_at
from seaglow.errors import SeaglowError
from seaglow.formats.catalog import read_catalog
from seaglow.formats.layout import Layout
from seaglow.formats.location import Location
from seaglow.formats.record import Damaged

_READERS = 8


@dataclass(frozen=True)
class Problem:
    location: Location
    message: str


def _results(layout: Layout) -> tuple[dict[Location, bool], list[Problem]]:
    """Every store and partial sum, with whether the finished campaign needs it; and its other faults."""
    root = layout.root
    folders = [root, root / "visibilities", root / "images", *(root / "work").children()]
    results = {
        child: False
        for folder in folders
        for child in folder.children()
        if child.url.endswith((".zarr", ".npz"))
    }
    if not results and not layout.campaign.exists():
        raise SeaglowError(f"{root}: holds no campaign")
    if not layout.summary.exists():
        return results, []
    problems = [
        Problem(file, f"{file}: is missing") for file in (layout.report, layout.sources) if not file.exists()
    ]
    try:
        layout.read_summary()
        for row in read_catalog(layout).itertuples():
            paths = (row.visibilities, row.images) if row.kind == "orbit" else (f"{row.kind}.zarr",)
            results |= {root / path: True for path in paths if path}
    except SeaglowError as error:
        problems.append(Problem(layout.summary, str(error)))
    return results, problems


def _check(location: Location, needed: bool) -> Problem | None:
    try:
        if record_at(location, thorough=True) is None and needed:
            return Problem(location, f"{location}: is missing or unfinished")
    except Damaged as damage:
        return Problem(location, str(damage))
    return None


def verify(layout: Layout, reporter: Reporter) -> Iterator[Problem]:
    results, problems = _results(layout)
    yield from problems
    left = iter(results.items())
    with reporter.stage("verify", len(results)) as advance, ThreadPoolExecutor(_READERS) as pool:
        while some := list(islice(left, 64 * _READERS)):
            for problem in pool.map(_check, *zip(*some, strict=True)):
                advance("damaged" if problem else "whole")
                if problem:
                    yield problem
