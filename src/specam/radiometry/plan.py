"""Choosing the steps for a capture, so that its signal is on the scale of the calibration."""

import re
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from specam._runtime.blas import one_blas_thread
from specam._runtime.errors import SpecamError
from specam._runtime.messages import detail, note, warn
from specam.colorimetry.grids import Floats
from specam.files.images import Image, open_image
from specam.files.manifest import setting_differences
from specam.radiometry.band_matching import matched_frames
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.dark import summarise_dark, with_donors
from specam.radiometry.drift import with_drift
from specam.radiometry.filter_angle import angle_step
from specam.radiometry.flat import flat_field
from specam.radiometry.frame_checks import check_dark, check_frames
from specam.radiometry.glare import coarse_frame, glare_step
from specam.radiometry.line_scan import by_column, column_flat
from specam.radiometry.pixel_flat import PixelFlat, pixel_flat
from specam.radiometry.record import MAX_HOT_PIXELS, CorrectionRecord, rounded
from specam.radiometry.stated_checks import compare_frames, same_stated_exposure
from specam.radiometry.steps import (
    BlackOffset,
    DarkSubtraction,
    FlatField,
    HotPixelRepair,
    Registration,
)

OPTIONAL_STEPS = ("pixel-flat", "glare", "drift", "filter-angle")
"""The steps that ``--without`` can name."""


@one_blas_thread()
def plan_steps(
    source: CorrectedImage,
    record: CorrectionRecord | None,
    stack: ExitStack,
    *,
    dark: Any = None,
    flat: Any = None,
    anchor: Sequence[float] | None = None,
    white_tile: Sequence[float] | None = None,
    scale_to_flat: bool = False,
    without: Collection[str] = (),
) -> CorrectedImage:
    """Return `source` with its steps, and say what they do. Dark and flat stay open on `stack`.

    `dark` and `flat` default to the capture's own. For the chart itself give no `record`, and
    the chart's `anchor`. For a later capture the profile's `record` stands in for what the
    capture lacks, and a dark that the chart did not have leaves the mean level as it was.
    The steps that `without` names, of `OPTIONAL_STEPS`, are left out.
    """
    image, white = source.image, source.scale.white
    if record is not None:
        record.check(image.shape[0])
    usable = _for_frame(record or CorrectionRecord(), image)
    darks = _open(stack, image.dark if dark is None else dark, source, "dark")
    source = _darkened(source, darks, usable)
    black = source.step(DarkSubtraction)
    if darks and black:
        check_dark(darks, image, black.level, white)
        detail(_dark_note(darks, black.hot))
    elif black:
        detail(f"{image.name} has no dark frames, so the chart's mean dark was subtracted.")
    by_pixel = "pixel-flat" not in without and (source.profile is None or usable.dust is not None)
    if flats := _open(stack, image.flat if flat is None else flat, source, "flat"):
        board = replace(source, image=flats)
        if own := _open(stack, flats.dark, source, "dark"):
            compare_frames(own, flats, "dark")
            board = _darkened(replace(board, steps=()), own, usable)
        field = flat_field(board, usable.anchor if anchor is None else anchor, spotless=by_pixel)
        detail(f"Evened out the light with the flat frames in {flats.name}.")
        if black is None:
            note("With no dark frames, that also brightens the camera's black level.")
        if columns := column_flat(board, field):
            source = source.then(columns)
        elif by_pixel and (fine := pixel_flat(source, board, field.gain, usable.dust or ())):
            detail(_pixel_note(fine))
            source = source.then(fine)
        source = source.then(field if _exposed_alike(image, flats) else replace(field, level=None))
    elif usable.gain is not None:
        note(
            f"{image.name} has no flat frames, so the chart's were used. That is right "
            "only if the lights and the lens have not been moved."
        )
        source = source.then(FlatField(np.array(usable.gain, dtype=np.float32), image.size))
    if record is not None and record.dark_level is None and black:
        source = source.then(BlackOffset(black.level))
        detail("The chart had no dark frames, so their mean level was put back afterwards.")
    if usable.glare is not None and "glare" not in without:
        source = source.then(glare_step(coarse_frame(source), usable.glare, white))
    if source.profile is not None and "drift" not in without:
        source = with_drift(source, usable, white_tile=white_tile, scale_to_flat=scale_to_flat)
    if usable.alignment is not None:
        matrices = np.reshape(usable.alignment, (-1, 2, 3))
        radial = None if usable.radial is None else np.array(usable.radial)
        source = source.then(Registration(matrices, image.size, radial))
    if usable.angle is not None and "filter-angle" not in without:
        source = source.then(angle_step(usable.angle, image.size, white))
    return source


