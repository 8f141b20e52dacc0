"""The pixels of one TIFF page. tifffile parses and decompresses; the reading is ours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from specam._runtime.errors import SpecamError
from specam.files.images.handles import Opener, file_opener, read_exactly
from specam.files.images.layers import (
    Array,
    Blocks,
    Layer,
    Plane,
    Raw,
    planes_of,
)
from specam.files.images.limits import check_decoded, damaged
from specam.files.images.whole import KEPT_BYTES, WholePicture

if TYPE_CHECKING:
    from tifffile import TiffPage

_NONE, _SEPARATE = 1, 2
_STRIP_OFFSETS, _TILE_OFFSETS = 273, 324
_JPEG = (6, 7, 33007, 34892)
# The most bytes that one can unpack to: uncompressed, LZW, deflate (twice) and PackBits.
_TIGHTEST = {_NONE: 1, 5: 4096, 8: 1032, 32946: 1032, 32773: 64}
_TIGHTEST_OTHER = 1 << 17


@dataclass(frozen=True, eq=False)
class _Segments:
    """The strips or tiles of `depth` interleaved samples, `across` to a row."""

    path: Path
    opener: Opener
    decode: Callable[..., tuple[Array | None, Any, tuple[int, ...]]]
    offsets: tuple[int, ...]
    counts: tuple[int, ...]
    across: int

    def block(self, down: int, across: int, *, first: int) -> Array:
        index = first + down * self.across + across
        data = np.empty(self.counts[index], np.uint8)
        with self.opener() as file:
            read_exactly(file, self.offsets[index], data, self.path)
        values = self.decode(data.tobytes(), index)[0]
        if values is None:
            raise damaged(self.path, f"strip or tile {index} is empty")
        return np.asarray(values[0]).transpose(2, 0, 1)


def page_planes(path: Path, page: "TiffPage", stored: np.dtype[Any]) -> tuple[Plane, ...]:
    """Return a plane for each sample of `page`, whose values are of type `stored` on disk."""
    rows, columns = page.imagelength, page.imagewidth
    groups = page.samplesperpixel if page.planarconfig == _SEPARATE else 1
    depth = page.samplesperpixel // groups
    size = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, columns)
    if min(size) < 1:
        raise damaged(path, "its strips or tiles have no size")
    across = -(-columns // size[1])
    each = -(-rows // size[0]) * across
    _check_segments(path, page, each * groups)
    opener = file_opener(path)
    layers: list[Layer] = []
    for first in range(0, each * groups, each):
        if _is_raw(page, stored, depth, range(first, first + each)):
            layers.append(Raw(path, opener, page.dataoffsets[first], stored, columns, depth))
            continue
        block_bytes = size[0] * size[1] * depth * stored.itemsize
        check_decoded(path, block_bytes)
        segments = _Segments(
            path, opener, _decoder(path, page), page.dataoffsets, page.databytecounts, across
        )
        block = partial(segments.block, first=first)
        if each == 1 and not page.is_tiled and block_bytes > KEPT_BYTES:
            layers.append(WholePicture(path, partial(block, 0, 0), block_bytes))
        else:
            layers.append(Blocks(path, block, size, columns))
    return tuple(plane for layer in layers for plane in planes_of(layer, depth))


def _check_segments(path: Path, page: "TiffPage", needed: int) -> None:
    offsets, counts = page.dataoffsets[:needed], page.databytecounts[:needed]
    if min(len(offsets), len(counts)) < needed:
        raise damaged(
            path, f"it lists {min(len(offsets), len(counts))} of {needed} strips or tiles"
        )
    listed = page.tags.get(_TILE_OFFSETS if page.is_tiled else _STRIP_OFFSETS)
    if listed and listed.count >= 2 * needed:  # so a tag that counts its bands or rows is lost
        raise damaged(path, f"it has {listed.count} strips or tiles, and describes {needed}")
    if not (all(offsets) and all(counts)):
        raise damaged(path, "some of its strips or tiles were never written")
    size, end = page.parent.filehandle.size, max(map(sum, zip(offsets, counts, strict=True)))
    if end > size:
        raise damaged(path, f"its pixels run to byte {end}, and it has {size} bytes")
    bits = page.imagelength * page.imagewidth * page.samplesperpixel * page.bitspersample
    if bits // 8 > min(sum(counts), size) * _TIGHTEST.get(page.compression, _TIGHTEST_OTHER):
        raise damaged(
            path, f"{sum(counts)} bytes cannot hold {page.imagewidth} × {page.imagelength} pixels"
        )


def _is_raw(page: "TiffPage", stored: np.dtype[Any], depth: int, strips: range) -> bool:
    """Say whether `strips` are plain values that follow one another in the file."""
    plain = page.compression == page.predictor == page.fillorder == _NONE
    if (
        not plain
        or page.is_tiled
        or page.is_subsampled
        or page.bitspersample != 8 * stored.itemsize
    ):
        return False
    row = page.imagewidth * depth * stored.itemsize
    start, length = page.dataoffsets[strips.start], page.rowsperstrip * row
    return all(
        page.dataoffsets[index] == start + number * length
        and page.databytecounts[index] >= min(length, page.imagelength * row - number * length)
        for number, index in enumerate(strips)
    )


def _decoder(path: Path, page: "TiffPage") -> Callable[..., Any]:
    from tifffile import TIFF

    if page.compression not in TIFF.DECOMPRESSORS:
        raise SpecamError(
            f"{path} has a compression that cannot be read (code {int(page.compression)}); "
            "save it uncompressed, or with LZW or deflate."
        )
    if page.compression in _JPEG:
        return partial(page.decode, jpegtables=page.jpegtables, jpegheader=page.jpegheader)
    return page.decode
