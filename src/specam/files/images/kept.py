"""Decoded pictures in files: temporary ones, and entries of the frame cache.

Rows come first, with their samples interleaved by line. An entry ends with its form and a CRC-32.
"""

import struct
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from io import RawIOBase
from pathlib import Path
from typing import Any

import numpy as np

from specam._runtime.frame_cache import mark_used
from specam.files.images.layers import Array

_FORM = struct.Struct("<3sQQ40s")  # type, samples, columns, and the entry's own name
_CHECKED_BYTES = 1 << 21  # stays in the processor's cache


@dataclass(frozen=True)
class RowForm:
    dtype: np.dtype[Any]
    depth: int
    width: int


def write_rows(file: RawIOBase, strips: Iterable[Array], entry: str = "") -> RowForm:
    """Write (sample, y, x) `strips` and, for the `entry` of this name, its ending."""
    import imagecodecs

    crc = 0
    for strip in strips:
        form = RowForm(strip.dtype, strip.shape[0], strip.shape[2])
        data: Any = np.ascontiguousarray(strip.transpose(1, 0, 2)).reshape(-1).view(np.uint8).data
        crc = imagecodecs.deflate_crc32(data, crc) if entry else 0
        _write_all(file, data)
    if entry:
        ending = _FORM.pack(form.dtype.str.encode(), form.depth, form.width, entry.encode())
        _write_all(file, memoryview(ending + imagecodecs.deflate_crc32(ending, crc).to_bytes(4)))
    return form


def open_entry(entry: Path) -> tuple[RawIOBase, RowForm, int] | None:
    """Return an entry's open file, its form and its rows, if every byte of it is as written."""
    import imagecodecs

    with suppress(OSError), ExitStack() as stack:
        file = stack.enter_context(entry.open("rb", buffering=0))
        size = file.seek(-_FORM.size - 4, 2)
        ending, crc = file.read(), 0
        buffer: Any = memoryview(bytearray(_CHECKED_BYTES))
        file.seek(0)
        while (left := size + _FORM.size - file.tell()) and (count := file.readinto(buffer[:left])):
            crc = imagecodecs.deflate_crc32(buffer[:count], crc)
        if crc.to_bytes(4) != ending[_FORM.size :]:
            return None
        dtype, depth, width, name = _FORM.unpack(ending[: _FORM.size])
        if name != entry.name.encode():
            return None
        form = RowForm(np.dtype(dtype.decode()), depth, width)
        mark_used(entry)
        stack.pop_all()
        return file, form, size // (depth * width * form.dtype.itemsize)
    return None


def _write_all(file: RawIOBase, data: memoryview) -> None:
    while data:
        data = data[file.write(data) :]
