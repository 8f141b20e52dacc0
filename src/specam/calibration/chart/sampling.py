"""Each patch's signal in each band, and how far it can be trusted.

The constants are judgements, with no record of tuning; tests/chart checks their effect.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specam.calibration.chart.found import FoundChart
from specam.calibration.chart.pyramid import Plane
from specam.calibration.chart.regions import box_around
from specam.colorimetry.grids import Floats
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.filter_angle import FilterAngle
from specam.radiometry.focus import FocusMatch
from specam.radiometry.steps import Counts, Registration
from specam.radiometry.strips import Scratch, each_strip, read_rows
from specam.radiometry.warps import TERMS, warp_terms

_MOST_PIXELS = 1_000_000  # of all windows together; larger ones are sampled at a stride
_SPECK = 6.0  # SDs from the patch's median
_FAINTEST_SPECK = 0.06  # of the patch's median
_RIPPLE = 1.5  # counts: the blotches that rounding and JPEG leave on a clean patch
_BLOCKS = 4
_DIRTY_UNEVENNESS, _DIRTY_SPECKS = 0.03, 0.12
_PILED = 0.3  # of a window's pixels on one count


@dataclass(frozen=True, eq=False)
class PatchSamples:
    """(patch, band) statistics of the windows, in counts after any correction.

    `means` leave out specks, such as dust and hot pixels. `sds` is the noise of one pixel.
    `clipped` is the share of raw pixels at the white level, or at a lower count that the sensor
    cannot pass, and `crushed` the share at 0. `unevenness` is the SD of the window's 4 x 4 parts,
    beyond noise and a steady slope, as a share of the patch's signal.
    For each patch, `pixels` were averaged, and `dirty` marks a stain or something lying on it.
    """

    means: Floats
    sds: Floats
    clipped: Floats
    crushed: Floats
    unevenness: Floats
    pixels: NDArray[np.intp]
    dirty: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class _Window:
    """Pixels at `y` and `x` (n,), sorted by y, that each band holds `shifts` (band, 2) away."""

    x: NDArray[np.intp]
    y: NDArray[np.intp]
    unit: Floats
    shifts: NDArray[np.intp]


def sample_patches(chart: CorrectedImage, found: FoundChart) -> PatchSamples:
    """Measure a chart's patches, reading only the strips that hold them.

    Alignment moves each band's windows and resamples nothing, so the noise is the camera's own.
    """
    windows = _windows(found, chart)
    counts, signals = _gather(chart, windows)
    whole = chart.image.dtype.kind in "iu"
    # No speck is fainter than this, so that rounding and JPEG's ripples are not taken for any.
    faintest = 0.015 * np.nanmax([np.median(each, axis=1) for each in signals], axis=0, initial=0)
    faintest = np.maximum(faintest, 2 * _RIPPLE * whole)[:, None]
    means, sds, blotches, specks = np.stack(
        [_statistics(each, w.unit, faintest) for each, w in zip(signals, windows, strict=True)],
        axis=1,
    )
    blotches = np.sqrt(np.maximum(blotches**2 - _RIPPLE**2 * whole, 0))
    unevenness = blotches / np.maximum(abs(means) + 0.05 * means.max(axis=0), 1e-30)
    limit = np.maximum(_DIRTY_UNEVENNESS, 4 * np.median(unevenness, axis=0))
    faulty = (unevenness > limit) | (specks > _DIRTY_SPECKS + 2 * np.median(specks, axis=0))
    ceiling = np.minimum(chart.scale.ceiling, _ceiling(counts))[:, None]
    return PatchSamples(
        means=means,
        sds=sds,
        clipped=np.array([(each >= ceiling).mean(axis=1) for each in counts]),
        crushed=np.array([(each == 0).mean(axis=1) for each in counts]),
        unevenness=unevenness,
        pixels=np.array([len(window.x) for window in windows]),
        # A fault in a few bands alone is the camera's, not the patch's.
        dirty=faulty.sum(axis=1) >= max(0.4 * chart.shape[0], min(2, chart.shape[0])),
    )


def _ceiling(counts: list[NDArray[Any]]) -> Floats:
    """Return the count at which each band saturates, or infinity if no patch shows one.

    A camera that subtracts its black level stops well short of its top code. Pixels then pile up
    on the lightest patch's highest count, while noise spreads those of the other patches.
    """
    ranked = [np.quantile(each, [0.5, 1 - _PILED], axis=1, method="lower") for each in counts]
    top = np.max([upper for _, upper in ranked], axis=0)
    alike = [
        (each == mid[:, None]).mean(axis=1) for each, (mid, _) in zip(counts, ranked, strict=True)
    ]
    passed = np.any([(each > top[:, None]).any(axis=1) for each in counts], axis=0)
    return np.where(~passed & (np.median(alike, axis=0) < _PILED / 2), top, np.inf)


def _windows(found: FoundChart, chart: CorrectedImage) -> list[_Window]:
    count, rows, columns = chart.shape
    registration = chart.step(Registration)
    warps = registration.warps if registration else np.zeros((count, TERMS))
    windows = []
    for quad, centre in zip(found.windows, found.centres, strict=True):
        sides = np.column_stack([quad[1] + quad[2], quad[2] + quad[3]]) - quad.sum(0)[:, None] / 2
        stride = int(np.sqrt(abs(np.linalg.det(sides)) * found.layout.count / _MOST_PIXELS)) + 1
        box = box_around(quad, 0, (rows, columns))
        y, x = np.mgrid[box.top : box.bottom : stride, box.left : box.right : stride].reshape(2, -1)
        unit = (np.column_stack([x, y]) - centre) @ np.linalg.pinv(sides).T
        reach = abs(unit).max(axis=1)
        inside = reach <= max(0.5, reach.min())
        shifts = np.rint(warps @ warp_terms(centre, chart.size).T).astype(np.intp)
        windows.append(_Window(x[inside], y[inside], unit[inside].clip(-0.5, 0.499), shifts))
    return windows


def _gather(chart: CorrectedImage, windows: list[_Window]) -> tuple[list[Counts], list[Plane]]:
    """Return each window's (band, pixel) raw counts and corrected signal."""
    image, (count, rows, columns) = chart.image, chart.shape
    later = Registration | FocusMatch | FilterAngle  # they move pixels, or need them in register
    steps = tuple(step for step in chart.steps if not isinstance(step, later))
    unmoved, scratch = replace(chart, steps=steps), Scratch()
    ends = np.cumsum([len(window.x) for window in windows])
    owner = np.repeat(np.arange(len(windows)), np.diff(ends, prepend=0))
    x, y = (np.concatenate([getattr(window, axis) for window in windows]) for axis in "xy")
    order = np.argsort(y, kind="stable")
    x, y, owner = x[order], y[order], owner[order]
    shifts = np.stack([window.shifts for window in windows], axis=2)  # (band, axis, patch)
    reach = int(abs(shifts[:, 1]).max())
    counts = np.empty((count, len(x)), image.dtype)
    signal = np.empty((count, len(x)), np.float32)

    def fill(strip: range) -> None:
        part = slice(*np.searchsorted(y, [strip.start - reach, strip.stop + reach]))
        if part.start == part.stop:
            return
        raw, levelled = read_rows(image, strip, scratch), unmoved.read(strip)
        for band, (across, down) in enumerate(shifts):
            at_y = (y[part] + down[owner[part]]).clip(0, rows - 1) - strip.start
            inside = np.flatnonzero((at_y >= 0) & (at_y < len(strip)))
            own, at_y = part.start + inside, at_y[inside]
            at_x = (x[own] + across[owner[own]]).clip(0, columns - 1)
            counts[band, order[own]] = raw[band, at_y, at_x]
            signal[band, order[own]] = levelled[band, at_y, at_x]

    spanned = range(max(y[0] - reach, 0), min(y[-1] + 1 + reach, rows))
    each_strip(fill, unmoved.strips(spanned, count * signal.itemsize))
    if angle := chart.step(FilterAngle):
        signal[:, order] = angle.at(signal[:, order], x, y)
    return np.split(counts, ends[:-1], axis=1), np.split(signal, ends[:-1], axis=1)


