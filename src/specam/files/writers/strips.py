"""What every writer does with the strips that it is given."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Write = Callable[[Array], None]
"""Takes the next (rows, columns, channels) strip, and keeps no reference to it."""

_KEEP_SIZE = 1  # FALLOC_FL_KEEP_SIZE


@dataclass(frozen=True)
class StripLayout:
    """The size and type of what is written."""

    rows: int
    columns: int
    channels: int
    dtype: np.dtype[Any]

    @property
    def row_bytes(self) -> int:
        return self.columns * self.channels * self.dtype.itemsize

    def rows_in(self, size: int) -> int:
        """Return how many rows make a block of about `size` bytes."""
        return min(max(size // self.row_bytes, 1), self.rows)


@contextmanager
def counted(write: Write, layout: StripLayout) -> Iterator[Write]:
    """Pass on only strips that fit `layout`, and fail unless they fill it."""
    done = 0

    def checked(strip: Array) -> None:
        nonlocal done
        strip = np.atleast_3d(strip)
        fits = strip.shape[1:] == (layout.columns, layout.channels)
        if not fits or strip.dtype != layout.dtype or done + len(strip) > layout.rows:
            raise ValueError(f"{strip.shape} of {strip.dtype} at row {done} does not fit {layout}")
        done += len(strip)
        if len(strip):
            write(strip)

    yield checked
    if done < layout.rows:
        raise ValueError(f"only {done} of {layout.rows} rows were written")


def in_blocks(write: Write, layout: StripLayout, height: int) -> Write:
    """Regroup strips into blocks of `height` rows. The image's last block may be shorter."""
    block = np.empty((height, layout.columns, layout.channels), layout.dtype)
    done = 0

    def gather(strip: Array) -> None:
        nonlocal done
        while len(strip):
            held = done % height
            count = min(height - held, len(strip))
            block[held : held + count], strip = strip[:count], strip[count:]
            done += count
            if held + count == height or done == layout.rows:
                write(block[: held + count])

    return gather


def reserve(file: BinaryIO, size: int) -> None:
    """Ask Linux for a file's blocks at once, which makes writing them a third quicker.

    `os.posix_fallocate` would write to every block where a file system cannot do this.
    """
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            start, length = ctypes.c_int64(0), ctypes.c_int64(size)
            ctypes.CDLL(None).fallocate64(file.fileno(), _KEEP_SIZE, start, length)


def little_endian(strip: Array) -> memoryview:
    """Return a strip's bytes, without a copy where they are already in order."""
    return (
        np.ascontiguousarray(strip, strip.dtype.newbyteorder("<")).reshape(-1).view(np.uint8).data
    )
