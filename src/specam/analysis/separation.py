"""`separate`: from marks of what is wanted and what is not, a picture of the wanted."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from specam._runtime.errors import SpecamError
from specam._runtime.messages import warn
from specam.analysis.classifier import Classifier, discriminant, fit_classifier, rounded
from specam.analysis.marks import Marks
from specam.analysis.signals import Mask, Signals
from specam.analysis.surroundings import Block, Channels, Surroundings, plain_features
from specam.radiometry.steps import Pixels

_MOST_CHANNELS = 10
_FLOOR = 0.05  # of a band's median: keeps the logarithm from magnifying the noise of black
_UNIT_SIDE = 2000  # the filters grow by a pixel for each so many of the picture's longer side
_PLACE = 16  # units a side of the squares whose marks are held out together
_UNMARKED = 60_000  # pixels
_DOUBTFUL = 0.7


@dataclass(frozen=True, kw_only=True)
class Separator:
    """All that `separate` learns. `contrast` is as in `Block.planes`."""

    channels: Channels
    contrast: tuple[float, ...]
    classifier: Classifier


def fit_separator(signals: Signals, use: tuple[int, ...], marks: Marks) -> Separator:
    """Learn from the marks, and warn if those that were held out are told apart poorly."""
    marks = _sound_marks(signals, use, marks)
    channels = _channels(signals, use)
    surroundings = Surroundings(signals, use, channels)

    def at(
        y: NDArray[np.intp], x: NDArray[np.intp], planes: Callable[[Block], Iterable[Pixels]]
    ) -> Pixels:
        def gather(rows: range) -> list[tuple[NDArray[np.intp], Pixels]]:
            inside = (y >= rows.start) & (y < rows.stop)
            marked = np.zeros((len(rows), signals.size[1]), np.bool_)
            marked[y[inside] - rows.start, x[inside]] = True

            def pick(block: Block) -> tuple[NDArray[np.intp], Pixels]:
                here = inside & (x >= block.columns.start) & (x < block.columns.stop)
                place = y[here] - rows.start, x[here] - block.columns.start
                values = [plane[block.inner][place] for plane in planes(block)]
                return np.flatnonzero(here), np.stack(values, axis=1)

            return surroundings.each_block(rows, pick, marked) if inside.any() else []

        strips = map(gather, surroundings.strips)
        order, values = zip(*(part for strip in strips for part in strip), strict=True)
        return np.concatenate(values)[np.argsort(np.concatenate(order))]

    own = at(marks.y, marks.x, Block.own)
    weights = discriminant(own, marks.wanted)[0]
    gap = (own[marks.wanted].mean(axis=0) - own[~marks.wanted].mean(axis=0)) @ weights
    contrast = rounded(weights / max(gap, 1e-9))
    weighing = np.array(contrast, np.float32)
    features = at(marks.y, marks.x, lambda block: block.planes(weighing))

    def unmarked(count: int) -> Pixels:
        y, x = np.random.default_rng(0).integers(0, signals.size, (_UNMARKED, 2), np.intp).T
        return at(y, x, lambda block: islice(block.planes(weighing), count))

    side = _PLACE * channels.unit
    places = marks.y // side * signals.size[1] + marks.x // side
    plain = plain_features(len(channels.matrix))
    classifier = fit_classifier(features, marks.wanted, places, plain, unmarked)
    if classifier.held_out is not None and classifier.held_out < _DOUBTFUL:
        warn(
            f"The wanted and the unwanted are hard to tell apart in {signals.name} (F-measure "
            f"{classifier.held_out:.2f} on marks held out). Check the marks, or add more."
        )
    return Separator(channels=channels, contrast=contrast, classifier=classifier)


def separating(
    signals: Signals, use: tuple[int, ...], separator: Separator
) -> tuple[Callable[[range], Pixels], list[range]]:
    """Return a function that gives the (y, x) scores of rows, 0-1, and the strips that suit it."""
    surroundings = Surroundings(signals, use, separator.channels)
    contrast, classifier = np.array(separator.contrast, np.float32), separator.classifier

    def score(block: Block) -> Pixels:
        features = np.empty((len(classifier.mean), *block.present.shape), np.float32)
        for feature, plane in zip(features, block.planes(contrast), strict=False):
            feature[:] = plane[block.inner]
        odds = classifier.odds(features.reshape(len(features), -1).T)
        return np.where(block.present, expit(odds).reshape(block.present.shape), np.nan)

    def scores(rows: range) -> Pixels:
        return np.concatenate(surroundings.each_block(rows, score), axis=1, dtype=np.float32)

    return scores, surroundings.strips


def _channels(signals: Signals, use: tuple[int, ...]) -> Channels:
    """Return the leading principal components of the logarithms, of unit variance."""
    bands = signals.scaled(signals.typical(None, use), use).reshape(len(use), -1)
    bands = bands[:, np.isfinite(bands).all(axis=0)].astype(np.float64).clip(0)
    if bands.shape[1] < 2:
        raise signals.nothing_sound(None)
    floor = _FLOOR * np.maximum(np.median(bands, axis=1), bands.mean(axis=1)) + 1e-9
    logs = np.log(bands + floor[:, np.newaxis])
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.cov(logs)))
    steadied = variances.clip(0) + 1e-5 * variances[-1] + 1e-12
    matrix = (vectors / np.sqrt(steadied)).T[::-1][:_MOST_CHANNELS]
    return Channels(
        floor=rounded(floor), mean=rounded(logs.mean(axis=1)), matrix=rounded(matrix),
        unit=max(round(max(signals.size) / _UNIT_SIDE), 1),
    )  # fmt: skip


def _sound_marks(signals: Signals, use: tuple[int, ...], marks: Marks) -> Marks:
    """Drop the marks on missing pixels, and on clipped ones unless those are most of a kind."""

    def judge(rows: range) -> tuple[Mask, Mask]:
        inside = (marks.y >= rows.start) & (marks.y < rows.stop)
        if not inside.any():
            return inside[:0], inside[:0]
        values, place = signals.read(rows), (marks.y[inside] - rows.start, marks.x[inside])
        sound = signals.sound(values, (0, rows.start, signals.size[1], len(rows)), use)
        finite = np.isfinite(signals.scaled(values[:, *place], use))
        return sound[place], np.asarray(finite.all(axis=0))

    strips = signals.source.each_strip(judge, threads=signals.threads)
    sound, present = (np.concatenate(each) for each in zip(*strips, strict=True))
    for kind, name in (marks.wanted, "wanted"), (~marks.wanted, "unwanted"):
        if not present[kind].any():
            raise SpecamError(
                f"Every {name} mark of {marks.name} lies where {signals.name} has no data. "
                "Mark other places."
            )
        if sound[kind].mean() < 0.5:
            warn(f"Most {name} marks lie on clipped pixels of {signals.name}; they were kept.")
            sound[kind] = present[kind]
    return Marks(marks.name, marks.x[sound], marks.y[sound], marks.wanted[sound])
