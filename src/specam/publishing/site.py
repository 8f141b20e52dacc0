"""Writing the published folder, so that a second run finishes what the first began."""

import hashlib
import json
import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from specam._runtime.errors import SpecamError
from specam._runtime.messages import listed, warn
from specam.files.atomic import PARTIAL_PREFIX, check_output, write_bytes
from specam.files.master_record import MasterRecord
from specam.publishing.layers import Codes, Layer, LayerGroup, folder_name
from specam.publishing.presentation import LAYERS, MANIFEST, presentation, service_address
from specam.publishing.tiles import TileGrid, is_whole, tile_writer

RECORD, FORMAT, VERSION = ".specam-publish.json", "specam publish", 1
MOST_LAYERS = 500

_PASS_BYTES = 80 << 20  # for the layers that are drawn from one reading of an image


@dataclass(frozen=True)
class PublishedLayer:
    """A layer of `image`, with its tiles in `folder`. It was `skipped` if they were all there.

    `kind` is light, picture, analysis or band.
    """

    label: str
    kind: str
    image: Path
    folder: Path
    skipped: bool


@dataclass(frozen=True, kw_only=True)
class PublishResult:
    """The `manifest`, the `url` to give a viewer, the canvas's size in pixels, and its `layers`."""

    manifest: Path
    url: str
    width: int
    height: int
    layers: tuple[PublishedLayer, ...]


@dataclass(frozen=True)
class _Entry:
    group: LayerGroup
    place: int
    layer: Layer

    @property
    def signature(self) -> str:
        made = [self.group.signature, self.group.record.orientation, vars(self.layer)]
        return hashlib.sha256(json.dumps(made, default=str).encode()).hexdigest()


def write_site(
    groups: Sequence[LayerGroup], output: Path, base: str, given: MasterRecord, *, force: bool
) -> PublishResult:
    """Write the tiles that are missing, and then the manifest."""
    grid, entries = _canvas(groups), _named(groups)
    record = given.over(*(group.record for group in groups))
    record = replace(record, title=record.shown_title or groups[0].path.resolve().stem)
    manifest = presentation(base, grid, {name: e.layer for name, e in entries.items()}, record)
    folders = {name: output / LAYERS / name for name in entries}
    try:
        _prepare(output, entries, _encoded(manifest), force=force)
        paths = list(grid.paths())
        waiting = [n for n in entries if not all(is_whole(folders[n] / path) for path in paths)]
        for group in groups:
            own = {folders[name]: entries[name] for name in waiting if entries[name].group is group}
            _draw(group, own, grid)
        for name, folder in folders.items():
            _update(folder / "info.json", _encoded(grid.info(service_address(base, name))))
        _update(output / MANIFEST, _encoded(manifest))
    except OSError as error:
        raise SpecamError(
            f"Cannot write {output}: {error.strerror or error}. Mend that, and run the same "
            "command again to go on."
        ) from error
    layers = (
        PublishedLayer(e.layer.label, e.layer.kind, e.group.path, folders[n], n not in waiting)
        for n, e in entries.items()
    )
    return PublishResult(
        manifest=output / MANIFEST, url=manifest["id"], width=grid.width, height=grid.height,
        layers=tuple(layers),
    )  # fmt: skip


def _canvas(groups: Sequence[LayerGroup]) -> TileGrid:
    if not groups:
        raise SpecamError("There is nothing to publish; give a picture, a capture or a cube.")
    rows, columns = groups[0].upright_size
    for group in groups:
        if (size := group.upright_size) != (rows, columns):
            raise SpecamError(
                f"{group.path} has {size[1]} × {size[0]} pixels, and {groups[0].path} has "
                f"{columns} × {rows}. The layers of a canvas show one frame; publish each object "
                "to its own folder."
            )
    if len(objects := {group.record.object for group in groups} - {None}) > 1:
        warn(f"The layers show different objects: {listed(sorted(map(str, objects)))}.")
    return TileGrid(columns, rows)


def _named(groups: Sequence[LayerGroup]) -> dict[str, _Entry]:
    """Return the layers by their folders' names, in the order given but with bands last."""
    entries = [_Entry(g, place, layer) for g in groups for place, layer in enumerate(g.layers)]
    if len(entries) > MOST_LAYERS:
        raise SpecamError(
            f"These are {len(entries)} layers; give files and bands for {MOST_LAYERS} at most."
        )
    labels, named = [entry.layer.label for entry in entries], dict[str, _Entry]()
    for entry in sorted(entries, key=lambda each: each.layer.kind == "band"):
        layer, path = entry.layer, entry.group.path
        if labels.count(layer.label) > 1:
            layer = replace(layer, label=f"{layer.label}, from {path.resolve().name}")
        stem = name = f"{layer.kind}-{folder_name(layer.label)}"
        number = 1
        while name in named:
            name = f"{stem}-{(number := number + 1)}"
        named[name] = replace(entry, layer=layer)
    return named


def _prepare(output: Path, entries: dict[str, _Entry], manifest: bytes, *, force: bool) -> None:
    """Clear away what is out of date, and record what the layers' folders are to hold."""
    known, wanted = _read_record(output / RECORD), {n: e.signature for n, e in entries.items()}
    stale = [n for n in known | wanted if known.get(n) != wanted.get(n)]
    stale = [name for name in stale if (output / LAYERS / name).exists()]
    target = check_output(output / MANIFEST, force=True)
    outdated = target.exists() and (known != wanted or target.read_bytes() != manifest)
    if outdated:
        check_output(target, force=force)
    for name in {*stale, *wanted}:
        foreign = name in stale and name not in known
        check_output(output / LAYERS / name, force=force or not foreign, folder=True)
    if outdated:
        target.unlink()
    for name in stale:
        shutil.rmtree(output / LAYERS / name)
    _update(output / RECORD, _encoded({"format": FORMAT, "version": VERSION, "layers": wanted}))
    folders = [(output / LAYERS / name).rglob(f"{PARTIAL_PREFIX}*") for name in wanted]
    for leftover in [path for found in folders for path in found]:
        leftover.unlink()


def _read_record(path: Path) -> dict[str, str]:
    """Return each layer's signature. A damaged record counts as none."""
    try:
        with path.open("rb") as file:
            record = json.loads(file.read(1 << 20))
        if record["version"] > VERSION:
            raise SpecamError(f"A newer specam wrote {path}; upgrade, or choose another folder.")
        layers = record["layers"].items()
        return {name: mark for name, mark in layers if re.fullmatch("[a-z0-9-]{1,80}", name)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}


def _draw(group: LayerGroup, entries: dict[Path, _Entry], grid: TileGrid) -> None:
    orientation, folders = group.record.orientation or 1, list(entries)
    channels = max(layer.channels for layer in group.layers)
    together = max(_PASS_BYTES // (channels * grid.memory()), 1)
    for start in range(0, len(folders), together):
        chosen = {folder: entries[folder] for folder in folders[start : start + together]}
        with ExitStack() as stack:
            writers = [
                stack.enter_context(tile_writer(folder, grid, entry.layer.channels, orientation))
                for folder, entry in chosen.items()
            ]
            group.draw([entry.place for entry in chosen.values()], partial(_share_out, writers))
        del writers  # before the next ones take their memory


def _share_out(writers: Sequence[Callable[[Codes], object]], strips: Sequence[Codes]) -> None:
    for write, strip in zip(writers, strips, strict=True):
        write(strip)


def _encoded(content: dict[str, Any]) -> bytes:
    return (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode()


def _update(path: Path, data: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == data):
        write_bytes(path, data, force=True)
