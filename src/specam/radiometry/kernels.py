"""Dark, flat, glare, drift and alignment for a few rows at a time: the steps, vectorised.

Frames must be at least `LANES` wide.
"""

import math
from typing import Any

import numpy as np

from specam.engine.kernels.simd import (
    LANES,
    fitted,
    if_less,
    load,
    prefetch,
    ramp,
    simd_kernel,
    spread,
    store,
)
from specam.radiometry.warps import BEFORE, PHASES, TAPS

MARGIN = 64
"""The columns on each side of a working row that repeat its outer pixels."""

_LONGEST_SPAN = 1024  # pixels
_SHARED = 0.1  # pixels of displacement, of which half lies on each side of the exact weights


@simd_kernel
def correct(
    counts: Any, dark: Any, factors: Any, first: int, spans: Any, height: int, levels: Any,
    grid: Any, warps: Any, table: Any, hot: Any, hot_starts: Any, top: int, stop: int, ring: Any,
    line: Any, highest: Any, out: Any, origin: int,
) -> None:  # fmt: skip
    """Correct rows `top` to `stop` of a frame of `height` rows.

    Row y goes to `out` (band, n, x) at ``(y - origin) % n``. `spans` (band, 4) are the start and
    stop of each band's source rows, and the rows at which its `counts` and its `dark` begin. The
    (y, x) `factors` begin at row `first`. They and `dark` may have no rows. `levels` is each band's
    dark level, and `grid` (band, 2, y, x) its gain and offset. `warps` are `warp_polynomials`, and
    `table` is `interpolation_table`. `hot` is (x, left, right) for each hot pixel, and those of a
    band begin at ``hot_starts[(row - first) * bands + band]``. `ring` (1, 2^n, x) is room for
    levelled rows, and `line` for one row with margins.
    `highest` (LANES) is raised to the highest counts that were read, hot ones included.
    With no warps, a `table` of None saves compiling the resampling.
    """
    bands, width = counts.shape[0], counts.shape[2]
    middle, wrap = (width - 1) / 2, ring.shape[1] - 1
    for band in range(bands):
        moved, ready, start, last = False, 0, spans[band, 0], spans[band, 1] - 1
        for term in range(32):
            moved |= warps[band, term >> 4, term >> 2 & 3, term & 3] != 0
        for row in range(top, stop):
            across = _along_row(warps, band, 0, row - (height - 1) / 2)
            down = _along_row(warps, band, 1, row - (height - 1) / 2)
            lowest, needed, into = row, row, (row - origin) % out.shape[1]
            if moved:
                least, most = _extremes(down, middle)
                lowest = min(max(math.floor(row + least) - BEFORE, start), last)
                needed = min(max(math.floor(row + most) + TAPS - BEFORE - 1, start), last)
            for source in range(max(ready, lowest), needed + 1):
                place = source * (grid.shape[2] - 1) / max(height - 1, 1)
                target = ring[0, source & wrap] if moved else out[band, into]
                own = source - spans[band, 2], source - spans[band, 3], source - first
                _level(counts, dark, factors, band, own, levels, grid, place, target, highest)
                key = own[2] * bands + band
                for index in range(hot_starts[key], hot_starts[key + 1]):
                    target[hot[index, 0]] = _repaired(
                        counts, dark, factors, band, own, levels, grid, place, hot[index]
                    )
            ready = max(ready, needed + 1)
            if table is not None:  # noqa: SIM102  (Numba drops the branch only if it stands alone)
                if moved:
                    _columns(ring[0], lowest, needed, row, across, down, table, line, width)
                    hold_edges(line, width)
                    _row(line, across, table, out[band, into])


