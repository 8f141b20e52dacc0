"""Separating by marks, and saved transforms."""

import json
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from sklearn.metrics import precision_recall_curve

import specam
from calibration.separation import FAULTS, document, scattered, strokes
from specam.analysis import surroundings
from specam.analysis.marks import read_marks
from specam.analysis.signals import Signals
from specam.files.images import from_array
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.signal_scale import SignalScale
from tests.analysis.test_methods import save_cube

SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore::specam.SpecamWarning")


def best_f(scores, ink):
    precision, recall, _ = precision_recall_curve(ink.ravel(), np.ravel(scores))
    return (2 * precision * recall / (precision + recall + 1e-12)).max()


def test_the_real_document_s_ink_is_found(cli, data, tmp_path):
    folder = data / "captures" / "document"
    ink = iio.imread(folder / "z35GT.png", mode="L") < 128
    iio.imwrite(tmp_path / "marks.png", scattered(ink, seed=7))
    given = ("--method", "separate", "--marks", tmp_path / "marks.png", "-o", tmp_path / "ink.tif")
    assert cli("analyse", folder, *given).code == 0
    assert best_f(tifffile.imread(tmp_path / "ink.tif"), ink) >= 0.935


def test_six_dabs_of_each_kind_find_the_real_document_s_ink(data):
    folder = data / "captures" / "document"
    ink = iio.imread(folder / "z35GT.png", mode="L") < 128
    found = specam.analyse(folder, method="separate", marks=strokes(ink, seed=7)).values
    assert best_f(found, ink) >= 0.92


def test_a_few_dabs_keep_a_faint_text_apart_from_the_text_over_it():
    bands, under = document(24, (240, 320), ink=0.3)
    over = document(25, (260, 320))[1][20:]
    bands = (bands * np.where(over, np.linspace(0.3, 0.6, 8)[:, None, None], 1)).astype(np.uint8)
    under &= ~over
    marks = np.where(strokes(over, 3) == 255, 128, strokes(under)).astype(np.uint8)
    found = specam.analyse(bands, method="separate", marks=marks, align="none").values[0].values
    assert np.median(found[under]) > 0.5 > np.percentile(found[over], 90)


def test_what_is_learnt_on_a_stained_leaf_serves_the_next(tmp_path):
    (first, ink), (second, other) = (document(n, (240, 320), **FAULTS["stains"]) for n in (20, 21))
    saved, options = tmp_path / "ink.json", {"align": "none", "bit_depth": 8}
    result = specam.analyse(
        first, method="separate", marks=scattered(ink, 0.05), save_transform=saved, **options
    )
    assert result.held_out == pytest.approx(best_f(result.values, ink), abs=0.06)
    assert np.array_equal(specam.analyse(first, transform=saved, **options).values, result.values)
    later = specam.analyse(second, transform=saved, **options)
    found = later.values
    assert later.held_out is None
    assert best_f(found, other) > max(best_f(-band.astype(int), other) for band in second) + 0.2


def test_a_few_strokes_see_through_uneven_parchment_with_no_seams(monkeypatch):
    bands, ink = document(22, (240, 320), **FAULTS["uneven parchment"])
    whole = specam.analyse(bands, method="separate", marks=strokes(ink), align="none").values
    assert best_f(whole, ink) > max(best_f(-band.astype(int), ink) for band in bands) + 0.15
    monkeypatch.setattr(surroundings, "_BLOCK", 64)
    cut = specam.analyse(bands, method="separate", marks=strokes(ink), align="none").values
    assert abs(cut - whole).max() < 1e-3


@pytest.mark.parametrize("unit", [1, 2, 3, 5])
def test_the_ground_lies_under_its_pixels_at_every_scale(unit):
    bands = np.ones((1, 1500, 60), np.float32)
    bands[:, 1380:] = np.e
    signals = Signals(CorrectedImage(from_array(bands), SignalScale(1)))
    channels = surroundings.Channels(floor=(0.0,), mean=(0.0,), matrix=((1.0,),), unit=unit)
    around = surroundings.Surroundings(signals, (0,), channels)
    parts = [around.each_block(rows, lambda b: b.ground[0][b.inner])[0] for rows in around.strips]
    assert np.argmax(np.concatenate(parts)[:, 30] > 0.5) == pytest.approx(1380, abs=1)


