"""A TIFF in strips, of one page or a page for each channel, with its directories at the end."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from html import escape
from pathlib import Path

import numpy as np

from specam.files.master_record import MasterRecord, storable
from specam.files.writers.strips import Array, StripLayout, Write, in_blocks, little_endian, reserve
from specam.files.writers.tiff_tags import (
    BYTE,
    LONG,
    LONG8,
    SHORT,
    UNDEFINED,
    Tags,
    exif_tags,
    record_tags,
    text_tag,
    write_directories,
)
from specam.files.writers.xmp import xmp_packet

CLASSIC_BYTES = 2**32 - 2**26
"""Pixels that take more are written as BigTIFF. The margin is for tags and for failed packing."""

_PHOTOMETRICS = {"grey": 1, "bands": 1, "rgb": 2, "cmyk": 5, "lab": 8}
_STRIP_BYTES = 1 << 18
_LARGEST_BLOCK = 1 << 24  # the strips of all pages
_START = 16


@contextmanager
def tiff_strips(
    path: Path,
    layout: StripLayout,
    *,
    photometric: str,
    profile: bytes | None,
    description: str | Callable[[], str],
    compress: bool,
    record: MasterRecord,
    pages: bool = False,
    names: Sequence[str] = (),
    gdal_items: Sequence[str] = (),
) -> Iterator[Write]:
    """Write a TIFF. `photometric` "bands" is grey with unspecified extra samples.

    With `pages`, each channel is a page, and `profile`, which describes no single one, is left out.
    A `description` that is a function is called once the pixels are written.
    `names` label the channels. `gdal_items` has each one's XML, with a ``{}`` for its number.
    """
    big = layout.rows * layout.row_bytes > CLASSIC_BYTES
    count = layout.channels if pages else 1
    page = replace(layout, channels=1) if pages else layout
    height = min(page.rows_in(_STRIP_BYTES), layout.rows_in(_LARGEST_BLOCK))
    predictor = _predictor(page) if compress else 1
    places: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    done = 0
    with path.open("wb") as file:
        file.write(b"II+\0\x08\0\0\0" + bytes(8) if big else b"II*\0" + bytes(12))
        if not compress:
            reserve(file, _START + layout.rows * layout.row_bytes)

        def store(strip: Array) -> None:
            nonlocal done
            strip = _signed_lab(strip) if photometric == "lab" else strip
            for number, part in enumerate(np.split(strip, count, axis=2)):
                if compress:
                    places[number].append((file.tell(), file.write(_deflated(part, predictor))))
                else:
                    file.seek(_START + (number * page.rows + done) * page.row_bytes)
                    file.write(little_endian(part))
            done += len(strip)

        yield in_blocks(store, layout, height) if compress or pages else store
        wide, directories = LONG8 if big else LONG, []
        common = _image_tags(page, photometric, compress, predictor) | record_tags(record)
        for number in range(count):
            starts, sizes = zip(
                *(places[number] or _plain_strips(page, height, number)), strict=True
            )
            tags = common | {273: (wide, starts), 278: (LONG, [height]), 279: (wide, sizes)}
            own = slice(number, number + 1) if pages else slice(None)
            if names:
                tags[42112] = _gdal_tag(names[own], gdal_items[own])
            if names and pages:
                tags[285] = text_tag(names[number])  # PageName
            directories.append(tags)
        first = directories[0]
        description = description() if callable(description) else description
        if description:
            first[270] = text_tag(description)
        if profile and not pages:
            first[34675] = (UNDEFINED, profile)
        if names and pages:
            first |= _slice_labels(names)
        first[700] = (BYTE, xmp_packet(record, "" if description.startswith("{") else description))
        write_directories(file, directories, exif_tags(record), big=big)


def _plain_strips(page: StripLayout, height: int, number: int) -> list[tuple[int, int]]:
    """Return the offset and size of each strip of a page that lies in one piece."""
    start = _START + number * page.rows * page.row_bytes
    return [
        (start + y * page.row_bytes, min(height, page.rows - y) * page.row_bytes)
        for y in range(0, page.rows, height)
    ]


def _gdal_tag(names: Sequence[str], items: Sequence[str]) -> tuple[int, bytes]:
    """GDAL escapes a text twice."""
    named = '<Item name="DESCRIPTION" sample="{}" role="description">{}</Item>'
    parts = [named.format(n, escape(escape(name, False), False)) for n, name in enumerate(names)]
    parts += [text.replace("{}", str(number)) for number, text in enumerate(items)]
    return text_tag(f"<GDALMetadata>{''.join(parts)}</GDALMetadata>")


def _slice_labels(names: Sequence[str]) -> Tags:
    """Return ImageJ's two tags: the sizes of a header and of each label, and those themselves."""
    parts = [b"JIJIlbal" + struct.pack("<I", len(names))]
    parts += [storable(name).encode("utf-16-le") for name in names]
    return {50838: (LONG, [len(part) for part in parts]), 50839: (BYTE, b"".join(parts))}


def _predictor(page: StripLayout) -> int:
    """Return TIFF's predictor, or 1 for none where ImageJ would open the page and misread it.

    ImageJ 1.53 does not undo it after deflate, and gives no warning.
    """
    if page.channels <= 4:
        return 1
    return 3 if page.dtype.kind == "f" else 2


def _signed_lab(codes: Array) -> Array:
    """Turn the ICC's a* and b* codes into TIFF's, which are signed and count 256 to the unit."""
    signed = codes.copy()
    if codes.dtype.itemsize == 2:
        chroma = codes[..., 1:].astype(np.uint32)
        signed[..., 1:] = (chroma * 256 + 128) // 257
    signed[..., 1:] ^= codes.dtype.type(1 << (8 * codes.dtype.itemsize - 1))
    return signed


def _deflated(strip: Array, predictor: int) -> bytes:
    import imagecodecs

    differences = strip
    if predictor == 3:
        differences = np.asarray(imagecodecs.floatpred_encode(strip, axis=-2))
    elif predictor == 2:
        differences = strip.copy()
        differences[:, 1:] -= strip[:, :-1]
    return bytes(imagecodecs.deflate_encode(bytes(little_endian(differences)), level=3))


def _image_tags(layout: StripLayout, photometric: str, compress: bool, predictor: int) -> Tags:
    tags: Tags = {
        256: (LONG, [layout.columns]),
        257: (LONG, [layout.rows]),
        258: (SHORT, [8 * layout.dtype.itemsize] * layout.channels),  # BitsPerSample
        259: (SHORT, [8 if compress else 1]),  # Compression
        262: (SHORT, [_PHOTOMETRICS[photometric]]),
        277: (SHORT, [layout.channels]),
        284: (SHORT, [1]),  # PlanarConfiguration
    }
    if predictor > 1:
        tags[317] = (SHORT, [predictor])
    if photometric == "bands" and layout.channels > 1:
        tags[338] = (SHORT, [0] * (layout.channels - 1))  # ExtraSamples
    if layout.dtype.kind == "f":
        tags[339] = (SHORT, [3] * layout.channels)  # SampleFormat
    return tags
