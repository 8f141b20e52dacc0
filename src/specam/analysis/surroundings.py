"""What `separate` knows of a pixel: its bands, its neighbours at several scales, and the ground.

Everything is a logarithm, so that a stain or uneven light, which multiply, become offsets.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from specam.analysis.signals import Mask, Signals
from specam.files.images.layers import as_slice
from specam.radiometry.steps import Counts, Pixels
from specam.radiometry.strips import Result, cut, each_strip

_CELL = 4  # units a side of one cell of the ground
_MARGIN = 16  # units: the reach of the widest filter
_BLOCK = 256  # pixels a side, at least, that are described at a time
_WIDEST_PIECE = 512  # pixels of a few rows, which stay in the cache


@dataclass(frozen=True, kw_only=True)
class Channels:
    """`matrix` @ (log(band + `floor`) - `mean`) gives a few channels. A `unit` is in pixels."""

    floor: tuple[float, ...]
    mean: tuple[float, ...]
    matrix: tuple[tuple[float, ...], ...]
    unit: int

    def of(self, bands: Pixels) -> Pixels:
        """Return the (channel, y, x) values of (band, y, x) ones. What is missing is typical."""
        floor, mean = (
            np.array(each, np.float32)[:, None, None] for each in (self.floor, self.mean)
        )
        logs = np.log(np.maximum(bands, 0) + floor) - mean
        logs[~np.isfinite(logs)] = 0
        return np.tensordot(np.array(self.matrix, np.float32), logs, 1)


@dataclass(frozen=True, eq=False)
class Block:
    """A piece of a strip: its `channels` and `ground` with a margin, which `inner` cuts off.

    `present` says which of the inner pixels have a value in every band.
    """

    columns: slice
    inner: tuple[slice, slice]
    present: Mask
    channels: Pixels
    ground: Pixels
    unit: int

    def own(self) -> Pixels:
        """Return the planes of the pixel and of the ground just around it."""
        return np.concatenate([self.channels, self.ground[: len(self.channels)]])

    def planes(self, contrast: Pixels) -> Iterator[Pixels]:
        """Yield every feature, the plainest first. `contrast` weighs `own` into one picture."""
        unit, count = self.unit, len(self.channels)
        yield from self.channels - self.ground[:count]
        fine = [_blurred(each, unit) for each in self.channels]
        yield from (each - ground for each, ground in zip(fine, self.ground, strict=False))
        yield from self.channels
        for channel, near, ground in zip(self.channels, fine, self.ground, strict=False):
            yield _blurred(channel, 2 * unit) - ground
            yield _blurred(channel, 4 * unit) - ground
            # Slopes let the classifier allow for bands that are a little out of register.
            yield _shifted(near, unit, 0) - _shifted(near, -unit, 0)
            yield _shifted(near, 0, unit) - _shifted(near, 0, -unit)
        yield from self.ground[:count]
        yield from self.ground[count:] - self.ground[:count]
        yield from _shapes(np.tensordot(contrast, self.own(), 1), unit)


def plain_features(channels: int) -> tuple[slice, slice]:
    """Return the `Block.planes` that suit a few strokes: on thin lines, and on broad areas."""
    return slice(0, 2 * channels), slice(2 * channels, 3 * channels)


class Surroundings:
    """The blocks of one image. Making it reads the whole image once, for the ground.

    Its `strips` are tall, so they are taken one at a time, and the threads share each one's blocks.
    """

    def __init__(self, signals: Signals, use: tuple[int, ...], channels: Channels) -> None:
        self._signals, self._use, self._channels = signals, use, channels
        self._cell, self._margin = _CELL * channels.unit, _MARGIN * channels.unit
        self._side = max(_BLOCK, 4 * self._margin)
        self.strips = cut(range(signals.size[0]), self._side)
        low = len(self._read_together(self.strips[0])[0])
        parts = cut(range(signals.size[0]), -(-low // self._cell) * self._cell)
        cells = np.concatenate(each_strip(self._cells, parts, threads=signals.threads), axis=1)
        # Medians pass over the writing and keep the edge of a stain.
        near = [cv2.medianBlur(cv2.medianBlur(each, 5), 5) for each in cells]
        self._ground = [_blurred(each, 1) for each in near] + [_blurred(each, 8) for each in near]

    def each_block(
        self, rows: range, work: Callable[[Block], Result], wanted: Mask | None = None
    ) -> list[Result]:
        """Return `work` of each block of `rows` from the left, or of those that are `wanted`."""
        (height, width), margin, threads = self._signals.size, self._margin, self._signals.threads
        top, bottom = max(rows.start - margin, 0), min(rows.stop + margin, height)
        channels = np.empty((len(self._channels.matrix), bottom - top, width), np.float32)
        present = np.empty(channels.shape[1:], np.bool_)

        def fill(part: range) -> None:
            own = as_slice(part, top)
            self._fill(part, channels[:, own], present[own])

        def run(across: range) -> Result:
            left, right = max(across.start - margin, 0), min(across.stop + margin, width)
            columns, down = as_slice(across), as_slice(rows, top)
            return work(Block(
                columns, (down, as_slice(across, left)), present[down, columns],
                channels[:, :, left:right],
                self._ground_at(left, top, right - left, bottom - top), self._channels.unit,
            ))  # fmt: skip

        each_strip(fill, self._read_together(range(top, bottom)), threads=threads)
        parts = cut(range(width), self._side)
        chosen = [each for each in parts if wanted is None or wanted[:, as_slice(each)].any()]
        return each_strip(run, chosen, threads=threads)

    def _read_together(self, rows: range) -> list[range]:
        return self._signals.source.strips(rows, 4 * len(self._signals.bands))

    def _fill(self, rows: range, channels: Pixels, present: Mask) -> None:
        values = self._signals.read(rows)
        for part in map(as_slice, cut(range(values.shape[2]), _WIDEST_PIECE)):
            bands = self._signals.scaled(values[:, :, part], self._use)
            channels[:, :, part] = self._channels.of(bands)
            present[:, part] = np.isfinite(bands).all(axis=0)

    def _cells(self, rows: range) -> Pixels:
        """Only the image's last `rows` may end within a cell."""
        shape = len(rows), self._signals.size[1]
        channels = np.empty((len(self._channels.matrix), *shape), np.float32)
        self._fill(rows, channels, np.empty(shape, np.bool_))
        return np.stack([shrunk(each, self._cell) for each in channels])

    def _ground_at(self, left: int, top: int, width: int, height: int) -> Pixels:
        x, y = np.meshgrid(np.arange(left, left + width), np.arange(top, top + height))
        across, down = (((each + 0.5) / self._cell - 0.5).astype(np.float32) for each in (x, y))
        ground = np.empty((len(self._ground), height, width), np.float32)
        for plane, cells in zip(ground, self._ground, strict=True):
            cv2.remap(cells, across, down, cv2.INTER_LINEAR, plane, cv2.BORDER_REPLICATE)
        return ground


