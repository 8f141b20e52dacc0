"""``specam printer build``."""

from dataclasses import dataclass
from pathlib import Path

from specam._runtime.blas import one_blas_thread
from specam._runtime.errors import SpecamError
from specam._runtime.messages import progress, warn
from specam._version import __version__
from specam.colorimetry.lab import delta_e00
from specam.engine import connect
from specam.engine.spaces import LAB
from specam.files.atomic import PathLike, check_output
from specam.files.checksums import sha256_file
from specam.files.tables import read_measurements
from specam.icc import Profile, read_profile, write_profile
from specam.printing.inverse import BLACK_GENERATION, invert
from specam.printing.model import fit_model
from specam.printing.patches import PrintedPatches, gather_patches
from specam.printing.round_trip import ColourErrors
from specam.printing.sampling import lch_shape
from specam.profiles.printer import SAMPLINGS, printer_profile
from specam.profiles.version2 import check_icc_version

_GRIDS = range(9, 66)
_DEFAULT_INK_LIMIT = 300.0
_DOUBTFUL_DE00 = 2.0


@dataclass(frozen=True)
class PrinterBuild:
    """A written printer profile.

    `fit` compares the profile with the measured patches, and `held_out` does so with each patch
    left out of the model in turn. `left_out` names the patches that were taken as misread.
    `ink_limit` is in percent, and None for an RGB printer.
    """

    output: Path
    sampling: str
    grid: tuple[int, int, int]
    ink_limit: float | None
    black_lightness: float
    fit: ColourErrors
    held_out: ColourErrors
    left_out: tuple[str, ...]


def printer_build(
    measurements: PathLike,
    output: PathLike,
    *,
    sampling: str = "perceptual",
    grid: int = 33,
    ink_limit: float | None = None,
    black: str = "medium",
    description: str | None = None,
    select: str | None = None,
    icc_version: int | None = None,
    force: bool = False,
) -> PrinterBuild:
    """Build an output profile from a printer's measurements.

    Parameters
    ----------
    measurements
        A measured chart: CMYK or RGB, with Lab, XYZ or spectra.
    output
        The profile to write.
    sampling
        Where the inverse tables have their nodes: uniform, perceptual or lab2000 (version 4), or
        lch (iccMAX).
    grid
        Nodes along each axis, 9 to 65.
    ink_limit
        The most total ink for CMYK in percent, 100 to 400 (default: 300).
    black
        How early black replaces the other inks: light, medium or heavy.
    description
        The name that programs show for the profile.
    select
        A table or a measuring condition, such as M1, where the file has several.
    icc_version
        2 writes a profile of that version, for programs such as ArgyllCMS 2.
    force
        Replace an existing output.

    Returns
    -------
    PrinterBuild
        The profile's path and settings, and the model's fitted and held-out errors.

    Raises
    ------
    SpecamError
        If the measurements cannot be read or are too few, a setting is out of range, or an output
        exists and `force` is off.

    Examples
    --------
    >>> specam.printer_build("press.ti3", "press.icc", ink_limit=280)  # doctest: +SKIP
    """
    sampling, black = sampling.lower(), black.lower()
    _check_options(sampling, grid, ink_limit, black)
    if sampling in {2: ("lab2000", "lch"), 4: ("lch",)}.get(
        check_icc_version(icc_version) or 0, ()
    ):
        raise SpecamError(
            f"Version {icc_version} has no place for the tables of --sampling {sampling}; give "
            "perceptual or uniform, or leave out --icc-version."
        )
    target = check_output(output, force=force)
    measured = read_measurements(measurements, select=select)
    patches = gather_patches(measured)
    limit = _ink_limit(measured.path, patches, ink_limit)
    # With one thread the bytes do not depend on the number of cores.
    with one_blas_thread(), progress("Building the printer profile", 3) as advance:
        model = fit_model(patches)
        advance(1)
        inverse = invert(model, ink_limit=(limit or 400) / 100, black=black)
        advance(1)
        held_out = ColourErrors.of(model.held_out)
        metadata = {
            "specam.printer.version": "1",
            "specam.software": __version__,
            "specam.measurements": measured.path.name,
            "specam.measurements_sha256": sha256_file(measured.path),
            "specam.sampling": sampling,
            "specam.held_out_mean_de00": f"{held_out.mean_de00:.3f}",
            **({"specam.ink_limit": f"{limit:g}", "specam.black": black} if limit else {}),
        }
        name = description or measured.path.stem
        profile = printer_profile(
            model, inverse, sampling=sampling, grid=grid, description=name, metadata=metadata,
            version_2=icc_version == 2,
        )  # fmt: skip
    if held_out.mean_de00 > _DOUBTFUL_DE00:
        warn(
            f"{measured.path}: patches are predicted from the others only within "
            f"{held_out.mean_de00:.1f} ΔE00 on average. Check that the measurements are in the "
            "order of the device values, or measure a larger chart."
        )
    write_profile(profile, target, force=force)
    return PrinterBuild(
        target,
        sampling,
        lch_shape(grid) if sampling == "lch" else (grid, grid, grid),
        limit,
        inverse.black_lightness,
        _fit(read_profile(target), patches),
        held_out,
        model.misread,
    )


def _check_options(sampling: str, grid: int, ink_limit: float | None, black: str) -> None:
    for option, value, known in (
        ("sampling", sampling, SAMPLINGS),
        ("black", black, BLACK_GENERATION),
    ):
        if value not in known:
            raise SpecamError(f"--{option} is {value!r}; give one of {', '.join(known)}.")
    if grid not in _GRIDS:
        raise SpecamError(f"--grid is {grid}; give {_GRIDS[0]} to {_GRIDS[-1]} nodes.")
    if ink_limit is not None and not 100 <= ink_limit <= 400:
        raise SpecamError(
            f"The ink limit of {ink_limit:g} % is impossible: one solid ink is 100 % and all four "
            "are 400 %. Give --ink-limit between those, such as 300."
        )


def _ink_limit(source: Path, patches: PrintedPatches, wanted: float | None) -> float | None:
    """Return the limit in percent, which stays within the ink that the chart was printed with."""
    if patches.inks.shape[1] == 3:
        if wanted is not None:
            warn(f"--ink-limit is ignored: {source} is of an RGB printer, whose driver sets it.")
        return None
    limit = _DEFAULT_INK_LIMIT if wanted is None else float(wanted)
    most = round(100 * float(patches.inks.sum(axis=1).max()), 1)
    if limit > most:
        warn(f"No patch of {source} has over {most:g} % ink; that is the limit, not {limit:g} %.")
    return min(limit, most)


def _fit(profile: Profile, patches: PrintedPatches) -> ColourErrors:
    device = 1 - patches.inks if patches.inks.shape[1] == 3 else patches.inks
    found = connect([profile], intent="absolute", target=LAB).pipeline.apply(device)
    return ColourErrors.of(delta_e00(found, patches.lab))