def test_a_few_strokes_find_a_broad_patch_and_not_just_its_edge():
    bands, patch = document(23, (240, 320))[0], np.zeros((240, 320), bool)
    patch[60:180, 80:240] = True
    bands[6:, patch] = 0.75 * bands[6:, patch]
    marks = np.zeros(patch.shape, np.uint8)
    marks[115:120, 110:210], marks[15:20, 20:300], marks[215:220, 20:300] = 255, 128, 128
    found = specam.analyse(bands, method="separate", marks=marks, align="none").values
    assert best_f(found, patch) > 0.95


@pytest.mark.parametrize("kind", ["rgb", "transparent", "deep"])
def test_marks_read_alike_however_they_were_saved(tmp_path, kind):
    marks = np.uint8([[255, 0, 0], [0, 0, 128]])
    saved = {
        "rgb": np.dstack([marks] * 3),
        "transparent": np.dstack([np.where(marks, marks, 255)] * 3 + [(marks > 0) * np.uint8(255)]),
        "deep": marks * np.uint16(257),
    }
    iio.imwrite(tmp_path / "m.png", saved[kind])
    found = read_marks(tmp_path / "m.png", (2, 3))
    assert (found.x.tolist(), found.y.tolist(), found.wanted.tolist()) == ([0, 2], [0, 1], [1, 0])


@pytest.mark.parametrize(
    ("marks", "said"),
    [
        (np.full((4, 5), 255), "nothing unwanted"),
        (np.full((4, 5), 128), "nothing wanted"),
        (np.zeros((5, 4)), "same size"),
    ],
)
def test_marks_of_one_kind_or_another_size_are_refused(marks, said):
    with pytest.raises(specam.SpecamError, match=said):
        specam.analyse(np.ones((3, 4, 5), np.uint8), method="separate", marks=marks)


def leaves(folder):
    cubes = np.random.default_rng(0).random((2, 9, 12, 3))
    return [save_cube(folder / f"{n}.hdr", cubes[n], [450.0, 650, 850]) for n in (0, 1)], cubes


def test_a_transform_of_version_1_is_applied_to_a_batch(cli, tmp_path):
    paths, cubes = leaves(tmp_path)
    other = save_cube(tmp_path / "other.hdr", cubes[0], [450.0, 550, 850])
    saved = SAMPLES / "transform-v1.json"
    run = cli("analyse", other, *paths, "--transform", saved, "-o", tmp_path / "out")
    assert (run.code, "lacks 650 nm" in run.err, "1 of 3" in run.err) == (2, True, True)
    content = json.loads(saved.read_text())
    for n, cube in enumerate(cubes):
        wanted = (cube - content["mean"]) @ np.transpose(content["matrix"])
        assert tifffile.imread(tmp_path / "out" / f"{n}.tif") == pytest.approx(wanted, abs=1e-6)


def test_a_batch_follows_its_first_image(tmp_path):
    paths, cubes = leaves(tmp_path)
    specam.analyse(paths, method="angle", region=[0, 0, 1, 1], measure="rms", output=tmp_path / "o")
    wanted = np.sqrt(((cubes[1] - cubes[0, 0, 0]) ** 2).mean(axis=-1))
    assert tifffile.imread(tmp_path / "o" / "1.tif") == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"version": 2}, "upgrade specam"),
        ({"format": "other"}, "not a saved transform"),
        ({"matrix": [[1, 2]]}, "damaged"),
        ({"stretch": []}, "damaged"),
        ({"use": [7]}, "damaged"),
        ({"mean": "none"}, "mean should be"),
        ({"quantity": "signal"}, "fitted to signal"),
    ],
)
def test_a_faulty_transform_is_refused(tmp_path, change, said):
    content = json.loads((SAMPLES / "transform-v1.json").read_text()) | change
    (tmp_path / "t.json").write_text(json.dumps(content))
    with pytest.raises(specam.SpecamError, match=said):
        specam.analyse(leaves(tmp_path)[0][0], transform=tmp_path / "t.json")
