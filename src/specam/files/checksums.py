"""Checksums of files."""

import hashlib
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from specam._runtime.errors import SpecamError
from specam.files.atomic import PathLike

_READ_BYTES = 1 << 21  # with less, a thread beside a busy one mostly waits for the interpreter


def sha256_file(path: PathLike, stop: threading.Event | None = None) -> str:
    """Return a file's SHA-256 in lower-case hexadecimal, or "" if told to `stop`."""
    digest, buffer = hashlib.sha256(), memoryview(bytearray(_READ_BYTES))
    try:
        with Path(path).open("rb", buffering=0) as file:
            while count := file.readinto(buffer):
                if stop and stop.is_set():
                    return ""
                digest.update(buffer[:count])
        return digest.hexdigest()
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
