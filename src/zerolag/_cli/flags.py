"""Each flag's type and help."""

from typing import Annotated, Any

from typer import Argument, Option


def _valued(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


_CUTOFF = "Where the whole filter is 3 dB down: in Hz, or a period such as 40h."
_CHOICES = "Or auto, residual or autocorrelation to choose it, or adaptive to let it vary."
_EDGES = "The band's edges, 3 dB down: in Hz, or periods such as 40h."

Cutoff = Annotated[str, _valued("HZ", _CUTOFF, "--cutoff", "-c")]
CutoffOrChoice = Annotated[str, _valued("HZ|auto", f"{_CUTOFF} {_CHOICES}", "--cutoff", "-c")]
Band = Annotated[tuple[str, str], _valued("LOW HIGH", _EDGES, "--cutoff", "-c")]
To = Annotated[
    str,
    _valued(
        "HZ", "The new rate, a step such as 10ms, or a share of each trial such as 1%.", "--to"
    ),
]

# As text, since Typer would stop the whole batch at one path that cannot be read.
Files = Annotated[
    list[str], Argument(metavar="FILE", help="TRC, MOT, C3D, CSV, XLSX..., or folders of them.")
]
Output = Annotated[
    str | None,
    _valued("PATH", "A file or a folder. By default beside each input.", "--output", "-o"),
]
Force = Annotated[bool, Option("--force", "-f", help="Replace existing files.")]
Plot = Annotated[bool, Option("--plot", help="Save a before-and-after figure.")]
Report = Annotated[str | None, _valued("FILE.csv", "Save a row for each file, table and column.")]

Table = Annotated[
    list[str] | None,
    _valued(
        "NAME",
        "Which of several: markers, analogs, forces, rotations, a Vicon section, a Delsys rate "
        "such as '148 Hz', or a sheet. Repeatable.",
    ),
]
Decimal = Annotated[str | None, _valued("MARK", "The decimal mark, if it is unclear.")]
Encoding = Annotated[str | None, _valued("NAME", "The code page, such as cp1251.")]

Columns = Annotated[list[str] | None, _valued("NAME", "Filter only these. Repeatable.")]
By = Annotated[list[str] | None, _valued("NAME", "A column of trials. Repeatable.")]
Period = Annotated[
    list[str] | None, _valued("[NAME=]N", "Of angles that wrap, such as 360. Repeatable.")
]
Kinds = Annotated[
    list[str] | None,
    _valued(
        "NAME=KIND",
        "What a column is: signal, clock, label, confidence, quality, angle, quaternion, "
        "rotation_matrix, rotation_vector or pressure_centre. Repeatable.",
    ),
]
Rotations = Annotated[
    bool, Option("--rotations", help="Filter quaternions, rotation matrices and vectors too.")
]

Rate = Annotated[str, _valued("HZ", "The sampling rate, or a step such as 1h.")]
OptionalRate = Annotated[
    str | None, _valued("HZ", "The rate, or a step such as 1h, if the file has none.")
]
Time = Annotated[str | None, _valued("NAME", "The column of times.", "--time")]
NoTime = Annotated[bool, Option("--no-time", help="Ignore the file's clock.")]
TimeUnit = Annotated[str | None, _valued("UNIT", "Of the clock: s, ms, us or ns.")]

Family = Annotated[
    str | None, _valued("NAME", "butterworth (the default), critically_damped or bessel.")
]
Order = Annotated[int | None, _valued("N", "Poles per pass. By default 2.")]
ZeroPhase = Annotated[
    bool, Option("--zero-phase/--no-zero-phase", " /--causal", help="Run forward and backward.")
]
Passes = Annotated[int | None, _valued("N", "By default 2, or 1 if causal.")]
Correction = Annotated[
    str | None,
    _valued("NAME", "Of the cutoff, for the passes: exact (the default), classic or none."),
]
Edges = Annotated[
    str | None,
    _valued("NAME", "predict (the default), odd, even, constant, wrap, scipy, matlab or zero."),
]

Gaps = Annotated[str, _valued("NAME", "keep, fill or raise.")]
MaxGap = Annotated[
    str | None,
    _valued(
        "SECONDS",
        "The longest gap to bridge, or a duration such as 3h. By default 0.1, and more for "
        "slow data.",
    ),
]
MaskOutliers = Annotated[
    bool,
    Option("--mask-outliers", help="First turn unsure, lost and misplaced samples into gaps."),
]
MinConfidence = Annotated[
    float | None,
    _valued("N", "Mask points of lower confidence. With --mask-outliers, 0.3 by default."),
]
MaxDuration = Annotated[
    str | None,
    _valued(
        "SECONDS", "Mask jumps that come back within this. With --mask-outliers, 0.25 by default."
    ),
]

Json = Annotated[bool, Option("--json", help="Print JSON, not a table.")]
