"""Steps beyond the kernel's: their margins, their overviews, and the strip loop."""

import pickle
import threading
import time
from dataclasses import dataclass

import numpy as np
import pytest
import tifffile
from scipy.ndimage import uniform_filter1d

from specam.files.images import from_array, open_image
from specam.files.images.layers import Raw
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.dark import with_donors
from specam.radiometry.pixel_checks import count_untrusted, empty_tally
from specam.radiometry.signal_scale import SignalScale
from specam.radiometry.steps import (
    DarkSubtraction,
    FlatField,
    HotPixelRepair,
    Registration,
    Step,
    apply_steps,
)
from specam.radiometry.strips import Scratch, each_strip

COUNTS = np.random.default_rng(0).integers(100, 4000, (3, 50, 70), dtype=np.uint16)
RAW = CorrectedImage(from_array(COUNTS), SignalScale(4095))
DARK = DarkSubtraction(np.full(3, 64.0), from_array(np.full((1, 50, 70), 64, np.uint16)))
HALVE = FlatField(np.full((3, 2, 2), 0.5, np.float32), (50, 70))


class Blur(Step):
    name = "blur"

    def source_rows(self, rows):
        return range(max(rows.start - 2, 0), min(rows.stop + 2, 50))

    def apply(self, values, top, rows):
        return uniform_filter1d(values.astype("f4"), 5, 1)[:, rows.start - top : rows.stop - top]


@dataclass(frozen=True)
class LessMean(Step):
    name, overview = "mean", 100
    mean: float = np.nan

    def prepared(self, overview):
        return LessMean(overview.mean())

    def apply(self, values, top, rows):
        return values - np.float32(self.mean)


@pytest.fixture(autouse=True)
def thin_strips(monkeypatch):
    monkeypatch.setattr("specam.radiometry.strips.STRIP_BYTES", 3000)


@pytest.mark.parametrize(
    "steps", [(DARK, HALVE, Blur()), (Blur(), DARK, HALVE), (DARK, Blur(), HALVE)]
)
def test_strips_meet_without_a_seam_wherever_a_margin_is_needed(steps):
    source = CorrectedImage(RAW.image, RAW.scale, steps)
    strips = source.each_strip(lambda rows: source.read(rows).copy())
    assert len(strips) > 2
    expected = uniform_filter1d((COUNTS - 64.0) / 2, 5, 1)
    assert np.concatenate(strips, axis=1) == pytest.approx(expected, abs=0.01)


def test_steps_run_in_the_order_given():
    assert RAW.then(HALVE).then(DARK).region() == pytest.approx(COUNTS / 2 - 64, abs=0.01)


def test_a_step_sees_the_picture_as_the_steps_before_it_leave_it():
    expected = (COUNTS - COUNTS.mean()) / 2
    assert RAW.then(HALVE).then(LessMean()).region() == pytest.approx(expected, abs=0.01)


def test_a_detached_image_corrects_counts_in_another_process():
    source = pickle.loads(pickle.dumps(RAW.then(DARK).detached()))
    (tile,) = source.tiles(range(5, 9), counts=COUNTS[:, 5:9])
    assert np.array_equal(tile.values, COUNTS[:, 5:9].reshape(3, -1) - 64)


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_order_and_an_error_stops_the_loop(threads):
    taken = []
    strips = [range(n, n + 1) for n in range(20, -20, -1)]
    with pytest.raises(ZeroDivisionError):
        each_strip(lambda rows: 1 / rows[0], strips, taken.append, threads=threads)
    assert taken == [1 / n for n in range(20, 0, -1)]


def test_a_result_may_lie_in_its_thread_s_scratch_and_none_is_taken_after_a_failure():
    scratch, taken = Scratch(), []

    def work(rows):
        out = scratch.array("out", (1,))
        out[0] = rows.start
        return out

    def take(out):
        time.sleep(0.002)
        if out[0] == 30:
            raise OSError("the disk is full")
        taken.append(out[0])

    with pytest.raises(OSError, match="full"):
        each_strip(work, [range(n, n + 1) for n in range(40)], take, threads=4)
    assert taken == list(range(30))


def test_a_loop_within_a_loop_starts_no_more_threads():
    def inner(rows):
        used = each_strip(lambda _: threading.get_ident(), [rows] * 4, threads=4)
        return set(used) == {threading.get_ident()}

    assert each_strip(inner, [range(1)] * 3, threads=3) == [True] * 3


SHIFTS = (0, 17, -12)


def far_apart(counts, dark, folder=None):
    """Return bands that are moved by whole rows, from files if there is a `folder`."""
    images = [from_array(counts), from_array(dark)]
    for number, values in enumerate((counts, dark) if folder else ()):
        (own := folder / str(number)).mkdir()
        for band, plane in enumerate(values):
            tifffile.imwrite(own / f"{450 + 100 * band}nm.tif", plane)
        images[number] = open_image(own)
    hot = HotPixelRepair(with_donors(np.array([[1, 30, 5], [2, 8, 60]]), counts.shape))
    moves = np.array([[[1.0, 0, 0], [0, 1, down]] for down in SHIFTS])
    steps = hot, DarkSubtraction(np.zeros(3), images[1], hot), Registration(moves, (50, 70))
    return CorrectedImage(images[0], RAW.scale, steps)


@pytest.mark.parametrize("darks", [1, 3])
@pytest.mark.parametrize("in_files", [False, True])
def test_bands_far_apart_are_corrected_and_their_clipping_is_counted(tmp_path, darks, in_files):
    counts, dark = COUNTS.copy(), COUNTS[:darks, ::-1] // 50
    counts[1, 30, 5] = counts[2, 8, 60] = 4095  # hot, so not clipped
    counts[1, 20:40, 10] = counts[2, 1:7, 20] = 4095
    source, tally = far_apart(counts, dark, tmp_path if in_files else None), empty_tally()
    levelled = apply_steps(source.steps[:2], counts, 0, range(50))
    rows = (np.arange(50) + np.array(SHIFTS)[:, None]).clip(0, 49)
    assert source.region() == pytest.approx(levelled[np.arange(3)[:, None], rows], abs=0.5)
    for strip in (range(top, top + 5) for top in range(0, 50, 5)):
        for tile in source.tiles(strip):
            count_untrusted(source.scale, tile, np.zeros(tile.size), tally)
    assert tally.tolist() == [26, 0, 0]


def test_each_band_s_file_is_read_only_where_that_band_needs_it(tmp_path, monkeypatch):
    source, heights, fill = far_apart(COUNTS, COUNTS // 50, tmp_path), [], Raw.fill
    monkeypatch.setattr(Raw, "fill", lambda *given: (heights.append(len(given[3])), fill(*given)))
    source.read(range(20, 22))
    assert len(heights) == 6
    assert max(heights) < 10
