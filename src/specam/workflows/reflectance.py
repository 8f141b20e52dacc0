"""``specam reflectance``: a capture's spectral cube."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Unpack, overload

from specam._runtime.compiling import importing_numba
from specam._runtime.errors import SpecamError
from specam._runtime.messages import recording
from specam.files.atomic import PathLike, check_output
from specam.files.checksums import hashing
from specam.files.master_record import given_record
from specam.files.writers import cube_paths
from specam.radiometry.opening import input_files, open_corrected, read_options
from specam.radiometry.strips import thread_count
from specam.rendering.results import ReflectanceResult
from specam.rendering.settings import ProfileLike

if TYPE_CHECKING:
    from xarray import DataArray

    from specam.files.images.arrays import ImageLike
    from specam.workflows.keywords import ReflectanceKeywords


@overload
def reflectance(
    capture: "ImageLike", *, output: PathLike, **options: "Unpack[ReflectanceKeywords]"
) -> ReflectanceResult: ...
@overload
def reflectance(
    capture: "ImageLike", *, output: None = None, **options: "Unpack[ReflectanceKeywords]"
) -> "DataArray": ...
def reflectance(
    capture: "ImageLike",
    *,
    output: PathLike | None = None,
    profile: ProfileLike | None = None,
    depth: int = 32,
    compress: bool = False,
    pages: bool = False,
    ppi: float | None = None,
    title: str | None = None,
    creator: str | None = None,
    rights: str | None = None,
    source: str | None = None,
    bands: Sequence[float] | None = None,
    bit_depth: int | None = None,
    dark: "ImageLike | None" = None,
    flat: "ImageLike | None" = None,
    white_tile: Sequence[float] | None = None,
    white_reflectance: float | PathLike | None = None,
    scale_to_flat: bool = False,
    without: Sequence[str] = (),
    align: str = "auto",
    match_focus: bool = False,
    ignore_settings: bool = False,
    strict: bool = False,
    threads: int | None = None,
    force: bool = False,
) -> "ReflectanceResult | DataArray":
    """Estimate a capture's reflectance cube.

    A cube, with no `profile`, is converted to the output's format.

    Parameters
    ----------
    capture
        A folder of band images, a multi-band TIFF or an ENVI file.

        Also a (band, y, x) array or DataArray.
    output
        A spectral .tif, an ENVI .hdr, a .zarr store or a netCDF .nc file.
    profile
        The camera profile from calibrate. A reflectance cube needs none.

        Also an `icc.Profile`.
    depth
        32 for floats, or 16 for integers that hold only 0-1.
    compress
        Compress the file, without loss.
    pages
        Give each wavelength a page of the TIFF, as ImageJ needs.
    ppi
        Pixels to an inch of the object (default: from the rig file, the bands or the chart).
    title
        The title to record (default: the capture's, or its object).
    creator
        Who made the picture (default: the rig file's, or the operator).
    rights
        The copyright notice or licence (default: the capture's).
    source
        The institution that holds the object (default: the rig file's).
    bands
        Each band's wavelength in nm, in the files' order (default: from the manifest, the header or
        the files' names).
    bit_depth
        The camera's bits a pixel, if not the files' own.
    dark
        Dark frames (default: the capture's dark/).

        Also a (band, y, x) array or DataArray.
    flat
        Flat frames (default: the capture's flat/).

        Also a (band, y, x) array or DataArray.
    white_tile
        Where the white tile lies, as left, top, width and height in pixels (default: where it lay
        at calibration).
    white_reflectance
        The reflectance of the white tile, or else of the flat's board: a value such as 0.99, or a
        file of its spectrum. With no profile it gives each band's reflectance, and an unverified
        colour. With one, it carries the bands beyond the profile's range into the spectra.
    scale_to_flat
        Correct the lamp's drift by the level of the capture's own flat.
    without
        Corrections to leave out: pixel-flat, glare, drift or filter-angle.
    align
        Align the bands by the capture's own content (auto), by the chart alone (profile), or not at
        all (none).
    match_focus
        Remove the colour fringes of bands that differ in focus. Lightness keeps its detail.
    ignore_settings
        Go on if exposure, gain or light are not the profile's.
    strict
        Make any finding of the checks an error, and write nothing.
    threads
        Threads to use (default: all cores).
    force
        Replace an existing output.

    Returns
    -------
    ReflectanceResult or xarray.DataArray
        What was written or, with no `output`, a float32 DataArray (wavelength, y, x). A Dask-backed
        capture stays lazy.

    Raises
    ------
    SpecamError
        If the capture cannot be read or does not suit the profile, or an output exists and `force`
        is off.

    Examples
    --------
    >>> specam.reflectance(  # doctest: +SKIP
    ...     "painting", profile="camera.icc", output="painting.hdr"
    ... )
    """
    if depth not in (16, 32) or (depth == 16 and output is None):
        raise SpecamError(f"A cube has --depth 32, or 16 in a file; it cannot have {depth} here.")
    given, reading = given_record(locals()), read_options(locals())
    if output is None:
        from specam.rendering.in_memory import cube_array

        return cube_array(capture, reading, thread_count(threads))
    paths = list(cube_paths(output))
    if pages and paths[0].suffix.lower() not in (".tif", ".tiff"):
        raise SpecamError(f"Only a TIFF has pages, and {output} is none; leave out --pages.")
    for path in paths:
        check_output(path, force=force, folder=path.suffix.lower() == ".zarr")
    with recording(quiet=True):
        files = input_files(capture, reading)
    with ExitStack() as stack:
        # One core is left for the imports, which nothing can share.
        sums = stack.enter_context(hashing(files, max(thread_count(threads) - 1, 1)))
        with importing_numba():
            opened = stack.enter_context(open_corrected(capture, reading))
        from specam.rendering.cubes import write_cube

        return write_cube(
            opened, Path(output), files, sums, given=given, pages=pages,
            depth=depth, compress=compress, threads=thread_count(threads), force=force,
        )  # fmt: skip
