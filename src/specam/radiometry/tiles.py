"""Pieces of a strip that are small enough to stay in the processor's cache."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from specam.radiometry.steps import Counts
from specam.radiometry.strips import read_only

_TILE_PIXELS = 1 << 16  # smaller tiles leave the threads waiting for the interpreter
_VECTOR = 64  # tiles begin on whole vectors of any SIMD width


@dataclass(frozen=True, eq=False)
class Tile:
    """The pixels at `place` in a strip, which begin at `start` in `values` (band, pixel).

    If they were corrected, `raw` holds each one's highest captured count, or none if all are dim.
    """

    values: Counts
    start: int
    place: slice
    raw: Counts | None = None

    @property
    def size(self) -> int:
        return int(self.place.stop - self.place.start)


def plain_tiles(values: Counts, origin: int = 0) -> Iterator[Tile]:
    """Yield (band, ...) values, from pixel `origin` of their strip, in nearly equal tiles."""
    pixels = values.reshape(len(values), -1)
    if pixels.strides[1] != pixels.itemsize:
        pixels = np.ascontiguousarray(pixels)
    pixels, total = read_only(pixels), pixels.shape[1]
    size = -(-total // max(-(-total // _TILE_PIXELS), 1) // _VECTOR) * _VECTOR
    for start in range(0, total, size or 1):
        yield Tile(pixels, start, slice(origin + start, origin + min(start + size, total)))