@simd_kernel
def _level(
    counts: Any, dark: Any, factors: Any, band: int, rows: Any, levels: Any, grid: Any,
    place: float, out: Any, highest: Any,
) -> None:  # fmt: skip
    """Level one source row, which the first three arrays hold at their `rows`.

    Within a cell of their grid, gain and offset are straight lines.
    """
    width, cells = counts.shape[2], grid.shape[3] - 1
    node = min(int(place), grid.shape[2] - 2)
    down, pitch = place - node, (width - 1) / cells
    peak, level = load(highest, (0,)), spread(levels[band])
    gain, offset = _between(grid, band, 0, node, down, 0), _between(grid, band, 1, node, down, 0)
    cell, cell_end, columns, per_pixel = 0, -1, ramp(1), 1 / pitch
    line, slope, base, rise = spread(0), spread(0), spread(0), spread(0)
    for step in range(0, width, LANES):
        at = fitted(step, width)
        if at < step:
            columns = ramp(1) + at
        factor, added = columns * slope + line, columns * rise + base
        while cell_end < at + LANES - 1:
            gain_was, offset_was, start = gain, offset, cell * pitch
            cell += 1
            gain = _between(grid, band, 0, node, down, cell)
            offset = _between(grid, band, 1, node, down, cell)
            grows, lifts = (gain - gain_was) * per_pixel, (offset - offset_was) * per_pixel
            slope, line = spread(grows), spread(gain_was - grows * start)
            rise, base = spread(lifts), spread(offset_was - lifts * start)
            factor = if_less(cell_end, columns, columns * slope + line, factor)
            added = if_less(cell_end, columns, columns * rise + base, added)
            cell_end = int(cell * pitch) if cell < cells else width
        prefetch(counts, (band, rows[0] + 1, at))
        value = load(counts, (band, rows[0], at))
        peak = if_less(peak, value, value, peak)
        if dark.shape[1]:
            prefetch(dark, (band, rows[1] + 1, at))
            level = load(dark, (band, rows[1], at))
        if factors.shape[0]:
            factor = factor * load(factors, (rows[2], at))
        value = (value - level) * factor + added
        if at < step:
            value = if_less(columns, step, load(out, (at,)), value)
        store(out, (at,), value)
        columns = columns + LANES
    store(highest, (0,), peak)


@simd_kernel
def _between(grid: Any, band: int, part: int, node: int, down: float, cell: int) -> Any:
    return grid[band, part, node, cell] * (1 - down) + grid[band, part, node + 1, cell] * down


@simd_kernel
def _repaired(
    counts: Any, dark: Any, factors: Any, band: int, rows: Any, levels: Any, grid: Any,
    place: float, pixel: Any,
) -> Any:  # fmt: skip
    """Return the levelled value of a hot `pixel`, from the mean of its two donors."""
    level = _donated(dark, band, rows[1], pixel) if dark.shape[1] else levels[band]
    column = pixel[0] * (grid.shape[3] - 1) / (counts.shape[2] - 1)
    node, cell = min(int(place), grid.shape[2] - 2), min(int(column), grid.shape[3] - 2)
    down, across = place - node, column - cell
    signal = _donated(counts, band, rows[0], pixel) - level
    if factors.shape[0]:
        signal *= factors[rows[2], pixel[0]]
    left = signal * _between(grid, band, 0, node, down, cell)
    left += _between(grid, band, 1, node, down, cell)
    right = signal * _between(grid, band, 0, node, down, cell + 1)
    right += _between(grid, band, 1, node, down, cell + 1)
    return left + across * (right - left)


@simd_kernel
def _donated(values: Any, band: int, row: int, pixel: Any) -> Any:
    mean = 0.5 * values[band, row, pixel[1]] + 0.5 * values[band, row, pixel[2]]
    return mean if values.itemsize == 4 else np.rint(mean)


@simd_kernel
def _along_row(warps: Any, band: int, axis: int, y: float) -> Any:
    """Return the cubic in x of a displacement, for x and y from the frame's centre."""
    own = warps[band, axis]
    return (
        own[0, 0] + y * (own[0, 1] + y * (own[0, 2] + y * own[0, 3])),
        own[1, 0] + y * (own[1, 1] + y * own[1, 2]),
        own[2, 0] + y * own[2, 1],
        own[3, 0],
    )


@simd_kernel
def _at(cubic: Any, x: float) -> Any:
    return cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]))


@simd_kernel
def _slope(cubic: Any, x: float) -> Any:
    return cubic[1] + x * (2 * cubic[2] + x * 3 * cubic[3])


@simd_kernel
def _extremes(cubic: Any, reach: float) -> Any:
    least = most = _at(cubic, reach)
    for step in range(-8, 8):
        value = _at(cubic, reach * step / 8)
        least, most = min(least, value), max(most, value)
    return least - 0.1, most + 0.1


