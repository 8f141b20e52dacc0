"""Alignment by content and focus matching, against known shifts and analytic pictures."""

import cv2
import dask.array
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import specam
from specam._runtime.messages import recording
from specam.calibration.chart import load_layout
from specam.colorimetry.lab import delta_e00
from specam.drivers.simulated.lens import LensFaults
from specam.drivers.simulated.optics import Optics, bandpass_filters
from specam.drivers.simulated.picture import picture_scene
from specam.drivers.simulated.scenes import chart_scene
from specam.files.images import from_array, open_image
from specam.icc import read_profile
from specam.radiometry.aligning import aligned_to
from specam.radiometry.camera_info import read_camera_info
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.focus import FocusMatch
from specam.radiometry.fused import FusedSteps
from specam.radiometry.geometry import measure_geometry
from specam.radiometry.opening import ReadOptions, open_corrected
from specam.radiometry.signal_scale import SignalScale
from specam.radiometry.steps import Registration, apply_steps, source_rows
from specam.radiometry.strips import BandRows
from specam.radiometry.warps import warp_terms
from tests.rendering import studio

pytestmark = pytest.mark.filterwarnings("ignore::specam.SpecamWarning")

BANDS, SIZE = np.arange(420.0, 701.0, 40.0), (300, 420)
OPTICS = Optics(filters=bandpass_filters(BANDS))
LENS = LensFaults.random(BANDS, 1, wobble=1.5, lateral=1.5, focus=1.0)


def shifted(counts, shifts):
    options = {"flags": cv2.INTER_LANCZOS4, "borderMode": cv2.BORDER_REPLICATE}
    return np.stack(
        [
            cv2.warpAffine(band, np.column_stack([np.eye(2), shift]), band.shape[::-1], **options)
            for band, shift in zip(counts, shifts, strict=True)
        ]
    )


def through(lens, counts, visit):
    return np.stack([lens.apply(np.float32(b), i, visit) for i, b in enumerate(counts)]).astype(
        "u2"
    )


def labelled(counts):
    return xr.DataArray(counts, dims=("band", "y", "x"), coords={"band": BANDS})


def miss(found, shifts):
    return np.hypot(*(found.shifts - shifts + shifts[found.reference]).T)[found.measured].max()


@pytest.fixture(scope="module")
def painting():
    return OPTICS.photograph(picture_scene(size=SIZE))


@pytest.fixture(scope="module")
def chart():
    return OPTICS.photograph(chart_scene(load_layout("sg"), size=SIZE))


@pytest.fixture(scope="module")
def profile(chart, tmp_path_factory):
    path = tmp_path_factory.mktemp("geometry") / "camera.icc"
    specam.calibrate(labelled(through(LENS, chart, 0)), chart="sg", output=path)
    return path


def test_far_shifts_and_reversed_contrast_are_measured_and_other_bands_named(painting):
    counts, shifts = painting.copy(), np.random.default_rng(0).uniform(-25, 25, (8, 2))
    counts[2], counts[5], counts[7] = 4095 - counts[2], 500, counts[7, ::-1]
    found = measure_geometry(from_array(shifted(counts, shifts)))
    assert found.unaligned == (5, 7)
    assert miss(found, shifts) < 0.15
    assert not found.warps[[5, 7, found.reference]].any()


@pytest.mark.parametrize("name", ["cave_toys", "document"])
def test_known_shifts_in_real_captures_are_recovered(data, name):
    if name == "document":
        files = sorted((data / "captures" / name).glob("F*.png"))
        counts = np.stack([cv2.imread(str(file), 0) for file in files])
    else:
        with open_image(data / "captures" / name) as image:
            counts = image.read()
    shifts = np.random.default_rng(1).uniform(-10, 10, (len(counts), 2))
    own = measure_geometry(from_array(counts)).shifts
    found = measure_geometry(from_array(shifted(counts, shifts)))
    assert found.measured.all()
    assert miss(found, shifts + own) < 0.2


def test_a_clean_rig_is_left_alone(painting, chart):
    random, (y, x) = np.random.default_rng(2), np.mgrid[:300, :420]
    weave = 800 * np.sin(x * np.pi / 4) * np.sin(y * np.pi / 4) * random.uniform(-1, 1, (8, 1, 1))
    cells = random.uniform(200, 3000, (8, 30, 42)).repeat(10, axis=1).repeat(10, axis=2)
    for counts in (painting, chart, weave + random.normal(1500, 10, weave.shape), cells):
        found = measure_geometry(from_array(counts))
        assert not found.warps.any()
        assert not found.soft


