"""Each band's place and focus, measured from a capture's own content.

A search of a few tiles finds each band to a pixel or two. Small windows then compare pairs of
bands, and one robust fit gives every band's warp and blur. The work does not grow with the frame.
The limits were tuned on the captures of `python -m calibration.alignment`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from specam._runtime.blas import one_blas_thread
from specam.colorimetry.grids import Floats
from specam.files.images import Image
from specam.radiometry.detail_tiles import Places, Tiles, place_tiles, read_tiles
from specam.radiometry.edge_windows import MOST_BLUR, Comparison, choose_windows, compare
from specam.radiometry.tile_search import Directions, binned, edge_directions, search_tiles
from specam.radiometry.warps import TERMS, warp_terms
from specam.radiometry.weave import find_waves, without_waves

Mask = NDArray[np.bool_]

MOST_BANDS = 128
"""Beyond this a capture comes from a spectrometer, which takes all its bands at once."""

_SMALLEST = 48  # pixels each way
_APART = (1, 2, 5)  # places between the bands that are compared
_ROUNDS, _SETTLED = 6, 0.12  # pixels of change, of which the next round would add a tenth
_UNCERTAIN = 0.25  # pixels of standard error, past which a band counts as not measured
_FEWEST_WINDOWS, _CHANCE = 6, 0.12  # that agree; the share of the best pair's that may do by chance
_SIGNIFICANT = 4.0  # standard errors: there are many bands and terms, and one is enough
_NEGLIGIBLE = 0.1  # pixels
_LEAST_GAIN = 0.25  # false warps of smooth or speckled pictures gained up to 0.2
_AGREED = 0.06  # pixels between the weave and what lies on it, which then has edges to go by
_WILD = 0.4  # pixels of standard error in the corners
_NOISE_SHIFT = 2.0  # pixels by which a band that shares nothing could seem moved
_NOISE_BLUR = 0.1  # a noisy band seems sharper by about this share of its `noise_blur`
_GROUPS = (slice(0, 2), slice(2, 3), slice(3, 4), slice(4, 6), slice(6, 7), slice(7, 9))
_PRIOR = np.array([100, 100, 10, 10, 2, 2, 3, 1, 1, 10.0])  # SDs, in pixels and their square
_UNKNOWN_BLUR = 0.8  # square pixels of doubt
_SOFT = 0.5  # pixels of extra blur, from which grey edges have fringes of several ΔE00
_VISIBLE = (395.0, 705.0)  # nm


@dataclass(frozen=True, eq=False)
class BandGeometry:
    """Where each band lies, and how sharp it is.

    `warps` (band, term) bring the bands into register. A band that is not `measured` keeps the
    warp that it started from, and so does the band `reference`. `errors` are the standard errors
    of the places, in pixels. `blur` is the SD in pixels of the Gaussian that would make the
    sharpest band as soft as each, or NaN. `colour` marks the bands that colour is made from.
    """

    warps: Floats
    errors: Floats
    measured: Mask
    reference: int
    blur: Floats
    colour: Mask

    @property
    def shifts(self) -> Floats:
        """Where each band's content lies against the reference's at the centre, right and down."""
        return np.asarray(self.warps[:, :2] - self.warps[self.reference, :2])

    @property
    def unaligned(self) -> tuple[int, ...]:
        """The bands that could not be aligned though others could."""
        return tuple(np.flatnonzero(~self.measured).tolist()) if self.measured.any() else ()

    @property
    def soft(self) -> tuple[int, ...]:
        """The colour bands that are enough softer than the sharpest to give edges a fringe."""
        variance = np.where(self.colour, self.blur**2, np.nan)
        if np.isnan(variance).all():
            return ()
        return tuple(np.flatnonzero(variance - np.nanmin(variance) > _SOFT**2).tolist())


@one_blas_thread()
def measure_geometry(image: Image, start: Floats | None = None) -> BandGeometry:
    """Measure every band, from the (band, term) warps `start`, which stand where nothing shows."""
    count, size = image.shape[0], image.size
    start = np.zeros((count, TERMS)) if start is None else start
    colour = _visible(image)
    unmeasured = BandGeometry(
        start, np.full(count, np.inf), np.zeros(count, bool), _nearest(start, np.ones(count, bool)),
        np.full(count, np.nan), colour,
    )  # fmt: skip
    if not 1 < count <= MOST_BANDS or min(size) < _SMALLEST:
        return unmeasured
    corners, shape = place_tiles(image)
    centres = corners + np.array(shape[::-1]) / 2
    at_tiles = warp_terms(centres, size)
    expected = np.einsum("tak,bk->bta", at_tiles, start)
    tiles = read_tiles(image, corners + np.rint(expected).astype(np.intp), shape)
    waves = find_waves(tiles)
    plain = without_waves(tiles, waves)
    small = binned(plain)
    directions = edge_directions(small)
    moves = search_tiles(small, directions, centres) + tiles.origins - corners - expected
    change = np.zeros((count, TERMS + 1))
    change[:, :4] = moves.reshape(count, -1) @ np.linalg.pinv(at_tiles[..., :4].reshape(-1, 4)).T
    change -= np.median(change, axis=0)
    wanted = corners + np.rint(np.einsum("tak,bk->bta", at_tiles, start + change[:, :TERMS]))
    if abs(wanted - tiles.origins).max() > 3:
        tiles = read_tiles(image, wanted.astype(np.intp), shape)
        plain = without_waves(tiles, waves)
        directions = edge_directions(binned(plain))
    found = _refined(plain, corners, directions, change, unmeasured, size)
    if not len(waves):
        return found
    # What lies on the weave has given the period. The weave itself gives the place within that.
    change[:, :TERMS] = found.warps - start
    weave = replace(tiles, values=tiles.values - plain.values)
    fine = _refined(weave, corners, directions, change, unmeasured, size)
    if fine.measured.sum() < max(found.measured.sum(), 1):
        return found
    apart = np.einsum("tak,bk->bta", at_tiles, fine.warps - found.warps)[found.measured]
    if np.array_equal(fine.measured, found.measured) and apart.std(axis=0).mean() < _AGREED:
        return found
    if change[:, 2:TERMS].any():  # a false zoom would hold, by other periods at the sides
        change[:, 2:] = 0
        shifted = _refined(weave, corners, directions, change, unmeasured, size)
        fine = min(shifted, fine, key=lambda each: float(each.errors.clip(0, 1).mean()))
    return replace(fine, blur=unmeasured.blur)  # a wave does not tell blur from contrast


def _refined(
    tiles: Tiles, corners: Places, directions: Directions, change: Floats,
    unmeasured: BandGeometry, size: tuple[int, int],
) -> BandGeometry:  # fmt: skip
    """Fit the bands in small windows, beginning `change` away from the `unmeasured` warps."""
    count, start, colour = len(change), unmeasured.warps, unmeasured.colour
    windows = choose_windows(directions)
    points = corners[windows.tile] + windows.point
    design = np.zeros((len(points), 3, TERMS + 1))
    design[:, :2, :TERMS], design[:, 2, TERMS] = warp_terms(points, size), 1
    pairs = np.array([(band, band + step) for step in _APART for band in range(count - step)])
    # Windows that overlap, or lie on one edge, err together.
    areas = np.unique(points // 40 @ [1, size[1]], return_inverse=True)[1]
    for _ in range(_ROUNDS):
        places = points + np.einsum("wak,bk->bwa", design[:, :2, :TERMS], start + change[:, :TERMS])
        own = change[:, TERMS]
        added = (min(own.max(), own.min() + MOST_BLUR) - own).clip(0)
        comparison = compare(tiles, windows, places, added, pairs, size)
        held = np.column_stack([change[:, :TERMS], -added])
        fit = _fit(comparison, design, pairs, held, areas)
        if not fit.measured.any():
            return unmeasured
        moved = np.einsum("wak,bk->bwa", design, fit.values - change)[fit.measured]
        moved -= np.median(moved, axis=0)
        change = fit.values - np.median(fit.values[fit.measured], axis=0)
        change[~fit.measured, TERMS] = 0
        if np.sqrt((moved**2).mean(axis=1)).max() < _SETTLED:
            break
    return _borne_out(fit, start, design, colour)


def _visible(image: Image) -> Mask:
    """Say which bands are of visible, reflected light, as far as is known."""
    return np.array(
        [
            band.kind == "reflected"
            and (band.wavelength is None or _VISIBLE[0] <= band.wavelength <= _VISIBLE[1])
            for band in image.bands
        ]
    )


@dataclass(frozen=True, eq=False)
class _Fit:
    """(band, term) `values`, with the normal equations of all of them and their scores by area.

    `noise` is the share of its windows' variance that a band has in common with no other.
    `noise_blur` is that over the share by which a square pixel of blur would change them.
    `stiffness` (pair, term, term) says by what share a warp between two bands adds to their misfit.
    """

    values: Floats
    measured: Mask
    normal: Floats
    right: Floats
    scores: Floats
    noise: Floats
    noise_blur: Floats
    pairs: Places
    stiffness: Floats

    def gain(self, change: Floats) -> float:
        """Return by what share the misfit of two bands grows, at most, without these warps."""
        apart = change[self.pairs[:, 1]] - change[self.pairs[:, 0]]
        return float(np.einsum("pk,pkl,pl->p", apart, self.stiffness, apart).max())

    def solved(self, terms: Mask, bands: Mask) -> tuple[Floats, Floats]:
        """Return the values with only these `terms`, and their errors against the mean band."""
        free = np.flatnonzero(np.tile(terms, len(bands)))
        inverse = np.linalg.inv(self.normal[np.ix_(free, free)])
        values, errors = np.zeros((2, len(bands), len(terms)))
        values[:, terms] = (inverse @ self.right[free]).reshape(len(bands), -1)
        pulls = (self.scores[:, free] @ inverse).reshape(len(self.scores), len(bands), -1)
        pulls -= np.median(pulls[:, bands], axis=1, keepdims=True)
        # What nothing shows, such as a shift along stripes, has no scatter either.
        kinds = inverse.reshape(len(bands), -1, *values[:, terms].shape).diagonal(0, 1, 3)
        with_mean = kinds[:, bands].mean(axis=1)
        unseen = kinds.diagonal().T - 2 * with_mean + with_mean[bands].mean(axis=0)
        errors[:, terms] = np.sqrt(np.maximum((pulls**2).sum(axis=0), unseen))
        return values, errors


def _fit(seen: Comparison, design: Floats, pairs: Places, held: Floats, areas: Places) -> _Fit:
    """Fit all bands to what the windows saw when the bands were `held` at these values."""
    count, terms = held.shape
    incidence = np.eye(count)[pairs[:, 1]] - np.eye(count)[pairs[:, 0]]
    rows = design.reshape(-1, terms)
    squares = np.einsum("wak,wbl->wabkl", design, design).reshape(-1, terms * terms)
    prior = np.diag(np.tile(_PRIOR**-2.0, count))
    related, values, left = seen.related, held, seen.misfit + 0.1 * seen.left
    for _ in range(3):
        # A window's variance holds about ten independent samples.
        weights = 10 * related / left
        blocks = (seen.normal * weights[..., None, None]).reshape(len(pairs), -1) @ squares
        blocks = blocks.reshape(-1, terms, terms)
        laplacian = (incidence[:, :, None] * incidence[:, None]).reshape(len(pairs), -1)
        normal = (laplacian.T @ blocks.reshape(len(pairs), -1)).reshape(count, count, terms, terms)
        normal = normal.transpose(0, 2, 1, 3).reshape(count * terms, -1)
        pull = (seen.right * weights[..., None]).reshape(len(pairs), -1) @ rows
        right = (incidence.T @ pull).ravel() + normal @ held.ravel()
        values = np.linalg.solve(normal + prior, right).reshape(count, terms)
        step = (incidence @ (values - held) @ rows.T).reshape(seen.right.shape)
        miss = seen.right - np.einsum("pwab,pwb->pwa", seen.normal, step)
        left = np.maximum(seen.left - (step * (seen.right + miss)).sum(axis=-1), seen.misfit)
    by_band = (incidence.T @ (miss * weights[..., None]).reshape(len(pairs), -1)).reshape(
        count, -1, 3
    )
    by_window = (by_band.transpose(1, 0, 2) @ design).reshape(len(design), -1)
    scores = np.eye(areas.max() + 1)[areas].T @ by_window
    agreeing = (related * (left < 2 * seen.misfit + 0.02)).sum(axis=1)
    fewest = max(_FEWEST_WINDOWS, _CHANCE * agreeing.max())
    linked = agreeing >= np.maximum(fewest, 0.25 * related.sum(axis=1))
    misfit, own = (weights * seen.misfit).sum(axis=1), (incidence != 0) & linked[:, None]
    noise, noise_blur = (
        np.where(own, (misfit / (each.sum(axis=1) + 1e-9))[:, None], 1e3).min(axis=0)
        for each in (weights, weights * seen.normal[..., 2, 2])
    )
    measured = _largest_group(pairs[linked], count)
    stiffness = blocks[:, :TERMS, :TERMS] / (10 * related.sum(axis=1)[:, None, None] + 10)
    fit = _Fit(values, measured, normal + prior, right, scores, noise, noise_blur, pairs, stiffness)
    if fit.measured.any():
        plain = np.isin(np.arange(terms), (0, 1, TERMS))
        errors = fit.solved(plain, fit.measured)[1]
        fit.measured[errors[:, :2].max(axis=1) > _UNCERTAIN] = False
        fit.measured[:] &= fit.measured.sum() > 1
    return fit


def _largest_group(pairs: Places, count: int) -> Mask:
    """Say which bands are in the largest group that `pairs` join."""
    group = np.arange(count)
    for one, other in pairs:
        group[group == group[other]] = group[one]
    members = group == np.bincount(group).argmax()
    return np.asarray(members & (members.sum() > 1))


def _borne_out(fit: _Fit, start: Floats, design: Floats, colour: Mask) -> BandGeometry:
    """Keep only the terms that some band clearly needs, and anchor the most central band."""
    measured, kept = fit.measured, np.ones(TERMS + 1, bool)
    reach = _reach(design)
    least = np.maximum(_NEGLIGIBLE, _NOISE_SHIFT * fit.noise)[:, None]
    for group in _GROUPS[:0:-1]:
        values, errors = fit.solved(kept, measured)
        size = abs(values - np.median(values[measured], axis=0))
        # A term must matter where it was seen, and the higher ones must hold in the corners too.
        clear = (size > _SIGNIFICANT * errors) & (size * reach > least)
        if group.start > 3:
            clear &= np.median(errors[measured], axis=0) < _WILD
        kept[group] = clear[measured, group].any() or (group.start == 2 and kept[6])
    values, errors = fit.solved(kept, measured)
    change = values[:, :TERMS] - np.median(values[measured, :TERMS], axis=0)
    reference = _nearest(change + 1e-2 * start, measured)
    size = abs(change)[measured]
    needed = (size > _SIGNIFICANT * errors[measured, :TERMS]) & (size > least[measured])
    change = (change - change[reference]) * measured[:, None] * needed.any()
    change *= fit.gain(change) > _LEAST_GAIN
    faint = abs(change) < np.maximum(2 * errors, 0.6 * _NEGLIGIBLE / reach)[:, :TERMS]
    change[faint.all(axis=1)] = 0
    variance = values[:, TERMS] - np.median(values[measured, TERMS])
    doubt = 2 * errors[:, TERMS] + _NOISE_BLUR * fit.noise_blur
    known = measured & ((doubt < _UNKNOWN_BLUR) | (abs(variance) > 2 * doubt))
    variance = np.where(abs(variance) > doubt, variance, 0)
    variance = np.where(known, variance - variance[known].min(initial=0), np.nan)
    places = np.where(measured, errors[:, :2].max(axis=1), np.inf)
    return BandGeometry(start + change, places, measured, reference, np.sqrt(variance), colour)


def _reach(design: Floats) -> Floats:
    """Return how far one unit of each term moves the outer windows, beyond what lower terms can."""
    own, sizes = np.linalg.qr(design.reshape(-1, TERMS + 1))
    moves = np.linalg.norm((own * sizes.diagonal()).reshape(design.shape), axis=1)
    return np.asarray(np.percentile(moves, 97, axis=0) + 1e-9)


def _nearest(warps: Floats, among: Mask) -> int:
    """Return the band, of those `among`, that lies nearest to all the others."""
    distance = np.linalg.norm(warps[:, None] - warps[among], axis=2).sum(axis=1)
    return int(np.where(among, distance, np.inf).argmin())
