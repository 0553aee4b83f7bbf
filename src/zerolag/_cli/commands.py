"""The subcommands, and the flags that each takes."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from zerolag import __version__
from zerolag._cli import flags
from zerolag._cli.messages import caught_warnings, report_warning, say

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_design = typer.Typer(help="Print a filter's second-order sections.", rich_markup_mode=None)

_BANDS = {
    "lowpass": "Keep what is slower than the cutoff.",
    "highpass": "Keep what is faster than the cutoff.",
    "bandpass": "Keep what lies between two cutoffs.",
    "bandstop": "Remove what lies between two cutoffs.",
}


def _filter_command(band: str) -> Callable[..., None]:
    def command(
        files: flags.Files,
        cutoff: flags.Cutoff,
        output: flags.Output = None,
        force: flags.Force = False,
        plot: flags.Plot = False,
        report: flags.Report = None,
        table: flags.Table = None,
        columns: flags.Columns = None,
        by: flags.By = None,
        kinds: flags.Kinds = None,
        period: flags.Period = None,
        rotations: flags.Rotations = False,
        fs: flags.OptionalRate = None,
        time: flags.Time = None,
        no_time: flags.NoTime = False,
        time_unit: flags.TimeUnit = None,
        family: flags.Family = None,
        order: flags.Order = None,
        zero_phase: flags.ZeroPhase = True,
        passes: flags.Passes = None,
        correction: flags.Correction = None,
        edges: flags.Edges = None,
        gaps: flags.Gaps = "keep",
        max_gap: flags.MaxGap = None,
        mask_outliers: flags.MaskOutliers = False,
        min_confidence: flags.MinConfidence = None,
        max_duration: flags.MaxDuration = None,
        decimal: flags.Decimal = None,
        encoding: flags.Encoding = None,
    ) -> None:
        from zerolag._cli import settings
        from zerolag._cli.batch import process_files

        design = _given(
            family=family,
            order=order,
            zero_phase=None if zero_phase else False,
            passes=passes,
            correction=correction,
            edges=edges,
        )
        chosen = settings.Settings(
            filter=settings.filter_of(band, cutoff, design, gaps, max_gap),
            mask=settings.mask_of(mask_outliers, min_confidence, max_duration, gaps),
            min_confidence=min_confidence,
            tables=table or [],
            reading=_given(decimal=decimal, encoding=encoding),
            fs=None if fs is None else settings.rate(fs),
            time=False if no_time else time,
            time_unit=time_unit,
            by=by or [],
            columns=columns or [],
            period=settings.periods(period or []),
            kinds=settings.kinds(kinds or []),
            rotations=rotations,
        )
        if not process_files(files, chosen, output=output, report=report, force=force, plot=plot):
            raise typer.Exit(1)

    return command


def _resample(
    files: flags.Files,
    to: flags.To,
    output: flags.Output = None,
    force: flags.Force = False,
    report: flags.Report = None,
    table: flags.Table = None,
    by: flags.By = None,
    kinds: flags.Kinds = None,
    period: flags.Period = None,
    fs: flags.OptionalRate = None,
    time: flags.Time = None,
    no_time: flags.NoTime = False,
    time_unit: flags.TimeUnit = None,
    max_gap: flags.MaxGap = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
) -> None:
    """Change the sampling rate, without aliasing."""
    from zerolag._cli import settings
    from zerolag._cli.batch import process_files

    chosen = settings.Settings(
        filter=settings.resampler_of(to, max_gap),
        resamples=True,
        tables=table or [],
        reading=_given(decimal=decimal, encoding=encoding),
        fs=None if fs is None else settings.rate(fs),
        time=False if no_time else time,
        time_unit=time_unit,
        by=by or [],
        period=settings.periods(period or []),
        kinds=settings.kinds(kinds or []),
        rotations=True,
    )
    if not process_files(files, chosen, output=output, report=report, force=force):
        raise typer.Exit(1)


def _design_command(band: str) -> Callable[..., None]:
    def command(
        cutoff: flags.Cutoff,
        fs: flags.Rate,
        family: flags.Family = None,
        order: flags.Order = None,
        zero_phase: flags.ZeroPhase = True,
        passes: flags.Passes = None,
        correction: flags.Correction = None,
        as_json: flags.Json = False,
    ) -> None:
        from zerolag._cli import sections, settings
        from zerolag.design import FilterDesigner

        if passes is None:
            passes = 2 if zero_phase else 1
        designer = FilterDesigner(
            **_given(family=family, order=order, passes=passes, correction=correction)
        )
        rate = settings.rate(fs)
        with caught_warnings() as warnings:
            say(*sections.report(designer, band, settings.hertz(cutoff, rate), rate, as_json))
        for warning in warnings:
            report_warning(warning.text)

    return command


def _given(**parameters: Any) -> dict[str, Any]:
    """Keep the parameters that were typed, so that the others have Python's defaults."""
    return {name: value for name, value in parameters.items() if value is not None}


def _add_commands(band: str, help: str) -> None:
    filter_command = _filter_command(band)
    design_command = _design_command(band)
    if band == "lowpass":
        filter_command.__annotations__["cutoff"] = flags.CutoffOrChoice
    elif band != "highpass":
        filter_command.__annotations__["cutoff"] = flags.Band
        design_command.__annotations__["cutoff"] = flags.Band
    app.command(band, help=help)(filter_command)
    _design.command(band, help=help)(design_command)


for _band, _help in _BANDS.items():
    _add_commands(_band, _help)
app.command("resample")(_resample)
app.add_typer(_design, name="design")


def _print_version(asked: bool) -> None:
    if asked:
        say(f"zerolag {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Filter motion-capture, force, EMG and IMU files.

    \b
    zerolag lowpass walk.trc --cutoff 6 -o walk_filtered.trc
    """
