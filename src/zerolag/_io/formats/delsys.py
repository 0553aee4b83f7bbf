"""The CSV exports of Delsys EMGworks and Trigno Discover, whose channels differ in rate.

The channels stand side by side, and the slower ones end sooner. Each has a column of times to its
left, or only a rate in the header. Those that share their times make one table.
"""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.bare import write_plain
from zerolag._io.frames import measured_rate, time_index
from zerolag._io.text.cells import NUMBER, fill, is_number, to_rate
from zerolag._io.text.heading import unit_in
from zerolag._io.text.lines import Text
from zerolag._io.text.table import Placed, TextTable
from zerolag._notes import Note, warn

_CLOCK = r"X ?[(\[]s[)\]]|[^\t;,]*Time Series(?: \(s\))?"
_NAMES_ROW = rf"(?:{_CLOCK})\W.*(?:{_CLOCK})"
_HERTZ = rf"({NUMBER}) ?Hz"
_DESCRIPTION = re.compile(
    rf"Label: (?P<name>.*?) Sampling frequency: (?P<rate>{NUMBER}).*?(?: Unit: (?P<unit>\S+).*)?"
)


class _ChannelColumn(NamedTuple):
    column: int
    label: Hashable
    unit: str
    rate: float | None
    clock: int | None


@dataclass
class _RateGroup:
    """Channels that share their times."""

    rate: float
    times: NDArray[np.float64]
    channels: list[_ChannelColumn]


class Delsys(TextTable):
    """The channels of one rate."""

    ragged = True

    @staticmethod
    def recognises(text: Text) -> bool:
        return _names_line(text) is not None

    def __init__(self, text: Text, table: str | None):
        self.text = text
        self.top = _names_line(text) or 0
        start = text.after(self.top)
        while start < text.end and not any(map(is_number, text.cells(start))):
            start = text.after(start)
        self.load(start)
        self._all = groups = self._groups(self._channels())
        self._place = _choose(groups, table)
        chosen = groups[self._place]
        named = zip(_names(groups), groups, strict=True)
        self.others = [name for name, group in named if group is not chosen]
        self._times = chosen.times
        self.rate = chosen.rate
        self.labels = [None] * self.values.shape[1]
        self.units = units = [""] * len(self.labels)
        for channel in chosen.channels:
            self.labels[channel.column] = channel.label
            units[channel.column] = channel.unit

    def index(self) -> pd.Index:
        return time_index(self._times)

    def rewrite(self, table: pd.DataFrame) -> Iterable[bytes]:
        if not (self.heading_holds(table, self.rate) and table.index.equals(self.index())):
            if self.others:
                warn(
                    "The table's rows or columns are no longer those of the Delsys export, so it "
                    "is written as plain text, without the channels of other rates."
                )
            return write_plain(table, self.text.sep)
        return self.rewrite_rates([table], [self])

    def rewrite_rates(
        self, tables: Sequence[pd.DataFrame], sources: Sequence["Delsys"]
    ) -> Iterable[bytes]:
        """Return the file with each table, whole or cropped, in place of its source's channels."""
        columns = [column for _, column in self.values.items()]
        spans = [range(len(group.times)) for group in self._all]
        for table, source in zip(tables, sources, strict=True):
            spans[source._place] = span = source._span_of(table)
            for column, (_, values) in zip(source.shown(), table.items(), strict=True):
                old = columns[column]
                pieces = [old.iloc[: span.start], values, old.iloc[span.stop :]]
                columns[column] = pd.concat([p for p in pieces if len(p)], ignore_index=True)
        if any(len(span) < len(group.times) for span, group in zip(spans, self._all, strict=True)):
            columns = self._cropped(columns, spans)
        rows = np.arange(len(columns[0]))
        placed = Placed(columns, list(range(len(columns))), rows, self.rate)
        return self.assemble(self.text.lines[: self.start], placed)

    def _span_of(self, table: pd.DataFrame) -> range:
        """Return the run of the file's rows that a table holds."""
        rows = self._rows_of(table.index)
        if rows is None or (np.diff(rows) != 1).any() or not self.heading_holds(table, self.rate):
            raise ValueError(
                f"the table of {self.rate:.6g} Hz has other times, columns or units than the "
                "Delsys export's header describes; write each table to a file of its own"
            )
        return range(rows[0], rows[-1] + 1)

    def _cropped(self, columns: list[pd.Series], spans: list[range]) -> list[pd.Series]:
        """Keep each group's span of rows. Channels without a clock must all start together."""
        pairs = list(zip(self._all, spans, strict=True))
        if any(channel.clock is None for group in self._all for channel in group.channels):
            slowest = min(self._all, key=lambda group: group.rate)
            latest = max(span.start / group.rate for group, span in pairs)
            start = math.ceil(latest * slowest.rate - 1e-6) / slowest.rate
            pairs = [(group, range(round(start * group.rate), span.stop)) for group, span in pairs]
        cropped = list(columns)
        for group, span in pairs:
            if not span:
                raise ValueError("the tables share no time; crop them alike")
            for channel in group.channels:
                for column in (channel.column, channel.clock):
                    if column is not None:
                        rows = columns[column].iloc[span.start : span.stop]
                        cropped[column] = rows.reset_index(drop=True)
        length = max(np.flatnonzero(column.notna()).max(initial=0) for column in cropped) + 1
        return [column.reindex(range(length)) for column in cropped]

    def _channels(self) -> list[_ChannelColumn]:
        text = self.text
        names = text.cells(self.top)
        if len(names) > self.values.shape[1]:
            cells = self.values.shape[1]
            raise self.error(0, f"has {cells} cells, but the header names {len(names)} columns")
        rates = text.cells(text.after(self.top), len(names))
        sensors = self._sensors(len(names))
        described = self._descriptions()
        channels, clock = [], None
        for column, name in enumerate(names):
            if re.fullmatch(_CLOCK, name, re.IGNORECASE):
                clock = column
            elif name and self.values[column].dtype.kind in "fiu":
                rate, unit = described.get(name, (None, unit_in(name)))
                if stated := re.match(_HERTZ, rates[column]) or re.search(rf"\({_HERTZ}\)", name):
                    rate = to_rate(stated[1])
                label = (sensors[column], name) if sensors else name
                channels.append(
                    _ChannelColumn(column, label, "" if "Hz" in unit else unit, rate, clock)
                )
        return channels

    def _sensors(self, width: int) -> list[str]:
        """Return the sensor above each column, in Trigno Discover's layout."""
        modes = self.text.find("sensor mode", within=self.top)
        return [] if modes is None else fill(self.text.cells(self.text.before(modes), width))

    def _descriptions(self) -> dict[str, tuple[float | None, str]]:
        """Return each channel's rate and unit, in EMGworks' layout."""
        lines = (line.strip(' \t;,"') for line in self.text.lines[: self.top])
        matches = filter(None, map(_DESCRIPTION.fullmatch, lines))
        return {match["name"]: (to_rate(match["rate"]), match["unit"] or "") for match in matches}

    def _groups(self, channels: list[_ChannelColumn]) -> list[_RateGroup]:
        groups: list[_RateGroup] = []
        for channel in channels:
            times = self._times_of(channel)
            if not len(times) or not (rate := channel.rate or measured_rate(times)):
                continue
            group = next((group for group in groups if _agree(group, times, rate)), None)
            if group is None:
                groups.append(_RateGroup(rate, times, [channel]))
            else:
                group.channels.append(channel)
                group.times = max(group.times, times, key=len)
        if not groups:
            raise ValueError("no channel has both values and a rate")
        return groups

    def _times_of(self, channel: _ChannelColumn) -> NDArray[np.float64]:
        filled = np.flatnonzero(self.values[channel.column].notna())
        if not len(filled):
            return np.empty(0)
        if channel.clock is None:
            return np.arange(filled[-1] + 1) / channel.rate if channel.rate else np.empty(0)
        times = pd.to_numeric(self.values[channel.clock], errors="coerce").to_numpy(float)
        padding = ~(np.abs(times) > 0) & ~(self.values[channel.column].abs() > 0).to_numpy()
        times = times[: len(times) - padding[::-1].argmin()]  # Empty cells, or else zeros.
        if (missing := ~np.isfinite(times)).any():
            problem = f"has no time in column {channel.clock + 1}; correct or delete it"
            raise self.error(int(missing.argmax()), problem)
        return times