@simd_kernel
def _phase(place: float) -> Any:
    """Return the first tap's pixel, the nearest phase, and what is left over in pixels."""
    steps = math.floor(place * PHASES + 0.5)
    return steps // PHASES - BEFORE, steps % PHASES, place - steps * (1 / PHASES)


@simd_kernel
def _span(cubic: Any, reach: float) -> int:
    """Return for how many pixels a displacement changes so little that they can share weights."""
    steepest = abs(cubic[1]) + reach * (2 * abs(cubic[2]) + reach * 3 * abs(cubic[3]))
    return LANES * int(min(max(_SHARED / (steepest * LANES + 1e-9), 1.0), _LONGEST_SPAN / LANES))


@simd_kernel
def _six(values: Any) -> Any:
    return (
        spread(values[0]), spread(values[1]), spread(values[2]),
        spread(values[3]), spread(values[4]), spread(values[5]),
    )  # fmt: skip


@simd_kernel
def _weighed(w: Any, a: Any, b: Any, c: Any, d: Any, e: Any, f: Any) -> Any:
    return a * w[0] + b * w[1] + c * w[2] + d * w[3] + e * w[4] + f * w[5]


@simd_kernel
def _columns(
    ring: Any, lowest: int, needed: int, row: int, across: Any, down: Any, table: Any, line: Any,
    width: int,
) -> None:  # fmt: skip
    """Resample the columns into `line`. A span shares its weights, and their slopes do the rest."""
    middle, wrap = (width - 1) / 2, ring.shape[0] - 1
    span = _span(down, middle)
    for start in range(0, width, span):
        stop = min(start + span, width)
        centre = (fitted(start, width) + stop - 1) / 2
        x = min(max(centre - middle - _at(across, centre - middle), -middle), middle)
        up, phase, left_over = _phase(row + _at(down, x))
        weights, slopes, slope = _six(table[phase, 0]), _six(table[phase, 1]), _slope(down, x)
        rows = (
            ring[min(max(up, lowest), needed) & wrap],
            ring[min(max(up + 1, lowest), needed) & wrap],
            ring[min(max(up + 2, lowest), needed) & wrap],
            ring[min(max(up + 3, lowest), needed) & wrap],
            ring[min(max(up + 4, lowest), needed) & wrap],
            ring[min(max(up + 5, lowest), needed) & wrap],
        )
        first, rate = ramp(slope) + (left_over - slope * centre), spread(slope)
        for step in range(start, stop, LANES):
            at = fitted(step, width)
            a, b, c = load(rows[0], (at,)), load(rows[1], (at,)), load(rows[2], (at,))
            d, e, f = load(rows[3], (at,)), load(rows[4], (at,)), load(rows[5], (at,))
            change = (first + rate * at) * _weighed(slopes, a, b, c, d, e, f)
            store(line, (MARGIN + at,), change + _weighed(weights, a, b, c, d, e, f))


@simd_kernel
def _row(line: Any, across: Any, table: Any, out: Any) -> None:
    """Resample `line` along its length, as `_columns` does."""
    width, middle = len(out), (len(out) - 1) / 2
    span = _span(across, middle)
    for start in range(0, width, span):
        stop = min(start + span, width)
        centre = (fitted(start, width) + stop - 1) / 2
        left, phase, left_over = _phase(_at(across, centre - middle))
        weights, slopes = _six(table[phase, 0]), _six(table[phase, 1])
        slope = _slope(across, centre - middle)
        first, rate = ramp(slope) + (left_over - slope * centre), spread(slope)
        for step in range(start, stop, LANES):
            at = fitted(step, width)
            x = MARGIN + min(max(at + left, -MARGIN), width)
            a, b, c = load(line, (x,)), load(line, (x + 1,)), load(line, (x + 2,))
            d, e, f = load(line, (x + 3,)), load(line, (x + 4,)), load(line, (x + 5,))
            change = (first + rate * at) * _weighed(slopes, a, b, c, d, e, f)
            store(out, (at,), change + _weighed(weights, a, b, c, d, e, f))


@simd_kernel
def hold_edges(line: Any, width: int) -> None:
    for step in range(0, MARGIN, LANES):
        store(line, (step,), spread(line[MARGIN]))
        store(line, (MARGIN + width + step,), spread(line[MARGIN + width - 1]))
