"""Which column of plain text becomes the index. The clock finder says which are clocks."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.frames import measured_rate, parts, time_index
from zerolag._io.text.preamble import StatedRate
from zerolag._io.text.table import TextTable
from zerolag._labels import flat
from zerolag._notes import Note
from zerolag._time.calendars import without_daylight_saving
from zerolag._time.clocks import Role
from zerolag._time.dates import AmbiguousStampsError, parse_stamps
from zerolag._time.durations import DAY, HOUR, tick_of
from zerolag._time.finding import Field, is_clock
from zerolag._time.names import (
    hints_at_time,
    is_plain_clock,
    may_be_time,
    other_unit_of,
    role_of,
    unit_of,
)
from zerolag._time.pace import Pace, runs_like_clock

_OUTER_COLUMNS = 200  # In a very wide file, a clock is looked for among so many at either side.

_SPREADSHEET_DAYS = (32_000, 55_000)  # From 1987 to 2050, as Excel counts dates.


class ClockedTable(TextTable):
    """A table whose format does not say where its clock is. A subclass names the columns."""

    _named: bool
    _has_blank_corner: bool  # Whether the first name is blank, as that of an index is.
    _labview_clocks: list[int]
    _stated: StatedRate | None
    _index: pd.Index | None  # Where it is not simply a column of numbers.

    def _find_clock(self) -> None:
        """Make the best clock the index, and state that any other is no signal."""
        leading = self._leading_column()
        if leading is not None and not self._named and self._is_nameless_clock(leading):
            self.labels[leading] = "time"
        candidates = [i for i in self._outer_columns() if may_be_time(self.labels[i])]
        candidates += self._labview_clocks
        for column in sorted(candidates, key=lambda i: not is_plain_clock(self.labels[i])):
            if self._take_as_clock(column):
                self._hide_clock(column)
                return
        is_free = self._named and leading not in self.kinds
        if leading is not None and is_free and self._is_leading_clock(leading):
            self._state_clock(leading)

    def _state_clocks(self) -> None:
        """Leave every clock a column, but state that it is no signal."""
        named = [i for i in self._outer_columns() if may_be_time(self.labels[i])]
        numeric = [i for i in named if self.values[i].dtype.kind in "fiu"]
        clocks = [i for i in numeric if self._is_running_clock(i)]
        leading = self._leading_column()
        if not clocks and leading is not None and self._is_leading_clock(leading):
            clocks = [leading]
        for column in clocks:
            self._state_clock(column)

    def _state_other_clocks(self) -> None:
        """Mark further clocks, which a logger may put anywhere under a name that only hints."""
        for column in self._outer_columns():
            label = self.labels[column]
            is_free = column not in self.kinds and role_of(label) is Role.SIGNAL
            is_number = is_free and hints_at_time(label) and self.values[column].dtype.kind in "fi"
            if is_number and is_clock(self._field(column)):
                self._state_clock(column)

    def _leading_column(self) -> int | None:
        """Return the first column after any counter or date, if other columns follow it."""
        shown = self.shown()
        if len(shown) < 2:
            return None
        first, second = shown[:2]
        is_counter = role_of(self.labels[first]) is Role.FRAME or first in self.kinds
        is_date = _holds_dates(self.values[first]) and _is_stamps(self.values[second])
        if is_counter or is_date:
            shown = shown[1:]
        return shown[0] if len(shown) > 1 else None

    def _outer_columns(self) -> list[int]:
        shown = self.shown()
        return shown[:_OUTER_COLUMNS] + shown[_OUTER_COLUMNS:][-_OUTER_COLUMNS:]

    def _field(self, column: int) -> Field:
        values = self.values[column]
        unit = self.units[column] or None
        return Field(self.labels[column], values.dtype.kind, values.to_numpy, units=unit)

    def _is_running_clock(self, column: int) -> bool:
        """Say whether a column of numbers is a clock that can be the index as it stands."""
        stamps = self.values[column].to_numpy()
        runs = len(stamps) == 1 or runs_like_clock(stamps, Pace.RISING)
        return runs and is_clock(self._field(column))

    def _keeps(self, pace: Pace, column: int) -> bool:
        values = self.values[column]
        if values.dtype.kind in "fi":
            return runs_like_clock(values.to_numpy(), pace)
        return _is_stamps(values)

    def _is_nameless_clock(self, column: int) -> bool:
        """Say whether a column of a file without names is its clock, given any stated rate."""
        values, stated = self.values[column], self._stated
        if not self._keeps(Pace.STEADY, column):
            return False
        if stated is None or values.dtype.kind not in "fi":
            return True
        pace = measured_rate(values.to_numpy(float)) or 0.0
        if any(abs(pace * scale / stated.hertz - 1) < 0.05 for scale in (1, 1e3, 1e6, 1e9)):
            return True
        is_taken = self._keeps(Pace.EXACT, column) or not stated.is_certain
        both = (
            "Line {line} states {stated:g} Hz, but column {column} rises like a clock at "
            "{pace:.4g} Hz. "
        )
        verdict = "It is taken for a signal; if it is the clock, name it 'time'."
        if is_taken:
            verdict = "It is taken for the clock; if it is a signal, name the columns."
        if not (is_taken and _is_whole(values)):  # Whole numbers give no rate of their own.
            place = {"line": stated.line + 1, "column": column + 1}
            self.text.notes.add(Note("fs", both + verdict, stated=stated.hertz, pace=pace, **place))
        return is_taken

    def _is_leading_clock(self, column: int) -> bool:
        """Say whether the first column is a clock. Loggers put theirs there, under any name."""
        label, unit = self.labels[column], self.units[column]
        is_coordinate = parts(label)[1] or (flat(label).lower() == "x" and len(self.shown()) > 2)
        if is_coordinate or (unit and not unit_of(None, unit)):
            return False
        if self.values[column].dtype.kind in "fi" and is_clock(self._field(column)):
            return self._keeps(Pace.ROUGH, column)
        return self._keeps(Pace.EXACT, column)  # A displacement or an angle may rise steadily too.

    def _take_as_clock(self, column: int) -> bool:
        """Say whether a column with the name of a clock gives seconds. If so, note how."""
        values, name = self.values[column], flat(self.labels[column])
        self._check_twins(column)
        if values.dtype.kind not in "fiu":
            return values.dtype.kind != "b" and self._take_stamps(column)
        is_plain = is_plain_clock(self.labels[column])
        tick = unit_of(name, self.units[column])
        if not (tick and is_plain) and not self._is_running_clock(column):
            return False
        if other_unit_of(name, self.units[column]) or (values.hasnans and not is_plain):
            self._state_clock(column)
            return False
        if not tick and _is_whole(values):
            self._state_clock(column)  # Whole numbers, in an unknown unit: filtering will ask.
            if values.dtype.kind == "f":
                self.values[column] = self.clock(column).astype(np.int64)
            return False
        if not tick:
            self.text.notes.add(_unlike_seconds(name, values))
        self.per_second = 1 / (tick or 1.0)
        self.in_seconds = bool(tick)
        return True

    def _take_stamps(self, column: int) -> bool:
        stamps = self.values[column]
        if role_of(self.labels[column]) is not Role.TIME and not _has_time_of_day(stamps):
            return False
        is_dated = re.match(r"\d+:", str(stamps.iloc[0])) is None
        if not is_dated and column > 0 and _holds_dates(dates := self.values[column - 1]):
            stamps = dates + " " + stamps
        if (seconds := _elapsed(stamps)) is not None:
            self._index = time_index(seconds)
        return seconds is not None

    def _state_clock(self, column: int) -> None:
        self.kinds = {**self.kinds, column: "clock"}

    def _twins(self, column: int) -> list[int]:
        return [i for i, label in enumerate(self.labels) if label == self.labels[column]]

    def _check_twins(self, column: int) -> None:
        if not all(self.values[i].equals(self.values[column]) for i in self._twins(column)):
            raise ValueError(
                f"the columns named {flat(self.labels[column])!r} are different clocks; "
                "export the channels of each rate to a file of their own"
            )

    def _hide_clock(self, column: int) -> None:
        self.time = column
        self._clock_label = self.labels[column]
        for twin in self._twins(column):
            self.labels[twin] = None


def _is_whole(values: pd.Series) -> bool:
    numbers = values.to_numpy()
    return len(numbers) > 1 and not (np.floor(numbers) < numbers).any()


def _unlike_seconds(name: str, values: pd.Series) -> Note | None:
    """Note a clock without a unit, which is read as seconds, if it does not look like them."""
    steps = values.iloc[:10_000].diff().to_numpy()
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.nan
    may_be_days = "date" in name.lower() or _is_part_of_day(step)
    if step >= 1:
        unit = "ms"
    elif _SPREADSHEET_DAYS[0] < values.iloc[0] < _SPREADSHEET_DAYS[1] and may_be_days:
        unit = "days"
    else:
        return None
    template = (
        "Column {name!r} has no unit and steps by {step:g}, which is read as seconds. If it is "
        "not, name it {example!r}, say, or give `time_unit`."
    )
    return Note("no unit", template, name=name, step=step, example=f"{name} ({unit})")


def _elapsed(texts: pd.Series) -> NDArray[np.float64] | None:
    """Convert dates or times of day to seconds since the first.

    Return None for other text, and where seconds would hide what the filters need to read the
    clock, or to say what is wrong with it: a missing or ambiguous date, a calendar, daylight
    saving.
    """
    try:
        stamps = parse_stamps(texts)
    except AmbiguousStampsError:
        return None
    if stamps is None or np.isnat(stamps).any() or ":" not in texts.iloc[0]:
        return None
    seconds = np.asarray((stamps - stamps[0]) / np.timedelta64(1, "s"))
    return None if _follows_calendar(np.diff(seconds)) or _changes_clocks(stamps) else seconds


def _is_stamps(values: pd.Series) -> bool:
    """Say whether a column is text that begins with dates or times, and does not stand still."""
    return _begins_with_stamp(values) and values.iloc[0] != values.iloc[-1]


def _has_time_of_day(values: pd.Series) -> bool:
    return _is_stamps(values) and ":" in values.iloc[0]


def _holds_dates(values: pd.Series) -> bool:
    """Say whether a column is text of dates without a time of day."""
    return _begins_with_stamp(values) and ":" not in values.iloc[0]


def _begins_with_stamp(values: pd.Series) -> bool:
    try:
        return isinstance(values.iloc[0], str) and parse_stamps(values.iloc[:1]) is not None
    except AmbiguousStampsError:
        return True


def _is_part_of_day(step: float) -> bool:
    """Say whether a step is too short for seconds, or is a usual logging interval in days."""
    intervals = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])
    return bool(step < 5e-6 or np.isclose(step * DAY, intervals, rtol=1e-3).any())


def _follows_calendar(steps: NDArray[Any]) -> bool:
    if not len(steps):
        return False
    usual = np.median(steps)
    if usual >= DAY:
        return bool(np.ptp(steps) > 0)
    set_back = (steps <= 0) & (np.abs(steps - usual + HOUR) < 60)
    return bool(set_back.any())


def _changes_clocks(stamps: NDArray[Any]) -> bool:
    """Say whether local dates skip or repeat an hour on a night when daylight saving changes."""
    if stamps.dtype.kind != "M" or len(stamps) < 3:
        return False
    return without_daylight_saving(stamps.view(np.int64), tick_of(stamps.dtype)) is not None
