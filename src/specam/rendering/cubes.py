"""From counts to reflectance, and streaming it into a cube."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specam._runtime.messages import warn
from specam.colorimetry.grids import Floats
from specam.engine.kernels.simd import LANES
from specam.files.master_record import MasterRecord
from specam.files.writers import Provenance, cube_writer, white_code
from specam.profiles.spectral import reflectance_profile
from specam.radiometry.corrected import CorrectedImage
from specam.radiometry.pixel_checks import Tally, count_untrusted, empty_tally, review_untrusted
from specam.radiometry.step_names import corrections_text
from specam.radiometry.steps import Counts
from specam.radiometry.strips import Scratch
from specam.radiometry.white_reference import UNVERIFIED, is_unverified, white_only
from specam.rendering.curve_tables import Singles
from specam.rendering.input_transform import spectral_pipeline
from specam.rendering.masters import master_record
from specam.rendering.planar_transform import PlanarTransform, planar_transform
from specam.rendering.results import ReflectanceResult


@dataclass(frozen=True, eq=False)
class CubeRenderer:
    """Gives the reflectance of any strip of one image. Make it with `cube_renderer`."""

    source: CorrectedImage
    wavelengths: Floats
    planar_transform: PlanarTransform

    def canvas(self, rows: int, columns: int) -> Singles:
        """Return an empty (y, x, wavelength) cube."""
        return np.empty((rows, columns, len(self.wavelengths)), np.float32)

    def estimate(
        self, rows: range, counts: Counts | None = None, *, out: Singles | None = None
    ) -> tuple[Singles, Tally]:
        """Return the reflectance of `rows`, in `out` if that is given, and their tally."""
        if out is None:
            out = self.canvas(len(rows), self.source.size[1])
        spectra, tally = out.reshape(1, -1, out.shape[2]), empty_tally()
        for tile in self.source.tiles(rows, counts=counts):
            part = spectra[:, tile.place] if tile.size >= LANES else self.canvas(1, LANES)
            peaks = self.planar_transform.apply(tile.values, tile.start, tile.size, part)
            if tile.size < LANES:
                spectra[:, tile.place] = part[:, : tile.size]
            count_untrusted(self.source.scale, tile, peaks, tally)
        return out, tally


def cube_renderer(source: CorrectedImage) -> CubeRenderer:
    pipeline, wavelengths = spectral_pipeline(source)
    return CubeRenderer(
        source, wavelengths, planar_transform([pipeline], source.scale.white, source.dtype)
    )


def write_cube(
    source: CorrectedImage, path: Path, files: Mapping[str, Path], sums: Mapping[str, str], *,
    depth: int, compress: bool, threads: int, force: bool, pages: bool = False,
    given: MasterRecord | None = None,
) -> ReflectanceResult:  # fmt: skip
    """Write the reflectance of `source`, with the `sums` of its `files`, which are read last."""
    rows, columns = source.size
    worker = cube_renderer(source)
    wavelengths = worker.wavelengths
    provenance = Provenance(
        profile_id=source.profile.id if source.profile else None,
        sources=sums,
        corrections=corrections_text(source),
        description=f"Reflectance of {Path(source.name).name}"
        + (f". {UNVERIFIED}" if is_unverified(source) else ""),
        bands=source.bands + (source.others.bands if source.others else ())
        if source.image.identities or (source.info and len(source.bands) < len(wavelengths))
        else (),
        white_only=white_only(source),
        master=master_record(source, given),
    )

    def estimate(strip: range) -> tuple[NDArray[Any], Tally]:
        out = scratch.array("strip", (len(strip), columns, len(wavelengths)))
        spectra, doubts = worker.estimate(strip, out=out)
        return _as_codes(spectra, white_code(path)) if depth == 16 else spectra, doubts

    def write_strip(result: tuple[NDArray[Any], Tally]) -> None:
        write(result[0])
        tally[:] += result[1]

    tally, scratch = empty_tally(), Scratch()
    with cube_writer(
        path, source.size, wavelengths, dtype=np.uint16 if depth == 16 else np.float32,
        profile=reflectance_profile(wavelengths).to_bytes(), provenance=provenance,
        pages=pages, compress=compress, force=force,
    ) as write:  # fmt: skip
        source.each_strip(
            estimate, write_strip, out_bytes=4 * len(wavelengths), threads=threads,
            doing=f"Estimating the reflectance of {source.name}",
        )  # fmt: skip
        _compare_with_manifest(source, files, sums)
        doubts = review_untrusted(source.name, source.scale, tally, rows * columns)
    shape = (len(wavelengths), rows, columns)
    return ReflectanceResult(path, tuple(wavelengths.tolist()), shape, doubts)


def _as_codes(spectra: Singles, white: int) -> NDArray[np.uint16]:
    np.fmin(np.fmax(spectra, 0, out=spectra), 1, out=spectra)
    spectra *= white
    return np.rint(spectra, out=spectra).astype(np.uint16)


def _compare_with_manifest(
    source: CorrectedImage, files: Mapping[str, Path], sums: Mapping[str, str]
) -> None:
    manifest = source.image.manifest
    for band in manifest.bands if manifest else ():
        if sums.get(band.file, band.sha256) != band.sha256:
            warn(f"{files[band.file]} has changed since it was captured; run specam check.")
