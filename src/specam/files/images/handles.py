"""Open files, lent to one thread at a time, and reading from a position in them."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from io import RawIOBase
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specam.files.images.limits import damaged

Opener = Callable[[], AbstractContextManager[RawIOBase]]

MOST_KEPT = 64
"""Files that `keeping_open` holds in the whole process, to which macOS allows 256."""

_idle: ContextVar[dict[Path, RawIOBase] | None] = ContextVar("specam_idle_files", default=None)
_all_idle: dict[int, dict[Path, RawIOBase]] = {}


@contextmanager
def keeping_open() -> Iterator[None]:
    """Let the reads of this block, on any thread that has its context, reuse their open files."""
    if _idle.get() is not None:
        yield
        return
    idle: dict[Path, RawIOBase] = {}
    token, _all_idle[id(idle)] = _idle.set(idle), idle
    try:
        yield
    finally:
        _idle.reset(token)
        del _all_idle[id(idle)]
        while idle:
            idle.popitem()[1].close()


def file_opener(path: Path) -> Opener:
    """Open `path` for each read, unless `keeping_open` has it. Windows locks an open file."""
    absolute = path.absolute()

    @contextmanager
    def lend() -> Iterator[RawIOBase]:
        idle = _idle.get()
        file = (idle.pop(absolute, None) if idle else None) or absolute.open("rb", buffering=0)
        try:
            yield file
        finally:
            full = sum(map(len, _all_idle.copy().values())) >= MOST_KEPT
            if idle is None or full or idle.setdefault(absolute, file) is not file:
                file.close()

    return lend


def shared_opener(file: RawIOBase) -> Opener:
    """Lend an open file to one thread at a time."""
    lock = threading.Lock()

    @contextmanager
    def lend() -> Iterator[RawIOBase]:
        with lock:
            yield file

    return lend


def read_exactly(file: RawIOBase, position: int, buffer: NDArray[Any], source: object) -> None:
    """Fill the contiguous `buffer` from `position`."""
    view = buffer.reshape(-1).view(np.uint8).data
    while view:
        if not (count := _read_at(file, position, view)):
            raise damaged(source, f"it ends before byte {position + len(view)}")
        view, position = view[count:], position + count


def _read_at(file: RawIOBase, position: int, view: memoryview) -> int | None:
    """After each call to the system, a thread has to wait for the interpreter."""
    if preadv := getattr(os, "preadv", None):
        return int(preadv(file.fileno(), [view], position))
    file.seek(position)
    return file.readinto(view)
