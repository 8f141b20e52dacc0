"""An image's band values in tiles, at full size and at each halving of it."""

import math
import threading

from specam._runtime.errors import SpecamError
from specam.analysis.surroundings import shrunk
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.steps import Counts
from specam.radiometry.strips import cut, each_strip, own_pages
from specam.web.viewing.cache import Cache

CACHE_BYTES = 640 << 20
TILE_WIDTH, TILE_HEIGHT = 1024, 256
"""Wide and low, since files store rows. With many bands a tile is lower still."""

AVERAGED_VALUES = 256_000_000
"""Pixels times bands. Means show no moiré but need the whole image, so past this come drafts."""

_TILE_BYTES, _MEANS_BYTES = 16 << 20, 12 << 20
_OVERVIEW_SIDE = 512
_CORRECTED_TOGETHER = 4  # tiles; corrections cost whole rows, however few columns are wanted


class TilePyramid:
    """Level n holds the means of squares of 2**n pixels, and its draft one pixel of each.

    Values do not depend on the light, so they are kept. Tiles are cut as those of `like`.
    """

    def __init__(self, source: CorrectedImage, like: "TilePyramid | None" = None) -> None:
        self.source = source
        pixel_bytes = source.image.shape[0] * source.dtype.itemsize
        self.tile_width = TILE_WIDTH
        self.tile_height = min(max(_TILE_BYTES // (TILE_WIDTH * pixel_bytes), 1), TILE_HEIGHT)
        side = min(_OVERVIEW_SIDE, math.isqrt(4 * _TILE_BYTES // pixel_bytes))
        self.top = max(math.ceil(math.log2(max(source.size) / side)), 0)
        if like:
            self.tile_height, self.top = like.tile_height, like.top
        self._together = _CORRECTED_TOGETHER if source.steps else 1
        self._runs = Cache[list[Counts]](CACHE_BYTES, lambda run: sum(each.nbytes for each in run))
        self._reading = threading.Semaphore(2)  # bounds the memory of reads in progress

    def is_slow(self, level: int, column: int, row: int) -> bool:
        """Say whether a tile's means would take so long that a draft should come first."""
        large = math.prod(self.source.image.shape) > AVERAGED_VALUES
        return (
            large and level > 0 and (level, column // self._together, row, False) not in self._runs
        )

    def tile(self, level: int, column: int, row: int, *, draft: bool = False) -> Counts:
        """Return (band, y, x) values. Tiles at the right and the bottom are cut short."""
        height, width = self.source.size
        exists = 0 <= level <= self.top and (
            0 <= column * self.tile_width << level < width
            and 0 <= row * self.tile_height << level < height
        )
        if not exists:
            raise SpecamError(
                f"There is no tile {column}, {row} at level {level}; reload the page."
            )
        run, place = divmod(column, self._together)
        key = level, run, row, draft
        return self._runs.get(key, lambda: self._read(*key))[place]

    def _read(self, level: int, run: int, row: int, draft: bool) -> list[Counts]:
        high, wide = self.tile_height << level, self.tile_width * self._together << level
        box, step = (row * high, (row + 1) * high, run * wide, (run + 1) * wide), 1 << level
        averaged = level and not draft
        with self._reading:
            values = self._means(*box, step) if averaged else self.source.region(*box, step)
            starts = range(0, values.shape[2], self.tile_width)
            return [_copied(values[:, :, x : x + self.tile_width]) for x in starts]

    def _means(self, y0: int, y1: int, x0: int, x1: int, step: int) -> Counts:
        bands, height, width = self.source.image.shape
        rows, tall = range(height)[y0:y1], max(_MEANS_BYTES // (4 * bands * width * step), 1) * step
        shape = bands, len(rows[::step]), len(range(width)[x0:x1:step])
        out = own_pages(shape, self.source.dtype)

        def fill(part: range) -> None:
            top = (part.start - rows.start) // step
            for means, band in zip(
                out, self.source.region(part[0], part.stop, x0, x1), strict=True
            ):
                means[top : top + len(part[::step])] = shrunk(band, step)

        each_strip(fill, cut(rows, tall))
        return out


def _copied(values: Counts) -> Counts:
    copy = own_pages(values.shape, values.dtype)
    copy[...] = values
    return copy
