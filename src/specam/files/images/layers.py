"""The ways in which samples lie in a file or in memory, behind one method."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from io import RawIOBase
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from specam._runtime.errors import SpecamError
from specam.files.images.handles import Opener, read_exactly
from specam.files.images.limits import reading

Array = NDArray[Any]

_BUFFER_BYTES = 1 << 19  # stays in the processor's cache while its samples are dealt out
_SKIPPED_BYTES = 1 << 14  # reading past this much of each row costs more than a call a row


class Layer(Protocol):
    """One or more planes that are stored together."""

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        """Set each 2-D array of `out` to the given rows and columns of one of `samples`."""


Plane = tuple[Layer, int]


def fill_planes(out: Sequence[Array], planes: Sequence[Plane], rows: range, cols: range) -> None:
    """Visit each layer once, however many of its samples are wanted."""
    groups: dict[Layer, tuple[list[Array], list[int]]] = {}
    for target, (layer, sample) in zip(out, planes, strict=True):
        targets, samples = groups.setdefault(layer, ([], []))
        targets.append(target)
        samples.append(sample)
    for layer, (targets, samples) in groups.items():
        layer.fill(targets, samples, rows, cols)


def planes_of(layer: Layer, count: int) -> tuple[Plane, ...]:
    return tuple((layer, sample) for sample in range(count))


def as_slice(indices: range, origin: int = 0) -> slice:
    return slice(indices.start - origin, indices.stop - origin, indices.step)


@dataclass(frozen=True, eq=False)
class InMemory:
    """A (sample, y, x) array."""

    values: Array

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        for plane, sample in zip(out, samples, strict=True):
            plane[...] = self.values[sample, as_slice(rows), as_slice(cols)]


@dataclass(frozen=True, eq=False)
class Raw:
    """Uncompressed rows from `offset`, with `depth` samples interleaved by pixel or `by_line`.

    They are read into buffers: the pages of a memory map would count as the process's memory.
    """

    source: object
    opener: Opener
    offset: int
    dtype: np.dtype[Any]
    width: int
    depth: int = 1
    by_line: bool = False

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        with reading(self.source), self.opener() as file:
            first = out[0]
            whole = self.depth == len(out) == rows.step == 1 and len(cols) == self.width
            if whole and first.dtype == self.dtype and first.flags.c_contiguous:
                read_exactly(file, self._position(rows.start, 0), first, self.source)
            else:
                self._deal(file, out, samples, rows, cols)

    def _position(self, y: int, x: int) -> int:
        return self.offset + (y * self.width + x) * self.depth * self.dtype.itemsize

    def _deal(
        self,
        file: RawIOBase,
        out: Sequence[Array],
        samples: Sequence[int],
        rows: range,
        cols: range,
    ) -> None:
        pixel = self.depth * self.dtype.itemsize
        x0, width = cols.start, cols[-1] + 1 - cols.start
        if self.by_line or (self.width - width) * pixel < _SKIPPED_BYTES:
            x0, width = 0, self.width
        height = min(max(_BUFFER_BYTES // (width * pixel), 1), len(rows))
        shape = (self.depth, width) if self.by_line else (width, self.depth)
        buffer = np.empty((height, *shape), self.dtype)
        planes = buffer.transpose((1, 0, 2) if self.by_line else (2, 0, 1))
        for start in range(0, len(rows), height):
            some = rows[start : start + height]
            if rows.step == 1 and width == self.width:
                read_exactly(file, self._position(some.start, 0), buffer[: len(some)], self.source)
            else:
                for line, y in zip(buffer, some, strict=False):
                    read_exactly(file, self._position(y, x0), line, self.source)
            for plane, sample in zip(out, samples, strict=True):
                plane[start : start + height] = planes[sample, : len(some), as_slice(cols, x0)]


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.block: Array | None = None


class Blocks:
    """Strips, tiles or chunks of `size` (rows, columns), decoded when they are reached.

    ``decode(down, across)`` gives a (sample, y, x) block. Those that a read leaves half used are
    kept, two rows of them at most, since the next read wants the rest.
    """

    def __init__(
        self,
        source: object,
        decode: Callable[[int, int], Array],
        size: tuple[int, int],
        width: int,
    ) -> None:
        self._source, self._decode, self.size = source, decode, size
        self._capacity = 2 * -(-width // size[1])
        self._kept: OrderedDict[tuple[int, int], _Slot] = OrderedDict()
        self._lock = threading.Lock()

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        height, width = self.size
        for down, out_rows, block_rows in _overlaps(rows, height):
            used_up = rows.start <= down * height and (down + 1) * height <= rows.stop
            for across, out_cols, block_cols in _overlaps(cols, width):
                with reading(self._source):
                    block = self._block((down, across), keep=not used_up)
                    for plane, sample in zip(out, samples, strict=True):
                        plane[out_rows, out_cols] = block[sample, block_rows, block_cols]

    def _block(self, key: tuple[int, int], *, keep: bool) -> Array:
        with self._lock:
            slot = self._kept.get(key) or _Slot()
            if keep:
                self._kept[key] = slot
                self._kept.move_to_end(key)
                if len(self._kept) > self._capacity:
                    self._kept.popitem(last=False)
        with slot.lock:
            if slot.block is None:
                slot.block = self._decode(*key)
            return slot.block


def _overlaps(wanted: range, size: int) -> Iterator[tuple[int, slice, slice]]:
    """Yield each block that `wanted` meets, with that part of the result and of the block.

    >>> list(_overlaps(range(3, 10, 3), 8))
    [(0, slice(0, 2, None), slice(3, 7, 3)), (1, slice(2, 3, None), slice(1, 2, 3))]
    """
    done = 0
    while done < len(wanted):
        block, first = divmod(wanted[done], size)
        count = min(len(range(first, size, wanted.step)), len(wanted) - done)
        last = first + (count - 1) * wanted.step
        yield block, slice(done, done + count), slice(first, last + 1, wanted.step)
        done += count


@dataclass(frozen=True, eq=False)
class Converted:
    """Another layer's values, of type `stored`, passed through ``convert(plane, sample)``."""

    inner: Layer
    stored: np.dtype[Any]
    convert: Callable[[Array, int], Array]

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        planes = list(np.empty((len(out), len(rows), len(cols)), self.stored))
        self.inner.fill(planes, samples, rows, cols)
        for result, plane, sample in zip(out, planes, samples, strict=True):
            result[...] = self.convert(plane, sample)


@dataclass(frozen=True, eq=False)
class Grey:
    """One band that is stored as equal red, green and blue. Every read checks that they are."""

    source: object
    colours: Sequence[Plane]
    stored: np.dtype[Any]

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        rgb = np.empty((3, len(rows), len(cols)), self.stored)
        fill_planes(list(rgb), self.colours, rows, cols)
        for plane in out:
            plane[...] = only_grey(self.source, rgb)[0]


def is_grey(rgb: Array) -> bool:
    return all(np.array_equal(rgb[0], other, equal_nan=rgb.dtype.kind == "f") for other in rgb[1:3])


def only_grey(source: object, rgb: Array) -> Array:
    """Return the first of (sample, y, x) planes, after checking that the colours are equal."""
    if not is_grey(rgb):
        raise SpecamError(
            f"{source} is a colour picture, and a band must be grey. Save the band as greyscale "
            "or, if the file is not a band, move it out of the folder."
        )
    return rgb[:1]
