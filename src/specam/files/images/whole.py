"""Pictures that cannot be decoded in parts."""

import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from io import RawIOBase
from pathlib import Path

import numpy as np

from specam._runtime.errors import SpecamError
from specam._runtime.frame_cache import entry_path, make_room, partial_path
from specam.files.checksums import quick_digest
from specam.files.images.handles import shared_opener
from specam.files.images.kept import RowForm, open_entry, write_rows
from specam.files.images.layers import Array, InMemory, Layer, Raw
from specam.files.images.limits import reading

KEPT_BYTES = 8 << 20
"""A decoded picture that is larger waits in a temporary file, and not in memory."""

_DECODING_BYTES = 1 << 30  # of the pictures that are being decoded at one time
_spare = threading.local()


def spare_bytes(name: str, size: int) -> Array:
    """Return a buffer that a thread of `decode_together` reuses, since fresh pages are slow."""
    buffers: dict[str, Array] = getattr(_spare, "buffers", {})
    if name not in buffers or buffers[name].size < size:
        buffers[name] = np.empty(size, np.uint8)
    return buffers[name][:size]


class IrregularError(Exception):
    """A quick decoder met something that it leaves to the general one."""


class WholePicture:
    """A picture of `size` bytes that ``decode()`` gives as (sample, y, x), on first use.

    ``strips()`` is a quicker way to the same values, top first; a strip is valid until the next.
    If they depend on nothing but the file `source` and a `recipe`, such as the decoder's version,
    they can come from the frame cache. That is done for a picture that is marked as `shared`.
    """

    def __init__(
        self, source: object, decode: Callable[[], Array], size: int, *,
        strips: Callable[[], Iterator[Array]] | None = None, recipe: str | None = None,
    ) -> None:  # fmt: skip
        self.source, self.size, self._decode, self._strips = source, size, decode, strips
        self._file = source.absolute() if recipe and isinstance(source, Path) else None
        self._recipe = recipe
        self.shared = False
        self.content: str | None = None
        """Of a `shared` picture that has been loaded: a text that stands for its values."""
        self.decoded: Layer | None = None
        self._lock = threading.Lock()
        self._release: Callable[[], object] = lambda: None

    def fill(self, out: Sequence[Array], samples: Sequence[int], rows: range, cols: range) -> None:
        self.load().fill(out, samples, rows, cols)

    def load(self) -> Layer:
        with self._lock:
            if self.decoded is None:
                self.decoded = self._from_cache() or self._afresh()
            return self.decoded

    def close(self) -> None:
        with self._lock:
            self.decoded = self.content = None
            self._release()

    def _quick_strips(self) -> Iterator[Array]:
        with reading(self.source), suppress(IrregularError):
            yield from self._strips() if self._strips else [self._decode()]
            return
        self._strips = None
        raise IrregularError

    def _afresh(self) -> Layer:
        try:
            if self._strips and self.size > KEPT_BYTES:
                return self._set_aside(self._quick_strips())
            strips = [each.copy() if self._strips else each for each in self._quick_strips()]
        except IrregularError:
            self._release()
            return self._afresh()
        if sum(strip.nbytes for strip in strips) > KEPT_BYTES:
            return self._set_aside(strips)
        return InMemory(np.concatenate(strips, axis=1))

    def _set_aside(self, strips: Iterable[Array]) -> Layer:
        try:
            file = tempfile.TemporaryFile(buffering=0, prefix="specam-")  # noqa: SIM115
            self._release = weakref.finalize(self, file.close)
            return self._stored(file, write_rows(file, strips))
        except OSError as error:
            self._release()
            raise SpecamError(
                f"Cannot keep {self.source} decoded in the folder for temporary files: "
                f"{error.strerror or error}. Free some space there, or name another with TMPDIR."
            ) from error

    def _stored(self, file: RawIOBase, form: RowForm) -> Layer:
        lend = shared_opener(file)
        return Raw(self.source, lend, 0, form.dtype, form.width, form.depth, by_line=True)

    def _from_cache(self) -> Layer | None:
        if not (self.shared and self._file):
            return None
        digest = quick_digest(self._file)
        entry = entry_path(content := f"{self._recipe} {digest}")
        if not (found := open_entry(entry)) and make_room(self.size):
            self._enter(entry, self._file, digest)
            found = open_entry(entry)
        if not found:
            return None
        (file, form, rows), self.content = found, content
        self._release, layer = weakref.finalize(self, file.close), self._stored(file, form)
        if form.depth * rows * form.width * form.dtype.itemsize > KEPT_BYTES:
            return layer
        values = np.empty((form.depth, rows, form.width), form.dtype)
        layer.fill(list(values), range(form.depth), range(rows), range(form.width))
        self._release()
        return InMemory(values)

    def _enter(self, entry: Path, source: Path, digest: str) -> None:
        partial = partial_path(entry)
        try:
            with partial.open("wb", buffering=0) as file:
                write_rows(file, self._quick_strips(), entry.name)
            if quick_digest(source) == digest:  # it was not replaced while it was decoded
                partial.replace(entry)
        except IrregularError:
            self._enter(entry, source, digest)
        except OSError:
            return
        finally:
            with suppress(OSError):
                partial.unlink()


def decode_together(pictures: Iterable[WholePicture]) -> None:
    """Decode those of `pictures` that are still to do, on several threads."""
    waiting = [picture for picture in pictures if picture.decoded is None]
    if len(waiting) > 1:
        affordable = _DECODING_BYTES // max(picture.size for picture in waiting)
        threads = max(min(os.cpu_count() or 1, len(waiting), affordable), 1)
        with ThreadPoolExecutor(
            threads, "specam-decode", lambda: setattr(_spare, "buffers", {})
        ) as pool:
            list(pool.map(WholePicture.load, waiting))