def shrunk(plane: Counts, step: int) -> Counts:
    """Return the means of squares of `step` pixels, with the edges held to fill the last."""
    rows, columns = plane.shape
    whole = cv2.copyMakeBorder(plane, 0, -rows % step, 0, -columns % step, cv2.BORDER_REPLICATE)
    size = whole.shape[1] // step, whole.shape[0] // step
    return cv2.resize(whole, size, interpolation=cv2.INTER_AREA)


def _shapes(picture: Pixels, unit: int) -> Iterator[Pixels]:
    """Yield what tells a stroke's edge from a blot: neighbours, local extremes and ridges."""
    for dy in range(-2, 3):
        yield from (_shifted(picture, dx * unit, dy * unit) for dx in range(-2, 3))
    smooth = _blurred(picture, 0.7 * unit)
    for reach in 1, 2, 4, 8, 12:
        square = np.ones((2 * reach * unit + 1,) * 2, np.uint8)
        high, low = (np.asarray(f(smooth, square), np.float32) for f in (cv2.dilate, cv2.erode))
        yield from (high, low, (smooth - low) / (high - low + np.float32(0.05)))
    for scale in 1, 2, 3:
        soft, step = _blurred(picture, scale * unit), scale * unit
        east, west, south, north, falling, rising = (
            _shifted(soft, dx * step, dy * step)
            for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1))
        )
        across, down = east + west - 2 * soft, south + north - 2 * soft
        twist = falling + _shifted(soft, -step, -step) - rising - _shifted(soft, -step, step)
        yield np.hypot(east - west, south - north)
        yield across + down
        yield np.hypot(across - down, twist / 2)


def _blurred(plane: Pixels, sigma: float) -> Pixels:
    return np.asarray(cv2.GaussianBlur(plane, (0, 0), sigma), np.float32)


def _shifted(plane: Pixels, dx: int, dy: int) -> Pixels:
    edges = max(-dy, 0), max(dy, 0), max(-dx, 0), max(dx, 0)
    padded = cv2.copyMakeBorder(plane, *edges, cv2.BORDER_REPLICATE)
    return np.asarray(padded[edges[1] :, edges[3] :][: len(plane), : plane.shape[1]], np.float32)
