"""One driver at a time in an output folder.

File locks are unreliable on network file systems and absent from object stores, so the lock is a lease:
a file that names its holder, who rewrites it every few seconds.
"""

import _thread
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from seaglow.errors import SeaglowError
from seaglow.formats.location import Location

HEARTBEAT_S = 5.0
# A holder on another machine is dead once it has missed this many beats.
_MISSED_BEATS = 6


def _process(pid: int) -> float | None:
    """When a live process started, which tells it from a later one with its number."""
    try:
        process = psutil.Process(pid)
        return (
            None if process.status() == psutil.STATUS_ZOMBIE else process.create_time() - psutil.boot_time()
        )
    except psutil.NoSuchProcess:
        return None


def _machine() -> list[str]:
    """Containers on one host have process numbers of their own."""
    namespace = "/proc/self/ns/pid"
    return [socket.gethostname(), os.readlink(namespace) if os.path.exists(namespace) else ""]


def _read(lease: Location) -> dict[str, Any] | None:
    try:
        return dict(json.loads(lease.read() or b""))
    except ValueError:
        return None


def _is_alive_here(holder: dict[str, Any]) -> bool:
    started = _process(holder["pid"])
    return started is not None and abs(started - holder["started"]) < 1


def holder_of(lease: Location) -> str | None:
    """The driver that seems to be running, judged at once."""
    holder = _read(lease)
    if holder is None:
        return None
    recent = time.time() - holder["time"] < _MISSED_BEATS * HEARTBEAT_S
    alive = _is_alive_here(holder) if holder["machine"] == _machine() else recent
    return _describe(holder) if alive else None


def _describe(holder: dict[str, Any]) -> str:
    job = f", SLURM job {holder['job']}" if holder["job"] else ""
    return f"process {holder['pid']} on {holder['machine'][0]}{job}"


def _wait_out(lease: Location, say: Callable[[str], None]) -> dict[str, Any] | None:
    """The live holder, if any. Clocks differ between machines, so a distant one is watched for a beat."""
    holder = _read(lease)
    if holder is None:
        return None
    if holder["machine"] == _machine():
        return holder if _is_alive_here(holder) else None
    say(f"{lease}: was left by {_describe(holder)}; waiting to see whether it is still running")
    for _ in range(4 * _MISSED_BEATS):
        time.sleep(HEARTBEAT_S / 4)
        if (now := _read(lease)) != holder:
            return now
    return None


@contextmanager
def sole_driver(lease: Location, say: Callable[[str], None]) -> Iterator[None]:
    """Raises SeaglowError if another driver is running here. A dead one's lease is taken over."""
    mine = {
        "token": uuid.uuid4().hex,
        "machine": _machine(),
        "pid": os.getpid(),
        "started": _process(os.getpid()),
        "job": os.environ.get("SLURM_JOB_ID"),
    }

    def renew() -> None:
        lease.write(json.dumps(mine | {"time": time.time()}).encode())

    def rival() -> dict[str, Any] | None:
        holder = _read(lease)
        return holder if holder and holder["token"] != mine["token"] else None

    def refusal(holder: dict[str, Any]) -> SeaglowError:
        return SeaglowError(
            f"{lease.url.rpartition('/')[0]}: another driver is running here ({_describe(holder)})"
        )

    if holder := _wait_out(lease, say):
        raise refusal(holder)
    renew()
    # Of two drivers that start together, the one that wrote last goes on.
    time.sleep(0.1 if lease.is_local else 1.0)
    if holder := rival():
        raise refusal(holder)

    done, lost = threading.Event(), []

    def beat() -> None:
        while not done.wait(HEARTBEAT_S):
            # Storage that fails here fails the tasks too, and they say why.
            with suppress(SeaglowError, OSError):
                if holder := rival():
                    lost.append(holder)
                    _thread.interrupt_main()
                    return
                renew()

    (heart := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield
    except KeyboardInterrupt:
        if lost:
            raise refusal(lost[0]) from None
        raise
    finally:
        done.set()
        heart.join()
        with suppress(SeaglowError, OSError):
            if not rival():
                lease.remove()
