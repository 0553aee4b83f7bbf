"""Fitting a file's frames to the rows of the tables that are written to it."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.c3d.analogs import Forces
from zerolag._io.formats.c3d.file import C3dFile
from zerolag._io.formats.c3d.layout import MAX_FRAME
from zerolag._io.formats.c3d.origin import SAME_TIME, time_moved
from zerolag._io.formats.c3d.plates import restate_baseline
from zerolag._io.formats.c3d.rates import same_rate
from zerolag._io.formats.c3d.reading import sections_of
from zerolag._io.formats.c3d.section import DataSection, Values, gathered
from zerolag._io.frames import rate_of, timed
from zerolag._notes import Note, warn

_ALONE = "<drop table.attrs['source'] to write a table alone|write a CSV>"


@dataclass
class Edit:
    """A table that is to take the place of a section, with its columns in the section's order."""

    section: DataSection
    names: list[str]
    table: pd.DataFrame
    rate: float
    replaced: bool  # Whether its index gave way to row numbers, or to new times from 0.

    @classmethod
    def of(cls, section: DataSection, table: pd.DataFrame) -> "Edit":
        with_times = timed(table)
        # The index that `read` gives has a name, which row numbers or a new array lack.
        replaced = table.index.name is None and with_times.shape == table.shape
        replaced &= table.index.dtype.kind in "iu" or with_times.index[0] == 0
        names, arranged = section.arranged(with_times)
        if not names:
            raise ValueError("got only frame numbers, expected markers as well")
        return cls(section, names, arranged, rate_of(arranged), replaced)


@dataclass
class _Sampling:
    """The rows that a section is to have, on the clock of the source."""

    section: DataSection
    times: Values
    rate: float


def fit_frames(file: C3dFile, edits: list[Edit]) -> None:
    """Give the file the frames that all its tables cover, and crop the edits' tables to them."""
    source = file.copy()
    moved = _time_moved(file, edits)
    samplings = {
        section.group: _Sampling(section, section.times(), file.rates[section.group])
        for section in sections_of(file)
    }
    for edit in edits:
        times = edit.table.index.to_numpy() - moved
        samplings[edit.section.group] = _Sampling(edit.section, times, edit.rate)
        if isinstance(edit.section, Forces) and len(edit.names) < edit.section.count:
            _check_forces(edit.section, times, edit.rate)
        if len(edits) < len(samplings):
            _check_within(edit.section, times)
    if len(samplings) == 1:
        start = _frame_alone(*samplings.values())
    else:
        start, kept = _frame_together(file, samplings)
        for edit in edits:
            edit.table = edit.table.iloc[kept[edit.section.group]]
    _number_frames(file, source, start, moved)


def _time_moved(file: C3dFile, edits: list[Edit]) -> float:
    """Return the seconds by which the tables' clock is ahead of the source's."""
    held = len(sections_of(file))
    if not held:
        return 0
    found = []
    for edit in edits:
        moved = time_moved(edit.section, edit.names, edit.table, edit.rate, edit.replaced)
        if moved is not None and abs(moved) * edit.rate <= SAME_TIME:
            moved = 0
        # Any other shift of one table may be meant to move it against the rest.
        is_plain = edit.table.index[0] == 0 or edit.replaced or len(edits) == held
        if moved == 0 or (moved is not None and is_plain):
            found.append(moved)
        elif held > 1 or file.has_events:
            template = (
                "the times of the {title} are not those of their rows in the C3D file, so the "
                "file's other tables and events cannot be aligned with them; keep the index that "
                "read gave, or " + _ALONE
            )
            raise ValueError(Note("c3d times", template, title=edit.section.title))
    if found and np.ptp(found) * max(edit.rate for edit in edits) > SAME_TIME:
        raise ValueError(
            "the tables' times were moved by different amounts, so they no longer share a clock; "
            "keep the indexes that read gave"
        )
    return found[0] if found else 0


def _check_within(section: DataSection, times: Values) -> None:
    """Refuse rows that lie a frame or more beyond those of the file's other tables."""
    own = section.times()
    beyond = max(own[0] - times.min(), times.max() - own[-1])
    if beyond * section.file.rates["POINT"] > 1 - SAME_TIME:
        template = (
            "the {title} go beyond the whole frames of the C3D file's other tables, which run "
            "from {start:g} to {end:g} s; crop them to those times, or " + _ALONE
        )
        raise ValueError(Note("c3d rows", template, title=section.title, start=own[0], end=own[-1]))


def _check_forces(forces: Forces, times: Values, rate: float) -> None:
    """Refuse rows at which the other analog channels have no values."""
    if (
        same_rate(rate, forces.file.rates["ANALOG"])
        and _source_rows(forces, times, rate).min() >= 0
    ):
        return
    template = (
        "all analog channels of a C3D file share their times, and the forces no longer have those "
        "of the others; resample `table={table!r}` instead, or " + _ALONE
    )
    raise ValueError(Note("c3d forces", template, table="analogs"))


def _source_rows(section: DataSection, times: Values, rate: float) -> NDArray[np.intp]:
    """Return the section's row at each time, or -1 if it has none there."""
    if not section.count:
        return np.full(len(times), -1)
    own = section.times()
    tolerance = SAME_TIME / max(rate, section.file.rates[section.group])
    rows = np.minimum(own.searchsorted(times - tolerance), len(own) - 1)
    return np.where(abs(own[rows] - times) <= tolerance, rows, -1)


def _unevenness(times: Values, rate: float) -> float:
    """Return how many sampling intervals the times stray from even ones."""
    return float(abs((times - times[0]) * rate - np.arange(len(times))).max())


