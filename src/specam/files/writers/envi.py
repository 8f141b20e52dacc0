"""An ENVI cube, interleaved by pixel."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from specam.files.images.envi import DATA_TYPES
from specam.files.writers.contents import Cube
from specam.files.writers.strips import Array, Write, little_endian, reserve

# ENVI has no escapes, so braces, line breaks and all but ASCII are written as in a URL.
_PLAIN = " !\"$&'()*+,/:<>?@[\\]^`|"


@contextmanager
def envi_strips(header: Path, data: Path, cube: Cube) -> Iterator[Write]:
    with data.open("wb") as file:
        reserve(file, cube.layout.rows * cube.layout.row_bytes)

        def store(strip: Array) -> None:
            file.write(little_endian(strip))

        yield store
    header.write_bytes(_header(cube).encode("ascii"))


def _header(cube: Cube) -> str:
    layout = cube.layout
    wavelengths = ", ".join(f"{wavelength:.10g}" for wavelength in cube.wavelengths)
    entries = {
        "description": "{Spectral reflectance}",
        "samples": layout.columns,
        "lines": layout.rows,
        "bands": layout.channels,
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": next(n for n, code in DATA_TYPES.items() if code == layout.dtype.str[1:]),
        "interleave": "bip",
        "byte order": 0,
        "reflectance scale factor": cube.white,
        "wavelength units": "Nanometers",
        "wavelength": "{\n" + textwrap.indent(textwrap.fill(wavelengths), " ") + "}",
    }
    record = cube.provenance.master
    if record.ppi:
        across, down = (0.0254 / each for each in record.ppi)
        entries["pixel size"] = f"{{{across:.8g}, {down:.8g}, units=Meters}}"
    camera = " ".join(filter(None, (record.make, record.model)))
    known = {"acquisition_time": record.date, "sensor_type": camera}
    texts = {key: text for key, text in known.items() if text} | cube.provenance.attributes()
    for key, text in texts.items():
        entries[key.replace("_", " ")] = quote(text, _PLAIN, errors="backslashreplace")
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())
