"""The steps between a file's counts and a profile, in NumPy: the reference for the kernel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.polynomial.polynomial import polyval2d
from numpy.typing import NDArray

from specam.colorimetry.grids import Floats, resampling_matrix
from specam.files.images import Image, from_array
from specam.radiometry.strips import BandRows, read_only
from specam.radiometry.warps import (
    BEFORE,
    TAPS,
    frame_radius,
    interpolated,
    matrices_of,
    warp_polynomials,
    warps_of,
)

Counts = NDArray[Any]
Pixels = NDArray[np.float32]

_SLACK = 0.3  # pixels by which a warp may pass its values at a few places
_REACH_ROWS = 16


class Step(Protocol):
    """One correction. It keeps the camera's signal scale, and neither rounds nor clips.

    `name` is what outputs call it. A step that depends on the whole picture sets `overview` to
    the longest side at which it needs to see it, and is then `prepared` once.
    """

    name: ClassVar[str]
    overview: ClassVar[int] = 0

    def apply(self, values: Counts, top: int, rows: range) -> Counts:
        """Return (band, y, x) `rows`, given their `source_rows`, which begin at row `top`.

        `values` may be overwritten, unless they are read-only.
        """

    def source_rows(self, rows: range) -> range:
        """Return `rows` with the margin that they are made from, within the frame."""
        return rows

    def prepared(self, overview: Pixels) -> Self:
        """Return this step, given the picture as the steps before it leave it."""
        return self

    def detached(self) -> Self:
        """Return this step with no open file, so that it can go to another process."""
        return self


@dataclass(frozen=True, eq=False)
class HotPixelRepair(Step):
    """Each row of `table` is (band, y, x, left, right), sorted by y.

    The pixel becomes the mean of the sound ones at x = left and x = right, in the counts' type.
    """

    name = "hot pixels"
    table: NDArray[np.intp]

    def apply(self, values: Counts, top: int, rows: range) -> Counts:
        return self.repaired(BandRows.level(values, top))

    def repaired(self, rows: BandRows) -> Counts:
        values, tops = rows.counts, rows.tops
        first, last = np.searchsorted(self.table[:, 1], [tops.min(), tops.max() + values.shape[1]])
        if first == last:
            return values
        values = values if values.flags.writeable else values.copy()
        table = self.table[first:last].copy()
        table[:, 1] -= tops[table[:, 0]]
        band, y, x, left, right = table[(table[:, 1] >= 0) & (table[:, 1] < values.shape[1])].T
        mean = (values[band, y, left].astype(np.float64) + values[band, y, right]) / 2
        values[band, y, x] = mean if values.dtype.kind == "f" else np.rint(mean)
        return values


@dataclass(frozen=True, eq=False)
class DarkSubtraction(Step):
    """Subtracts dark `frames` with their `hot` pixels repaired, or else each band's `level`.

    Frames of one band serve for all, and `level` is their mean.
    """

    name = "dark"
    level: Floats
    frames: Image | None = None
    hot: HotPixelRepair | None = None

    def apply(self, values: Counts, top: int, rows: range) -> Counts:
        dark: Counts = self.level.astype(np.float32)[:, None, None]
        if self.frames is not None:
            dark = np.broadcast_to(self.frames.read(top, rows.stop), values.shape)
            dark = self.hot.apply(dark, top, rows) if self.hot else dark
        signal = writable_floats(values)
        signal -= dark
        return signal

    def detached(self) -> Self:
        return replace(self, frames=self.frames and from_array(self.frames.read()))


@dataclass(frozen=True, eq=False)
class FlatField(Step):
    """Multiplies by `gain`, a (band, y, x) grid whose outer nodes lie on the outer pixels.

    `level` is each band's counts where the gain is 1, if the flat was exposed as the capture was.
    """

    name = "flat"
    gain: Pixels
    size: tuple[int, int]
    level: Floats | None = None

    def apply(self, values: Counts, top: int, rows: range) -> Counts:
        places = np.asarray(rows), np.arange(self.size[1])
        down, across = (
            resampling_matrix(np.linspace(0, max(length - 1, 1), nodes), at).astype(np.float32)
            for length, nodes, at in zip(self.size, self.gain.shape[1:], places, strict=True)
        )
        signal = writable_floats(values)
        signal *= down @ self.gain @ across.T
        return signal


@dataclass(frozen=True, eq=False)
class BlackOffset(Step):
    """Adds each band's `level`, for a profile whose chart kept its black level."""

    name = "black level"
    level: Floats

    def apply(self, values: Counts, top: int, rows: range) -> Counts:
        signal = writable_floats(values)
        signal += self.level.astype(np.float32)[:, None, None]
        return signal


