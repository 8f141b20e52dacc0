"""The checks of a capture. docs/inspect.md describes each finding."""

from dataclasses import replace
from typing import Any

import numpy as np

from specam._runtime.blas import one_blas_thread
from specam._runtime.findings import Finding
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.inspection import frames, order, placement, records, sequence, spectra
from specam.radiometry.inspection.sample import SMALLEST_FRAME, Sample, named, take_sample


@one_blas_thread()
def examine(
    source: CorrectedImage, *, flat: Any = None, thorough: bool = False
) -> tuple[CorrectedImage, list[Finding]]:
    """Return `source` with its sensor's own ceiling, if it shows one, and what is wrong with it.

    `flat` is what the user gave for flat frames. Only a bounded sample is read, unless `thorough`
    asks for every checksum and every clipped pixel. A band that one check faults is hidden from
    the later ones, so that one cause gives one finding.
    """
    found: list[Finding] = []
    clipped: list[Finding] = []
    if min(source.size) >= SMALLEST_FRAME:
        sample = take_sample(source)
        if source.scale.sensor and (ceilings := frames.plateaus(sample)):
            sample, clipped = _saturating(sample, ceilings)
        source = sample.source
        found = _of_content(sample)
    suspects = {place for finding in found for place in finding.bands}
    proven = list(records.manifest_findings(source.image, None if thorough else suspects))
    if explained := {place for each in proven if each.code != "manifest" for place in each.bands}:
        guesses = [each for each in found if each.code in ("order", "light", "spectrum")]
        found = [f for f in found if f not in guesses and not set(f.bands) <= explained]
    found = proven + found + clipped
    if thorough and source.scale.sensor:
        found += frames.clipped_bands(source)
    faulty = {place for each in found if each.code in ("blank", "mosaic") for place in each.bands}
    found += placement.moved_bands(source, faulty)
    found += placement.soft_bands(source, faulty)
    return source, [*found, *records.flat_findings(source, flat)]


def _of_content(sample: Sample) -> list[Finding]:
    found = [*frames.blank_bands(sample)]
    faulty = {place for finding in found for place in finding.bands}
    if mosaics := list(frames.mosaic_bands(sample)):
        return found + mosaics
    groups = sequence.repeated_bands(sample, faulty)
    found += sequence.repetition_findings(sample, groups)
    faulty |= {place for group in groups for place in group}
    swaps = order.swapped_bands(sample, faulty)
    found += [order.order_finding(sample, pair) for pair in swaps.plain]
    if not found:
        found += spectra.spectrum_findings(sample, faulty, swaps.possible)
    return found


def _saturating(sample: Sample, ceilings: dict[int, float]) -> tuple[Sample, list[Finding]]:
    """Give the source a ceiling that all bands keep to. Report those of single bands at once."""
    source, top = sample.source, max(ceilings.values())
    if np.mean(sample.blocks > top) < 1e-4:
        source = replace(source, scale=replace(source.scale, saturation=top))
        ceilings = {band: at for band, at in ceilings.items() if at < source.scale.ceiling}
        sample = replace(sample, source=source)
    if not ceilings:
        return sample, []
    share = np.any([sample.blocks[band] == at for band, at in ceilings.items()], axis=0).mean()
    return sample, [Finding("clipped", tuple(sorted(ceilings)), (
        f"About {share:.1%} of {source.name} is clipped in {named(source.bands, sorted(ceilings))}"
        f", where the sensor stops at {min(ceilings.values()):g}. The colours there are wrong; "
        "capture it and the chart with less light."
    ))]  # fmt: skip