def test_a_blank_object_with_hot_pixels_keeps_the_charts_alignment():
    random = np.random.default_rng(3)
    counts, start = random.normal(1000, 15, (8, *SIZE)), np.zeros((8, 9))
    counts[:, random.integers(0, 300, 200), random.integers(0, 420, 200)] += 900
    start[:, :2] = random.uniform(-1, 1, (8, 2))
    found = measure_geometry(from_array(counts), start)
    assert np.array_equal(found.warps, start)
    assert not found.measured.any()


def test_lateral_colour_and_blur_are_measured_over_the_frame(chart):
    lens = LensFaults(1.0, np.linspace(-1, 1, 8), np.linspace(2, -2, 8), np.linspace(0, 1.2, 8))
    found = measure_geometry(from_array(through(lens, chart, 0)))
    points = np.array([[40, 40], [210, 150], [300, 90], [380, 260.0]])
    read = points + np.einsum("pak,bk->bpa", warp_terms(points, SIZE), found.warps)
    seen = np.array([at - lens.displacement(at, SIZE, band, 0) for band, at in enumerate(read)])
    assert abs(seen - seen[found.reference]).max() < 0.15
    assert found.blur[3:] == pytest.approx(lens.defocus[3:], abs=0.1)
    assert {4, 5, 6, 7} <= set(found.soft) <= {3, 4, 5, 6, 7}


@pytest.mark.parametrize("shift", [(10, 0), (-27, 27)])
def test_calibrate_stores_a_shift_of_more_than_a_fifth_of_the_pitch(chart, tmp_path, shift):
    shifts = np.outer(np.arange(8) == 5, shift).astype(float)
    specam.calibrate(labelled(shifted(chart, shifts)), chart="sg", output=tmp_path / "a.icc")
    stored = read_camera_info(read_profile(tmp_path / "a.icc")).correction.alignment
    assert np.reshape(stored, (8, 2, 3)) @ [210, 150, 1] - [210, 150] == pytest.approx(
        shifts, abs=0.15
    )


def test_grey_edges_lose_their_fringes_and_keep_their_lightness(chart, profile):
    grey = OPTICS.photograph(chart_scene(load_layout("classic"), size=SIZE, angle=5))[[3] * 8]
    counts = labelled(through(LENS, grey, 1))
    edge = cv2.morphologyEx(grey[0], cv2.MORPH_GRADIENT, np.ones((3, 3))) > 800
    codes = [
        specam.render(counts, profile=profile, space="lab", depth=16, **options)
        for options in ({"align": "none"}, {"align": "profile"}, {}, {"match_focus": True})
    ]
    labs = np.array(codes) / 65535 * [100, 255, 255] - [0, 128, 128]
    none, stored, own, matched = delta_e00(labs[:, edge], labs[:, edge] * [1, 0, 0]).mean(axis=1)
    assert min(none, stored) > 2 * own
    assert matched < min(own / 2, 1.5)
    slopes = np.hypot(*np.gradient(labs[..., 0], axis=(1, 2)))[:, edge].mean(axis=1)
    assert slopes[3] > 0.97 * slopes[2]


def test_one_band_far_out_does_not_move_the_picture(painting):
    counts = shifted(painting, np.outer(np.arange(8) == 3, [12.0, -9.0]))
    with open_corrected(counts, ReadOptions(), counts=True) as source:
        aligned = source.region()
    assert np.array_equal(np.delete(aligned, 3, axis=0), np.delete(painting, 3, axis=0))
    assert abs(aligned - painting)[3, 20:-20, 20:-20].mean() < 8


def test_a_lazy_array_is_aligned_when_it_is_computed(painting, profile):
    counts, read = through(LENS, painting, 2), []

    def noted(block):
        read.append(block.size)
        return block

    lazy = dask.array.from_array(counts, chunks=(8, 100, -1)).map_blocks(noted, meta=counts[:0])
    with dask.config.set({"array.chunk-size": "700kB"}):
        result = specam.render(lazy, profile=profile, match_focus=True)
    assert not any(read)
    assert np.array_equal(result, specam.render(counts, profile=profile, match_focus=True))


def test_an_unknown_alignment_is_refused(painting, profile):
    with pytest.raises(specam.SpecamError, match="auto, profile or none"):
        specam.render(painting, profile=profile, align="best")


