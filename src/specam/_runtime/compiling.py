"""Telling whoever owns the process that kernels are being compiled, from whichever thread."""

import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

NOTICE = "Compiling for this processor. It takes some seconds, once after an install or upgrade."

_waiting: list[Callable[[str], object]] = []
_SWITCH_SECONDS = 1e-4  # at Python's 5 ms, each NumPy call would wait that long for the import


def on_first_compile(say: Callable[[str], object]) -> None:
    """Have `NOTICE` given to `say` before this process first compiles a kernel."""
    _waiting[:] = [say]


def announce_compiling() -> None:
    with suppress(IndexError):
        _waiting.pop()(NOTICE)


@contextmanager
def importing_numba() -> Iterator[None]:
    """Import Numba on another thread while the block, which mostly reads files, runs."""
    from specam._runtime.blas import one_blas_thread  # which --help does not need

    if "numba" in sys.modules:
        yield
        return

    def load() -> None:
        with suppress(Exception):  # the import that needs it reports the failure
            importlib.import_module("numba")

    thread, usual = threading.Thread(target=load, name="specam-import"), sys.getswitchinterval()
    with one_blas_thread():  # first, since listing libraries while others load can hang
        sys.setswitchinterval(_SWITCH_SECONDS)
        thread.start()
        try:
            yield
        finally:
            thread.join()
            sys.setswitchinterval(usual)
