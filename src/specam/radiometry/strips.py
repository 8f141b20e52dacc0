"""Work on an image strip by strip, on several threads, with a bounded amount in flight."""

import contextvars
import mmap
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from math import prod
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from specam._runtime.blas import one_blas_thread
from specam._runtime.errors import SpecamError
from specam._runtime.messages import progress
from specam.files.images import Image
from specam.files.images.handles import keeping_open

Result = TypeVar("Result")

STRIP_BYTES = 6 << 20
"""What one strip may occupy: small enough to be still in the cache when it has been read."""

_CACHE_LINE, _LARGE_BYTES = 64, 1 << 20
_THREAD_NAME = "specam-strip"
_MOST_THREADS = 12  # more only wait for memory, and each holds its own strips


class Scratch(threading.local):
    """Arrays that each thread keeps from strip to strip, since fresh pages are slow."""

    def __init__(self) -> None:
        self._buffers: dict[str, NDArray[np.uint8]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Scratch, ()

    def array(
        self, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float32
    ) -> NDArray[Any]:
        """Return a contiguous array that is valid until this thread asks for `name` again."""
        size = prod(shape) * np.dtype(dtype).itemsize
        if name not in self._buffers or self._buffers[name].size < size:
            self._buffers[name] = own_pages((size,), np.uint8)
        return self._buffers[name][:size].view(dtype).reshape(shape)


def own_pages(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return an empty, aligned array whose memory goes back to the system when it is freed.

    Linux's heap would keep it for the thread that freed it, even after that has ended.
    """
    size = prod(shape) * np.dtype(dtype).itemsize
    if sys.platform == "linux" and size >= _LARGE_BYTES:
        pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        return np.frombuffer(pages, dtype).reshape(shape)
    return aligned(shape, dtype)


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Return an empty array that starts on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def kernel_type(dtype: DTypeLike) -> np.dtype[Any]:
    """Return the type in which the kernels take counts of `dtype`.

    >>> kernel_type(">u2").name, kernel_type("i4").name
    ('uint16', 'float32')
    """
    native = np.dtype(dtype).newbyteorder("=")
    return native if native in (np.uint8, np.uint16) else np.dtype(np.float32)


def as_planes(counts: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Return `counts` as `dtype` with each band contiguous, copying only if need be."""
    if counts.dtype == dtype and counts.flags.aligned and counts[0].flags.c_contiguous:
        return counts
    return np.array(counts, dtype, order="C")


def read_rows(
    image: Image, rows: range, scratch: Scratch, bands: slice = slice(None)
) -> NDArray[Any]:
    """Return (band, y, x) rows, valid until this thread reads into `scratch` again."""
    if image.path is None:
        return image.read(rows.start, rows.stop)[bands]
    chosen = range(image.shape[0])[bands]
    out = scratch.array("rows", (len(chosen), len(rows), image.size[1]), kernel_type(image.dtype))
    return image.read(rows.start, rows.stop, out=out, bands=chosen)


@dataclass(frozen=True, eq=False)
class BandRows:
    """(band, y, x) `counts`, in which each band begins at its own row of the frame, in `tops`."""

    counts: NDArray[Any]
    tops: NDArray[np.intp]

    @classmethod
    def level(cls, counts: NDArray[Any], top: int) -> "BandRows":
        return cls(counts, np.full(len(counts), top, np.intp))


def spans_read(image: Image, spans: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the (start, stop) rows that are read of each band, to get these.

    Bands that are stored together are read together, over all their spans.
    """
    if image.path is not None and len({layer for layer, _ in image.planes}) == len(spans):
        return spans
    return np.tile([spans[:, 0].min(), spans[:, 1].max()], (len(spans), 1))


def read_spans(image: Image, spans: NDArray[np.intp], scratch: Scratch) -> BandRows:
    """Read each band's (start, stop) rows, valid until this thread reads into `scratch` again."""
    spans = spans_read(image, spans)
    if (spans == spans[0]).all():
        return BandRows.level(read_rows(image, range(*spans[0]), scratch), spans[0, 0])
    shape = len(spans), int(np.diff(spans).max()), image.size[1]
    counts = scratch.array("rows", shape, kernel_type(image.dtype))
    for band, (start, stop) in enumerate(spans.tolist()):
        image.read(start, stop, out=counts[band : band + 1, : stop - start], bands=[band])
    return BandRows(counts, spans[:, 0])


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view that cannot be written, so that one compiled kernel serves either kind."""
    view = array.view()
    view.flags.writeable = False
    return view


def thread_count(threads: int | None = None) -> int:
    """Return `threads`, or by default the number of processors that this process may use."""
    if threads is not None:
        if threads < 1:
            raise SpecamError(f"--threads must be 1 or more, not {threads}.")
        return threads
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


def split_rows(rows: range, row_bytes: int, *, fewest: int = 1, block: int = 1) -> list[range]:
    """Cut `rows` into strips of about `STRIP_BYTES`, but of no less than the `fewest` rows.

    Where that is affordable, a strip is whole `block`s of rows, so no two threads wait for one.

    >>> split_rows(range(5), STRIP_BYTES // 2)
    [range(0, 2), range(2, 4), range(4, 5)]
    """
    height = max(STRIP_BYTES // max(row_bytes, 1), fewest, 1)
    if block * row_bytes <= 4 * STRIP_BYTES:
        height = -(-height // block) * block
    return cut(rows, height)


def cut(whole: range, length: int) -> list[range]:
    """Return pieces of this `length`. The last may be shorter."""
    return [whole[start : start + length] for start in range(0, len(whole), length)]


def each_strip(
    work: Callable[[range], Result],
    strips: Sequence[range],
    take: Callable[[Result], object] | None = None,
    *,
    threads: int | None = None,
    doing: str | None = None,
) -> list[Result]:
    """Run `work` on each strip, on several threads, with progress if told what it is `doing`.

    With no `take`, the results are returned. Otherwise each goes to `take` in order, one at a time,
    on the thread that made it. So a thread holds one strip, which can lie in its `Scratch`.
    A loop within `work` stays on its thread.
    No thread outlives the call, even after an error, so files may then be closed.
    """
    results: list[Result] = []
    pending: deque[tuple[Future[Result | None], int]] = deque()
    nested = threading.current_thread().name.startswith(_THREAD_NAME)
    count = 1 if nested else min(thread_count(threads), len(strips))

    def run(strip: range, before: Future[Result | None] | None) -> Result | None:
        result = work(strip)
        if take is None:
            return result
        if before:
            before.result()
        take(result)
        return None

    with ExitStack() as stack:
        stack.enter_context(keeping_open())
        advance = stack.enter_context(progress(doing, sum(map(len, strips)))) if doing else None

        def finish(result: Any, rows: int) -> None:
            if take is None:
                results.append(result)
            if advance:
                advance(rows)

        if count <= 1:
            for strip in strips:
                finish(run(strip, None), len(strip))
            return results
        stack.enter_context(one_blas_thread())
        pool = ThreadPoolExecutor(count, thread_name_prefix=_THREAD_NAME)
        stack.callback(pool.shutdown, cancel_futures=True)
        last = None
        for number, strip in enumerate(strips, 1):
            last = pool.submit(contextvars.copy_context().run, run, strip, last)
            pending.append((last, len(strip)))
            while len(pending) > (2 * count if number < len(strips) else 0):
                future, rows = pending.popleft()
                finish(future.result(), rows)
    return results
