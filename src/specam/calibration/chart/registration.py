"""Band alignment, measured across the gaps between a chart's patches.

The constants are judgements, with no record of tuning; tests/chart checks their effect.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from specam._runtime.messages import warn
from specam.calibration.chart.found import FoundChart
from specam.calibration.chart.pyramid import Plane, despeckled, finite
from specam.colorimetry.grids import Floats
from specam.files.images import Image
from specam.files.images.layers import Array
from specam.radiometry.aligning import with_geometry
from specam.radiometry.alignment import Alignment, fit_alignment
from specam.radiometry.boundaries import Boundaries
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.geometry import BandGeometry, measure_geometry
from specam.radiometry.steps import Registration
from specam.radiometry.strips import each_strip, split_rows
from specam.radiometry.warps import warp_terms, warps_of

_MOST_EDGES = 128  # of each kind
_MOST_ALONG = 20
_REACH = 32.0  # pixels beyond a gap, which bounds the shifts that can be measured
_NEAR = 2.0  # pixels, within which the boundaries need no help
_ROW = 1024
_WORKING_BYTES = 8  # of each pixel of the one band that is being resampled


def measure_alignment(
    image: Image, found: FoundChart, geometry: BandGeometry | None = None
) -> Alignment:
    """Measure each band's shift, scale and rotation, from the `geometry` of the whole picture.

    The boundaries alone mistake one edge for another beyond a fifth of the pitch.
    """
    geometry = geometry or measure_geometry(image)
    moves = np.einsum("pak,bk->bpa", warp_terms(found.centres, image.size), geometry.warps)
    rough = geometry.warps
    if abs(moves).max() < _NEAR and not rough[:, 6:].any():
        rough = np.zeros_like(rough)
    alignment = fit_alignment(_boundaries(image, found, rough))
    if rough.any():
        alignment = _added(alignment, geometry, found, image.size)
    if image.shape[0] > 1 and not alignment.measured.all():
        names = [image.bands[band].label for band in np.flatnonzero(~alignment.measured)]
        warn(f"The chart's edges are too faint to align {', '.join(names)}; left as captured.")
    return alignment


def in_register(image: Image, geometry: BandGeometry | None) -> Image:
    """Return `image` with bands that lie far out moved by whole pixels, to find a chart in."""
    if geometry is None:
        return image
    shifts = np.rint(geometry.warps[:, :2]).astype(np.intp).tolist()
    planes = (
        (_Moved(image.select([band]), x, y), 0) if max(abs(x), abs(y)) >= _NEAR else plane
        for band, (plane, (x, y)) in enumerate(zip(image.planes, shifts, strict=True))
    )
    return replace(image, planes=tuple(planes))


def chart_aligned(
    chart: CorrectedImage, alignment: Alignment | None, geometry: BandGeometry | None
) -> CorrectedImage:
    """Return a chart's capture with the `alignment` that its profile will keep."""
    step = None
    if alignment and alignment.matrices is not None:
        step = Registration(alignment.matrices, chart.size, alignment.radial)
    return with_geometry(replace(chart, geometry=geometry), step)


@dataclass(frozen=True, eq=False)
class _Moved:
    """A layer that reads one `band` further right and down, with its edges held."""

    band: Image
    right: int
    down: int

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        y = (np.asarray(rows) + self.down).clip(0, self.band.size[0] - 1)
        x = (np.asarray(cols) + self.right).clip(0, self.band.size[1] - 1)
        block = self.band.read(y[0], y[-1] + 1, x0=x[0], x1=x[-1] + 1)[0]
        for plane in out:
            plane[...] = block[y - y[0]][:, x - x[0]]


