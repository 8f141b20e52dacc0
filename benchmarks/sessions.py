"""The second object of a PNG session, and `specam reflectance`: 16 bands of 12 bits.

    python benchmarks/sessions.py [--small] [--folder DIR]

Whole commands are timed as in rendering.py, on 20 Mpixel. The full size needs 12 GB of disk.

A virtual machine may give free memory back to its host within a second, and is then slow to touch
it again. The copy starts at once and gets the deleted file's memory, but a command does not. So
`reflectance` is timed a second time, with memory set free just as either begins to write.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import imagecodecs
import numpy as np
from rendering import BANDS, WHITE, Row, camera, command, frames, save

from specam.acquisition.frame_file import encode_frame
from specam.profiles.pcc import pcc_profile
from specam.radiometry.strips import thread_count


def save_png(folder, kind, size):
    """Write frames as `specam capture` does, with the photon noise that makes PNG slow."""
    folder.mkdir()
    grain = np.random.default_rng(len(folder.name)).standard_normal(size, np.float32)

    def write(nm, band):
        noisy = band + np.roll(grain, int(nm), 0) * np.sqrt(band, dtype=np.float32) / 3
        shot = SimpleNamespace(pixels=noisy.clip(0, WHITE).astype("u2"), white_level=WHITE)
        (folder / f"{nm:.0f}nm.png").write_bytes(encode_frame(shot, {}))

    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(write, BANDS, frames(kind, size)))
    return folder


def decode(folder):
    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(lambda p: imagecodecs.png_decode(p.read_bytes()).shape, folder.iterdir()))


def seconds(work, *, output, ready_bytes=0):
    """Time a function or a command, which finds no `output` and no data waiting for the disk.

    So many `ready_bytes` of memory are in use until it begins to write, and are then set free.
    """
    output.unlink(missing_ok=True)
    getattr(os, "sync", lambda: None)()
    held, files = [np.ones(ready_bytes, np.uint8)], len(list(output.parent.iterdir()))
    with ThreadPoolExecutor(1) as pool:
        start = time.perf_counter()
        run = (
            work
            if callable(work)
            else partial(subprocess.run, work, check=True, capture_output=True)
        )
        running = pool.submit(run)
        while ready_bytes and not running.done() and len(list(output.parent.iterdir())) == files:
            time.sleep(0.005)
        held.clear()
        running.result()
        return time.perf_counter() - start


def png_rows(folder, size, tries):
    kinds = {"first": "scene", "second": "scene", "dark": "dark", "flat": "flat"}
    first, second, dark, flat = (save_png(folder / name, kinds[name], size) for name in kinds)
    one, two = (
        command(folder, each, "--dark", dark, "--flat", flat, profile="aligned.icc")
        for each in (first, second)
    )
    out = folder / "out.tif"
    seconds(one, output=out)  # compiles
    shutil.rmtree(folder / "cache" / "frames")
    cold = seconds(one, output=out)
    rounds = [[seconds(w, output=out) for w in (two, lambda: decode(second))] for _ in range(tries)]
    warm, decoding = np.min(rounds, axis=0)
    yield Row(
        "The second object of a PNG session, against decoding its bands on all cores",
        warm / decoding, f"{warm:.2f} against {decoding:.2f} s", 1.5,
    )  # fmt: skip
    yield Row("The first, with its dark and flat", cold / decoding, f"{cold:.2f} s")


def reflectance_rows(folder, size, tries):
    scene, dark, flat = (save(folder / f"{k} tif", k, size) for k in ("scene", "dark", "flat"))
    cube, copy = folder / "cube.tif", folder / "copy.tif"
    start = [sys.executable, "-m", "specam", "reflectance", scene, "-o", cube, "--profile"]
    plain = [*start, folder / "camera.icc"]
    corrected = [*start, folder / "aligned.icc", "--dark", dark, "--flat", flat]
    seconds(corrected, output=cube)  # compiles
    copying, length = partial(shutil.copyfile, cube, copy), cube.stat().st_size
    for name, ready in (("", 0), (", both into memory that was just set free", length * 5 // 4)):
        works = (plain, cube), (corrected, cube), (copying, copy)
        rounds = [
            [seconds(work, output=output, ready_bytes=ready) for work, output in works]
            for _ in range(tries)
        ]
        ours, full, copied = np.min(rounds, axis=0)
        detail = f"{ours:.2f} against {copied:.2f} s; {length / 1e9:.1f} GB"
        yield Row(f"reflectance, against copying its output file{name}", ours / copied, detail, 2)
        yield Row("The same with dark, flat and alignment", full / copied, f"{full:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="a tenth of the pixels")
    parser.add_argument("--folder", help="where the temporary files go")
    options = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    sys.stdout.reconfigure(encoding="utf-8")
    size = (1224, 1632) if options.small else (3872, 5164)
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name)
        os.environ["SPECAM_CACHE_DIR"] = str(folder / "cache")
        profiles = {"camera": camera(), "aligned": camera(size), "pcc": pcc_profile()}
        for stem, profile in profiles.items():
            (folder / f"{stem}.icc").write_bytes(profile.to_bytes())
        print(Row.HEAD)
        for rows in (png_rows, reflectance_rows):
            print(*rows(folder, size, tries=4), sep="\n", flush=True)


if __name__ == "__main__":
    main()
