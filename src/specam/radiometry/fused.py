"""The usual steps in one pass of a kernel."""

from collections.abc import Iterator, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from specam.colorimetry.grids import Floats, resampling_matrix
from specam.engine.kernels.simd import LANES
from specam.radiometry.focus import FocusMatch
from specam.radiometry.focus_kernel import match_focus
from specam.radiometry.kernels import MARGIN, correct
from specam.radiometry.pixel_flat import PixelFlat
from specam.radiometry.steps import (
    BlackOffset,
    Counts,
    DarkSubtraction,
    FlatField,
    HotPixelRepair,
    Pixels,
    Registration,
    Step,
)
from specam.radiometry.strips import BandRows, Scratch, as_planes, read_only, read_spans
from specam.radiometry.warps import TAPS, interpolation_table

_STEEPEST = 0.025  # pixels a pixel: the ends of a vector then lie 0.4 pixels from its middle


@runtime_checkable
class _Linear(Protocol):
    def linear(self) -> tuple[Counts, Counts]:
        """Return the gain and then the offset, as grids like that of `FlatField`."""


_ORDER: tuple[type | tuple[type, ...], ...] = (
    HotPixelRepair, DarkSubtraction, PixelFlat, (FlatField, BlackOffset, _Linear), Registration,
    FocusMatch,
)  # fmt: skip
_REPEATED = 3


class FusedSteps:
    """The leading `steps` of a list that come in the kernel's order, for any number of threads."""

    def __init__(self, steps: Sequence[Step], shape: tuple[int, int, int]) -> None:
        bands, self._height, width = shape
        self.steps: list[Step] = []
        self._scratch, self._levels, self._dark = Scratch(), np.zeros(bands), None
        self._factors: PixelFlat | None = None
        self._focus: FocusMatch | None = None
        self._registration: Registration | None = None
        self._warps, self._ring = np.zeros((bands, 2, 4, 4)), 1
        hot, reached = np.empty((0, 5), np.intp), 0
        lines: list[tuple[Counts, Counts]] = []
        for step in steps if width >= LANES else ():
            rank = next((i for i, kind in enumerate(_ORDER) if isinstance(step, kind)), -1)
            if rank < reached or (isinstance(step, Registration) and not self._takes(step)):
                break
            self.steps.append(step)
            reached = rank + (rank != _REPEATED)
            match step:
                case HotPixelRepair():
                    hot = step.table
                case DarkSubtraction():
                    self._levels[:], self._dark = step.level, step.frames
                case FlatField():
                    lines.append((step.gain, np.zeros((1, 1, 1))))
                case BlackOffset():
                    lines.append((np.ones((1, 1, 1)), step.level[:, None, None]))
                case FocusMatch():
                    self._focus = step
                case PixelFlat():
                    self._factors = step
                case _Linear():
                    lines.append(step.linear())
        self._grid = _composed(lines, bands)
        keys = hot[:, 1] * bands + hot[:, 0]
        order = np.argsort(keys)
        self._hot, self._hot_keys = np.ascontiguousarray(hot[order, 2:]), keys[order]

    def _takes(self, step: Registration) -> bool:
        """Adopt a registration, unless it is too steep for a vector to share its taps."""
        y, x = (np.linspace(0, length - 1, 17) for length in step.size)
        moves = step.displacement(x, y)
        if abs(np.diff(moves, axis=3)).max() > _STEEPEST * x[1]:
            return False
        self._registration, self._warps = step, step.polynomials
        self._ring = 1 << (int(np.ptp(moves[:, 1], axis=2).max() + 0.5) + TAPS).bit_length()
        return True

    def spans(self, rows: range) -> NDArray[np.intp]:
        """Return the (band, 2) start and stop of the rows from which each band makes `rows`."""
        rows = self._focus.source_rows(rows) if self._focus else rows
        if self._registration:
            return self._registration.spans(rows)
        return np.tile([rows.start, rows.stop], (len(self._levels), 1))

    def runs(self, given: BandRows, rows: range, height: int) -> Iterator[tuple[Pixels, float]]:
        """Yield `rows`, `height` at a time, each with the highest count that has been read.

        `given` holds their `spans`, with each band contiguous. A run is valid until the next.
        """
        counts, spans = given.counts, self.spans(rows)
        (bands, _, width), span = counts.shape, range(spans[:, 0].min(), spans[:, 1].max())
        array, focus = self._scratch.array, self._focus
        dark, dark_tops = np.empty((bands, 0, width), counts.dtype), given.tops
        if self._dark is not None:
            frames = read_spans(self._dark, spans, self._scratch)
            dark, dark_tops = frames.counts, np.broadcast_to(frames.tops, bands)
            dark = as_planes(dark, counts.dtype if dark.dtype == counts.dtype else np.float32)
            dark = np.broadcast_to(dark, (bands, *dark.shape[1:]))
        spans = np.ascontiguousarray(np.column_stack([spans, given.tops, dark_tops]))
        factors = self._factors.plane(span) if self._factors else np.empty((0, width))
        factors = read_only(np.ascontiguousarray(factors, np.float32))
        padded = -(-width // LANES) * LANES
        ring, line = array("ring", (1, self._ring, padded)), array("line", (padded + 2 * MARGIN,))
        highest = np.zeros(LANES, np.float32)
        starts = np.searchsorted(
            self._hot_keys, np.arange(span.start * bands, span.stop * bands + 1)
        )
        table = interpolation_table() if self._warps.any() else None

        def fill(out: Pixels, top: int, stop: int, origin: int) -> None:
            correct(
                read_only(counts), read_only(dark), factors, span.start, spans, self._height,
                self._levels, self._grid, self._warps, table, self._hot, starts, top, stop, ring,
                line, highest, out, origin,
            )  # fmt: skip

        done = focus.source_rows(rows).start if focus else 0
        for top in rows[::height]:
            run = range(top, min(top + height, rows.stop))
            out = array("out", (bands, len(run), width))
            if focus is None:
                fill(out, top, run.stop, top)
            else:
                reach = focus.taps.shape[1] - 1
                taps = np.pad(focus.taps, ((0, 0), (0, -reach % 3)))
                held = array("aligned", (bands, min(height, len(rows)) + 2 * reach, width))
                fill(held, done, done := focus.source_rows(run).stop, 0)
                match_focus(
                    held, self._height, top, taps, focus.weights, focus.matched,
                    focus.floor, line, array("sums", (2, len(run), width)), out,
                )  # fmt: skip
            yield out, float(highest.max())


def _composed(lines: Sequence[tuple[Counts, Counts]], bands: int) -> Pixels:
    """Return the (band, 2, y, x) gain and offset of `lines` in turn, on the finest grid."""
    shape = np.max([(2, 2), *(grid.shape[1:] for line in lines for grid in line)], axis=0)

    def fine(grid: Counts) -> Floats:
        down, across = (
            resampling_matrix(np.linspace(0, 1, own), np.linspace(0, 1, nodes))
            if own > 1
            else np.ones((nodes, 1))
            for own, nodes in zip(grid.shape[1:], shape, strict=True)
        )
        return np.asarray(down @ grid @ across.T)

    total = np.zeros((bands, 2, *shape))
    total[:, 0] = 1
    for gain, offset in lines:
        total *= fine(gain)[:, None]
        total[:, 1] += fine(offset)
    return total.astype(np.float32)
