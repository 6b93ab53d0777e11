"""A setting that names one or more ancillary files."""

import glob
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from seaglow.hashing import file_digest, key_of

# Beyond this many bytes, the files are known by their names, sizes and times, not by their content.
_HASHED_BYTES = 256 << 20


def _matches(pattern: str) -> list[Path]:
    return (
        [Path(pattern)] if os.path.exists(pattern) else sorted(map(Path, glob.glob(pattern, recursive=True)))
    )


def _digest(paths: list[Path]) -> str:
    files = [file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    stats = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files if not file.is_dir()]
    small = sum(size for _, size, _ in stats) <= _HASHED_BYTES
    return key_of([file_digest(path) for path in paths] if small else stats)


class Ancillary(BaseModel):
    """It holds patterns, not a list of files, so that a mission's thousands do not travel with each task."""

    model_config = ConfigDict(frozen=True)

    patterns: tuple[str, ...] = Field(exclude=True)
    name: str
    variable: tuple[str, ...] = ()
    digest: str

    @classmethod
    def find(cls, value: Any, folder: Path) -> "Ancillary":
        """From a name or pattern, a list of them, or a table of `file` and `variable`. Raises ValueError."""
        table = value if isinstance(value, Mapping) else {"file": value}
        names, variable = (
            [found] if isinstance(found := table.get(key, []), str | os.PathLike) else found
            for key in ("file", "variable")
        )
        texts = all(
            isinstance(words, list | tuple) and all(isinstance(word, str | os.PathLike) for word in words)
            for words in (names, variable)
        )
        if not texts or not names or set(table) - {"file", "variable"}:
            raise ValueError(
                f'needs a file, a list of files or {{ file = "...", variable = "..." }} (found {value!r})'
            )
        patterns = []
        for name in map(os.path.expanduser, names):
            plain, escaped = (
                os.path.join(f, name) for f in (folder.absolute(), glob.escape(str(folder.absolute())))
            )
            patterns.append(plain if os.path.exists(plain) else escaped)
            if not name.strip() or not _matches(patterns[-1]):
                raise ValueError(f"{name!r} is no number, and matches no file in {folder.absolute()}")
        try:
            digest = _digest([path for pattern in patterns for path in _matches(pattern)])
        except OSError as error:
            raise ValueError(f"{error.filename} cannot be read: {error.strerror}") from None
        label = ", ".join(os.path.basename(os.path.normpath(name)) for name in names[:3]) + ", ..." * (
            len(names) > 3
        )
        return cls(patterns=tuple(patterns), name=label, variable=tuple(map(str, variable)), digest=digest)

    @property
    def paths(self) -> tuple[Path, ...]:
        return _paths(self)

    @property
    def portable(self) -> dict[str, list[str]]:
        """The setting, with absolute paths."""
        return {"file": list(self.patterns)} | ({"variable": list(self.variable)} if self.variable else {})

    def __str__(self) -> str:
        return ", ".join(self.patterns[:3]) + ", ..." * (len(self.patterns) > 3)


@lru_cache(maxsize=16)
def _paths(files: Ancillary) -> tuple[Path, ...]:
    return tuple(dict.fromkeys(path for pattern in files.patterns for path in _matches(pattern)))
