"""A text that stands for an image's values, so that what was measured of them can be kept."""

import hashlib
import os
import time

from specam.files.images.image import Image
from specam.files.images.whole import WholePicture, decode_together

FEWEST_VALUES = 1 << 22
"""Fewer are measured as quickly as they are looked up."""

_ROWS = 8
_SETTLED_NS = 3e9  # a file system's clock may tick every two seconds


def fingerprint(image: Image) -> str | None:
    """Return None if the values cannot be told from others with certainty and at little cost.

    A decoded picture is known by checksums of its whole file. Reading all of a TIFF would take
    longer than measuring it, so that is known by some of its rows and by the time of its last
    change, which no program can set. Windows gives no such time.
    """
    if image.path is None or len(image.planes) * image.size[0] * image.size[1] < FEWEST_VALUES:
        return None
    decode_together(image.pictures)
    contents = [
        (layer.content, sample)
        for layer, sample in image.planes
        if isinstance(layer, WholePicture) and layer.content
    ]
    stamps = contents if len(contents) == len(image.planes) else _stamps(image)
    if not stamps:
        return None
    digest = hashlib.sha256(repr((image.shape, image.dtype, image.names, stamps)).encode())
    for part in range(_ROWS):
        y = (2 * part + 1) * image.size[0] // (2 * _ROWS)
        digest.update(image.read(y, y + 1).tobytes())
    return digest.hexdigest()


def _stamps(image: Image) -> list[tuple[int, ...]]:
    suffixes = {file.suffix.lower() for file in image.files} - {".json", ".csv"}
    if os.name != "posix" or not suffixes or not suffixes <= {".tif", ".tiff"}:
        return []
    try:
        found = [file.stat() for file in image.files]
    except OSError:
        return []
    if any(not each.st_ino or time.time_ns() - each.st_ctime_ns < _SETTLED_NS for each in found):
        return []
    return [(s.st_dev, s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in found]
