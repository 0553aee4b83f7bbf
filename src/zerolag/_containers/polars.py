"""polars DataFrames and Series."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._columns.options import Options
from zerolag._columns.table import Block, Table, header_of
from zerolag._containers import numpy
from zerolag._containers.adapter import axis_number, numbers_as_text, rows_and_choice
from zerolag._notes import Note
from zerolag._time.finding import Field


def table_of(data: Any, options: Options) -> Table:
    """A null stays a null and a NaN a NaN."""
    if isinstance(data, pl.LazyFrame):
        raise TypeError(
            "Got a polars LazyFrame, expected a DataFrame. Call .collect() on it first."
        )
    if isinstance(data, pl.Series):
        table = numpy.table_of(data.to_numpy(), options)
        table.convert = partial(_like, data)
        return table
    if isinstance(options.columns, pl.Expr):
        names = data.select(options.columns).columns
        is_selector = pl.selectors.is_selector(options.columns)  # That names none in full.
        options = options._replace(columns=(lambda _: names) if is_selector else names)
    if axis_number(options.axis, 2) == 1:
        return _along_columns(data, options)
    return _PolarsTable(data, options)


class _PolarsTable(Table):
    fixed_width = True

    def __init__(self, frame: pl.DataFrame, options: Options) -> None:
        self._frame = frame
        self._names = self.features = frame.columns
        self.count, self.n_features = frame.shape
        self.header = header_of(tuple(self._names), "".join(map(_kind, frame.dtypes)))
        self._rows, self.choice = rows_and_choice(
            frame, self.header, frame.height, [], self._field, options
        )

    def read(self, position: int) -> Any:
        return _values(self._frame, self._names[position])

    def blocks(self, positions: Sequence[int]) -> list[Block]:
        alike: dict[Any, list[int]] = {}
        dtypes = self._frame.dtypes
        for position in positions:
            alike.setdefault(dtypes[position], []).append(position)
        named = (([self._names[i] for i in own], own) for own in alike.values())
        return [
            Block(_samples(self._frame, names), self._rows, partial(_label, names), own)
            for names, own in named
        ]

    def rebuild(self, blocks: list[Block], results: list[Any]) -> Any:
        names = [self._names[position] for block in blocks for position in block.columns]
        return _with_columns(self._frame, names, *results)

    def per_channel(self, blocks: list[Block], numbers: list[Floats]) -> Any:
        positions = np.concatenate([block.columns for block in blocks])
        order = np.argsort(positions)
        return pd.Series(np.concatenate(numbers)[order], [self._names[i] for i in positions[order]])

    def kinds(self, kinds: Sequence[str]) -> Any:
        return pd.Series(kinds, self._names, object)

    def missing_in(self, entry: int) -> Any:
        column = self._frame[:, entry]
        return column.null_count() + (column.is_nan().sum() if column.dtype.is_float() else 0)

    def notes(self, blocks: list[Block]) -> list[Note]:
        texts = self.choice.texts(self.header.dtypes) if self.choice.wanted is None else []
        return numbers_as_text(
            (self._names[i], self._frame[:, i]) for i in texts if self._frame.dtypes[i] == pl.String
        )

    def _field(self, position: int) -> Field:
        return Field(
            self._names[position], self.header.dtypes[position], partial(self.read, position)
        )


def _along_columns(frame: pl.DataFrame, options: Options) -> Table:
    choice = _PolarsTable(frame, options._replace(time=options.time or False)).choice
    names = [frame.columns[position] for position in choice.chosen(frame.width)]
    table = numpy.table_of(
        _samples(frame, names), options._replace(axis=1, time=None, columns=None)
    )
    table.convert = partial(_with_columns, frame, names)
    table.features = frame.columns
    table.n_features = frame.width
    return table


def _with_columns(frame: pl.DataFrame, names: list[str], *arrays: NDArray[Any]) -> pl.DataFrame:
    columns = zip(names, (column for array in arrays for column in array.T), strict=True)
    return frame.with_columns(_like(frame[name], column) for name, column in columns)


def _kind(dtype: Any) -> str:
    if dtype.is_numeric():
        return "i" if dtype.is_integer() else "f"
    return (
        "M" if dtype in (pl.Datetime, pl.Date) else "m" if dtype in (pl.Duration, pl.Time) else "O"
    )


def _samples(frame: pl.DataFrame, labels: list[str]) -> NDArray[Any]:
    return frame[labels].cast({pl.Decimal: pl.Float64}).to_numpy()


def _values(frame: pl.DataFrame, label: str) -> NDArray[Any]:
    column = frame[label]
    if column.dtype == pl.Time:
        return column.to_physical().to_numpy().astype("m8[ns]")
    return (column.cast(pl.Float64) if column.dtype.is_decimal() else column).to_numpy()


def _label(labels: list[str], index: tuple[int, ...]) -> str:
    return labels[index[0]]


def _like(original: pl.Series, values: NDArray[Any]) -> pl.Series:
    result = pl.Series(original.name, values)
    if original.has_nulls():
        result = result.scatter((original.is_null() & result.is_nan()).arg_true(), None)
    return result
