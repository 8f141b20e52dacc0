"""What is published: the layers that one input gives, and how to draw them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specam.files.master_record import MasterRecord

Codes = NDArray[np.uint8]
"""(y, x, channel) sRGB, with one channel for grey."""

Take = Callable[[Sequence[Codes]], None]

LINEAR_WHITE = 65535
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Layer:
    """`kind` is picture, light, analysis or band. `summary` says how it was made and is shown."""

    label: str
    kind: str
    summary: str
    channels: int = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class LayerGroup:
    """Layers of `path` that are read together, of one stored `size` (rows, columns).

    ``draw(places, take)`` gives `take` each strip of the layers at these places, top first.
    `signature` is JSON that differs whenever their pixels could. `relit` layers are rendered here.
    """

    path: Path
    size: tuple[int, int]
    record: MasterRecord
    layers: tuple[Layer, ...]
    signature: Any
    draw: Callable[[Sequence[int], Take], object]
    relit: bool = False

    @property
    def upright_size(self) -> tuple[int, int]:
        rows, columns = self.size
        return (columns, rows) if (self.record.orientation or 1) > 4 else (rows, columns)


def folder_name(label: str) -> str:
    """Return a name that needs no quoting in an address, on any file system.

    >>> folder_name("Vénus, 442.5 nm"), folder_name("紙")
    ('venus-442-5-nm', 'layer')
    """
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return re.sub("[^a-z0-9]+", "-", plain)[:_LONGEST_NAME].strip("-") or "layer"


@cache
def srgb_tables() -> tuple[NDArray[np.uint16], Codes]:
    """Return the light, up to `LINEAR_WHITE`, of each 8-bit code, and the code of each light."""
    from specam.engine import to_xyz
    from specam.profiles.rgb import space_profile

    halves = np.repeat(np.linspace(0, 1, 511)[:, None], 3, axis=1)
    light = to_xyz(space_profile("srgb")).apply(halves)[:, 1].clip(0, 1) * LINEAR_WHITE
    codes = np.searchsorted(light[1::2], np.arange(LINEAR_WHITE + 1))
    return np.rint(light[::2]).astype(np.uint16), codes.astype(np.uint8)


def shown(shares: NDArray[Any], *, as_light: bool) -> Codes:
    """Return the codes of values from 0 to 1, through sRGB's curve if they are amounts of light."""
    top = np.float32(LINEAR_WHITE if as_light else 255)
    steps = np.fmin(np.fmax(shares, 0), 1) * top + np.float32(0.5)  # what is missing is black
    return np.asarray(
        srgb_tables()[1].take(steps.astype(np.uint16)) if as_light else steps, np.uint8
    )
