"""One Zarr array as one shard, written as its rows arrive.

zarr itself rewrites a whole shard to add to it, so it would need a whole orbit in memory, and would read
back whatever a killed writer left. The layout is that of the `sharding_indexed` codec: encoded chunks,
then their offsets and lengths, each followed by its CRC-32C.
"""

from collections.abc import Mapping
from typing import Any, BinaryIO, Final

import numcodecs
import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from seaglow.hashing import checksum

_COMPRESSOR: Final = "lz4"
_LEVEL = 5


def _with_checksum(data: bytes) -> bytes:
    return data + checksum(data).to_bytes(4, "little")


class ShardWriter:
    """Rows along the first axis, in chunks of `chunk_rows`. `first` gives their shape and type."""

    def __init__(self, file: BinaryIO, first: np.ndarray, chunk_rows: int) -> None:
        self._file = file
        self._dtype = first.dtype.newbyteorder("<") if first.dtype.kind != "U" else np.dtype(object)
        self._fill: Any = {"f": np.nan, "O": "", "b": False}.get(self._dtype.kind, 0)
        self._chunk = np.empty((chunk_rows, *first.shape[1:]), self._dtype)
        self._codec = numcodecs.Blosc(_COMPRESSOR, _LEVEL, numcodecs.Blosc.SHUFFLE)
        self._index: list[tuple[int, int]] = []
        self.rows = self.size = self.checksum = 0

    def append(self, rows: np.ndarray) -> None:
        chunk_rows = len(self._chunk)
        while len(rows):
            held = self.rows % chunk_rows
            taken, rows = rows[: chunk_rows - held], rows[chunk_rows - held :]
            self._chunk[held : held + len(taken)] = taken
            self.rows += len(taken)
            if self.rows % chunk_rows == 0:
                self._write_chunk()

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self.size += len(data)
        self.checksum = checksum(data, self.checksum)

    def _write_chunk(self) -> None:
        plain = numcodecs.VLenUTF8().encode(self._chunk) if self._dtype.kind == "O" else self._chunk
        encoded = _with_checksum(bytes(self._codec.encode(plain)))
        self._index.append((self.size, len(encoded)))
        self._write(encoded)

    def finish(self) -> None:
        held = self.rows % len(self._chunk)
        if held or not self.rows:
            self._chunk[held:] = self._fill
            self._write_chunk()
        self._write(_with_checksum(np.array(self._index, "<u8").tobytes()))

    def describe(self, group: zarr.Group, name: str, dims: tuple[str, ...], attrs: Mapping[str, Any]) -> None:
        """Add the finished array's metadata to a group."""
        chunk_rows, *rest = self._chunk.shape
        group.create_array(
            name,
            shape=(self.rows, *rest),
            dtype=str if self._dtype.kind == "O" else self._dtype,
            chunks=self._chunk.shape,
            shards=(chunk_rows * len(self._index), *rest),
            compressors=[BloscCodec(cname=_COMPRESSOR, clevel=_LEVEL, shuffle="shuffle"), Crc32cCodec()],
            fill_value=self._fill,
            chunk_key_encoding={"name": "default", "separator": "."},
            dimension_names=dims,
            attributes=dict(attrs),
        )
