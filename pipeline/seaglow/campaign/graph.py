"""The stages of a campaign, and what each result depends on.

    ingest → image → OTT by day → statistics by orbit → merges by calendar → products

A job's key hashes its settings and the keys or checksums of its inputs. So a change redoes exactly what
follows from it, and results of different settings never meet.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from seaglow.calibration.configuration import configurations_between
from seaglow.calibration.settings import CalibrationSettings
from seaglow.campaign import statistics
from seaglow.campaign.context import Context, Receipt
from seaglow.campaign.example import write_example
from seaglow.campaign.ingest import ingest
from seaglow.campaign.inputs import Input
from seaglow.campaign.orbits import Orbit, Share, shares
from seaglow.campaign.runner import Job, Runner
from seaglow.campaign.statistics import Window
from seaglow.campaign.tasks import build_operators, image
from seaglow.errors import InputError
from seaglow.formats.location import Location
from seaglow.hashing import key_of
from seaglow.imaging.recipe import unpack_coverage
from seaglow.ocean.ott import days_of, window_of

# Partial sums merge by day, then in runs of this many, and so on. Runs are tied to the calendar, so that
# a new orbit redoes one merge at each level.
_FAN_IN = 16

# A partial sum: its place in the calendar, where it is, and its key.
Node = tuple[int, Location, str]


def _date(day: int) -> str:
    return str(np.datetime64(day, "D"))


@dataclass
class Graph:
    """Takes inputs through the stages, keeping of each only what the next needs."""

    context: Context
    runner: Runner
    set_aside: dict[str, str] = field(default_factory=dict)
    shares: list[Share] = field(default_factory=list)
    ott_days: dict[int, Receipt] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    configurations: Counter[str] = field(default_factory=Counter)
    roots: list[Node] = field(default_factory=list)
    example_key: str = ""

    def __post_init__(self) -> None:
        self._recipe_keys: dict[CalibrationSettings, str] = {}
        self._has_operators = False

    def process(self) -> None:
        """Every stage after the ingest."""
        self._image()
        self._ott()
        self._merge(self._statistics())

    def ingest(self, inputs: list[Input]) -> None:
        context = self.context
        antennas, baselines = context.instrument.antennas, len(context.instrument.pairs)
        injected = context.recipe.calibration.zero_baseline == "noise-injection"
        radiometers = len(context.recipe.instrument.noise_injection_antennas) * injected
        jobs = (
            Job(
                found,
                ingest,
                (context, found),
                context.layout.visibilities(found.name),
                key_of(found.size, found.stamp, antennas, radiometers),
            )
            for found in inputs
        )
        orbits, ever_measured = [], np.zeros((4, baselines), bool)
        for found, outcome in self.runner.run("ingest", jobs, len(inputs)):
            if isinstance(outcome, InputError):
                self.set_aside[found.path] = str(outcome)
                continue
            ever_measured |= unpack_coverage(outcome.pop("coverage"), baselines)
            outcome["products"] = tuple(map(sys.intern, outcome["products"]))
            orbits.append(
                Orbit(found.name, found.path, context.layout.visibilities(found.name).url, **outcome)
            )
        self.shares = shares(orbits)
        self.context = replace(context, recipe=context.recipe.covering(ever_measured))

    def _receipts(
        self, stage: str, jobs: Iterator[Job[Any]], total: int, *, images: bool = False
    ) -> Iterator[tuple[Any, Receipt]]:
        for subject, outcome in self.runner.run(stage, jobs, total, self._operators if images else None):
            if isinstance(outcome, InputError):
                raise outcome
            yield subject, outcome

    def _operators(self) -> None:
        if self._has_operators:
            return
        recipe = self.context.recipe
        needed = {
            (mode, configuration): None
            for share in self.shares
            for configuration in configurations_between(recipe.calibration, *share.orbit.span)
            for mode in recipe.modes(share.orbit.products)
        }
        jobs = [
            Job(None, build_operators, (self.context, *kind), core_share=1 / len(needed)) for kind in needed
        ]
        self.runner.complete("operators", jobs)
        self._has_operators = True

    def _image_key(self, share: Share) -> str:
        recipe = self.context.recipe.during(*share.orbit.span)
        if recipe.calibration not in self._recipe_keys:
            self._recipe_keys[recipe.calibration] = key_of(recipe)
        return key_of(self._recipe_keys[recipe.calibration], share.key)

    def _image(self) -> None:
        jobs = (
            Job(
                share,
                image,
                (self.context, share),
                self.context.layout.images(share.orbit.name),
                self._image_key(share),
            )
            for share in self.shares
        )
        for _ in self._receipts("image", jobs, len(self.shares), images=True):
            pass

    def _ott(self) -> None:
        context, by_day = self.context, defaultdict(list)
        for share in self.shares:
            for day in share.orbit.days:
                by_day[day].append(share)
        box = context.ott.model_dump(exclude={"window_days", "step_days"})
        jobs = (
            Job(
                day,
                statistics.ott_of_day,
                (context, day, some),
                context.layout.partial("ott", _date(day)),
                key_of(box, day, [self._image_key(share) for share in some]),
            )
            for day, some in by_day.items()
        )
        self.ott_days = dict(self._receipts("OTT", jobs, len(by_day)))

    def window(self, number: int) -> Window:
        return tuple(
            (self.context.layout.partial("ott", _date(day)), receipt["content"])
            for day in days_of(self.context.ott, number)
            if (receipt := self.ott_days.get(day)) and receipt["looks"]
        )

    def _statistics(self) -> list[Node]:
        context = self.context
        settings = key_of(context.statistics.model_dump(exclude={"period_days"}))

        def job(share: Share) -> Job[tuple[Share, Node]]:
            numbers = window_of(context.ott, np.array(share.orbit.days)).tolist()
            windows = {number: self.window(number) for number in numbers}
            otts = [[content for _, content in windows[number]] for number in numbers]
            target = context.layout.partial("statistics", share.orbit.name)
            key = key_of(self._image_key(share), settings, otts)
            return Job(
                (share, (share.orbit.days[0], target, key)),
                statistics.orbit_statistics,
                (context, share, windows),
                target,
                key,
            )

        nodes, coast, coastal = [], [-1.0, 0], None
        for (share, node), receipt in self._receipts("statistics", map(job, self.shares), len(self.shares)):
            nodes.append(node)
            self.counts.update(receipt["counts"])
            self.configurations.update(receipt["configurations"])
            if receipt["coast"] > coast:
                coast, coastal = receipt["coast"], share
        if coastal:
            self.example_key = key_of(self._image_key(coastal), coast)
            example = Job(
                None, write_example, (context, coastal, coast[1]), context.layout.example, self.example_key
            )
            for _ in self._receipts("snapshot", iter([example]), 1, images=True):
                pass
        return nodes

    def _merge(self, nodes: list[Node]) -> None:
        span = 1
        nodes.sort(key=lambda node: (node[0], node[1].url))
        while len(nodes) > _FAN_IN:
            groups = defaultdict(list)
            for node in nodes:
                groups[node[0] // span * span].append(node)
            nodes, jobs = [], []
            for first, group in groups.items():
                if len(group) == 1:
                    nodes += group
                    continue
                target = self.context.layout.partial("merged", f"{_date(first)}+{span}")
                nodes.append((first, target, key := key_of([key for _, _, key in group])))
                jobs.append(
                    Job(None, statistics.merge, ([location for _, location, _ in group],), target, key)
                )
            self.runner.complete("merge", jobs)
            span *= _FAN_IN
        self.roots = nodes
