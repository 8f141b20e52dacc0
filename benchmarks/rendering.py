"""Rendering against its speed and memory targets: 16 bands of 12 bits to sRGB.

    python benchmarks/rendering.py [--small] [--folder DIR]

Every ratio is of two figures from this run, each the best of several tries. The full size needs
6 GB of disk and 2 GB of memory; --small has a tenth of the pixels, and its verdicts mean little.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import iccdev
import numpy as np
import psutil

import specam
from specam.acquisition.frame_file import encode_frame
from specam.calibration.model import CameraModel, ToneCurves
from specam.colorimetry.grids import DEFAULT_RANGE, resampling_matrix
from specam.colorimetry.science import colour_science
from specam.profiles.camera import camera_profile
from specam.profiles.pcc import pcc_profile
from specam.profiles.rgb import space_profile
from specam.radiometry.camera_info import CameraInfo
from specam.radiometry.record import CorrectionRecord
from specam.radiometry.strips import thread_count

BANDS = np.arange(400.0, 701.0, 20.0)
WHITE = 4095
GAMMA = np.linspace(1.0, 1.08, len(BANDS))
MATRIX = resampling_matrix(BANDS, DEFAULT_RANGE.wavelengths)
LARGE, TENTH, HUNDREDTH = (6600, 8800), (2088, 2784), (660, 880)
RANDOM = np.random.default_rng(1)


@dataclass(frozen=True)
class Row:
    HEAD = "| Measure | Measured | Must | Aim | From |\n|---|---|---|---|---|"

    measure: str
    value: float
    detail: str
    must: float | None = None
    aim: float | None = None
    at_least: bool = False
    unit: str = "×"

    def __str__(self):
        def cell(target):
            if target is None:
                return ""
            met = self.value >= target if self.at_least else self.value <= target
            sign = "≥" if self.at_least else "≤"
            return f"{sign} {target:g}{self.unit} {'met' if met else 'MISSED'}"

        value = f"{self.value:.{0 if self.value >= 100 else 1 if self.value >= 10 else 2}f}"
        cells = (self.measure, value + self.unit, cell(self.must), cell(self.aim), self.detail)
        return f"| {' | '.join(cells)} |"


def best(*works, tries=8):
    """Return each work's shortest time. They take turns, so that a busy moment hits all."""
    times = np.empty((tries, len(works)))
    for attempt, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[attempt, index] = time.perf_counter() - start
    return times.min(axis=0)


def camera(size=None, record=None):
    """Return a profile with a curve for each band and, for frames of `size`, all corrections."""
    count, record = len(BANDS), record or CorrectionRecord()
    if size:
        scale, shift = RANDOM.uniform(-4e-4, 4e-4, count), RANDOM.uniform(-2, 2, (count, 2))
        moves = [
            (1 + s, 0.0, x - s * size[1] / 2, 0.0, 1 + s, y - s * size[0] / 2)
            for s, (x, y) in zip(scale.tolist(), shift.tolist(), strict=True)
        ]
        record = CorrectionRecord(size=size, dark_level=(20.0,) * count, alignment=tuple(moves))
    curves = ToneCurves(GAMMA, np.full(count, 1.25), np.zeros(count), np.zeros(count), False)
    info = CameraInfo(bands=tuple(BANDS.tolist()), white_level=float(WHITE), correction=record)
    return camera_profile(CameraModel(curves, MATRIX, DEFAULT_RANGE), info)


