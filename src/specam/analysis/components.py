"""Principal, minimum-noise-fraction and independent components, from a region's statistics.

MNF is the generalised eigenproblem of the bands' covariance against that of their noise. The noise
is half the covariance of the differences between diagonal neighbours.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from specam._runtime.errors import SpecamError
from specam._runtime.messages import warn
from specam.analysis.signals import Region, Signals
from specam.colorimetry.grids import Floats
from specam.radiometry.steps import Counts
from specam.radiometry.strips import each_strip

_CHUNK_VALUES = 1 << 16  # in double precision, these stay in the cache
_RANK = 1e-11  # of the greatest variance; below it lies only the rounding of single precision
_ICA_PIXELS, _MOST_INDEPENDENT = 100_000, 24


@dataclass(frozen=True, eq=False)
class Moments:
    """The `mean` and `covariance` of `count` pixels, with 1 for white."""

    count: int
    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Components:
    """`matrix` @ (bands - `mean`) gives components of these `variances` over the region."""

    mean: Floats
    matrix: Floats
    variances: Floats


def moments(
    signals: Signals, use: tuple[int, ...], region: Region | None, *, differences: bool = False
) -> Moments:
    """Measure every sound pixel of a region, or their `differences` from diagonal neighbours."""
    source, (x, y, width, height) = signals.source, signals.region(region)
    whole = use == tuple(range(len(signals.bands)))

    def measure(rows: range) -> tuple[int, Floats, Floats]:
        rows = range(rows.start, rows.stop + differences)
        values = signals.read(rows)[:, :, x : x + width]
        sound = signals.sound(values, (x, rows.start, width, len(rows)), use)
        values = values if whole else values[list(use)]
        if differences:
            with np.errstate(invalid="ignore"):
                values = np.subtract(values[:, :-1, :-1], values[:, 1:, 1:], dtype=np.float32)
            sound = sound[:-1, :-1] & sound[1:, 1:]
        return _scatter(values.reshape(len(use), -1) if sound.all() else values[:, sound])

    count, mean, scatter = 0, np.zeros(len(use)), np.zeros((len(use), len(use)))

    def add(part: tuple[int, Floats, Floats]) -> None:
        nonlocal count
        more, gap = part[0], part[1] - mean
        if more:
            scatter[:] += part[2] + np.outer(gap, gap) * (count * more / (count + more))
            mean[:] += gap * (more / (count + more))
            count += more

    pixel_bytes = len(signals.bands) * source.dtype.itemsize
    strips = source.strips(range(y, y + height - differences), pixel_bytes, more=differences)
    each_strip(measure, strips, add, threads=signals.threads, doing=f"Measuring {signals.name}")
    if not count:
        raise signals.nothing_sound(region)
    white = source.scale.white
    return Moments(count, mean / white, scatter / (max(count - 1, 1) * white**2))


def components(
    method: str, signals: Signals, use: tuple[int, ...], region: Region | None, noise: Region | None
) -> Components:
    """Return the components of "pca", "mnf" or "ica". `noise` is MNF's region for the noise."""
    found = moments(signals, use, region)
    variances, vectors = scipy.linalg.eigh(found.covariance)
    variances, matrix = variances[::-1].clip(0), vectors.T[::-1]
    if variances[0] <= 1e-14 * (found.mean**2).max():
        raise SpecamError(
            f"The {found.count} usable pixel{'s' * (found.count > 1)} of {signals.name} in the "
            "region show no variation, so there are no components. Give a larger --region."
        )
    if found.count < 10 * len(use):
        warn(f"{found.count} pixels are few for {len(use)} bands; give a larger --region.")
    # A cube that was estimated from a few bands has only so many dimensions.
    kept = variances > _RANK * variances[0]
    white = matrix[kept] / np.sqrt(variances[kept, np.newaxis])
    if method == "mnf":
        grain = moments(signals, use, noise or region, differences=True).covariance / 2
        fractions, turn = scipy.linalg.eigh(white @ grain @ white.T)
        variances = 1 / fractions.clip(_RANK)
        matrix = np.sqrt(variances)[:, np.newaxis] * turn.T @ white
    elif method == "ica":
        bands = signals.scaled(signals.sample(region, use, _ICA_PIXELS), use)
        white = white[:_MOST_INDEPENDENT]
        matrix = _independent(white @ (bands - found.mean[:, np.newaxis])) @ white
        variances = np.einsum("ij,jk,ik->i", matrix, found.covariance, matrix)
    # A component's sign is arbitrary: the band that weighs most counts as positive.
    heaviest = matrix[np.arange(len(matrix)), abs(matrix).argmax(axis=1)]
    return Components(found.mean, matrix * np.sign(heaviest)[:, np.newaxis], variances)


def _scatter(pixels: Counts) -> tuple[int, Floats, Floats]:
    bands, count = pixels.shape
    total, products = np.zeros(bands), np.zeros((bands, bands))
    if not count:
        return 0, total, products
    origin, size = pixels[:, :1].astype(np.float64), max(_CHUNK_VALUES // bands, 1024)
    for start in range(0, count, size):
        chunk = pixels[:, start : start + size] - origin
        total += chunk.sum(axis=1)
        products += chunk @ chunk.T
    return count, origin[:, 0] + total / count, products - np.outer(total, total) / count


def _independent(white: Floats) -> Floats:
    """Return the rotation of whitened (component, pixel) values, the least Gaussian first."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    model = FastICA(whiten=False, max_iter=200, tol=1e-4, random_state=0)
    with warnings.catch_warnings():
        # Components of pure noise have no best direction, and so never settle.
        warnings.simplefilter("ignore", ConvergenceWarning)
        sources = model.fit_transform(white.T.astype(np.float32))
    excess = np.log(np.cosh(sources.clip(-30, 30))).mean(axis=0) - 0.37457  # that of a Gaussian
    return np.asarray(model.components_[np.argsort(-abs(excess))], np.float64)
