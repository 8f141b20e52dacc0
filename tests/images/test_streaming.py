import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from specam.files.images import from_array, handles, layers, open_image
from specam.files.writers import cube_writer, picture_writer, stores

VALUES = np.random.default_rng(2).integers(0, 65536, (3, 40, 70), dtype=np.uint16)


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layouts")
    layouts = [
        {},
        {"byteorder": ">"},
        {"tile": (16, 32)},
        {"compression": "zlib", "rowsperstrip": 7},
    ]
    for number, options in enumerate(layouts):
        tifffile.imwrite(folder / f"{number}.tif", VALUES, photometric="minisblack", **options)
    with cube_writer(folder / "a.hdr", (40, 70), [400, 500, 600], dtype="u2") as write:
        write(VALUES.transpose(1, 2, 0))
    with picture_writer(folder / "a.png", (40, 70), depth=16) as write:
        write(VALUES.transpose(1, 2, 0))
    names = ("0.tif", "1.tif", "2.tif", "3.tif", "a.hdr", "a.png")
    return [from_array(VALUES), *(open_image(folder / name) for name in names)]


@given(
    y=st.tuples(st.integers(0, 40), st.integers(0, 45)),
    x=st.tuples(st.integers(0, 70), st.integers(0, 75)),
    step=st.integers(1, 20),
    bands=st.lists(st.integers(0, 2), min_size=1, max_size=4),
    buffer=st.sampled_from([1, 1000, 1 << 19]),
)
def test_any_window_is_that_of_the_array(images, monkeypatch, y, x, step, bands, buffer):
    monkeypatch.setattr(layers, "_BUFFER_BYTES", buffer)
    monkeypatch.setattr(layers, "_SKIPPED_BYTES", buffer)
    (y0, y1), (x0, x1) = sorted(y), sorted(x)
    expected = VALUES[bands, y0:y1:step, x0:x1:step]
    for image in images:
        for out in (None, np.empty(expected.shape, np.float32)):
            window = image.read(y0, y1, x0=x0, x1=x1, step=step, bands=bands, out=out)
            np.testing.assert_array_equal(window, expected)


@pytest.mark.parametrize("most", [2, 64])
def test_files_are_kept_open_up_to_a_limit_and_then_closed(images, monkeypatch, most):
    opened, plain = [], Path.open

    def noted(*given, **options):
        opened.append(plain(*given, **options))
        return opened[-1]

    monkeypatch.setattr(Path, "open", noted)
    monkeypatch.setattr(handles, "MOST_KEPT", most)
    with handles.keeping_open():
        for image in images[1:6] * 2:
            with handles.keeping_open():
                np.testing.assert_array_equal(image.read(), VALUES)
        assert sum(not file.closed for file in opened) == min(most, 5)
    assert (len(opened) == 5) == (most > 5)
    assert all(file.closed for file in opened)


@pytest.mark.parametrize("like_windows", [False, True])
def test_threads_read_at_once(images, monkeypatch, like_windows):
    if like_windows:
        monkeypatch.delattr("os.preadv", raising=False)
    with ThreadPoolExecutor(6) as pool:
        for image in images:
            rows = pool.map(image.read, list(range(40)) * 3, list(range(1, 41)) * 3)
            np.testing.assert_array_equal(np.hstack(list(rows)), np.hstack([VALUES] * 3))


def test_an_array_is_lent_and_cannot_be_changed():
    values = VALUES.copy()
    rows = from_array(values).read(3, 9)
    assert np.shares_memory(rows, values)
    assert (rows.flags.writeable, values.flags.writeable) == (False, True)
    np.testing.assert_array_equal(from_array(values).select([2, 1, 0]).read(), values[::-1])


@pytest.mark.parametrize(
    ("name", "compress"), [("a.tif", False), ("a.tif", True), ("a.hdr", False), ("a.zarr", False)]
)
def test_memory_does_not_grow_with_the_rows(tmp_path, monkeypatch, name, compress):
    monkeypatch.setattr(stores, "_BLOCK_BYTES", 1 << 20)
    strip = np.ones((50, 500, 8), np.float32)

    def peak(strips):
        tracemalloc.start()
        size, bands = (50 * strips, 500), range(400, 800, 50)
        with cube_writer(tmp_path / name, size, bands, compress=compress, force=True) as write:
            for _ in range(strips):
                write(strip)
        with open_image(tmp_path / name) as image:
            assert all(image.read(y, y + 50).all() for y in range(0, size[0], 50))
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(1)
    assert peak(60) < peak(20) + 10 * strip.nbytes


def test_reading_and_writing_import_nothing_heavy(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", VALUES, photometric="minisblack")
    script = (
        "import sys, specam.files.writers; from specam.files.images import *\n"
        "infer_white_level(open_image(sys.argv[1]))\n"
        "print(*{'xarray', 'scipy', 'colour', 'matplotlib', 'zarr', 'PIL'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.tif"]
    assert not subprocess.run(command, capture_output=True, check=True).stdout.strip()