def _frame_alone(sampling: _Sampling) -> float:
    """Crop a file of one table, or else make each row a frame. Return the time of the first."""
    section, times, rate = sampling.section, sampling.times, sampling.rate
    file = section.file
    rows = _source_rows(section, times, rate)
    is_run = rows[0] >= 0 and (np.diff(rows) == 1).all()
    if is_run and rows[0] % section.samples == 0 and len(rows) % section.samples == 0:
        first = int(rows[0]) // section.samples
        last = first + len(rows) // section.samples
        file.words = {group: words[first:last] for group, words in file.words.items()}
        return (file.frames_before + first) / file.rates["POINT"]
    if _unevenness(times, rate) > 0.75:
        raise ValueError(
            "a C3D file has evenly spaced frames, and these are not; write a TRC or CSV"
        )
    _set_frames(file, {section.group: gathered(section.words, rows, section.blank)}, len(rows))
    file.rates = dict.fromkeys(file.rates, rate)
    return float(times[0])


def _frame_together(
    file: C3dFile, samplings: dict[str, _Sampling]
) -> tuple[float, dict[str, slice]]:
    """Make frames of several tables. Return the time of the first, and the rows that they hold."""
    exact = {group: _on_frame_clock(sampling) for group, sampling in samplings.items()}
    slowest = exact.get("POINT") or min(exact.values(), key=lambda sampling: sampling.rate)
    rate, start = slowest.rate, float(slowest.times[0])
    keeps_frames = all(_is_whole(each.rate / file.rates["POINT"]) for each in exact.values())
    if "POINT" not in exact and keeps_frames:
        rate = file.rates["POINT"]
        start = file.frames_before / rate
    grids = {group: _grid(sampling, start, rate) for group, sampling in exact.items()}
    first = max(-(row // samples) for row, samples in grids.values())
    last = min((len(exact[g].times) - row) // samples for g, (row, samples) in grids.items())
    if last <= first:
        raise ValueError("the tables share no whole frame of the C3D file; crop them alike")
    kept, words = {}, {}
    for group, (row, samples) in grids.items():
        sampling, section = samplings[group], samplings[group].section
        kept[group] = slice(row + first * samples, row + last * samples)
        rows = _source_rows(section, sampling.times[kept[group]], sampling.rate)
        words[group] = gathered(section.words, rows, section.blank)
        if not same_rate(sampling.rate, file.rates[group]):
            file.rates[group] = rate * samples
    _set_frames(file, words, last - first)
    file.rates["POINT"] = rate
    return start + first / rate, kept


def _on_frame_clock(sampling: _Sampling) -> _Sampling:
    """Undo the rounding of a rate that the file states, as of 18 x 59.94 to 1079."""
    section = sampling.section
    stated = section.file.rates[section.group]
    if not same_rate(sampling.rate, stated):
        return sampling
    rate = section.file.rates["POINT"] * section.samples
    return replace(sampling, times=sampling.times * (stated / rate), rate=rate)


def _is_whole(ratio: float) -> bool:
    return same_rate(ratio, round(ratio))


def _grid(sampling: _Sampling, start: float, frame_rate: float) -> tuple[int, int]:
    """Return the row at which a frame starts at the time `start`, and the rows in a frame."""
    title, ratio = sampling.section.title, sampling.rate / frame_rate
    if not _is_whole(ratio):
        template = (
            "a C3D file has a whole number of samples in a frame, and {title} at {rate:g} Hz do "
            "not fill whole frames at {frame_rate:g} Hz; resample the tables to rates that do and "
            "write them together, or " + _ALONE
        )
        raise ValueError(
            Note("c3d rates", template, title=title, rate=sampling.rate, frame_rate=frame_rate)
        )
    rate = frame_rate * round(ratio)
    row = (start - sampling.times[0]) * rate
    if not max(_unevenness(sampling.times, rate), abs(row - np.round(row))) <= 2 * SAME_TIME:
        template = (
            "the rows of the {title} are not evenly spaced on whole frames of the C3D file, so "
            "they do not fit its other tables; resample the tables from one start, or " + _ALONE
        )
        raise ValueError(Note("c3d rows", template, title=title))
    return round(row), round(ratio)


def _set_frames(file: C3dFile, rows: dict[str, NDArray[np.generic]], frames: int) -> None:
    """Divide each group's rows of words into frames. The other groups are left with no items."""
    for group, old in file.words.items():
        if group in rows:
            words = rows[group]
            file.words[group] = words.reshape(frames, len(words) // frames, *words.shape[1:])
        else:
            file.words[group] = np.empty((frames, 0, 0, old.shape[3]), old.dtype)


def _number_frames(file: C3dFile, source: C3dFile, start: float, moved: float) -> None:
    """Number the frames by the tables' clock, and move along all else that refers to a time."""
    rate = file.rates["POINT"]
    if not 1e-12 < rate < 1e12:
        raise ValueError(f"got a rate of {rate:g} Hz, which a C3D file cannot hold")
    before = round((start + moved) * rate)
    file.frames_before = before if 0 <= before <= MAX_FRAME - file.frames else 0
    if not source.frames:
        return
    shift = file.frames_before / rate - start
    if abs(shift) * rate > SAME_TIME:
        file.move_events(shift)
    if file.frames_before == before and abs(shift - moved) * rate > SAME_TIME:
        warn(
            f"A C3D file at {rate:g} Hz cannot start at {start + moved:g} s, so all its tables "
            f"and events were moved by {shift - moved:+.3g} s."
        )
    source_start = source.frames_before / source.rates["POINT"]
    restate_baseline(file, source, math.isclose(start, source_start, abs_tol=SAME_TIME / rate))