def _added(
    rest: Alignment, geometry: BandGeometry, found: FoundChart, size: tuple[int, int]
) -> Alignment:
    """Return the `geometry` with the `rest` that the boundaries showed after it."""
    reference, warps = geometry.reference, geometry.warps
    if rest.matrices is not None:
        more = warps_of(rest.matrices, None, size)
        warps = warps + (more - more[reference]) * rest.measured[:, None]
    step = Registration.of(warps, size)
    return Alignment(
        step.matrices.round(8),
        warps @ warp_terms(found.centres.mean(axis=0), size).T,
        np.trace(step.matrices[..., :2], axis1=1, axis2=2) / 2,
        np.where(rest.measured, rest.errors, np.minimum(geometry.errors, rest.errors)),
        reference,
        rest.measured | geometry.measured,
        step.radial,
    )


def _boundaries(image: Image, found: FoundChart, warps: Floats) -> Boundaries:
    layout, pitch = found.layout, found.pitch
    gaps = (1 - found.fill) * pitch
    reach = min(0.5 * pitch, gaps.max() / 2 + max(_REACH, 0.05 * pitch))
    half = int(min(reach * (2 if reach < 20 else 1), 96))
    offsets = np.linspace(-reach, reach, 2 * half + 1)
    along = np.linspace(-0.27, 0.27, int(np.clip(0.5 * pitch, 3, _MOST_ALONG)))
    last = layout.cells[-1]
    middles, axes, samples = [], [], []
    for axis, (across, beside) in enumerate((np.eye(2), np.eye(2)[::-1])):
        cells = layout.cells[layout.cells[:, axis] < last[axis]] + across / 2
        cells = cells[np.linspace(0, len(cells) - 1, min(len(cells), _MOST_EDGES)).astype(np.intp)]
        lines = cells[:, None] + along[:, None] * found.fill * beside
        # Straight profiles through the curved line of the gap.
        direction = found.mapping.steps(cells)[:, None, None, :, axis] / pitch
        samples.append(found.mapping(lines)[:, None] + offsets[:, None, None] * direction)
        middles.append(cells)
        axes.append(np.full(len(cells), axis))
    cells, kinds = np.vstack(middles), np.concatenate(axes)
    normals = pitch * np.linalg.inv(found.mapping.steps(cells))[np.arange(len(cells)), kinds]
    points = np.concatenate(samples)
    if warps.any():
        moves = np.einsum("eak,bk->bea", warp_terms(found.mapping(cells), image.size), warps)
        each = (
            _read_points(image.select([band]), points + move[:, None, None])
            for band, move in enumerate(moves)
        )
        profiles = np.concatenate([own.mean(axis=-1) for own in each]).astype(np.float64)
    else:
        profiles = _read_points(image, points).mean(axis=-1).astype(np.float64)
    return Boundaries(profiles, offsets, found.mapping(cells), normals, kinds, gaps)


def _read_points(image: Image, points: Floats) -> Plane:
    """Return (band, ...) values at (..., 2) pixels, interpolated bilinearly, strip by strip."""
    count, rows, columns = image.shape
    flat = points.reshape(-1, 2).clip(0, [columns - 1, rows - 1])
    values = np.empty((count, len(flat)), np.float32)
    left, right = int(flat[:, 0].min()), int(flat[:, 0].max()) + 2

    def fill(part: range) -> None:
        y0, y1 = part.start, part.stop
        own = np.flatnonzero((flat[:, 1] >= y0) & (flat[:, 1] < y1))
        if not len(own):
            return
        top = max(y0 - 1, 0)
        at = np.resize(np.float32(flat[own] - [left, top]), (-(-len(own) // _ROW), _ROW, 2))
        x, y = at[..., 0].copy(), at[..., 1].copy()
        for band, strip in enumerate(image.read(top, y1 + 2, x0=left, x1=right)):
            plane = despeckled(finite(strip))
            read = cv2.remap(plane, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            values[band, own] = read.ravel()[: len(own)]

    spanned = range(int(flat[:, 1].min()), int(flat[:, 1].max()) + 1)
    each_strip(fill, split_rows(spanned, max(count, _WORKING_BYTES) * (right - left)))
    return values.reshape(count, *points.shape[:-1])
