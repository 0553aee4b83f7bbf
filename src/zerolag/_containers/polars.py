"""polars DataFrames and Series."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._columns.kinds import CLOCK
from zerolag._columns.options import Options
from zerolag._columns.table import Block, Table, header_of
from zerolag._containers import numpy
from zerolag._containers.adapter import axis_number, numbers_as_text, rows_and_choice
from zerolag._notes import Note
from zerolag._time.clocks import Rows, plain_stamps
from zerolag._time.finding import Field
from zerolag._time.retiming import Retiming


def table_of(data: Any, options: Options) -> Table:
    """A null stays a null and a NaN a NaN."""
    if isinstance(data, pl.LazyFrame):
        raise TypeError(
            "Got a polars LazyFrame, expected a DataFrame. Call .collect() on it first."
        )
    if isinstance(data, pl.Series):
        table = numpy.table_of(data.to_numpy(), options)
        table.convert = partial(_as_series, data)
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

    def retimed(
        self,
        blocks: list[Block],
        results: list[Any],
        retimings: Mapping[Rows, Retiming],
        kinds: Sequence[str],
    ) -> Any:
        retiming = retimings[self._rows]
        columns = {}
        for block, values in zip(blocks, results, strict=True):
            for position, column in zip(block.columns, values.T, strict=True):
                columns[position] = _as_series(self._frame[:, position], column, retiming)
        for position in set(range(self.n_features)).difference(columns):
            is_clock = kinds[position] == CLOCK or retiming.is_clock(self._names[position])
            columns[position] = self._at_new_rows(position, is_clock, retiming)
        result = pl.DataFrame([columns[position] for position in sorted(columns)])
        if retiming.lacks_clock and retiming.new_name:
            return result.insert_column(
                0, pl.Series(str(retiming.new_name), np.asarray(retiming.stamps))
            )
        return result

    def _at_new_rows(self, position: int, is_clock: bool, retiming: Retiming) -> pl.Series:
        name, column = self._names[position], self._frame[:, position]
        stamps = retiming.restamped(name, self.read(position)) if is_clock else None
        if stamps is None:
            nearest = column.gather(retiming.nearest)
            is_kept = is_clock or retiming.is_key(name)
            return nearest if is_kept else nearest.scatter(np.flatnonzero(retiming.outside), None)
        plain = plain_stamps(stamps) if isinstance(stamps, pd.Index) else stamps
        if plain.dtype.kind in "mM" and np.datetime_data(plain.dtype)[0] not in ("ms", "us", "ns"):
            plain = plain.astype(f"{plain.dtype.kind}8[ms]")
        new = pl.Series(str(retiming.renamed(name)), plain)
        if column.dtype == pl.Time and new.dtype == pl.Duration:
            return new.dt.total_nanoseconds().cast(pl.Time)
        zone = new.dtype == pl.Datetime and getattr(column.dtype, "time_zone", None)
        return new.dt.replace_time_zone("UTC").dt.convert_time_zone(zone) if zone else new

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
            self._names[position], self.header.dtypes[position], partial(self._stamps, position)
        )

    def _stamps(self, position: int) -> Any:
        values = self.read(position)
        has_zone = getattr(self._frame.dtypes[position], "time_zone", None)
        return pd.DatetimeIndex(values, tz="UTC") if has_zone else values


def _along_columns(frame: pl.DataFrame, options: Options) -> Table:
    choice = _PolarsTable(frame, options._replace(time=options.time or False)).choice
    names = [frame.columns[position] for position in choice.chosen(frame.width)]
    table = numpy.table_of(
        _samples(frame, names), options._replace(axis=1, time=None, columns=None)
    )
    table.convert = partial(_as_columns, frame, names)
    table.features = frame.columns
    table.n_features = frame.width
    return table


def _as_columns(
    frame: pl.DataFrame, names: list[str], array: NDArray[Any], retiming: Retiming | None = None
) -> pl.DataFrame:
    if retiming:
        raise ValueError(
            "A polars DataFrame has no names for the new columns that resampling along axis=1 "
            "would make. Transpose it, or resample its .to_numpy()."
        )
    return _with_columns(frame, names, array)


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


def _as_series(
    original: pl.Series, values: NDArray[Any], retiming: Retiming | None = None
) -> pl.Series:
    if retiming:
        original = original.gather(retiming.nearest).scatter(np.flatnonzero(retiming.outside), None)
    return _like(original, values)


def _like(original: pl.Series, values: NDArray[Any]) -> pl.Series:
    result = pl.Series(original.name, values)
    if original.has_nulls():
        result = result.scatter((original.is_null() & result.is_nan()).arg_true(), None)
    return result
