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
from seaglow.settings import Span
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
    """An orbit, less what the `earlier` ones that overlap it already hold. `cut` is the campaign's span of
    time, if that leaves out some of the orbit."""

    orbit: Orbit
    earlier: tuple[Orbit, ...]
    cut: Span | None

    @property
    def key(self) -> str:
        return key_of(self.orbit.content, [other.times for other in self.earlier], self.cut)

    @property
    def days(self) -> list[int]:
        if self.cut is None:
            return self.orbit.days
        days = np.array(self.orbit.days, "datetime64[D]")
        return (
            days[self.cut.holds(days, days + np.timedelta64(86_400 * 10**9 - 1, "ns"))].astype(int).tolist()
        )

    def divide(self, file: OrbitFile) -> tuple[np.ndarray, dict[str, int]]:
        """The numbers of its own snapshots in its open file, and how many others are left out, and why."""
        orbit = self.orbit
        inside = (self.cut or Span()).holds(file.time)
        own = usable = orbit.usable()[inside[orbit.usable()]]
        for other in self.earlier:
            with other.open() as other_file:
                own = own[~is_among(file.time[own], other_file.time[other.usable()])]
        rejected = orbit.unplaced + int(inside.sum()) - len(usable)
        return own, {"rejected": rejected, "repeated": orbit.repeated + len(usable) - len(own)}


def shares(orbits: Iterable[Orbit], span: Span) -> list[Share]:
    """In order of time."""
    slack = int(SAME_TIME / np.timedelta64(1, "ns"))
    found = []
    running: list[Orbit] = []
    for orbit in sorted(orbits, key=lambda orbit: (orbit.start, orbit.name)):
        running = [other for other in running if other.stop + slack >= orbit.start]
        starts_inside, ends_inside = span.holds(np.array(orbit.span))
        cut = Span(start=None if starts_inside else span.start, stop=None if ends_inside else span.stop)
        share = Share(orbit, tuple(running), None if starts_inside and ends_inside else cut)
        if share.days:
            found.append(share)
        if all(orbit.times != other.times for other in running):
            running.append(orbit)
    return found
