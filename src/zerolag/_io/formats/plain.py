"""Delimited text of no known make: its names, its clock and its rate."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from zerolag._io.formats.bare import rows_of_names, write_plain
from zerolag._io.formats.plain_clocks import ClockedTable
from zerolag._io.frames import measured_rate, time_index, units_of
from zerolag._io.text import loggers
from zerolag._io.text.cells import is_comment
from zerolag._io.text.heading import Heading, unit_in
from zerolag._io.text.lines import Text
from zerolag._io.text.preamble import stated_rate
from zerolag._labels import flat
from zerolag._notes import Note
from zerolag._time.clocks import Role
from zerolag._time.names import role_of
from zerolag._time.pace import counts_by_one


class Plain(ClockedTable):
    count_key = r"^\W*(?:number of )?(?:samples|frames)(?: \(#\))?"
    renumbers = False

    def __init__(self, text: Text, time: bool):
        self.text = text
        heading = Heading(text)
        self.top = heading.top
        self.mark = heading.mark
        self.ends_in_notes = bool(heading.names) and loggers.is_for_notes(heading.names[-1])
        self.load(heading.start, width=len(heading.names))
        if not heading.names and len(self.values) == 1:
            raise ValueError("there is only one row with numbers, and no names above it")
        self._named = bool(heading.names)
        self.ends_unnamed = self._named and not flat(heading.names[-1])
        self._has_units_row = any(heading.units)
        self._has_counts = heading.has_counts
        self._stated = stated_rate(text.lines[: self.top], text.shown_decimal())
        self._name_columns(heading)
        self._index = None if time else pd.RangeIndex(len(self.values))
        if time:
            self._find_clock()
        elif self._named:
            self._state_clocks()
        self._state_other_clocks()
        self._state_row_names()
        self._find_rate()
        self._check_skipped_lines()

    def _name_columns(self, heading: Heading) -> None:
        names = heading.names or [""] * self.values.shape[1]
        stated = heading.units or [""] * len(names)
        self.labels = [
            name if flat(name) else self._default_label(column, name)
            for column, name in enumerate(names)
        ]
        self.units = [unit or unit_in(flat(name)) for unit, name in zip(stated, names, strict=True)]
        self.kinds = {}
        if heading.has_row_names and self.labels[0] != "frame":
            self.kinds = {0: "label"}
        self._has_blank_corner = self._named and not flat(names[0])
        if self.ends_in_notes and self.body.counts.max() < len(names):
            self.values = self.values.iloc[:, :-1]  # No row has the cell, so none is given one.
            del self.labels[-1]
        self._labview_clocks = self._find_labview_clocks()

    def _find_labview_clocks(self) -> list[int]:
        preamble = self.text.lines[: self.top]
        named = [i for i in self.shown() if loggers.is_labview_clock(self.labels[i], preamble)]
        for column in named:
            self.units = [*self.units[:column], "s", *self.units[column + 1 :]]
            if self.values[column].isna().all():
                self.labels[column] = None
        return [column for column in named if self.labels[column]]

    def _default_label(self, column: int, blank: Hashable) -> Hashable | None:
        values = self.values[column]
        if not values.notna().any():
            return None
        label: Hashable = f"Unnamed: {column}" if self._named else column
        if column == 0 and self.values.shape[1] > 1 and counts_by_one(values.to_numpy()):
            label = "frame"
        return (label, "") if isinstance(blank, tuple) else label

    def _state_row_names(self) -> None:
        """Mark a first column of row numbers as a label. R and pandas leave its name blank."""
        is_free = 0 not in self.kinds and self.labels[0] not in (None, "frame", ("frame", ""))
        if self._has_blank_corner and is_free and self.values[0].dtype.kind == "i":
            self.kinds = {**self.kinds, 0: "label"}

    def _find_rate(self) -> None:
        if (stated := self._stated) is None:
            return
        measured = (
            None if self.time is None else measured_rate(self.index().to_numpy(), stated.hertz)
        )
        agrees = measured is not None and abs(measured / stated.hertz - 1) < 0.02
        if stated.is_certain or agrees or self.time is None:
            self.rate = stated.hertz
        self.in_seconds = self.in_seconds or agrees

    def _counters(self) -> list[int]:
        return [i for i in self._outer_columns() if role_of(self.labels[i]) is Role.FRAME]

    def _check_skipped_lines(self) -> None:
        """Warn of a skipped line among rows with no clock: it may mark a sample or a trial."""
        if self.time is not None or "clock" in self.kinds.values() or self._counters():
            return
        for number in self.skipped():
            line = self.text.lines[number]
            if is_comment(line):
                template = (
                    "Line {line} is a comment among the rows, and was skipped. If another "
                    "recording begins there, split the file."
                )
                self.text.notes.add(Note("skipped", template, line=number + 1))
                return
            if line.strip(" ") or len(self.labels) == 1:
                template = (
                    "Line {line} is empty, and was skipped like any other empty line. If it stands "
                    "for a missing sample, put NaN in it."
                )
                self.text.notes.add(Note("skipped", template, line=number + 1))
                return

    def index(self) -> pd.Index:
        if self._index is not None:
            return self._index
        if self.time is None and self.rate and (counters := self._counters()):
            steps = np.diff(self.clock(counters[0]))
            steps[steps < -60_000] += 2**16  # Sensors count their packets in 16 bits.
            if not (steps > 0).all():
                return pd.RangeIndex(len(self.values))
            return time_index(np.append(0, steps.cumsum()) / self.rate)
        return super().index()

    def rewrite(self, table: pd.DataFrame) -> Iterable[bytes]:
        untimed = self.index().dtype.kind != "f"
        if untimed and (table.index.dtype.kind not in "iu" or any(table.index.names)):
            return write_plain(table, self.text.sep)  # The file has no place for this index.
        return super().rewrite(table)

    def preamble(self, table: pd.DataFrame, rate: float | None) -> list[str]:
        lines = super().preamble(table, self.rate)
        # A counter shows the skipped rows, and goes with the old rate.
        counted = self.time is None and any(self._skips(table, i) for i in self._counters())
        if self._stated and rate and rate != self.rate and not counted:
            return self._stated.restated(lines, rate)
        return lines

    def _skips(self, table: pd.DataFrame, column: int) -> bool:
        """Say whether one of the file's counters is in `table`, and steps by more than one."""
        if self.labels[column] not in table or len(table) < 2:
            return False
        return bool(np.median(np.diff(table[self.labels[column]], axis=0)) > 1)

    def heading_holds(self, table: pd.DataFrame, rate: float | None) -> bool:
        is_miscounted = self._has_counts and len(table) != len(self.values)
        return not is_miscounted and super().heading_holds(table, rate)

    def stamps(self, table: pd.DataFrame, rate: float | None) -> dict[int | None, Any]:
        return dict.fromkeys(self.hidden(), table.index * self.per_second)

    def heading(self, table: pd.DataFrame, columns: list[int | None]) -> list[list[str]]:
        clocks = [self._clock_label for _ in self.hidden()]
        rows = rows_of_names([*clocks, *table.columns])
        if self._has_units_row:
            rows.append([*(self.units[i] for i in self.hidden()), *units_of(table)])
        numbered = all(isinstance(label, int) or label == "frame" for label in table.columns)
        return [] if numbered and not self._named else rows
