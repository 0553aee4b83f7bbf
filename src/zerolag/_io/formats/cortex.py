"""The ANC files of Motion Analysis Cortex and EVaRT: analog channels, in the converter's counts."""

import pandas as pd

from zerolag._io.frames import rate_of
from zerolag._io.text.cells import is_number, to_rate
from zerolag._io.text.lines import Text
from zerolag._io.text.preamble import restate, stated_rate
from zerolag._io.text.table import TextTable
from zerolag._labels import flat


class Anc(TextTable):
    """An ANC file has settings, rows of name, rate and range, and a nameless column of times."""

    holds_text = renumbers = False
    time = 0
    rate_key = "PreciseRate"

    @staticmethod
    def recognises(text: Text) -> bool:
        names = text.find(r"Name\b", within=30)
        below = [] if names is None else [text.after(names), text.after(text.after(names))]
        return [text.cells(line, 1)[0].lower() for line in below] == ["rate", "range"]

    def __init__(self, text: Text):
        self.text = text
        self.top = text.find(r"Name\b") or 0
        rates = text.after(self.top)
        ranges = text.after(rates)
        self.labels = [None, *text.cells(self.top)[1:]]
        self._ranges = text.cells(ranges, len(self.labels))
        precise = stated_rate(text.lines[: self.top])  # The row of rates is rounded.
        self.rate = precise.hertz if precise else to_rate(text.cells(rates, 2)[1])
        self.load(ranges + 1, width=len(self.labels))

    def heading_holds(self, table: pd.DataFrame, rate: float | None) -> bool:
        return rate == self.rate and super().heading_holds(table, rate)

    def preamble(self, table: pd.DataFrame, rate: float | None) -> list[str]:
        lines = restate(super().preamble(table, rate), "#Channels", table.shape[1])
        if len(table) == len(self.values) and rate == self.rate:
            return lines
        return restate(lines, r"Duration\(Sec\.\)", table.index[-1] - table.index[0])

    def heading(self, table: pd.DataFrame, columns: list[int | None]) -> list[list[str]]:
        widest = max(
            filter(is_number, self._ranges), key=lambda cell: to_rate(cell) or 0, default=""
        )
        return [
            ["Name", *map(flat, table.columns)],
            ["Rate", *[f"{rate_of(table):.10g}"] * len(columns)],
            ["Range", *(widest if column is None else self._ranges[column] for column in columns)],
        ]