def frames(kind, size):
    """Yield the bands of a "scene" of patches, a sixth of them outside sRGB, or a dark or flat."""
    random, (rows, columns) = np.random.default_rng(2), size
    centre, purity, level = random.uniform(0, 1, (3, -(-rows // 40), -(-columns // 40)))
    y, x = (np.linspace(-1, 1, length, dtype=np.float32) ** 2 for length in size)
    noise = random.integers(14, 27, (rows + len(BANDS), columns), dtype=np.uint16)
    for index, nm in enumerate(BANDS):
        signal = np.uint16(0)
        if kind == "scene":
            hump = np.exp(-0.5 * ((nm - 400 - 300 * centre) / 40) ** 2)
            patches = (3200 * level * (1 - purity**0.5 * (1 - hump))).astype(np.uint16)
            signal = patches.repeat(40, axis=0).repeat(40, axis=1)[:rows, :columns]
        elif kind == "flat":
            signal = np.outer(3000 - 450 * y, 1 - 0.15 * x).astype(np.uint16)
        band = signal + noise[index : index + rows]
        band[5::317, 7::311] += 400  # one pixel in 100,000 is hot
        yield band


def save(folder, kind, size):
    """Write TIFF frames as `specam capture` does."""
    folder.mkdir(parents=True)
    for nm, band in zip(BANDS, frames(kind, size), strict=True):
        shot = SimpleNamespace(pixels=band, white_level=WHITE)
        (folder / f"{nm:.0f}nm.tif").write_bytes(encode_frame(shot, {}, "tiff"))
    return folder


def iccdev_rate(folder, counts):
    """Return the Mpixel/s of the ICC's engine, on the chain that equals its -PCC option."""
    pixels = (
        np.ascontiguousarray(counts.reshape(len(counts), -1)[:, :500_000].T, np.float32) / WHITE
    )
    rates = []
    for names in (["camera", "pcc", "pcc"], ["camera"]):  # the second is D50 alone, and quicker
        with iccdev.IccCmm() as cmm:
            for name in names:
                cmm.attach(str(folder / f"{name}.icc"), intent=iccdev.Intent.AbsoluteColorimetric)
            cmm.attach(str(folder / "srgb.icc"), intent=iccdev.Intent.RelativeColorimetric)
            cmm.begin()
            rates.append(len(pixels) / 1e6 / best(lambda: cmm.apply_ndarray(pixels), tries=3)[0])
    return max(rates)


def colour_science_rate(counts):
    """Return the Mpixel/s of the same rendering as a Python user would write it."""
    colour, part = colour_science(), counts[:, :200]
    shape = colour.SpectralShape(380, 730, 10)
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"].copy().align(shape)
    light = colour.SDS_ILLUMINANTS["D50"].copy().align(shape)
    white = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]["D50"]

    def work():
        spectra = (np.moveaxis(part, 0, -1) * (1.25 / WHITE)) ** GAMMA @ MATRIX.T
        xyz = colour.msds_to_XYZ(spectra, observer, light, method="Integration", shape=shape)
        return np.rint(255 * colour.XYZ_to_sRGB(xyz / 100, white).clip(0, 1)).astype(np.uint8)

    return part[0].size / 1e6 / best(work, tries=3)[0]


def in_memory(folder, size):
    """Return the rows for `specam.render` of an array, set-up included, and iccdev's rate."""
    counts = np.stack(list(frames("scene", size)))
    plain, aligned, megapixels = camera(), camera(size), counts[0].size / 1e6

    def render(**options):
        return lambda: specam.render(counts, **{"profile": plain} | options)

    outside = render(gamut="hue")().attrs["out_of_gamut"]
    ours, single, hue, unmeasured, copy, refill = best(
        render(), render(threads=1), render(gamut="hue"), render(align="profile"), counts.copy,
        partial(np.copyto, counts.copy(), counts),
    )  # fmt: skip
    dark, flat = (np.stack(list(frames(kind, size))) for kind in ("dark", "flat"))
    bare, corrected = best(render(), render(profile=aligned, dark=dark, flat=flat))
    theirs, usual = iccdev_rate(folder, counts), colour_science_rate(counts)
    rate = megapixels / ours

    def against(name, mine, other, *targets):
        detail = f"{mine:.0f} against {other:.2f} Mpixel/s"
        return Row(f"In memory, {name}", mine / other, detail, *targets, at_least=True)

    def cost(name, mine, other, *targets, more=""):
        detail = f"{mine * 1000:.0f} against {other * 1000:.0f} ms{more}"
        return Row(f"In memory, time {name}", mine / other, detail, *targets)

    return [
        against("against iccdev", rate, theirs, 100, 200),
        against('with align="profile", against iccdev', megapixels / unmeasured, theirs),
        against("on one thread, against iccdev", megapixels / single, theirs),
        against("against colour-science's msds_to_XYZ", rate, usual),
        cost("against one copy of the input array", ours, copy, 3, 1.5),
        cost("against a copy into pages already touched", ours, refill),
        cost("with dark, flat and alignment, against without", corrected, bare, 3, 2),
        cost("of --gamut hue against clipping", hue, ours, 2, more=f"; {outside:.0%} outside"),
    ], theirs


def command(folder, capture, *options, profile="camera.icc"):
    words = ["render", capture, "--profile", folder / profile, "--pcc", folder / "pcc.icc"]
    return [sys.executable, "-m", "specam", *map(str, (*words, "-o", folder / "out.tif", *options))]


def timed(folder, *commands, tries=2):
    """Return each command's shortest time, from the start of Python to its exit."""
    times = np.empty((tries + 1, len(commands)))
    for attempt, index in np.ndindex(times.shape):
        (folder / "out.tif").unlink(missing_ok=True)
        start = time.perf_counter()
        subprocess.run(commands[index], check=True, capture_output=True)
        times[attempt, index] = time.perf_counter() - start
    return times.min(axis=0)


def peak_megabytes(folder, words, allowed=(0,)):
    (folder / "out.tif").unlink(missing_ok=True)
    peak = 0
    with tempfile.TemporaryFile() as said:
        with psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=said) as process:
            while process.poll() is None:
                peak = max(peak, process.memory_info().rss)
                time.sleep(0.004)
        said.seek(0)
        text = said.read().decode(errors="replace")
    if process.returncode not in allowed or "Traceback" in text:
        raise subprocess.CalledProcessError(process.returncode, words, stderr=text)
    return peak / 1e6


def whole_command(folder, size, smaller, iccdev_mpixels):
    """Return the rows for the command line, from TIFF bands in the page cache to a 16-bit TIFF."""
    large, small = save(folder / "large", "scene", size), save(folder / "small", "scene", smaller)
    (folder / "aligned.icc").write_bytes(camera(size).to_bytes())
    dark, flat = (save(folder / kind, kind, size) for kind in ("dark", "flat"))
    plain = command(folder, large)
    correcting = command(folder, large, "--dark", dark, "--flat", flat, profile="aligned.icc")
    ours, corrected, hue, helping = timed(
        folder, plain, correcting, [*plain, "--gamut", "hue"], [*plain[:3], "--help"]
    )
    most, least, full = (
        peak_megabytes(folder, each) for each in (plain, command(folder, small), correcting)
    )
    big, little = (rows * columns / 1e6 for rows, columns in (size, smaller))
    theirs = big / iccdev_mpixels
    return [
        Row(f"Whole command on {big:.2g} Mpixel, against iccdev's transform alone", theirs / ours,
            f"{ours:.2f} against {theirs:.1f} s", 30, at_least=True),
        Row("Whole command, time with dark, flat and alignment, against without", corrected / ours,
            f"{corrected:.2f} s", 3, 2),
        Row("Whole command, time of --gamut hue against clipping", hue / ours, f"{hue:.2f} s", 2),
        Row(f"Peak memory at {big:.2g} Mpixel, against {little:.2g} Mpixel", most / least,
            f"{most:.0f} against {least:.0f} MB", 1.5),
        Row(f"Peak memory at {big:.2g} Mpixel", most, f"{full:.0f} MB with corrections", 1000, 400,
            unit=" MB"),
        Row("specam --help", helping, "", 0.3, unit=" s"),
    ]  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="a tenth of the pixels")
    parser.add_argument("--folder", help="where the temporary files go")
    options = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    sys.stdout.reconfigure(encoding="utf-8")
    size, smaller, held = (
        (TENTH, HUNDREDTH, TENTH) if options.small else (LARGE, TENTH, (3300, 4400))
    )
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name)
        profiles = {"camera": camera(), "pcc": pcc_profile(), "srgb": space_profile("srgb")}
        for stem, profile in profiles.items():
            (folder / f"{stem}.icc").write_bytes(profile.to_bytes())
        print(f"{thread_count()} threads; {held[0] * held[1] / 1e6:.1f} Mpixel in memory\n")
        print(Row.HEAD)
        rows, rate = in_memory(folder, held)
        print(*rows, sep="\n", flush=True)
        print(*whole_command(folder, size, smaller, rate), sep="\n")


if __name__ == "__main__":
    main()
