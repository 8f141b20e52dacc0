"""One layer as a static IIIF Image API 3 service of level 0."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from specam.files.atomic import write_bytes
from specam.publishing.layers import Codes, srgb_tables

TILE = 512
LARGEST_WHOLE = 4096
"""The longest side of a picture in one file. A viewer takes the rest from tiles."""

_SPOOLED_BYTES = 1 << 20
_JPEG = (
    cv2.IMWRITE_JPEG_QUALITY, 90,
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444,
)  # fmt: skip


@dataclass(frozen=True)
class TileGrid:
    """The files of a picture of `width` × `height`, at each of its scale `factors`."""

    width: int
    height: int

    @cached_property
    def factors(self) -> list[int]:
        """Powers of two, up to the first at which one tile holds the picture.

        >>> TileGrid(1025, 300).factors
        [1, 2, 4]
        """
        tiles = -(-max(self.width, self.height) // TILE)
        return [1 << level for level in range((tiles - 1).bit_length() + 1)]

    @cached_property
    def whole_factors(self) -> list[int]:
        """The factors at which the picture is also one file. The first is the size `max`."""
        return [factor for factor in self.factors if max(self.size(factor)) <= LARGEST_WHOLE]

    def size(self, factor: int) -> tuple[int, int]:
        """Width and height."""
        return -(-self.width // factor), -(-self.height // factor)

    def tile_path(self, factor: int, left: int, top: int) -> str:
        """Return the path of the tile that starts at this pixel of the reduced picture.

        >>> TileGrid(1025, 300).tile_path(2, 512, 0)
        '1024,0,1,300/1,150/0/default.jpg'
        """
        x, y, side = left * factor, top * factor, TILE * factor
        w, h = min(side, self.width - x), min(side, self.height - y)
        return f"{x},{y},{w},{h}/{-(-w // factor)},{-(-h // factor)}/0/default.jpg"

    def whole_paths(self, factor: int) -> list[str]:
        """Return each spelling by which viewers ask for the whole picture."""
        width, height = self.size(factor)
        sizes = [f"{width},{height}", *["max"] * (factor == self.whole_factors[0])]
        sizes += [f"{width},"] * (factor == self.factors[-1])
        return [f"full/{size}/0/default.jpg" for size in sizes]

    def paths(self) -> Iterator[str]:
        for factor in self.factors:
            width, height = self.size(factor)
            for top in range(0, height, TILE):
                yield from (self.tile_path(factor, left, top) for left in range(0, width, TILE))
        for factor in self.whole_factors:
            yield from self.whole_paths(factor)

    def memory(self) -> int:
        """Return about how many bytes writing one channel keeps."""
        wholes = (min(w * h, _SPOOLED_BYTES) for w, h in map(self.size, self.whole_factors))
        return 2 * TILE * self.width + sum(wholes)

    def info(self, address: str) -> dict[str, Any]:
        """Return the content of ``info.json``."""
        largest = self.whole_factors[0]
        return {
            "@context": "http://iiif.io/api/image/3/context.json",
            "id": address,
            "type": "ImageService3",
            "protocol": "http://iiif.io/api/image",
            "profile": "level0",
            "width": self.width,
            "height": self.height,
            **({"maxWidth": max(self.size(largest))} if largest > 1 else {}),
            "sizes": [
                {"width": w, "height": h} for w, h in map(self.size, self.whole_factors[::-1])
            ],
            "tiles": [{"width": TILE, "height": TILE, "scaleFactors": self.factors}],
        }


def is_whole(path: Path) -> bool:
    """Say whether a JPEG is there to its end, which a power cut can undo even after a rename."""
    try:
        with path.open("rb") as file:
            file.seek(-2, os.SEEK_END)
            return file.read() == b"\xff\xd9"
    except OSError:
        return False


class _Level:
    """Gathers rows at one scale, writes those tiles that are missing, and feeds the next scale.

    The rows of a picture that is also written whole wait in a temporary file on `stack`.
    """

    def __init__(
        self, folder: Path, grid: TileGrid, factor: int, channels: int, stack: ExitStack
    ) -> None:
        self.folder, self.grid, self.factor = folder, grid, factor
        self.width, self.height = grid.size(factor)
        self.rows = np.empty((min(TILE, self.height), self.width, channels), np.uint8)
        self.done, self.kept = 0, None
        if factor in grid.whole_factors:
            spool = tempfile.SpooledTemporaryFile(_SPOOLED_BYTES, prefix="specam-")  # noqa: SIM115
            self.kept = stack.enter_context(spool)
        last = factor == grid.factors[-1]
        self.next = None if last else _Level(folder, grid, 2 * factor, channels, stack)

    def add(self, strip: Codes) -> None:
        while len(strip):
            filled = self.done % TILE
            top, count = self.done - filled, min(TILE - filled, len(strip))
            block = self.rows[: filled + count]
            block[filled:], strip = strip[:count], strip[count:]
            self.done += count
            if len(block) == TILE or self.done == self.height:
                self._flush(block, top)

    def _flush(self, block: Codes, top: int) -> None:
        halves = []
        for left in range(0, self.width, TILE):
            tile = block[:, left : left + TILE]
            self._write(tile, self.grid.tile_path(self.factor, left, top))
            if self.next:
                halves.append(_halved(tile))
        if self.kept:
            self.kept.write(block.data)
        if self.kept and self.done == self.height:
            whole = np.empty((self.height, *block.shape[1:]), np.uint8)
            self.kept.seek(0)
            self.kept.readinto(whole.data)
            self._write(whole, *self.grid.whole_paths(self.factor))
        if self.next:
            self.next.add(np.concatenate(halves, axis=1))

    def _write(self, pixels: Codes, *names: str) -> None:
        if missing := [name for name in names if not is_whole(self.folder / name)]:
            data = cv2.imencode(".jpg", pixels, _JPEG)[1].tobytes()
            for name in missing:
                write_bytes(self.folder / name, data, force=True)


def _halved(block: Codes) -> Codes:
    """Average in light, since an average of codes darkens fine detail."""
    to_light, to_code = srgb_tables()
    rows, columns, channels = block.shape
    light = cv2.LUT(block, to_light)
    light = cv2.copyMakeBorder(light, 0, rows % 2, 0, columns % 2, cv2.BORDER_REPLICATE)
    half = -(-columns // 2), -(-rows // 2)
    light = cv2.resize(light, half, interpolation=cv2.INTER_AREA)
    return to_code.take(light.astype(np.uint16, copy=False)).reshape(half[1], half[0], channels)


@contextmanager
def tile_writer(
    folder: Path, grid: TileGrid, channels: int, orientation: int = 1
) -> Iterator[Callable[[Codes], object]]:
    """Give a function that takes strips as they are stored, with TIFF's `orientation`."""
    with ExitStack() as stack:
        level = _Level(folder, grid, 1, channels, stack)

        def add(strip: Codes) -> None:
            level.add(strip[..., ::-1])  # OpenCV's order is blue, green, red

        if orientation == 1:
            yield add
            return
        shape = (grid.width, grid.height) if orientation > 4 else (grid.height, grid.width)
        spool = stack.enter_context(tempfile.TemporaryFile(prefix="specam-"))
        yield lambda strip: spool.write(np.ascontiguousarray(strip).data)
        spool.flush()
        stored = np.memmap(spool, np.uint8, "r", shape=(*shape, channels))
        upright = stored.swapaxes(0, 1) if orientation > 4 else stored
        down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
        add(upright[:: -1 if down else 1, :: -1 if across else 1])
