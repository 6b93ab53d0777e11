"""A place in an output folder, on disk or at an fsspec URL, where files appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import fsspec
from fsspec.implementations.local import LocalFileSystem

from seaglow.errors import SeaglowError

PARTIAL = ".partial"


@dataclass(frozen=True)
class Location:
    """An absolute path, or a URL."""

    url: str

    @classmethod
    def of(cls, place: str | os.PathLike[str], relative_to: Path = Path()) -> "Location":
        text = os.fspath(place).removeprefix("file://")
        if "://" in text:
            return cls(text.rstrip("/"))
        return cls(os.path.abspath(relative_to / Path(text).expanduser()))

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url}/{name}")

    def __str__(self) -> str:
        return self.url

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def _where(self) -> tuple[Any, str]:
        if self.is_local:
            return LocalFileSystem(), self.url
        try:
            # Other machines write here too, so a remembered listing would be stale.
            return fsspec.core.url_to_fs(self.url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise SeaglowError(f"{self.url}: {error}") from None

    def exists(self) -> bool:
        filesystem, path = self._where
        return bool(filesystem.exists(path))

    def open(self) -> BinaryIO:
        filesystem, path = self._where
        return filesystem.open(path, "rb")

    def read(self) -> bytes | None:
        """The content, or None if there is no such file."""
        filesystem, path = self._where
        try:
            return bytes(filesystem.cat_file(path))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def children(self) -> list["Location"]:
        filesystem, path = self._where
        names = filesystem.ls(path, detail=False) if filesystem.isdir(path) else []
        return [
            self / name.rstrip("/").rpartition("/")[2] for name in sorted(names) if name.rstrip("/") != path
        ]

    def sweep(self) -> None:
        """Delete the files that killed writers left unfinished in this folder itself."""
        for child in self.children() if self.is_local else ():
            if child.url.endswith(PARTIAL):
                child.remove()

    def sizes(self) -> dict[str, int]:
        """The size of every file below, by relative name."""
        filesystem, path = self._where
        found = filesystem.find(path, detail=True)
        return {name[len(path) + 1 :]: entry["size"] for name, entry in found.items()}

    def remove(self) -> None:
        filesystem, path = self._where
        with self._explaining(), suppress(FileNotFoundError):
            if filesystem.exists(path):
                filesystem.rm(path, recursive=True)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SeaglowError(
                f"{self.url}: cannot be written: {error.strerror or error}. Finished work is kept: "
                "put that right and run the same command again"
            ) from None

    @contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """A file that takes this name only once the block has ended well."""
        filesystem, path = self._where
        with self._explaining():
            if not self.is_local:
                # An object appears only when its upload completes.
                remote = filesystem.open(path, "wb")
                try:
                    yield remote
                except BaseException:
                    remote.discard()
                    remote.closed = True
                    raise
                remote.close()
                return
            partial = Path(f"{path}.{uuid.uuid4().hex[:8]}{PARTIAL}")
            partial.parent.mkdir(parents=True, exist_ok=True)
            try:
                with partial.open("wb") as file:
                    yield file
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def write(self, content: bytes) -> None:
        with self.writing() as file:
            file.write(content)

    def update(self, content: bytes) -> None:
        """Write, unless the file already says this."""
        if self.read() != content:
            self.write(content)


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """For a library that wants a file's name: another, which takes this one once the block has ended well."""
    partial = path.with_name(f".{path.name}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except (OSError, RuntimeError) as error:
        raise SeaglowError(f"{path}: cannot be written: {getattr(error, 'strerror', error)}") from None
    finally:
        if partial.exists():
            partial.unlink()
