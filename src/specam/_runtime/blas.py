"""Keeping the linear algebra library to one thread.

Our matrices are small. Its threads would wait for each other, and spin on the cores that ours need.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits = ExitStack()
_inside = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit the whole process, until the last of any overlapping blocks has ended."""
    global _inside
    with _lock:
        if not _inside:
            with suppress(OSError):  # Windows may fail to list libraries while one is loading
                _limits.enter_context(_libraries("scipy.linalg" in sys.modules).limit(limits=1))
        _inside += 1
    try:
        yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                _limits.close()


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """Finding them takes milliseconds, and SciPy brings one of its own."""
    return ThreadpoolController().select(user_api="blas")
