"""The peak memory of every command that reads an image, at ten times the size.

    python benchmarks/memory.py [--small] [--folder DIR] [--only COMMAND]

A simulated SG chart in 16 bands, with dark and flat, is enlarged to 4 and to 40 Mpixel. The full
size needs 12 GB of disk. With --small, buffers are not yet full, and the verdicts mean little.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import httpx
import numpy as np
import psutil
import tifffile
from rendering import Row, peak_megabytes
from sessions import save_png

from specam.calibration.chart import load_layout
from specam.drivers.simulated.scenes import chart_scene

# The scripts' folder holds the simulated rig.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "calibration"))
from simulated_rig import imperfect_optics, write_capture

SIMULATED, EDGE, SCREEN = (520, 696), 64, (2048, 1200)
SOFTNESS = 0.3  # of a level, as in the page
KNOWN = "--profile camera.icc"
COMMANDS = {
    "calibrate": "calibrate chart --chart sg -o camera.icc --report out/report.html --force",
    "chart": "chart chart --chart sg --overlay out/overlay.png",
    "verify": f"verify chart --chart sg {KNOWN}",
    "render": f"render chart {KNOWN} -o out/picture.tif",
    "render of PNG": f"render png {KNOWN} -o out/picture.tif",
    "render to JPEG": f"render chart {KNOWN} -o out/picture.jpg",
    "reflectance": f"reflectance chart {KNOWN} -o out/cube.tif",
    "inspect": f"inspect chart {KNOWN}",
    "analyse": f"analyse chart {KNOWN} --method pca -o out/components.tif",
    "separate": f"analyse chart {KNOWN} --method separate --marks marks.png -o out/wanted.png",
    "sharpness": f"sharpness chart {KNOWN} --region 8,8,{EDGE - 16},{EDGE - 16}",
    "publish": f"publish chart {KNOWN} --base-url https://example.org/a -o out/site",
    "archive": f"archive chart {KNOWN} -o out/bag",
    "view": f"view chart {KNOWN} --no-browser",
}
JUDGING = ("verify", "inspect")  # these end with status 1 if they fault the capture


def enlarged(capture, folder, size):
    """Copy a capture at `size`, with fresh noise, and a slanted edge in the chart's corner."""
    grain = np.random.default_rng(0).integers(0, 7, (size[0] + 48, size[1]), np.uint16)
    y, x = np.mgrid[:EDGE, :EDGE] - EDGE / 2
    edge = 1000 + 600 * np.tanh(x + y / 11)
    for number, path in enumerate(sorted(capture.rglob("*.tif"))):
        values = cv2.resize(tifffile.imread(path), size[::-1])
        if path.parent == capture:
            values[:EDGE, :EDGE] = edge
        target = folder / path.relative_to(capture)
        target.parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(target, values + grain[number : number + size[0]])


def viewer_peak(words):
    """Ask for the tiles of the whole picture on a screen, and then for a screenful at 1:1."""
    with psutil.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            address = server.stdout.readline().split()[2]
            with httpx.Client(base_url=address, timeout=300, trust_env=False) as client:
                image, peak = client.get("api/image").json(), 0
                size = np.array([image["width"], image["height"]])
                fitted = max(int(np.log2((size / SCREEN).max()) + SOFTNESS), 0)
                for level, shown in ((fitted, size >> fitted), (0, np.minimum(size, SCREEN))):
                    for column, row in np.ndindex(
                        *-(-shown // (image["tileWidth"], image["tileHeight"]))
                    ):
                        tile = {
                            "view": {"mode": "colour"},
                            "level": level,
                            "column": column,
                            "row": row,
                        }
                        client.post("api/tile", json=tile).raise_for_status()
                        peak = max(peak, server.memory_info().rss)
        finally:
            server.terminate()
    return peak / 1e6


def peaks(folder, size, names):
    """Return each command's peak in MB and its seconds."""
    enlarged(folder / "simulated", folder / "chart", size)
    marks = np.zeros((50, 50), np.uint8)
    marks[15, 15], marks[25, 25:27] = 255, 128
    cv2.imwrite(
        folder / "marks.png", cv2.resize(marks, size[::-1], interpolation=cv2.INTER_NEAREST)
    )
    if "render of PNG" in names:
        save_png(folder / "png", "scene", size)
    found = {}
    for name in dict.fromkeys(["calibrate", *names]):
        words, start = [sys.executable, "-m", "specam", *COMMANDS[name].split()], time.monotonic()
        allowed = (0, 1) if name in JUDGING else (0,)
        peak = viewer_peak(words) if name == "view" else peak_megabytes(folder, words, allowed)
        found[name] = peak, time.monotonic() - start
        shutil.rmtree(folder / "out", ignore_errors=True)
    for each in ("chart", "png"):
        shutil.rmtree(folder / each, ignore_errors=True)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="0.4 and 4 Mpixel")
    parser.add_argument("--folder", help="where the temporary files go")
    parser.add_argument("--only", choices=COMMANDS, action="append", help="one of the rows")
    options = parser.parse_args()
    sys.stdout.reconfigure(encoding="utf-8")
    sizes = [(547, 732), (1730, 2315)] if options.small else [(1730, 2315), (5470, 7320)]
    names, before = options.only or list(COMMANDS), Path.cwd()
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name).resolve()
        scene = chart_scene(load_layout("sg"), size=SIMULATED)
        write_capture(folder / "simulated", imperfect_optics(hot_pixels=0), scene)
        os.chdir(folder)
        try:
            if not options.small:  # compiling takes memory too, and would flatter the ratio
                peaks(folder, (1040, 1392), names)
            small, large = (peaks(folder, size, names) for size in sizes)
        except subprocess.CalledProcessError as error:
            sys.exit(f"{error}\n{error.stderr}")
        finally:
            os.chdir(before)
    print(Row.HEAD)
    for name in names:
        (most, seconds), least = large[name], small[name][0]
        detail = f"{most:.0f} against {least:.0f} MB; {seconds:.1f} s"
        print(Row(f"Peak memory of {name} at ten times the size", most / least, detail, 1.5))


if __name__ == "__main__":
    main()
