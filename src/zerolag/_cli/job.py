"""The work on one file. It prints nothing, as it may run in another process."""

from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from zerolag import write
from zerolag._cli import report
from zerolag._cli.filtering import Result, filter_tables, read_tables
from zerolag._cli.inputs import may_be_recording
from zerolag._cli.messages import CommandError, Message, caught_warnings, message_of
from zerolag._cli.outputs import Job
from zerolag._cli.quality import rows_of
from zerolag._cli.settings import Settings
from zerolag._io.disk import replace_file, suffix_of
from zerolag._labels import flat
from zerolag._notes import note_of
from zerolag._time.names import may_be_time

_TIMED_FORMATS = (".trc", ".mot", ".sto", ".c3d")


class Outcome(NamedTuple):
    """All that is said of a file. One with neither tables nor an error is no recording."""

    job: Job
    tables: list[report.Account]
    warnings: list[Message]
    error: Message | None = None


def run(job: Job, *, settings: Settings, is_one_of_many: bool, wants_rows: bool) -> Outcome:
    """Read, filter and write a file, and turn any exception into a message."""
    moot = ["no unit"] if settings.time_unit else []  # It was given, but not to `read`.
    try:
        with caught_warnings(moot) as warnings:
            tables, picture, accounts = _make(job, settings, is_one_of_many, wants_rows)
            _save(job, tables, picture)
    except Exception as error:
        if job.was_found and isinstance(error, ValueError):
            lacks_rate = note_of(error).cause == "no rate"
            if not may_be_recording(job.source, lacks_rate):
                return Outcome(job, [], [])
        return Outcome(job, [], warnings, message_of(error, job.source))
    return Outcome(job, accounts, warnings)


def _make(
    job: Job, settings: Settings, is_one_of_many: bool, wants_rows: bool
) -> tuple[list[pd.DataFrame], bytes, list[report.Account]]:
    """Return all that is saved and said. It holds no raw data, which leaves room to write."""
    raws = read_tables(job.source, settings, may_lack_some=is_one_of_many)
    wants_report = is_one_of_many or wants_rows or bool(job.figure)
    results = filter_tables(raws, settings, wants_report)
    has_counts = not is_one_of_many and not settings.resamples
    accounts = [
        report.account_of(result, rows_of(job.source, result) if wants_rows else None, has_counts)
        for result in results
    ]
    picture = report.draw(results, job.source, job.figure.suffix) if job.figure else b""
    return [_as_written(result, job) for result in results], picture, accounts


def _save(job: Job, tables: list[pd.DataFrame], picture: bytes) -> None:
    for path in job.outputs():
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        write(tables, job.output)
    except ValueError as error:
        raise CommandError.about(job.output, error) from None
    if job.figure:
        replace_file(job.figure, picture)


def _as_written(result: Result, job: Job) -> pd.DataFrame:
    """Give the table a clock if it is converted to a format that has a time for each row."""
    suffix = suffix_of(job.output.name)
    if suffix not in _TIMED_FORMATS or suffix == suffix_of(job.source.name):
        return result.filtered
    given = result.parameters
    rate = getattr(result.filter, "_new_rate", given["fs"])  # Resampling changes it.
    return _with_clock(result.filtered, given["time"], given["time_unit"], rate)


def _with_clock(
    table: pd.DataFrame, time: Hashable, time_unit: str | None, fs: float | None
) -> pd.DataFrame:
    """Give the table the flags' clock, unit and rate, in the form that `write` reads."""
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
