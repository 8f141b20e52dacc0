"""Streaming one image into its pictures, one for each light."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specam._version import __version__
from specam.files.master_record import MasterRecord
from specam.files.writers import picture_writer
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.pixel_checks import empty_tally, review_untrusted
from specam.radiometry.step_names import corrections_text
from specam.radiometry.white_reference import UNVERIFIED, is_unverified
from specam.rendering.masters import master_record
from specam.rendering.output_paths import OutputPaths
from specam.rendering.print_differences import print_differences
from specam.rendering.renderer import RenderedStrip, Renderer, make_renderer
from specam.rendering.results import PictureStatistics
from specam.rendering.settings import RenderSettings, ViewingCondition


def write_pictures(
    source: CorrectedImage, settings: RenderSettings, targets: Sequence[OutputPaths], *,
    compress: bool, threads: int, force: bool, given: MasterRecord | None = None,
) -> list[PictureStatistics]:  # fmt: skip
    """Read `source` once, and write each light's target. After an error there are none."""
    renderer = make_renderer(source, settings)
    record = master_record(source, given)
    rows, columns = source.size
    masked, like = any(target.mask for target in targets), renderer.canvas(1, 1)
    out_of_gamut, tally = np.zeros(len(targets), np.int64), empty_tally()
    pictures: list[Callable[[NDArray[Any]], None]] = []
    masks: list[Callable[[NDArray[Any]], None]] = []

    def render_strip(strip: range) -> RenderedStrip:
        out = renderer.scratch.array(
            "strip", (len(like), len(strip), columns, like.shape[3]), like.dtype
        )
        return renderer.render_strip(strip, out=out, masks=masked)

    def write_strip(rendered: RenderedStrip) -> None:
        for write, pixels in zip(pictures, rendered.pixels, strict=True):
            write(pixels)
        for write, outside in zip(masks, rendered.outside, strict=False):
            write(outside * np.uint8(255))
        out_of_gamut[:] += rendered.out_of_gamut
        tally[:] += rendered.tally

    with ExitStack() as stack:
        for light, target in zip(settings.lights, targets, strict=True):
            picture = picture_writer(
                target.picture, source.size, photometric=settings.photometric, depth=settings.depth,
                profile=settings.embedded, description=describe(renderer, light), compress=compress,
                record=record, force=force,
            )  # fmt: skip
            pictures.append(stack.enter_context(picture))
            if target.mask:
                mask = picture_writer(
                    target.mask, source.size, photometric="grey", depth=8, compress=True,
                    description=f"White where out of gamut under {light.name}.", record=record,
                    force=force,
                )  # fmt: skip
                masks.append(stack.enter_context(mask))
        source.each_strip(
            render_strip, write_strip, threads=threads, out_bytes=like.nbytes,
            doing=f"Rendering {source.name}",
        )  # fmt: skip
        doubts = review_untrusted(source.name, source.scale, tally, rows * columns)
        shares = (out_of_gamut / (rows * columns)).tolist()
        differences = print_differences(source, settings)
    return [
        PictureStatistics(share, doubts, each)
        for share, each in zip(shares, differences, strict=True)
    ]


def describe(renderer: Renderer, light: ViewingCondition) -> str:
    """Return what a picture's metadata says of how it was made."""
    settings, profile = renderer.settings, renderer.source.profile
    compensated = ", black point compensated" * settings.black_point_compensation
    parts = [
        f"Rendered by specam {__version__} under: {light.pcc.description or light.name}.",
        profile and f"Input profile ID: {profile.id}.",
        is_unverified(renderer.source) and UNVERIFIED,
        f"Corrections: {corrections_text(renderer.source)}.",
        f"Intent: {settings.intent}{compensated}.",
        settings.gamut == "hue" and "Colours out of gamut were mapped at constant LAB2000HL hue.",
        settings.proof and f"This is a soft proof of {settings.proof.description or 'a printer'}.",
        renderer.output_encoding.tone_description,
    ]
    return " ".join(part for part in parts if isinstance(part, str))
