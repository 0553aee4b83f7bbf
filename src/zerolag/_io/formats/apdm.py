"""The CSV export of APDM's Opal sensors."""

import pandas as pd

from zerolag._io.frames import parts
from zerolag._io.text.cells import fill, is_number
from zerolag._io.text.lines import Text
from zerolag._io.text.table import TextTable


class Apdm(TextTable):
    """An APDM export has rows of sensor, quantity and axis, and Unix time in microseconds."""

    renumbers = False
    time = 0
    per_second = 1e6

    @staticmethod
    def recognises(text: Text) -> bool:
        first = text.find(r"Format=\d", within=20)
        return first is not None and text.cells(text.after(first), 1)[0].lower() == "time"

    def __init__(self, text: Text):
        self.text = text
        self.top = text.find(r"Format=\d") or 0
        lines = [self.top, text.after(self.top), text.after(text.after(self.top))]
        width = max(len(text.cells(line)) for line in lines)
        sensors, quantities, axes = (text.cells(line, width) for line in lines)
        self._format = sensors[0]
        columns = list(zip(_sensor_of_each(sensors), fill(quantities), axes, strict=True))
        self.labels = [None, *((f"{sensor} {what}", axis) for sensor, what, axis in columns[1:])]
        self.kinds = {
            column: "quaternion"
            for column, quantity in enumerate(fill(quantities))
            if quantity.lower() == "orientation"
        }
        self.load(lines[-1] + 1, width=width)

    def heading(self, table: pd.DataFrame, columns: list[int | None]) -> list[list[str]]:
        cells = [(self._format, "Time", "")]
        for name, axis in map(parts, table.columns):
            sensor, _, quantity = name.rpartition(" ")
            cells.append((sensor or "Other", quantity, axis))
        return [list(row) for row in zip(*cells, strict=True)]


def _sensor_of_each(cells: list[str]) -> list[str]:
    """Return the name of each column's sensor.

    A sensor's columns begin under its serial number. Its name, if it has one, comes later.
    """
    if all(cells):  # As `heading` writes them.
        return cells
    names = list(cells)
    serial = None
    for column, cell in enumerate(cells):
        if is_number(cell):
            serial = column
        elif cell and serial is not None:
            names[serial] = cell
            serial = None
    return fill(names)
