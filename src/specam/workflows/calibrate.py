"""``specam calibrate``."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from specam._runtime.blas import one_blas_thread
from specam._runtime.errors import SpecamError
from specam._runtime.findings import findings_among, give_findings, strictly
from specam._runtime.messages import recording, warn
from specam.calibration import chart_reading as charts
from specam.calibration.band_choice import asked_range, fitted_bands, supported_range
from specam.calibration.channels import channel_centres, review_linearity
from specam.calibration.chart import load_layout, measure_alignment
from specam.calibration.chart.registration import chart_aligned, in_register
from specam.calibration.chart.scale import chart_ppi, check_pitch
from specam.calibration.chart_light import black_point, with_light
from specam.calibration.fitting import METHODS, FitOptions
from specam.calibration.hung_sun import CASES
from specam.calibration.reference_checks import review_reference
from specam.calibration.wavelength_checks import chart_findings
from specam.files.atomic import PathLike, atomic_output, check_output
from specam.files.images import open_image
from specam.profiles.camera import camera_profile
from specam.radiometry.geometry import measure_geometry
from specam.radiometry.opening import input_files, open_corrected, read_options
from specam.radiometry.plan import make_record
from specam.radiometry.step_names import step_names
from specam.radiometry.white_tile import tile_box
from specam.report.rig_checks import review_rig
from specam.workflows import chart_result as results
from specam.workflows.calibrate_bands import used_bands, visible_bands, with_filters
from specam.workflows.calibrate_fit import camera_info, fit_chart
from specam.workflows.chart_result import CalibrationResult

_FORMS = ("curves", "calculator")


def calibrate(
    capture: Any,
    *,
    chart: PathLike,
    output: PathLike,
    reference: PathLike | None = None,
    filters: PathLike | None = None,
    bands: Sequence[float] | None = None,
    bit_depth: int | None = None,
    dark: PathLike | None = None,
    flat: PathLike | None = None,
    white_tile: Sequence[float] | None = None,
    without: Sequence[str] = (),
    corners: ArrayLike | None = None,
    chart_pitch: float | None = None,
    method: str = "auto",
    case: int | None = None,
    form: str = "curves",
    spectral_range: Sequence[float] | None = None,
    strict: bool = False,
    report: PathLike | None = None,
    force: bool = False,
) -> CalibrationResult:
    """Make a camera profile from a capture of a colour chart.

    The profile is iccMAX, and turns the camera's bands into reflectance. Its grade is for the
    picture as rendered, with each patch estimated by a fit that has not seen it.

    Parameters
    ----------
    capture
        A folder of band images or of a colour camera's shots, a multi-band TIFF or an ENVI file.

        Also a (band, y, x) DataArray of counts.
    chart
        sg (the ColorChecker of 140 patches), classic (of 24), ngt, apt or a layout in TOML.
    output
        The profile to write.
    reference
        The chart's measured spectra (default: published values).
    filters
        The filters' curves (default: nominal ones).
    bands
        Each band's wavelength in nm, in the files' order (default: from the manifest, the header or
        the files' names).
    bit_depth
        The camera's bits a pixel, if not the files' own.
    dark
        Dark frames (default: the capture's dark/).
    flat
        Flat frames (default: the capture's flat/).
    white_tile
        A white that stays in the frame, as left, top, width and height in pixels. Later captures
        are scaled to it, which corrects the lamp's drift.
    without
        Corrections to leave out of the profile: pixel-flat, glare, drift or filter-angle.
    corners
        The centres of the corner patches in pixels, as x and y, clockwise from A1 as the upright
        chart reads (default: the chart is searched for).
    chart_pitch
        Millimetres from one patch to the next along a row. Pictures then get their scale
        (default: the pitch of a layout file that states its unit).
    method
        The estimator: auto takes the best of wiener, regression and refined; paper is Hung and
        Sun's.
    case
        The paper's mixing matrix, 1 to 4 (default: 3).
    form
        What comes before the matrix: curves, one for each band, or one gamma in a calculator.
    spectral_range
        The profile's first and last wavelength in nm, and perhaps its step, such as 360,940 to keep
        ultraviolet and infrared as far as the reference and the bands reach (default: 380,730,10).
    strict
        Make any finding of the checks an error, and write nothing.
    report
        Write a report of one HTML page.
    force
        Replace an existing output.

    Returns
    -------
    CalibrationResult
        The fitted and held-out errors, each patch's estimate, and a verdict.

    Raises
    ------
    SpecamError
        If the chart is not found, the capture or the reference cannot be read or do not belong
        together, or an output exists and `force` is off.

    Examples
    --------
    >>> specam.calibrate(  # doctest: +SKIP
    ...     "chart", chart="sg", reference="chart.csv", output="camera.icc"
    ... )
    """
    check_pitch(chart_pitch)
    method, form = _checked_options(method, case, form)
    layout, grid = load_layout(chart), asked_range(spectral_range)
    how = read_options(locals() | {"align": "none"})
    with recording(quiet=True):
        inputs = input_files(capture, how)
    inputs |= results.named_files(reference=reference, filters=filters, chart=chart)
    targets = [check_output(each, force=force).resolve() for each in (output, report) if each]
    if len(set(targets)) < len(targets):
        raise SpecamError(f"{report} is the other output too; choose another name.")
    with (
        one_blas_thread(),
        strictly(strict),
        recording() as said,
        open_image(capture, bands=bands) as image,
    ):
        table = charts.chart_reference(reference, layout, grid)
        image, curves = with_filters(fitted_bands(image, table.grid), filters, table.grid)
        grid = supported_range(table.grid, curves.centres, f"The bands of {image.name}", bands=True)
        table, curves = replace(table, grid=grid), replace(curves, grid=grid)
        wavelengths = curves.centres if curves.learnt else np.asarray(image.wavelengths)
        visible = visible_bands(image, curves)
        geometry = None if method == "paper" else measure_geometry(image)
        found = charts.find_patches(in_register(image, geometry), table, corners)
        with open_corrected(image, how, counts=True, anchor=found.anchor) as source:
            white = source.scale.white
            alignment = None if method == "paper" else measure_alignment(image, found, geometry)
            source = chart_aligned(source, alignment, geometry)
            box = None if white_tile is None else tile_box(white_tile, source)
            read = partial(
                charts.read_chart, found=found, table=table, bands=wavelengths,
                signals=lambda device: device[:, visible],
                sensitivity=curves.candidates[len(curves.candidates) // 2, visible],
            )  # fmt: skip
            reading, record = read(source), make_record(source, anchor=found.anchor)
            places = reading.patches.places if record.gain is None and method != "paper" else None
            if curves.learnt:
                wavelengths = channel_centres(reading.patches, curves, places)
                reading, read = (
                    replace(reading, bands=wavelengths),
                    partial(read, bands=wavelengths),
                )
                how = replace(how, without=(*how.without, "filter-angle"))  # it needs narrow bands
            used = used_bands(reading, curves, method)
            give_findings(*chart_findings(source, reading, used, findings_among(said.warnings)))
            options = FitOptions(
                method, wavelengths, curves, used, places, case or 3, form == "calculator"
            )
            left_out = charts.unsound_patches(reading, used)
            source, record = with_light(
                source, record, reading, left_out, options, box, how.without
            )
            if record.glare or record.angle:
                with recording(quiet=True):
                    reading = read(source)
        model, assessment = fit_chart(reading, left_out, options, alignment)
        assessment = replace(
            assessment, corrections=step_names(source), findings=findings_among(said.warnings)
        )
        record = replace(record, black=black_point(model.curves))
        review_linearity(image, model.curves.gamma[used])
        glare = review_rig(assessment, record)
        if reference is not None:
            review_reference(table.source, layout, assessment.scores, glare)
        info = camera_info(assessment, image, white, record)
        info = replace(info, ppi=chart_ppi(assessment.reading.found, chart_pitch))
        profile = camera_profile(model, info, calculator=form == "calculator")
        contents = {output: profile.to_bytes()}
        if report is not None:
            facts = results.facts(
                output, profile, _method_text(assessment.method, options), reference, white
            ) | {
                "Filter curves": str(filters or ("from the chart" if curves.learnt else "nominal"))
            }
            contents[report] = results.report_page(
                assessment, image, said, facts=facts, inputs=inputs
            )
    with ExitStack() as together:
        for path, content in contents.items():
            together.enter_context(atomic_output(path, force=force)).write_bytes(content)
    return results.result_of(assessment, said, output, report)


def _checked_options(method: str, case: int | None, form: str) -> tuple[str, str]:
    for option, value, known in (("method", method, METHODS), ("form", form, _FORMS)):
        if value.lower() not in known:
            raise SpecamError(f"There is no --{option} {value!r}; give one of {', '.join(known)}.")
    if case is not None and case not in CASES:
        raise SpecamError(f"There is no --case {case}; the paper has Cases 1, 2, 3 and 4.")
    if case is not None and method.lower() != "paper":
        warn("--case chooses the matrix of --method paper, and has no effect on this profile.")
    return method.lower(), form.lower()


def _method_text(chosen: str, options: FitOptions) -> str:
    if chosen == "paper":
        return f"paper: the steps of Hung and Sun, Case {options.case}"
    return chosen + ", chosen by cross-validation" * (options.method == "auto")