def steps_left_out(without: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the `OPTIONAL_STEPS` that are named, singly or with commas between them.

    >>> steps_left_out(["Pixel flat,glare"])
    ('glare', 'pixel-flat')
    """
    text = without if isinstance(without, str) else ",".join(map(str, without or ()))
    names = {re.sub("[ _]", "-", name.strip().lower()) for name in text.split(",")} - {""}
    if unknown := sorted(names - set(OPTIONAL_STEPS)):
        raise SpecamError(
            f"There is no --without {unknown[0]!r}; give some of {', '.join(OPTIONAL_STEPS)}."
        )
    return tuple(sorted(names))


def make_record(chart: CorrectedImage, *, anchor: Sequence[float]) -> CorrectionRecord:
    """Return what a profile keeps of its chart's steps. The gain keeps every second node."""
    repair, dark = chart.step(HotPixelRepair), chart.step(DarkSubtraction)
    flat, registration = chart.step(FlatField), chart.step(Registration)
    radial = registration.radial if registration else None
    blur = chart.geometry.blur if chart.geometry else np.array(np.nan)
    hot, gain, level, fine = [], None, None, chart.step(PixelFlat)
    if repair:
        pixels, bands = np.unique(repair.table[:, [2, 1]], axis=0, return_counts=True)
        hot = pixels[np.argsort(-bands, kind="stable")[:MAX_HOT_PIXELS]].tolist()
    if flat:
        gain = tuple(_rows(grid.astype(np.float64).round(4)) for grid in flat.gain[:, ::2, ::2])
        level = None if flat.level is None else rounded(flat.level / chart.scale.white)
    return CorrectionRecord(
        size=tuple(int(length) for length in chart.size),
        anchor=tuple(float(share) for share in anchor),
        dark_level=rounded(dark.level) if dark else None,
        hot_pixels=tuple(map(tuple, hot)),
        gain=gain,
        flat_level=level,
        dust=tuple(shadow.centre for shadow in fine.dust) if fine else (),
        alignment=_rows(registration.matrices.reshape(-1, 6)) if registration else None,
        radial=None if radial is None else _rows(radial.round(4)),
        blur=rounded(np.nan_to_num(blur, nan=-1)) if np.isfinite(blur).any() else None,
    )


def _rows(table: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, table.tolist()))


def _for_frame(record: CorrectionRecord, image: Image) -> CorrectionRecord:
    """Drop what is tied to pixel places if the frame has another size: a crop moves them."""
    rows, columns = image.shape[1:]
    if record.size is None or record.size == (rows, columns):
        return record
    parts = {
        "band alignment": record.alignment,
        "flat": record.gain,
        "glare": record.glare,
        "filter angle": record.angle,
    }
    if lost := [name for name, part in parts.items() if part]:
        warn(
            f"{image.name} has {columns} × {rows} pixels and the chart's capture had "
            f"{record.size[1]} × {record.size[0]}, so the profile's {' and '.join(lost)} cannot be "
            "applied. Use the whole frame, or calibrate at this size."
        )
    return replace(record, hot_pixels=(), gain=None, alignment=None, glare=None, angle=None)


def _open(stack: ExitStack, given: Any, source: CorrectedImage, kind: str) -> Image | None:
    if given is None:
        return None
    frames = given if isinstance(given, Image) else stack.enter_context(open_image(given))
    for picture in frames.pictures:  # the session's other objects will want them too
        picture.shared = True
    image = source.image
    frames = matched_frames(by_column(frames, image, kind), image, kind, source.scale.white)
    check_frames(frames, image, kind)
    return frames


def _darkened(
    source: CorrectedImage, dark: Image | None, record: CorrectionRecord
) -> CorrectedImage:
    """Return `source` with its hot pixels replaced and its dark subtracted."""
    count = source.shape[0]
    if dark is None:
        level = None if record.dark_level is None else np.array(record.dark_level)
        places = np.array(record.hot_pixels, dtype=np.intp).reshape(-1, 2)[:, ::-1]
    else:
        summary = summarise_dark(dark, source.scale.white)
        level, places = np.broadcast_to(summary.level, count).copy(), summary.hot[:, 1:]
    if dark is not None and dark.shape[0] == count:
        hot = summary.hot
    else:
        hot = np.column_stack([np.arange(count).repeat(len(places)), np.tile(places, (count, 1))])
    repair = HotPixelRepair(with_donors(hot, source.shape)) if len(hot) else None
    source = source.then(repair) if repair else source
    return source if level is None else source.then(DarkSubtraction(level, dark, repair))


def _exposed_alike(image: Image, flats: Image) -> bool:
    """Frames that record nothing are taken to be."""
    if image.manifest is None or flats.manifest is None:
        return same_stated_exposure(image, flats)
    return not setting_differences(image.manifest.settings, flats.manifest.settings)


def _pixel_note(step: PixelFlat) -> str:
    count = len(step.dust)
    parts = ["the pixels' unequal gains"] * bool(step.weight)
    parts += [f"{count} shadow{'s' * (count > 1)} of dust"] * bool(count)
    return f"The flat also removed {' and '.join(parts)}."


def _dark_note(dark: Image, hot: HotPixelRepair | None) -> str:
    count = len(np.unique(hot.table[:, 1] * dark.size[1] + hot.table[:, 2])) if hot else 0
    repaired = f", and replaced {count} hot pixel{'s' * (count > 1)}" if count else ""
    return f"Subtracted the dark frames in {dark.name}{repaired}."
