"""A fitted transform, made ready for one image."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from specam._runtime.errors import SpecamError
from specam.analysis import library
from specam.analysis.distances import colour_change, compared_spectra, spectral_distance
from specam.analysis.false_colour import with_colour
from specam.analysis.separation import separating
from specam.analysis.signals import Signals
from specam.analysis.transform_file import FittedTransform
from specam.colorimetry.lights import Spectrum
from specam.radiometry.steps import Counts, Pixels
from specam.radiometry.strips import Result, each_strip
from specam.rendering.settings import ViewingCondition, render_settings

Measure = Callable[[Counts], Pixels]

_CHUNK_VALUES = 1 << 17  # these stay in the cache from one operation to the next


@dataclass(frozen=True, eq=False)
class Analysis:
    """`use` holds the places of the transform's bands in this image.

    A method has a `measure` from (band, ...) values to (pixel, channel) results or, if it looks at
    the surroundings, `scores` of rows, in `strips` that it shares among threads itself.
    """

    signals: Signals
    transform: FittedTransform
    use: tuple[int, ...]
    measure: Measure | None = None
    scores: Callable[[range], Pixels] | None = None
    strips: list[range] | None = None

    def of(self, values: Counts) -> Pixels:
        """Return the (y, x, channel) results of corrected (band, y, x) values."""
        assert self.measure is not None
        with np.errstate(all="ignore"):
            results = self.measure(values)
        return results.reshape(*values.shape[1:], len(self.transform.channels))

    def rehearse(self) -> None:
        """Work on one row, so that a transform whose parts do not fit fails before any writing."""
        channels, knots = self.transform.channels, self.transform.stretch
        if self.scores:
            self.scores(range(1))
        else:
            self.of(self.signals.read(range(1)))
        listed = len(self.transform.names or ()) == len(self.transform.library or ())
        if not listed or len(knots) != len(channels) or any(k[0] >= k[-1] for k in knots):
            raise ValueError("the names or the stretch")

    def each_strip(
        self, work: Callable[[Pixels, Counts | None], Result], take: Callable[[Result], object]
    ) -> None:
        """Give `work` each strip's results, and its values if they are pixel for pixel."""
        signals, source = self.signals, self.signals.source
        doing = f"Analysing {signals.name}"

        def run(rows: range) -> Result:
            if self.scores:
                return work(self.scores(rows)[..., np.newaxis], None)
            values = signals.read(rows)
            return work(self.of(values), values)

        if self.strips:
            each_strip(run, self.strips, take, threads=1, doing=doing)
        else:
            size = 4 * max(len(self.transform.channels), len(signals.bands))
            source.each_strip(run, take, out_bytes=size, threads=signals.threads, doing=doing)


def prepare(signals: Signals, transform: FittedTransform) -> Analysis:
    """Return `transform` for this image, or refuse an image that it does not suit."""
    use = transform.places(signals)
    if transform.separator:
        scores, strips = separating(signals, use, transform.separator)
        return Analysis(signals, transform, use, scores=scores, strips=strips)
    return Analysis(signals, transform, use, _measure(signals, transform, use))


def viewing_conditions(transform: FittedTransform) -> list[ViewingCondition]:
    """Return the two lights of `change`."""
    spectra = [
        Spectrum(light.name, np.array(light.wavelengths), np.array(light.values))
        for light in transform.lights or ()
    ]
    seen = {"observer": transform.observer, "adaptation": transform.adaptation}
    return [render_settings(illuminant=each, **seen).lights[0] for each in spectra]  # type: ignore[arg-type]


def band_reflectance(signals: Signals, use: tuple[int, ...]) -> Measure:
    """Return a function that gives the (pixel, band) reflectance that `match` compares."""
    if signals.source.profile is None:
        return lambda values: signals.scaled(values, use).reshape(len(use), -1).T
    weights = library.passbands(signals, use, signals.estimator.wavelengths).astype(np.float32)
    return lambda values: signals.spectra(values) @ weights.T


def _measure(signals: Signals, transform: FittedTransform, use: tuple[int, ...]) -> Measure:
    def bands(values: Counts) -> Pixels:
        return signals.scaled(values, use).reshape(len(use), -1)

    def ratio(values: Counts) -> Pixels:
        above, below = bands(values)
        return np.where(below > 0, above / below, np.float32(np.nan))

    measure = transform.measure or "angle"
    match transform.method:
        case "band" | "composite":
            return lambda values: bands(values).T
        case "ratio":
            return ratio
        case "angle":
            target = np.array(transform.mean)
            return lambda values: spectral_distance(
                compared_spectra(signals, use, values), target, measure
            ).astype(np.float32, copy=False)
        case "change":
            return colour_change(signals, viewing_conditions(transform))
        case "match":
            spectra, entries = band_reflectance(signals, use), np.array(transform.library)
            return lambda values: library.nearest(spectra(values), entries, measure)
    if transform.matrix is None:
        raise SpecamError(f"This specam cannot apply a {transform.method!r}; upgrade specam.")
    matrix = np.ascontiguousarray(np.transpose(transform.matrix), np.float32)
    if transform.colour:
        inputs = with_colour(signals, use[0])
        return lambda values: inputs(values).T @ matrix
    mean = np.array(transform.mean or [0] * len(use), np.float32)[:, np.newaxis]

    def linear(values: Counts) -> Pixels:
        pixels, size = values.reshape(len(values), -1), max(_CHUNK_VALUES // len(use), 1024)
        out = np.empty((pixels.shape[1], matrix.shape[1]), np.float32)
        for start in range(0, len(out), size):
            chunk = bands(pixels[:, start : start + size])
            chunk -= mean
            np.matmul(chunk.T, matrix, out=out[start : start + size])
        return out

    return linear