def _statistics(signal: Plane, unit: Floats, faintest: Floats) -> Floats:
    """Return the mean, the noise, the SD of blotches and the share of specks, for each band."""
    valid = np.isfinite(signal)
    values = np.where(valid, signal, 0).astype(np.float64)
    middle = np.median(values, axis=1, keepdims=True)
    departure, faintest = values - middle, np.maximum(faintest, _FAINTEST_SPECK * middle)
    spread = 1.4826 * np.median(abs(departure), axis=1, keepdims=True)
    sound = valid & (abs(departure) <= np.maximum(_SPECK * spread, faintest))
    kept = np.maximum(sound.sum(axis=1), 1)
    mean = (values * sound).sum(axis=1) / kept
    rest = (values - mean[:, None]) * sound
    plane = np.column_stack([np.ones(len(unit)), unit])
    rest -= rest @ np.linalg.pinv(plane).T @ plane.T
    block = ((unit + 0.5) * _BLOCKS).astype(np.intp) @ [1, _BLOCKS]
    member = block[:, None] == np.unique(block)
    between = ((rest @ member) ** 2 / member.sum(axis=0)).sum(axis=1)
    within = np.maximum((rest**2).sum(axis=1) - between, 0)
    freedom = kept - member.shape[1]
    variance = np.where(freedom >= 8, within / np.maximum(freedom, 1), (between + within) / kept)
    blotches = np.maximum(between - 2 * member.shape[1] * variance, 0) / kept
    return np.array([mean, np.sqrt(variance), np.sqrt(blotches), 1 - sound.mean(axis=1)])
