"""ENVI cubes: raw values, and a text header beside them."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from specam._runtime.errors import SpecamError
from specam._runtime.messages import note, warn
from specam.colorimetry.grids import Floats
from specam.files.cubes import read_attributes
from specam.files.images.envi_header import EnviHeader, read_header
from specam.files.images.gdal import gdal_items, with_gdal_items
from specam.files.images.handles import file_opener
from specam.files.images.image import Image, band_names, native_type
from specam.files.images.layers import Plane, Raw, planes_of
from specam.files.images.limits import check_shape, reading
from specam.files.images.metadata import ImageMetadata, first_stated
from specam.files.images.packing import with_gains
from specam.files.images.statements import stated_metadata, text_entries
from specam.files.images.tiff import open_tiff
from specam.files.images.wavelengths import in_nanometres, labelled_wavelengths, with_wavelengths

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
DATA_SUFFIXES = (
    "",
    ".img",
    ".dat",
    ".raw",
    ".bsq",
    ".bil",
    ".bip",
    ".bin",
    ".cube",
    ".envi",
    ".float",
    ".flt",
)
_BY_BAND = ("tint", "exposure", "exposure time", "integration time", "gain")


def find_header(data: Path) -> Path | None:
    """Return the header of a data file: NAME.img.hdr or NAME.hdr, in any letter case."""
    return next(iter(_beside(data, [f"{data.name}.hdr", f"{data.stem}.hdr"])), None)


def open_envi(path: Path, data: Path | None = None) -> Image:
    """Open the cube that the header at `path` describes."""
    header = read_header(path)
    is_tiff = "tiff" in header.word("file type").lower()
    if is_tiff and (tiffs := _beside(path, [path.stem + each for each in ("", ".tif", ".tiff")])):
        return _with_header(open_tiff(tiffs[0], band=False), header)
    count, rows, columns = (header.integer(key) for key in ("bands", "lines", "samples"))
    check_shape(path, count, rows, columns)
    _refuse_unsupported(header)
    stored, offset = _stored_type(header), header.integer("header offset", 0)
    data = _data_file(header, data, offset + count * rows * columns * stored.itemsize)
    ours = {key.replace(" ", "_"): unquote(text) for key, (text, _) in header.entries.items()}
    with reading(path):
        provenance = read_attributes(path, ours)
    image = Image(
        planes=_planes(header, data, stored, offset, (count, rows, columns)),
        size=(rows, columns),
        dtype=native_type(path, stored),
        names=band_names(count),
        path=path,
        files=(data,),
        provenance=provenance,
    )
    gdal = gdal_items(data, count)
    scales = any(key.endswith(("gain values", "offset values", "factor")) for key in header.entries)
    image = replace(image, no_data=header.number("data ignore value"))
    image = with_gdal_items(image, gdal.unscaled() if scales else gdal)
    image = _with_header(image, header)
    if image.wavelengths is None and not image.metadata.wavelength_fault:
        return with_wavelengths(image, gdal.wavelengths)
    return image


def with_tiff_header(image: Image) -> Image:
    """Add what the header that ENVI writes beside a TIFF says, if there is one."""
    path = find_header(image.files[0])
    try:
        header = read_header(path) if path else None
    except SpecamError:  # it is another file's, or another program's
        return image
    if header is None or "tiff" not in header.word("file type").lower():
        return image
    return _with_header(image, header)


def _with_header(image: Image, header: EnviHeader) -> Image:
    count, missing = image.shape[0], header.number("data ignore value")
    bad = {band for band, usable in enumerate(header.numbers("bbl", count) or ()) if not usable}
    image = replace(
        image,
        no_data=image.no_data if missing is None else missing,
        bad_bands=tuple(sorted(bad.union(image.bad_bands))),
        files=(header.path, *image.files),
        metadata=first_stated(_metadata(header, count), image.metadata),
    )
    return _scaled(with_wavelengths(image, lambda: _wavelengths(header, count)), header)


def _beside(path: Path, names: list[str]) -> list[Path]:
    """Return the files beside `path` that have these names, in the order of the names."""
    wanted = list(dict.fromkeys(name.lower() for name in names))
    with reading(path.parent):
        found = [each for each in path.parent.iterdir() if each.name.lower() in wanted]
    exact = [each for each in found if each.stem in (path.stem, path.name)]
    return sorted(filter(Path.is_file, exact or found), key=lambda f: wanted.index(f.name.lower()))


def _refuse_unsupported(header: EnviHeader) -> None:
    if "library" in header.word("file type").lower():
        raise SpecamError(
            f"{header.path} is a spectral library by its 'file type', and no image. Read it with "
            "specam spectra."
        )
    if "read procedures" in header.entries:
        raise SpecamError(
            f"{header.path} names 'read procedures', which only ENVI can run. Save the cube from "
            "ENVI as ENVI Standard."
        )
    if header.integer("file compression", 0):
        raise SpecamError(f"{header.path} describes compressed data; save it uncompressed.")
    for key in ("major frame offsets", "minor frame offsets"):
        if any(header.numbers(key, 2) or ()):
            raise header.fault(key, "zero, since padded frames cannot be read")
    if re.search("tiff|classification|meta", header.word("file type"), re.I):
        raise header.fault("file type", "ENVI Standard")


def _stored_type(header: EnviHeader) -> np.dtype[Any]:
    code = DATA_TYPES.get(header.integer("data type"))
    if code is None:
        raise header.fault("data type", f"one of {', '.join(map(str, DATA_TYPES))}")
    order = header.integer("byte order", 0)
    if order > 1:
        raise header.fault("byte order", "0 (little-endian) or 1 (big-endian)")
    if "byte order" not in header.entries and code != "u1":
        note(f"{header.path} gives no byte order, so little-endian (0) was assumed.")
    return np.dtype("<>"[order] + code)


def _data_file(header: EnviHeader, given: Path | None, needed: int) -> Path:
    path = header.path
    found = [given] if given else _beside(path, [path.stem + each for each in DATA_SUFFIXES])
    if not found:
        raise SpecamError(
            f"{path} has no data file beside it, such as {path.stem}.img or {path.stem}.raw. "
            "Restore it, or name the data file instead of the header."
        )
    with reading(path):
        sizes = {file: file.stat().st_size for file in found}
    fitting = [file for file in found if sizes[file] == needed] or found
    if len(fitting) > 1:
        names = " and ".join(file.name for file in fitting)
        raise SpecamError(f"{path} could describe {names}; name the data file instead.")
    data, size = fitting[0], sizes[fitting[0]]
    text = f"{data} has {size} bytes, and {path.name} describes {needed}"
    remedy = "check samples, lines, bands, data type and header offset"
    if size < needed:
        raise SpecamError(f"{text}. Copy it again, or {remedy}.")
    if size > needed:
        warn(f"{text}. The rest was not read; if the picture looks wrong, {remedy}.")
    return data


def _planes(
    header: EnviHeader, data: Path, stored: np.dtype[Any], offset: int, shape: tuple[int, int, int]
) -> tuple[Plane, ...]:
    count, rows, columns = shape
    interleave = header.word("interleave").lower() or (
        "bsq" if count == 1 else data.suffix[1:].lower()
    )
    if interleave not in ("bsq", "bil", "bip"):
        raise header.fault("interleave", "bsq, bil or bip")
    opener = file_opener(data)
    if interleave != "bsq":
        return planes_of(
            Raw(data, opener, offset, stored, columns, count, interleave == "bil"), count
        )
    size = rows * columns * stored.itemsize
    return tuple((Raw(data, opener, offset + n * size, stored, columns), 0) for n in range(count))


def _wavelengths(header: EnviHeader, count: int) -> Floats | None:
    values = header.numbers("wavelength", count) or header.numbers("wavelengths", count)
    if values is not None:
        return in_nanometres(header.path, values, header.word("wavelength units"), count)
    names = header.text("band names").strip(", \n").split(",")
    return labelled_wavelengths(names) if len(names) == count else None


def _scaled(image: Image, header: EnviHeader) -> Image:
    """Apply what the header says of the values' meaning."""
    count = image.shape[0]
    factor = header.number("reflectance scale factor")
    if factor is not None and not 0 < factor < math.inf:
        raise header.fault("reflectance scale factor", "the value of white, above 0")
    own = header.entries.keys() & {"data reflectance gain values", "data reflectance offset values"}
    prefix = "data reflectance" if own else "data"
    gains = header.numbers(f"{prefix} gain values", count) or [1.0] * count
    offsets = header.numbers(f"{prefix} offset values", count) or [0.0] * count
    image = with_gains(image, gains, offsets)
    if "data reflectance gain values" in own:  # they turn any quantity into reflectance
        image, factor = replace(image, metadata=replace(image.metadata, quantity=None)), 1.0
    if factor is not None:
        return replace(image, kind="reflectance", scale=1 / factor, scale_stated=True)
    words = " ".join(header.text(key) for key in ("description", "data units", "z plot titles"))
    return replace(image, kind="reflectance") if "reflectance" in words.lower() else image


def _metadata(header: EnviHeader, count: int) -> ImageMetadata:
    """Cameras add keys of their own, with exposures in ms. Some put them in the description."""
    entries: dict[str, object] = {key: text for key, (text, _) in header.entries.items()}
    for key in _BY_BAND:
        if len(values := header.text(key).split(",")) == count > 2:
            entries[key] = values
    described = text_entries(header.text("description"))
    # A HySpex header has the integration time in its description, in microseconds.
    hyspex = "Frameperiod" in map(str.strip, described)
    return first_stated(
        stated_metadata(entries, count, time_unit="ms"),
        replace(
            stated_metadata(described, count, time_unit="us" if hyspex else "ms"), quantity=None
        ),
    )