def _names_line(text: Text) -> int | None:
    if (modes := text.find("sensor mode:", within=20)) is not None:
        return text.after(modes)
    for line in range(1, min(text.end, 20)):
        if re.match(rf"[\s\"]*{_HERTZ}", text.lines.beginning(line)) and _are_rates(text, line):
            return line - 1
    return text.find(_NAMES_ROW, within=1000)


def _are_rates(text: Text, line: int) -> bool:
    """Say whether a line gives each channel's rate, rather than names such as "10 Hz"."""
    rates, names = text.cells(line), text.cells(line - 1)
    if len(rates) < 2 or not all(re.fullmatch(_HERTZ, rate) for rate in rates):
        return False
    some_end_sooner = sum(map(is_number, text.cells(text.end - 1))) < len(rates)
    return len(names) == len(rates) and (len(set(rates)) == 1 or some_end_sooner)


def _agree(group: _RateGroup, times: NDArray[np.float64], rate: float) -> bool:
    shared = min(len(times), len(group.times))
    apart = np.abs(times[:shared] - group.times[:shared]).max()
    return bool(abs(rate / group.rate - 1) < 1e-3 and apart < 0.1 / rate)


def _choose(groups: list[_RateGroup], table: str | None) -> int:
    """Return the place of the rate asked for, or 0. A second group of one rate is "2000 Hz 2"."""
    if table is None:
        return 0
    if asked := re.fullmatch(rf"(?i)\s*({NUMBER}) ?(?:Hz(?: (\d+))?)?\s*", table):
        hertz = to_rate(asked[1]) or 0.0
        nearest = min((group.rate for group in groups), key=lambda rate: abs(rate - hertz))
        alike = [i for i, group in enumerate(groups) if f"{group.rate:.6g}" == f"{nearest:.6g}"]
        number = int(asked[2] or 1)
        if abs(nearest - hertz) < min(1, 0.01 * nearest) and 1 <= number <= len(alike):
            return alike[number - 1]
    raise ValueError(
        Note(
            "table",
            "got `table={table!r}`, expected {names}",
            table=table,
            names=" or ".join(map(repr, _names(groups))),
        )
    )


def _names(groups: list[_RateGroup]) -> list[str]:
    names = [f"{group.rate:.6g} Hz" for group in groups]
    counts = [names[: place + 1].count(name) for place, name in enumerate(names)]
    return [f"{name} {n}" if n > 1 else name for name, n in zip(names, counts, strict=True)]