@pytest.mark.parametrize(("width", "size"), [(33, 0.1), (150, 0.3), (1301, 2.0)])
def test_the_kernel_moves_fine_detail_without_softening_it(width, size):
    def picture(x, y):
        return np.float32(np.sin(1.2 * x + 0.3 * y) + np.cos(1.1 * y - 0.2 * x) + 3)

    sizes = np.array([5, 5, *(size * np.array([1, 1, 0.3, 0.3, 0.5, 0.1, 0.1]))])
    warps = np.random.default_rng(0).uniform(-1, 1, (4, 9)) * sizes
    (y, x), rows = np.mgrid[:70, :width], range(3, 66)
    moves = np.einsum("yxak,bk->abyx", warp_terms(np.dstack([x, y]), x.shape), warps)
    counts, moving = np.stack([picture(x, y)] * 4), Registration.of(warps, x.shape)
    blur, wavelengths = np.array([0, 0.5, 2, np.nan]), np.array([500, 550, 600, 900.0])
    results = []
    for steps in ([moving], [moving, FocusMatch.of(blur, wavelengths, 1, x.shape)]):
        span, fused = source_rows(steps, rows), FusedSteps(steps, counts.shape)
        runs = fused.runs(
            BandRows.level(counts[:, span.start : span.stop].copy(), span.start), rows, 8
        )
        results.append(np.concatenate([run.copy() for run, _ in runs], axis=1))
        assert fused.steps == steps
        assert abs(results[-1] - apply_steps(steps, counts, 0, rows)).max() < 0.06
    # Bilinear weights would miss by 0.3.
    truth = picture(x + moves[0], y + moves[1])[:, 3:66]
    assert abs(results[0] - truth)[:, 8:-8, 12:-12].max() < 0.05
    assert np.array_equal(results[0][3], results[1][3])


def test_bands_outside_the_profile_are_aligned_to_its_bands(painting):
    moved = shifted(4095 - painting[[0, 7]], np.array([[14.0, -6.5], [-3.25, 20.0]]))
    source, others = (
        CorrectedImage(from_array(counts, wavelengths=bands), SignalScale(4095))
        for counts, bands in ((painting[1:7], BANDS[1:7]), (moved, [365, 940]))
    )
    warps = aligned_to(others, source).step(Registration).warps
    assert warps[:, :2] == pytest.approx(np.array([[14.0, -6.5], [-3.25, 20.0]]), abs=0.15)


def test_unequal_focus_and_a_band_that_cannot_be_aligned_are_said_once(painting):
    counts = through(LENS, painting, 0)
    counts[0] = counts[0, ::-1]
    with (
        recording(quiet=True) as said,
        open_corrected(labelled(counts), ReadOptions(), counts=True),
    ):
        pass
    texts = [*said.notes, *said.warnings]
    assert sum("--match-focus" in text for text in texts) == 1
    assert any("420 nm" in text for text in texts)


@pytest.mark.parametrize("period", [4, 5.5])
def test_a_fine_weave_is_not_matched_at_the_wrong_period(period):
    random = np.random.default_rng(5)
    shifts = random.uniform(-1.5, 1.5, (8, 2))
    levels = np.cumsum(random.normal(0, 120, (8, 4, 6)), axis=0) + random.uniform(900, 2500, (4, 6))
    paint = ndimage.gaussian_filter(levels.repeat(75, axis=1).repeat(70, axis=2), (0, 3, 3))
    y, x = np.indices(SIZE) * 2 * np.pi / period
    canvas = paint * (1 + 0.15 * np.sin(x) + 0.15 * np.sin(y))
    counts = [ndimage.shift(b, s[::-1], mode="mirror") for b, s in zip(canvas, shifts, strict=True)]
    found = measure_geometry(from_array(random.normal(counts, 10)))
    assert found.measured.all()
    assert abs(found.shifts - (shifts - shifts[found.reference])).max() < 0.15
    assert not found.soft


def test_colour_bars_are_not_moved_to_where_they_happen_to_be_more_alike():
    levels = np.array([[1.0, 3, 2, 5, 4, 8]] * 5 + [[7, 1, 4, 1, 5, 5]] * 3) * 400
    bars = levels[:, None, np.arange(SIZE[1]) // 40 % 6].repeat(SIZE[0], axis=1)
    counts = np.random.default_rng(6).normal(ndimage.gaussian_filter1d(bars, 0.8), 10)
    assert abs(measure_geometry(from_array(counts)).shifts).max() < 0.1


def test_a_small_speckled_picture_in_register_is_left_alone():
    counts = np.concatenate([studio.scene(), np.zeros((16, 8, 75), np.uint16)], axis=1)
    assert not measure_geometry(from_array(counts)).warps.any()
