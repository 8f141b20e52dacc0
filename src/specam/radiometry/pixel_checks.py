"""Counting the pixels whose colour cannot be trusted, and telling the user."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from specam._runtime.errors import SpecamError
from specam._runtime.findings import Finding, give_findings
from specam._runtime.messages import warn
from specam.radiometry.signal_scale import HIGHEST_REFLECTANCE, SignalScale
from specam.radiometry.steps import Pixels
from specam.radiometry.tiles import Tile

Tally = NDArray[np.int64]
"""The numbers of pixels of each kind in `UntrustedPixels`."""

FEW_PIXELS = 1e-4
"""A share of the pixels that stuck ones and glints explain."""

_BEYOND = 1.002  # of the white level
_MOST_BEYOND = 0.5


@dataclass(frozen=True)
class UntrustedPixels:
    """The shares of pixels, 0-1, whose colour cannot be trusted.

    `clipped` pixels reach the white level in some band, and those `beyond_white` exceed it (in a
    cube, they exceed a reflectance of 2). `invalid` pixels hold NaN or infinity.
    """

    clipped: float = 0.0
    beyond_white: float = 0.0
    invalid: float = 0.0


def empty_tally() -> Tally:
    return np.zeros(3, np.int64)


def count_untrusted(scale: SignalScale, tile: Tile, peaks: Pixels, tally: Tally) -> None:
    """Add a tile to `tally`. `peaks` holds each pixel's highest value, or NaN."""
    highest = peaks.max()
    if np.isnan(highest):
        tally[2] += np.count_nonzero(np.isnan(peaks))
    if highest < scale.ceiling if tile.raw is None else not tile.raw.size:
        return
    counts = peaks if tile.raw is None else tile.raw
    if scale.sensor:
        tally[0] += np.count_nonzero(counts >= np.float32(scale.ceiling))
    beyond = scale.white * _BEYOND if scale.sensor else scale.ceiling
    tally[1] += np.count_nonzero(counts > np.float32(beyond))


def review_untrusted(name: str, scale: SignalScale, tally: Tally, pixels: int) -> UntrustedPixels:
    """Warn of what was counted, and refuse an image that is plainly on another scale."""
    doubts = UntrustedPixels(*(tally / pixels).tolist())
    if doubts.beyond_white > FEW_PIXELS:
        _report_scale(name, scale, doubts.beyond_white)
    elif doubts.clipped > FEW_PIXELS:
        own = f", at the sensor's own ceiling of {scale.saturation:g}" if scale.saturation else ""
        give_findings(Finding("clipped", (), (
            f"{doubts.clipped:.2%} of the pixels of {name} are clipped in some band{own}, so "
            "their colours are wrong. If they matter, capture it and the chart with less light."
        )))  # fmt: skip
    if doubts.invalid:
        warn(f"{tally[2]} pixels of {name} hold NaN or infinity, and have no colour.")
    return doubts


def _report_scale(name: str, scale: SignalScale, share: float) -> None:
    limit, remedy = f"a reflectance of {HIGHEST_REFLECTANCE:g}", "Check the cube's scale factor."
    if scale.sensor:
        limit = f"the white level of {scale.white:g}"
        remedy = "Save it as the chart's capture was saved, or give its --bit-depth."
    text = f"{share:.2%} of the pixels of {name} exceed {limit}. {remedy}"
    if share > _MOST_BEYOND:
        raise SpecamError(text)
    give_findings(Finding("clipped" if scale.sensor else "spectrum", (), text))