@dataclass(frozen=True, eq=False)
class Registration(Step):
    """Resamples each band without softening it, with its edges held.

    `matrices` (band, 2, 3) take an output pixel's (x, y, 1) to the place in that band to read.
    `radial` (band, 3) adds the last three terms of a warp to that place.
    """

    name = "alignment"
    matrices: Floats
    size: tuple[int, int]
    radial: Floats | None = None

    @classmethod
    def of(cls, warps: Floats, size: tuple[int, int]) -> Self:
        """Return the step that applies (band, term) `warps`."""
        return cls(matrices_of(warps, size), size, warps[:, 6:] if warps[:, 6:].any() else None)

    @cached_property
    def warps(self) -> Floats:
        return warps_of(self.matrices, self.radial, self.size)

    @cached_property
    def polynomials(self) -> Floats:
        return np.ascontiguousarray(warp_polynomials(self.warps, self.size))

    def displacement(self, x: Floats, y: Floats) -> Floats:
        """Return (band, axis, y, x): how far from these columns and rows each band is read."""
        centre = frame_radius(self.size)[0]
        across, down = (np.vander(v - c, 4, True) for v, c in zip((x, y), centre, strict=True))
        return np.asarray(down @ self.polynomials.swapaxes(2, 3) @ across.T)

    def spans(self, rows: range) -> NDArray[np.intp]:
        """Return the (band, 2) start and stop of the rows from which each band makes `rows`."""
        ends = np.array([rows.start, rows.stop - 1]).clip(0, self.size[0] - 1)
        least, most = self._reach[..., ends // _REACH_ROWS] + ends
        first = (np.floor(least.min(axis=1)) - BEFORE).clip(0, self.size[0] - 1)
        last = (np.floor(most.max(axis=1)) - BEFORE + TAPS).clip(first + 1, self.size[0])
        return np.column_stack([first, last]).astype(np.intp)

    @cached_property
    def _reach(self) -> Floats:
        """The least and the most by which each band is read further down, in each block of rows."""
        height, width = self.size
        y = np.arange(0.0, height + _REACH_ROWS, _REACH_ROWS)
        down = self.displacement(np.linspace(0, width - 1, 17), y)[:, 1]
        least, most = down.min(axis=2) - _SLACK, down.max(axis=2) + _SLACK
        return np.stack(
            [np.minimum(least[:, :-1], least[:, 1:]), np.maximum(most[:, :-1], most[:, 1:])]
        )

    def source_rows(self, rows: range) -> range:
        spans = self.spans(rows)
        return range(spans[:, 0].min(), spans[:, 1].max())

    def nearest_rows(self, rows: range) -> NDArray[np.intp]:
        """Return the (band, row) source row that lies nearest to the middle of each of `rows`."""
        (height, width), y = self.size, np.arange(rows.start, rows.stop, dtype=np.float64)
        down = self.displacement(np.array([(width - 1) / 2]), y)[:, 1, :, 0]
        return np.asarray(np.rint(y + down).clip(0, height - 1), dtype=np.intp)

    def apply(self, values: Counts, top: int, rows: range) -> Counts:
        values = values.astype(np.float32, copy=False)
        x, y = np.arange(self.size[1], dtype=np.float64), np.asarray(rows, dtype=np.float64)
        centre, out = frame_radius(self.size)[0], np.empty((len(values), len(y), len(x)), "f4")
        for band, (across, down) in enumerate(self.polynomials):
            if not self.warps[band].any():
                out[band] = values[band, rows.start - top : rows.stop - top]
                continue
            # Columns first: each is read at the row of the pixel that will come from it.
            u, v = np.meshgrid(x - centre[0], y - centre[1])
            right = polyval2d(u, v, across)
            below = polyval2d((u - right).clip(-centre[0], centre[0]), v, down)
            columns = interpolated(values[band], y[:, None] + below - top, 0)
            out[band] = interpolated(columns, x + right, 1)
        return out


def source_rows(steps: Sequence[Step], rows: range) -> range:
    """Return the rows from which `steps` make `rows`."""
    for step in reversed(steps):
        rows = step.source_rows(rows)
    return rows


def apply_steps(steps: Sequence[Step], counts: Counts, top: int, rows: range) -> Counts:
    """Return corrected `rows` from `counts`, which begin at row `top` and are left as they are."""
    given = source_rows(steps, rows)
    values = read_only(counts[:, given.start - top : given.stop - top])
    for place, step in enumerate(steps):
        wanted = source_rows(steps[place + 1 :], rows)
        values, given = step.apply(values, given.start, wanted), wanted
    return values


def writable_floats(values: Counts) -> Pixels:
    """Return `values` as float32 that a step may change in place."""
    return values.astype(np.float32, copy=not values.flags.writeable)
