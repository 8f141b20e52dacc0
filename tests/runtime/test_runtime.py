import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from specam import SpecamError, SpecamWarning
from specam._runtime import messages
from specam._runtime.blas import one_blas_thread
from specam._runtime.cache import cached_array
from specam._runtime.clock import creation_time
from specam._runtime.extras import require


def test_a_damaged_cache_entry_is_computed_again(tmp_path, monkeypatch):
    monkeypatch.setenv("SPECAM_CACHE_DIR", str(tmp_path))
    cached_array("key", lambda: np.full(100, 1.0))
    assert cached_array("key", lambda: np.full(100, 2.0))[0] == 1
    (entry,) = tmp_path.rglob("*.npz")
    stored = bytearray(entry.read_bytes())
    stored[len(stored) // 2] ^= 0xFF
    entry.write_bytes(stored)
    assert cached_array("key", lambda: np.full(100, 3.0))[0] == 3


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SPECAM_CACHE_DIR", str(tmp_path / "file"))
    assert cached_array("key", lambda: np.arange(3)).tolist() == [0, 1, 2]


def test_a_recorded_warning_still_reaches_the_caller():
    with pytest.warns(SpecamWarning, match="uneven"), messages.recording() as transcript:
        messages.warn("uneven light")
    assert transcript.warnings == ["uneven light"]


def test_a_missing_extra_gives_the_install_command():
    with pytest.raises(SpecamError, match=r'pip install "\.\[web\]"'):
        require("no_such_module", extra="web", purpose="The viewer")


def test_source_date_epoch_fixes_the_time(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    assert creation_time().isoformat() == "1970-01-02T00:00:00+00:00"
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    with pytest.raises(SpecamError, match="SOURCE_DATE_EPOCH"):
        creation_time()


def test_blas_gets_its_threads_back_after_blocks_that_overlap():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, "blas"):
        before = threads()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
