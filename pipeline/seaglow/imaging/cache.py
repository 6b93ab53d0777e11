"""Operators on disk: built once under a hash, written atomically, and mapped by each process.

A node therefore holds one copy however many workers it runs, and a worker that starts late or replaces
another needs only the recipe.
"""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import platformdirs
from filelock import FileLock

from seaglow.errors import SeaglowError
from seaglow.hashing import stream_checksum

Arrays = dict[str, np.ndarray]


def cache_folder() -> Path:
    """`$SEAGLOW_CACHE`, else the user's cache folder."""
    return (
        Path(os.environ.get("SEAGLOW_CACHE") or platformdirs.user_cache_dir("seaglow"))
        .expanduser()
        .absolute()
    )


def _file_checksum(path: Path) -> int:
    with path.open("rb") as file:
        return stream_checksum(file)


def is_cached(folder: Path, key: str) -> bool:
    """Whether the entry is there and every byte of it is as it was written."""
    try:
        record = json.loads((folder / f"{key}.json").read_text())
        return all(_file_checksum(folder / f"{key}.{name}.npy") == crc for name, crc in record.items())
    except (OSError, ValueError):
        return False


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    # The lock makes this name ours, and the next builder overwrites what a killed one left.
    partial = path.with_name(path.name + ".partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def ensure_cached(folder: Path, key: str, build: Callable[[], Arrays]) -> bool:
    """Build and store the entry unless it is whole. Returns whether it was built."""
    if is_cached(folder, key):
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f"{key}.lock"):
            if is_cached(folder, key):
                return False
            record = {}
            for name, array in build().items():
                with _replacing(folder / f"{key}.{name}.npy") as partial:
                    with partial.open("wb") as file:
                        np.save(file, array)
                    record[name] = _file_checksum(partial)
            with _replacing(folder / f"{key}.json") as partial:
                partial.write_text(json.dumps(record))
    except OSError as error:
        raise SeaglowError(
            f"{folder}: the operators cannot be cached here ({error.strerror or 'the disk is full'}); "
            "set SEAGLOW_CACHE to a folder with room"
        ) from None
    return True


_mapped: dict[tuple[Path, str], Arrays] = {}


def cached(folder: Path, key: str, build: Callable[[], Arrays]) -> Arrays:
    """The entry's arrays, read-only, checked and mapped once in each process."""
    if (folder, key) not in _mapped:
        ensure_cached(folder, key, build)
        names = json.loads((folder / f"{key}.json").read_text())
        _mapped[folder, key] = {
            name: np.asarray(np.load(folder / f"{key}.{name}.npy", mmap_mode="r")) for name in names
        }
    return _mapped[folder, key]
