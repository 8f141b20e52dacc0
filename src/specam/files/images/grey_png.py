"""Grey PNG files of 8 or 16 bits that are not interlaced, in a third of libpng's time.

Anything unusual, damage included, raises `IrregularError`, and libpng then has its say.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from specam.files.images.layers import Array
from specam.files.images.whole import IrregularError, spare_bytes

WHOLE_BYTES = 48 << 20
"""libdeflate is twice as quick as zlib and cannot stream, so a larger picture is left to zlib."""

_STRIP_BYTES = 1 << 19
_LAST_FILTER = 4


def png_strips(path: Path, rows: int, columns: int, dtype: np.dtype[Any]) -> Iterator[Array]:
    """Yield (1, y, x) strips, each valid until the next."""
    stride = 1 + columns * dtype.itemsize
    height = min(max(_STRIP_BYTES // stride, 1), rows)
    header = struct.pack(">IIB4x", columns, rows, 8 * dtype.itemsize)
    out = np.zeros((1 + height, stride - 1), np.uint8)  # its first row is the one above
    inflate = _inflated_whole if rows * stride <= WHOLE_BYTES else _inflated_in_parts
    with path.open("rb") as file:
        for data in inflate(_image_data(file, header), rows * stride, height * stride):
            from specam.files.images.png_kernel import unfilter  # Numba may still be loading

            lines = data.reshape(-1, stride)
            if lines[:, 0].max() > _LAST_FILTER:
                raise IrregularError
            unfilter(lines, dtype.itemsize, out)
            yield out[np.newaxis, 1 : 1 + len(lines)].view(dtype)
            out[0] = out[len(lines)]


def _image_data(file: BinaryIO, header: bytes) -> Iterator[bytes]:
    """Yield the IDAT chunks in pieces, checking the CRC of every chunk up to their end."""
    file.seek(8)
    while len(start := file.read(8)) == 8:
        left, kind = int.from_bytes(start[:4]), start[4:]
        if kind == b"IEND":
            return
        crc = zlib.crc32(kind)
        while left and (piece := file.read(min(left, _STRIP_BYTES))):
            left, crc = left - len(piece), imagecodecs.deflate_crc32(piece, crc)
            if kind == b"IDAT":
                yield piece
            elif kind[:1].isupper() and (kind, piece) != (b"IHDR", header):
                raise IrregularError
        if file.read(4) != crc.to_bytes(4):
            break
    raise IrregularError


def _inflated_whole(pieces: Iterator[bytes], size: int, step: int) -> Iterator[Array]:
    packed: Any = spare_bytes("packed", 2 * size + 1024)  # only pages that are filled take memory
    data, held = spare_bytes("lines", size), 0
    try:
        for piece in pieces:
            packed[held : (held := held + len(piece))] = np.frombuffer(piece, np.uint8)
        whole = len(imagecodecs.deflate_decode(packed[:held].data, out=data.data)) == size
    except (RuntimeError, ValueError) as error:
        raise IrregularError from error
    if not whole:
        raise IrregularError
    del packed
    for start in range(0, size, step):
        yield data[start : start + step]


def _inflated_in_parts(pieces: Iterator[bytes], size: int, step: int) -> Iterator[Array]:
    stream, held = zlib.decompressobj(), bytearray()
    try:
        for piece in pieces:
            rest = piece
            while part := stream.decompress(rest, step):
                rest = stream.unconsumed_tail
                held += part
                if len(held) > size:
                    raise IrregularError
                while size and len(held) >= (count := min(step, size)):
                    yield np.frombuffer(held[:count], np.uint8)
                    del held[:count]
                    size -= count
            if stream.unused_data:
                raise IrregularError
    except zlib.error as error:
        raise IrregularError from error
    if size or held or not stream.eof:
        raise IrregularError
