"""The one corrected image, through which everything reads a capture's or a cube's pixels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from specam.files.bands import Band, are_shots
from specam.files.images import Image, from_array
from specam.icc import Profile
from specam.radiometry.camera_info import CameraInfo
from specam.radiometry.geometry import BandGeometry
from specam.radiometry.signal_scale import SignalScale
from specam.radiometry.steps import (
    Counts,
    HotPixelRepair,
    Pixels,
    Registration,
    Step,
    apply_steps,
    source_rows,
)
from specam.radiometry.strips import (
    BandRows,
    Result,
    Scratch,
    as_planes,
    each_strip,
    kernel_type,
    read_only,
    read_rows,
    read_spans,
    spans_read,
    split_rows,
)
from specam.radiometry.tiles import Tile, plain_tiles

if TYPE_CHECKING:
    from specam.colorimetry.grids import Floats
    from specam.engine import Pipeline
    from specam.radiometry.fused import FusedSteps

Kind = TypeVar("Kind", bound=Step)

_TALLEST_BYTES = 12 << 20  # of a strip that is made taller so that its margin costs less
_EVERY = slice(None)
_RUN_VALUES, _FEWEST_RUN_ROWS = 1 << 21, 8  # corrected at a time, and read again from the cache


@dataclass(frozen=True, eq=False)
class CorrectedImage:
    """An open `image` after its `steps`, for any number of threads. `open_corrected` makes it.

    `profile` turns its device values into reflectance, and `info` is what that profile records.
    With no profile, the values are reflectances already, unless the `scale` is a sensor's.
    `geometry` is each band's place and focus, if they were measured for `--align auto`.
    """

    image: Image
    scale: SignalScale
    steps: tuple[Step, ...] = ()
    profile: Profile | None = None
    info: CameraInfo | None = None
    others: Image | None = None
    """The capture's bands that are not these, such as fluorescence frames, uncorrected."""
    geometry: BandGeometry | None = None
    spectra: "tuple[Pipeline, Floats] | None" = None
    """The way to reflectance and its wavelengths, where bands are `carried` past the profile's."""
    carried: tuple[float, ...] = ()
    _scratch: Scratch = field(default_factory=Scratch, init=False, repr=False)

    @property
    def name(self) -> str:
        return self.image.name

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.image.shape

    @property
    def size(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.image.size

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the corrected values."""
        return np.dtype(np.float32) if self.steps else kernel_type(self.image.dtype)

    @property
    def bands(self) -> tuple[Band, ...]:
        """Each band's identity. The profile gives wavelengths that the files do not."""
        if self.info and self.image.wavelengths is None and not are_shots(self.image.bands):
            return replace(self.image, wavelengths=np.array(self.info.bands)).bands
        return self.image.bands

    def step(self, kind: type[Kind]) -> Kind | None:
        """Return the step of this `kind`, if there is one."""
        return next((step for step in self.steps if isinstance(step, kind)), None)

    def then(self, step: Step) -> Self:
        """Return this image with one more step, which is shown the overview that it needs."""
        if step.overview:
            step = step.prepared(self.overview(step.overview))
        return replace(self, steps=(*self.steps, step))

    def detached(self) -> Self:
        """Return a copy for another process. It has no pixels, so `tiles` must be given counts."""
        planes = from_array(np.empty((self.shape[0], 1, 1))).planes
        image = replace(self.image, planes=planes, pictures=(), release=None)
        steps = tuple(step.detached() for step in self.steps)
        return replace(self, image=image, steps=steps, others=None)

    def each_strip(
        self,
        work: Callable[[range], Result],
        take: Callable[[Result], object] | None = None,
        *,
        out_bytes: int = 0,
        threads: int | None = None,
        doing: str | None = None,
    ) -> list[Result]:
        """Run `strips.each_strip` over all rows, for work that makes `out_bytes` of each pixel."""
        strips = self.strips(range(self.size[0]), out_bytes)
        return each_strip(work, strips, take, threads=threads, doing=doing)

    def strips(self, rows: range, out_bytes: int = 0, *, more: int = 0) -> list[range]:
        """Cut `rows` into strips that are tall enough for the steps' margins to cost little.

        The work makes `out_bytes` of each pixel, and reads so many `more` rows than a strip's own.
        """
        bands, height, columns = self.shape
        middle = range(height // 2, height // 2 + 1)
        margin = int(np.diff(spans_read(self.image, self._spans(middle))).mean()) - 1 + more
        row_bytes = columns * max(bands * kernel_type(self.image.dtype).itemsize, out_bytes)
        fewest = min(4 * margin, max(margin, _TALLEST_BYTES // row_bytes))
        return split_rows(rows, row_bytes, fewest=fewest, block=self.image.block_rows)

    def read(self, rows: range) -> Counts:
        """Return (band, y, x) `rows`, valid until this thread reads again."""
        return next(self._runs(self._counts(rows), rows, len(rows)))[0]

    def tiles(
        self, rows: range, bands: slice = _EVERY, counts: Counts | None = None
    ) -> Iterator[Tile]:
        """Yield `rows` in pieces that stay in the cache, each valid until the next.

        `counts` are all bands of their source rows, if those have been read already.
        """
        if not self.steps:
            plain = (
                read_rows(self.image, rows, self._scratch, bands)
                if counts is None
                else counts[bands]
            )
            yield from plain_tiles(as_planes(plain, self.dtype))
            return
        given, done, raw = self._counts(rows, counts), 0, None
        height = max(_RUN_VALUES // (self.shape[0] * self.size[1]), _FEWEST_RUN_ROWS)
        for values, highest in self._runs(given, rows, height):
            if raw is None and not highest < self.scale.ceiling:
                raw = self._highest_counts(given, rows, bands)
            for tile in plain_tiles(values[bands], done):
                yield replace(tile, raw=tile.values[0, :0] if raw is None else raw[tile.place])
            done += values[0].size

    def region(
        self, y0: int = 0, y1: int | None = None, x0: int = 0, x1: int | None = None, step: int = 1
    ) -> Counts:
        """Return every `step`-th pixel of a rectangle: (band, y, x).

        With steps, whole rows are worked out, so a wide region costs no more than a narrow.
        """
        bands, height, width = self.shape
        rows, columns = range(height)[y0:y1:step], range(width)[x0:x1:step]
        out = np.empty((bands, len(rows), len(columns)), self.dtype)
        if not out.size:
            return out
        if not self.steps:
            y1, x1 = rows[-1] + 1, columns[-1] + 1
            return self.image.read(rows.start, y1, out=out, x0=columns.start, x1=x1, step=step)

        def fill(part: range) -> None:
            for run in [part] if step == 1 else [range(y, y + 1) for y in part]:
                top = rows.index(run.start)
                out[:, top : top + len(run)] = self.read(run)[:, :, x0:x1:step]

        each_strip(fill, self.strips(rows, bands * out.itemsize))
        return out

    def overview(self, side: int) -> Pixels:
        """Return evenly spaced pixels from all over the image, at most `side` each way."""
        return self.region(step=-(-max(self.size) // side)).astype(np.float32, copy=False)

    def _spans(self, rows: range) -> NDArray[np.intp]:
        """Return the (band, 2) start and stop of the rows from which each band makes `rows`."""
        if not self.steps:
            return np.tile([rows.start, rows.stop], (self.shape[0], 1))
        return self._fused.spans(source_rows(self.steps[len(self._fused.steps) :], rows))

    def _counts(self, rows: range, counts: Counts | None = None) -> BandRows:
        if counts is None:
            given = read_spans(self.image, self._spans(rows), self._scratch)
        else:
            given = BandRows.level(counts, source_rows(self.steps, rows).start)
        return replace(given, counts=as_planes(given.counts, kernel_type(self.image.dtype)))

    def _runs(self, given: BandRows, rows: range, height: int) -> Iterator[tuple[Counts, float]]:
        """Yield corrected runs of about `height` rows, each with its highest count."""
        counts = given.counts
        if not self.steps:
            yield counts, np.nan
            return
        fused = self._fused
        if not (rest := self.steps[len(fused.steps) :]):
            yield from fused.runs(given, rows, height)
            return
        span = source_rows(rest, rows)
        if fused.steps and all(type(step).source_rows is Step.source_rows for step in rest):
            runs = fused.runs(given, rows, height)
            for top, (values, highest) in zip(rows[::height], runs, strict=True):
                for step in rest:
                    values = step.apply(values, top, range(top, top + values.shape[1]))
                yield as_planes(values, np.float32), highest
            return
        values, highest = (
            next(fused.runs(given, span, len(span))) if fused.steps else (counts, counts.max())
        )
        yield as_planes(apply_steps(rest, values, span.start, rows), np.float32), highest

    def _highest_counts(self, given: BandRows, rows: range, bands: slice) -> Counts:
        """Return each pixel's highest count as captured, but for pixels that are always hot."""
        hot, moves = self.step(HotPixelRepair), self.step(Registration)
        counts = (
            hot.repaired(replace(given, counts=read_only(given.counts))) if hot else given.counts
        )
        places = (moves.nearest_rows(rows) if moves else np.asarray(rows)) - given.tops[:, None]
        planes = (counts[band, places[band]] for band in range(len(counts))[bands])
        return np.ravel(reduce(np.maximum, planes))

    @cached_property
    def _fused(self) -> "FusedSteps":
        from specam.radiometry.fused import FusedSteps  # Numba is slow to import

        return FusedSteps(self.steps, self.shape)
