"""Running jobs on Dask: finished ones are skipped, and only so many are in flight at once."""

import queue
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, Self, TypeVar

from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker
from threadpoolctl import ThreadpoolController

from seaglow.campaign.cluster.settings import ClusterSettings
from seaglow.campaign.cluster.workers import Workers, of_client, start_workers
from seaglow.campaign.progress import Reporter
from seaglow.errors import InputError, SeaglowError
from seaglow.formats.location import Location
from seaglow.formats.partial import partial_record
from seaglow.formats.record import Damaged, Record
from seaglow.formats.store import store_record

T = TypeVar("T")
Outcome = dict[str, Any] | InputError
_IN_FLIGHT_PER_WORKER = 4


@dataclass(frozen=True)
class Job(Generic[T]):
    """`task(target, key, *args)` is finished once `target` holds a record with `key`.

    With no target, `task(*args)` sees for itself what is left to do. `subject` is for the caller, and
    `core_share` is the part of the worker's cores that BLAS may use, if more than one thread.
    """

    subject: T
    task: Callable[..., dict[str, Any]]
    args: tuple[Any, ...]
    target: Location | None = None
    key: str = ""
    core_share: float = 0.0


def record_at(target: Location, *, thorough: bool = False) -> Record | None:
    read = store_record if target.url.endswith(".zarr") else partial_record
    return read(target, thorough=thorough)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes longer than a small task."""
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own)

    return ThreadpoolController()


@dataclass(frozen=True)
class _Call:
    """A task as one opaque object, so that Dask does not search its arguments for a graph."""

    task: Callable[..., dict[str, Any]]
    args: tuple[Any, ...]
    core_share: float

    def __call__(self) -> dict[str, Any] | SeaglowError:
        try:
            with _thread_pools().limit(limits=max(1, int(self.core_share * CPU_COUNT))):
                return self.task(*self.args)
        except SeaglowError as error:
            return error
        except MemoryError:
            return SeaglowError("a worker ran out of memory; use fewer workers or a smaller cluster.block")


class Runner:
    """Starts the cluster only when there is something to do."""

    def __init__(self, settings: ClusterSettings, reporter: Reporter, client: Client | None = None) -> None:
        self.reporter = reporter
        self._settings = settings
        self._workers = of_client(client) if client else None
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._resources.close()

    @property
    def workers(self) -> Workers:
        if self._workers is None:
            self._workers = self._resources.enter_context(start_workers(self._settings))
        return self._workers

    def finished(self, target: Location | None, key: str) -> Record | None:
        """The record at `target`, if it is whole and has this key."""
        try:
            record = record_at(target) if target else None
        except Damaged as damage:
            self.reporter.say(f"{damage}; it is made again")
            return None
        return record if record and record.key == key else None

    def run(
        self, stage: str, jobs: Iterable[Job[T]], total: int, prepare: Callable[[], None] | None = None
    ) -> Iterator[tuple[T, Outcome]]:
        """Each job's subject with its receipt, or with the reason why its input is set aside, in any order.

        `prepare` is called before the first job that is not finished.
        """
        flying: dict[Future, Job[T]] = {}
        landed: queue.SimpleQueue[Future] = queue.SimpleQueue()

        def land() -> tuple[T, Outcome]:
            future = self._wait(landed)
            job = flying.pop(future)
            outcome = _outcome(future, job, stage)
            advance("set aside" if isinstance(outcome, InputError) else "done")
            return job.subject, outcome

        with self.reporter.stage(stage, total) as advance:
            try:
                for job in jobs:
                    if record := self.finished(job.target, job.key):
                        advance("kept")
                        yield job.subject, dict(record.receipt)
                        continue
                    if prepare:
                        with self.reporter.aside():
                            prepare()
                        prepare = None
                    while len(flying) >= _IN_FLIGHT_PER_WORKER * self.workers.expected:
                        yield land()
                    args = (job.target, job.key, *job.args) if job.target else job.args
                    future = self.workers.client.submit(
                        _Call(job.task, args, job.core_share), key=f"{stage}-{uuid.uuid4().hex}"
                    )
                    flying[future] = job
                    future.add_done_callback(landed.put)
                while flying:
                    yield land()
            finally:
                if flying and self.workers.client.status == "running":
                    self.workers.client.cancel(list(flying))

    def complete(self, stage: str, jobs: list[Job[Any]]) -> None:
        """Run jobs whose receipts are of no interest."""
        for _, outcome in self.run(stage, jobs, len(jobs)):
            if isinstance(outcome, InputError):
                raise outcome

    def _wait(self, landed: "queue.SimpleQueue[Future]") -> Future:
        while True:
            try:
                return landed.get(timeout=1)
            except queue.Empty:
                self.workers.check()


def _outcome(future: Future, job: Job[Any], stage: str) -> Outcome:
    try:
        outcome = future.result()
    except KilledWorker:
        raise SeaglowError(
            f"{job.target or stage}: several workers died while making this; they may have too little memory"
        ) from None
    finally:
        future.release()
    if isinstance(outcome, SeaglowError) and not isinstance(outcome, InputError):
        raise outcome
    return outcome
