"""One writer for each result, even while a worker leaves."""

import os

from distributed import Worker, WorkerPlugin


class LeaveAtOnce(WorkerPlugin):
    """Dask hands a closing worker's task to another, but lets it run on for 30 s: both would write one store.

    Only for workers that seaglow starts, each of which has a process to itself.
    """

    name = "seaglow-leave-at-once"

    def teardown(self, worker: Worker) -> None:
        os._exit(0)
