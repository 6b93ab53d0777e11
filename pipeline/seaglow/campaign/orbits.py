"""What is known of each ingested orbit file, and which of its snapshots are its own.

Neighbouring files overlap. A snapshot belongs to the file that starts first, or whose name sorts first.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seaglow.errors import InputError
from seaglow.formats.orbit_file import OrbitFile, open_orbit_file
from seaglow.formats.record import Damaged
from seaglow.hashing import key_of
from seaglow.snapshots import SAME_TIME, is_among


@dataclass(frozen=True, slots=True)
class Orbit:
    """`source` is where to read it. The rest is the receipt of its ingest: times are nanoseconds since 1970,
    `empty` numbers the snapshots that measure nothing, and `content` and `times` are checksums."""

    name: str
    path: str
    source: str
    snapshots: int
    unplaced: int
    repeated: int
    empty: list[int]
    start: int
    stop: int
    days: list[int]
    products: tuple[str, ...]
    simulated: str
    content: str
    times: str

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        return np.datetime64(self.start, "ns"), np.datetime64(self.stop, "ns")

    @contextmanager
    def open(self) -> Iterator[OrbitFile]:
        try:
            with open_orbit_file(self.source if "://" in self.source else Path(self.source)) as file:
                yield file
        except InputError as error:
            raise Damaged(f"{error}; it was whole when it was ingested") from None

    def usable(self) -> np.ndarray:
        return np.delete(np.arange(self.snapshots), self.empty)


@dataclass(frozen=True, slots=True)
class Share:
    """An orbit, less what the `earlier` ones that overlap it already hold."""

    orbit: Orbit
    earlier: tuple[Orbit, ...]

    @property
    def key(self) -> str:
        return key_of(self.orbit.content, [other.times for other in self.earlier])

    def own(self, file: OrbitFile) -> np.ndarray:
        """The numbers of its own snapshots in its open file."""
        own = self.orbit.usable()
        for other in self.earlier:
            with other.open() as other_file:
                own = own[~is_among(file.time[own], other_file.time[other.usable()])]
        return own


def shares(orbits: Iterable[Orbit]) -> list[Share]:
    """In order of time."""
    slack = int(SAME_TIME / np.timedelta64(1, "ns"))
    found = []
    running: list[Orbit] = []
    for orbit in sorted(orbits, key=lambda orbit: (orbit.start, orbit.name)):
        running = [other for other in running if other.stop + slack >= orbit.start]
        found.append(Share(orbit, tuple(running)))
        if all(orbit.times != other.times for other in running):
            running.append(orbit)
    return found
