"""A JPEG access copy.

The encoder takes only whole pictures. Each strip is encoded as one, with the standard Huffman
tables, and their scans are joined by restart markers.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

from specam._runtime.errors import SpecamError
from specam.files.master_record import MasterRecord
from specam.files.writers.strips import Array, StripLayout, Write, in_blocks
from specam.files.writers.tiff_tags import exif_block
from specam.files.writers.xmp import xmp_packet

LONGEST_SIDE = 65_500
QUALITY = 95

_MODES = {1: "L", 3: "RGB", 4: "CMYK"}
_LONGEST_COMMENT = 60_000
_LARGEST_SEGMENT = 65_500
_BLOCK, _MOST_BLOCKS = 8, 32_768  # pixels on a side; between restarts, whose count has 16 bits
_FRAME, _RESTART, _SCAN, _INTERVAL, _END = 0xC0, 0xD0, 0xDA, 0xDD, b"\xff\xd9"  # markers


@contextmanager
def jpeg_strips(
    path: Path,
    layout: StripLayout,
    *,
    profile: bytes | None,
    description: str,
    record: MasterRecord,
) -> Iterator[Write]:
    """Write a JPEG that keeps colour at full resolution."""
    from PIL import Image

    exif = b"Exif\0\0" + exif_block(record, (layout.rows, layout.columns), jpeg=True)
    xmp = xmp_packet(record, description)
    if max(len(exif), len(xmp)) > _LARGEST_SEGMENT:
        raise SpecamError(
            "JPEG has no room for so long a title, creator, rights and source; shorten them, or "
            "name a .tif or .png file."
        )
    comment = description.encode("utf-8", "backslashreplace")[:_LONGEST_COMMENT]
    # JFIF has 16 bits for a whole number. EXIF and XMP hold the exact resolution.
    dpi = tuple(round(each) for each in record.ppi or () if 1 <= each <= 65535)
    stated = {
        "icc_profile": profile, "comment": comment, "exif": exif, "xmp": xmp,
        "dpi": dpi if len(dpi) == 2 else (0, 0),
    }  # fmt: skip
    across = -(-layout.columns // _BLOCK)
    down, number = _MOST_BLOCKS // across, 0
    with path.open("wb") as file:

        def store(strip: Array) -> None:
            nonlocal number
            size, pixels = (layout.columns, len(strip)), strip.tobytes()
            Image.frombytes(_MODES[layout.channels], size, pixels).save(
                encoded := BytesIO(), "JPEG", quality=QUALITY, subsampling=0,
                **({} if number else stated),
            )  # fmt: skip
            data = bytearray(encoded.getvalue())
            starts = _segment_starts(data)
            scan = starts[_SCAN]
            if number:
                file.write(bytes([0xFF, _RESTART + (number - 1) % 8]))
                scan += 2 + int.from_bytes(data[scan + 2 : scan + 4])
            else:
                struct.pack_into(">H", data, starts[_FRAME] + 5, layout.rows)
                file.write(data[:scan])
                if len(strip) < layout.rows:
                    file.write(struct.pack(">BBHH", 0xFF, _INTERVAL, 4, across * down))
            file.write(data[scan : -len(_END)])
            number += 1

        yield in_blocks(store, layout, min(down * _BLOCK, layout.rows))
        file.write(_END)


def _segment_starts(data: bytearray) -> dict[int, int]:
    """Return where each kind of segment begins, up to the scan."""
    starts: dict[int, int] = {}
    at = 2
    while _SCAN not in starts:
        starts[data[at + 1]] = at
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    return starts
