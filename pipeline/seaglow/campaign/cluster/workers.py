"""Getting Dask workers: on this machine, or from a scheduler that is already running."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from seaglow.campaign.cluster.settings import ClusterSettings
from seaglow.errors import SeaglowError

_LOOPBACK = "127.0.0.1"
_MEMORY_PER_WORKER = 1.5e9


@dataclass(frozen=True)
class Workers:
    """`check` raises SeaglowError once it is clear that no worker will come."""

    client: Client
    expected: int
    check: Callable[[], None] = lambda: None


def of_client(client: Client) -> Workers:
    return Workers(client, max(sum(client.nthreads().values()), 1))


@contextmanager
def start_workers(settings: ClusterSettings) -> Iterator[Workers]:
    if settings.address:
        try:
            client = Client(settings.address, set_as_default=False, timeout="20s")
        except (OSError, ValueError, TypeError) as error:
            raise SeaglowError(
                f"cluster.address: no Dask scheduler answers at {settings.address} ({error})"
            ) from None
        with client:
            yield of_client(client)
    else:
        with _local_workers(
            settings.workers or max(1, min(CPU_COUNT, int(MEMORY_LIMIT / _MEMORY_PER_WORKER)))
        ) as workers:
            yield workers


@contextmanager
def _local_workers(count: int) -> Iterator[Workers]:
    """One single-threaded process for each worker, on loopback only.

    They start as a command of their own: `multiprocessing` would import the user's script again, and run
    it, unless it has a `__main__` guard.
    """
    with ExitStack() as stack:
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="seaglow-", ignore_cleanup_errors=True)
        )
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                silence_logs=logging.CRITICAL,
            )
        )
        log = Path(scratch, "workers.log")
        process = subprocess.Popen(
            [
                *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", cluster.scheduler_address),
                *("--nworkers", str(count), "--nthreads", "1", "--host", _LOOPBACK),
                *("--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"),
                # Dask would count the mapped operators against every worker that shares them.
                *("--memory-limit", "0", "--death-timeout", "30", "--local-directory", scratch),
            ],
            stdin=subprocess.DEVNULL,
            stdout=stack.enter_context(log.open("wb")),
            stderr=subprocess.STDOUT,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        stack.callback(_stop, process)

        def check() -> None:
            if process.poll() is not None:
                last = "\n".join(log.read_text(errors="replace").splitlines()[-5:])
                raise SeaglowError(f"the local workers have stopped. Their log ends:\n{last}")

        yield Workers(stack.enter_context(Client(cluster, set_as_default=False)), count, check)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Results are written atomically, so nothing is lost by not waiting."""
    try:
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    except psutil.NoSuchProcess:
        family = []
    for member in family:
        try:
            member.kill()
        except psutil.NoSuchProcess:
            continue
    process.wait()
