"""Checksums of files."""

import hashlib
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from specam._runtime.errors import SpecamError
from specam.files.atomic import PathLike

_READ_BYTES = 1 << 21  # with less, a thread beside a busy one mostly waits for the interpreter


def sha256_file(path: PathLike, stop: threading.Event | None = None) -> str:
    """Return a file's SHA-256 in lower-case hexadecimal, or "" if told to `stop`."""
    digest = hashlib.sha256()
    for piece in _pieces(path):
        if stop and stop.is_set():
            return ""
        digest.update(piece)
    return digest.hexdigest()


def quick_digest(path: PathLike) -> str:
    """Return a text that changes with any byte of a file, many times quicker than SHA-256.

    Each piece counts by its length, its CRC-32 and its Adler-32. That is proof against accidents
    but not against forgery, so it suits a cache and not an archive.
    """
    from imagecodecs import deflate_adler32, deflate_crc32

    sums = [(len(each), deflate_crc32(each), deflate_adler32(each)) for each in _pieces(path)]
    return hashlib.sha256(repr(sums).encode()).hexdigest()


def _pieces(path: PathLike) -> Iterator[Any]:
    """Yield a file's bytes, each piece valid until the next."""
    buffer = memoryview(bytearray(_READ_BYTES))
    try:
        with Path(path).open("rb", buffering=0) as file:
            while count := file.readinto(buffer):
                yield buffer[:count]
    except OSError as error:
        raise SpecamError(f"Cannot read {path}: {error.strerror or error}.") from error


class _Pending(Mapping[str, str]):
    def __init__(self, futures: dict[str, Future[str]]) -> None:
        self._futures = futures

    def __getitem__(self, name: str) -> str:
        return self._futures[name].result()

    def __iter__(self) -> Iterator[str]:
        return iter(self._futures)

    def __len__(self) -> int:
        return len(self._futures)


@contextmanager
def hashing(files: Mapping[str, Path], threads: int) -> Iterator[Mapping[str, str]]:
    """Hash `files` beside the block. Asking for a name's SHA-256 waits until it is known."""
    stop = threading.Event()
    with ThreadPoolExecutor(threads, thread_name_prefix="specam-hash") as pool:
        try:
            yield _Pending({name: pool.submit(sha256_file, files[name], stop) for name in files})
        finally:
            stop.set()
