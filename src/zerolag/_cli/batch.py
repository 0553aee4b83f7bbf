"""Files in, filtered files out. One that fails is reported, and the rest go on."""

import sys
from collections.abc import Hashable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from zerolag import write
from zerolag._cli import report
from zerolag._cli.filtering import filter_table, read_table
from zerolag._cli.messages import CommandError, complain, report_error, say, warnings_as_lines
from zerolag._cli.outputs import Destination, Outputs
from zerolag._cli.report import draw
from zerolag._cli.settings import Settings
from zerolag._io.disk import replace_file, suffix_of
from zerolag._io.writer import can_rewrite
from zerolag._labels import flat
from zerolag._time.names import may_be_time

_TIMED_FORMATS = (".trc", ".mot", ".sto", ".c3d")


def filter_files(
    names: list[str], settings: Settings, *, output: str | None, force: bool, plot: bool
) -> bool:
    """Filter every file that can be filtered, and say whether all could."""
    if plot and not find_spec("matplotlib"):
        raise CommandError("--plot needs matplotlib: pip install 'zerolag[plot]'")
    destination = Destination(names, output, force, plot)
    moot = ["no unit"] if settings.time_unit else []  # It was given, but not to `read`.
    failures = 0
    for path in _with_progress(destination.inputs):
        try:
            with warnings_as_lines(path, moot):
                _filter_file(path, settings, destination)
        except Exception as error:
            complain(error, path)
            failures += 1
    if failures and len(destination.inputs) > 1:
        report_error(f"{failures} of {len(destination.inputs)} files failed")
    return not failures


class _Product(NamedTuple):
    """All that is saved and said of a file. It holds no raw data, which leaves room to write."""

    outputs: Outputs
    table: pd.DataFrame
    picture: bytes
    lines: list[str]


def _filter_file(path: Path, settings: Settings, destination: Destination) -> None:
    product = _make(path, settings, destination)
    _save(product)
    destination.claim(product.outputs, path)
    say(f"{path} -> {', '.join(map(str, product.outputs.paths()))}")
    say(*(f"  {line}" for line in product.lines))


def _make(path: Path, settings: Settings, destination: Destination) -> _Product:
    raw = read_table(path, settings)
    outputs = destination.outputs_of(path, keeps_format=can_rewrite(raw))
    result = filter_table(raw, settings)
    table = result.filtered
    if needs_seconds(path, outputs.table):
        given = result.parameters
        table = with_clock(table, given["time"], given["time_unit"], given["fs"])
    picture = draw(result, outputs.figure.suffix) if outputs.figure else b""
    return _Product(outputs, table, picture, list(report.lines(result)))


def _save(product: _Product) -> None:
    outputs = product.outputs
    for path in outputs.paths():
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        write(product.table, outputs.table)
    except ValueError as error:
        raise CommandError.about(outputs.table, error) from None
    if outputs.figure:
        replace_file(outputs.figure, product.picture)


def _with_progress(paths: list[Path]) -> Iterator[Path]:
    console = Console(stderr=True, soft_wrap=True)
    if len(paths) == 1 or not console.is_terminal:
        yield from paths
        return
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        yield from progress.track(paths, description="Filtering")


def needs_seconds(source: Path, target: Path) -> bool:
    """Whether the table is converted to a format that gives each row a time in seconds."""
    suffix = suffix_of(target.name)
    return suffix in _TIMED_FORMATS and suffix != suffix_of(source.name)


def with_clock(
    table: pd.DataFrame, time: Hashable, time_unit: str | None, fs: float | None
) -> pd.DataFrame:
    """The table with the clock, unit and rate that the flags gave it, as `write` reads those."""
    timed = table.copy(deep=False)
    if fs:
        timed.attrs.setdefault("rate", fs)
    if time is False:
        return timed
    if time is None and time_unit and table.index.dtype.kind != "f":
        time = next(filter(may_be_time, table.columns), None)
    if time in table and table[time].ndim == 1 and table[time].dtype.kind in "fiu":
        timed = timed.set_index([time]).rename_axis(flat(time))
    elif table.attrs.get("time_unit") or table.index.dtype.kind != "f":
        return timed
    return timed.rename_axis(f"time ({time_unit})") if time_unit else timed
