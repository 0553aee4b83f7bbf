"""pandas DataFrames and Series.

pandas' own indexing takes longer than filtering a trial. So the columns of a frame of plain numbers
are read from its blocks of memory, and any other frame goes the public way.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._columns.kinds import CLOCK, LEFT_ALONE, SIGNAL
from zerolag._columns.options import Options
from zerolag._columns.schema import Schema
from zerolag._columns.table import Block, Table, header_of
from zerolag._containers import pint
from zerolag._containers.adapter import attrs_for, axis_number, numbers_as_text, rows_and_choice
from zerolag._labels import flat, listing
from zerolag._notes import Note
from zerolag._time.clocks import Role, Rows
from zerolag._time.finding import Field
from zerolag._time.names import hints_at_time, role_of
from zerolag._time.retiming import Retiming

try:
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:  # Before pandas 3.
    _from_blocks = None

_Piece = tuple[Sequence[int], Any]
"""The positions of some columns, and a frame that holds them."""


def table_of(data: Any, options: Options) -> Table:
    """Make the table of a DataFrame or Series. Columns that are not worked on stay in place."""
    axis = 0
    if options.axis not in (None, 0):
        axis = axis_number(options.axis, data.ndim, [axis.name for axis in data.axes])
    if isinstance(data, pd.Series):
        return _SeriesTable(data, options)
    return FrameTable(data, options) if axis == 0 else _TransposedTable(data, options)


class FrameTable(Table):
    """A DataFrame with time down its rows."""

    fixed_width = True

    def __init__(self, frame: Any, options: Options) -> None:
        self._frame = frame
        self._options = options
        self._memory = _Memory.of(frame)
        self._dtypes = self._memory.dtypes if self._memory else frame.dtypes.tolist()
        first: Any = self._dtypes[0] if self._dtypes else None
        self._is_uniform = self._dtypes.count(first) == len(self._dtypes)
        if first is not None and self._is_uniform:
            letters = _letter(first) * len(self._dtypes)
        else:
            letters = "".join(map(_letter, self._dtypes))
        self.attrs = frame.attrs
        labels = _labels_of(frame.columns)
        self.header = header_of(labels, letters, _former_labels(labels, self.attrs))
        self.features = self.header.labels
        self.n_features = len(letters)
        index = frame.index
        self.count = len(index)
        self._rows, self.choice = rows_and_choice(
            frame, self.header, self.count, _fields_of(index), self._field, options
        )

    def read(self, position: int) -> Any:
        if self._memory:
            return self._memory.column(position)
        return _numbers(self._without_attrs.iloc[:, position], self._dtypes[position])

    def take(self, positions: Sequence[int], rows: Any = slice(None)) -> Any:
        if self._memory and isinstance(rows, slice):
            return self._memory.columns(positions, rows)
        return super().take(positions, rows)

    def blocks(self, positions: Sequence[int]) -> list[Block]:
        alike: dict[Any, Any] = {None: positions} if self._is_uniform and positions else {}
        for position in () if self._is_uniform else positions:
            alike.setdefault(self._dtypes[position], []).append(position)
        labels = self.header.labels
        return [
            Block(self._samples(own), self._rows, partial(_label, labels, own), own)
            for own in alike.values()
        ]

    def rebuild(self, blocks: list[Block], results: list[Any]) -> Any:
        new = [(block.columns, values) for block, values in zip(blocks, results, strict=True)]
        rest = self._others(blocks)
        frame = self._frame
        if self._memory:
            pieces = [(values.T, _known_array(tuple(at)).copy()) for at, values in new]
            pieces += self._memory.copies(rest) if rest else []
            result = _from_blocks(pieces, _view_of(frame.index), _view_of(frame.columns))
        else:
            frames = [
                (at, _like(values, self._dtypes[at[0]], frame.index, self._options))
                for at, values in new
            ]
            frames += [(rest, self._part(rest))] if rest else []
            result = _joined(frames, frame.index, frame.columns)
        return self._as_given(result)

    def retimed(
        self,
        blocks: list[Block],
        results: list[Any],
        retimings: Mapping[Rows, Retiming],
        kinds: Sequence[str],
    ) -> Any:
        retiming = retimings[self._rows]
        rows = pd.RangeIndex(len(retiming.nearest))
        pieces: list[_Piece] = [
            (block.columns, _like(values, self._dtypes[block.columns[0]], rows, self._options))
            for block, values in zip(blocks, results, strict=True)
        ]
        labels = self.header.labels
        for i in self._others(blocks):
            is_clock = kinds[i] == CLOCK or retiming.is_clock(labels[i])
            column = self._without_attrs.iloc[:, i]
            pieces.append(([i], _at_new_rows(labels[i], column, is_clock, retiming)))
        columns = self._frame.columns
        if (names := tuple(map(retiming.renamed, labels))) != labels:
            columns = _relabelled(columns, names)
        result = _joined(pieces, _new_index(self._frame.index, retiming), columns)
        result = self._as_given(result)
        if hasattr(result, "attrs"):
            result.attrs = retiming.restated(result.attrs)
        return result

    def _as_given(self, frame: Any) -> Any:
        """Give a plain frame of results the type and the metadata of the input."""
        return _with_metadata(frame, self._frame, self._options)

    def per_channel(self, blocks: list[Block], numbers: list[Floats]) -> Any:
        positions = np.concatenate([block.columns for block in blocks])
        order = np.argsort(positions)
        return pd.Series(np.concatenate(numbers)[order], self._frame.columns[positions[order]])

    def kinds(self, kinds: Sequence[str]) -> Any:
        return pd.Series(kinds, self._frame.columns.view(), object)

    def missing_in(self, entry: int) -> Any:
        return self._without_attrs.iloc[:, entry].isna().sum()

    def notes(self, blocks: list[Block]) -> list[Note]:
        if "O" not in self.header.dtypes or self._options.columns is not None:
            return []
        numbers = ("floating", "mixed-integer-float", "decimal")
        objects = (i for i in self._others(blocks) if self._dtypes[i] == np.dtype(object))
        columns = ((self.header.labels[i], self._without_attrs.iloc[:, i]) for i in objects)
        boxed = [label for label, own in columns if pd.api.types.infer_dtype(own) in numbers]
        template = (
            "Left as they are, because their dtype is object: {names}. They hold numbers; convert "
            "them <with .astype(float) |>to have them filtered."
        )
        notes = [Note("boxed", template, names=listing(boxed))] if boxed else []
        texts = self.choice.texts(self.header.dtypes)
        return notes + numbers_as_text(
            (self.header.labels[i], self._column(i).array) for i in texts
        )

    @cached_property
    def _without_attrs(self) -> Any:
        """The frame for indexing, as pandas would copy `attrs` deeply at every step."""
        return pd.DataFrame(self._frame, copy=False) if self.attrs else self._frame

    def _field(self, position: int) -> Field:
        has_own_units = isinstance(self.attrs.get("units"), dict)
        unit = self.unit(position) or None if has_own_units else None
        read = partial(self._column, position)
        return Field(self.header.labels[position], self.header.dtypes[position], read, units=unit)

    def _column(self, position: int) -> Any:
        if self._memory:
            return self._memory.column(position)
        column = self._without_attrs.iloc[:, position]
        return column.array.quantity if _has_units(column.dtype) else column

    def _part(self, positions: Sequence[int]) -> Any:
        if len(positions) == len(self._dtypes):
            return self._without_attrs
        return self._without_attrs.iloc[:, _indexer(_as_array(positions))]

    def _samples(self, positions: Sequence[int]) -> Any:
        if self._memory:
            return self._memory.columns(positions)
        return _numbers(self._part(positions), self._dtypes[positions[0]])

    def _others(self, blocks: list[Block]) -> list[int]:
        if len(blocks) == 1 and len(blocks[0].columns) == len(self._dtypes):
            return []
        return sorted(set(range(len(self._dtypes))).difference(*(own.columns for own in blocks)))


class _SeriesTable(FrameTable):
    def __init__(self, series: Any, options: Options) -> None:
        self._series = series
        name = series.name
        # A lone series is the signal, even if it is called T.
        is_like_clock = role_of(name) is not Role.SIGNAL or hints_at_time(name)
        super().__init__(series.to_frame(0 if is_like_clock else name), options)
        self.features = [name]

    def _as_given(self, frame: Any) -> Any:
        result = frame.iloc[:, 0].rename(self._series.name)
        return _with_metadata(result, self._series, self._options)


class _TransposedTable(FrameTable):
    """A DataFrame with time along its numeric columns."""

    fixed_width = False

    def __init__(self, frame: Any, options: Options) -> None:
        self._original = frame
        self._numeric = [i for i, dtype in enumerate(frame.dtypes) if dtype.kind in "fiuc"]
        samples = frame.iloc[:, self._numeric].T
        if any(dtype.kind == "O" for dtype in samples.dtypes):  # Mixed nullable dtypes.
            samples = samples.astype("Float64")
        samples.index = samples.index.infer_objects()
        super().__init__(samples, options)
        self.features = frame.columns.tolist()
        self.n_features = frame.shape[1]

    def _as_given(self, frame: Any) -> Any:
        original = self._original
        samples = frame.T.set_axis(original.index)
        rest = sorted(set(range(original.shape[1])).difference(self._numeric))
        others = original.iloc[:, rest]
        if frame.index.equals(self._frame.index):
            pieces: list[_Piece] = [(self._numeric, samples), *([(rest, others)] if rest else [])]
            result = _joined(pieces, original.index, original.columns)
        else:  # New times have no places among the other columns, so they follow those.
            result = pd.concat([others, samples], axis=1) if rest else samples
        return _with_metadata(result, original, self._options)


class _Memory:
    """The (column, time) arrays in which pandas holds a frame of plain numbers."""

    def __init__(self, manager: Any, arrays: list[NDArray[Any]]) -> None:
        self._arrays = arrays
        width = len(arrays[0]) if len(arrays) == 1 else 0
        # pandas is slow to say where the columns are, and as a rule they are simply in order.
        self._in_order = width > 0 and _is_all(manager.blocks[0].mgr_locs.indexer, width)
        if self._in_order:
            self._place_of: Any = range(width)
            self._array_of = bytes(width)
            self.dtypes = [arrays[0].dtype] * width
        else:
            self._place_of = manager.blklocs
            self._array_of = manager.blknos.tolist()
            self.dtypes = [arrays[number].dtype for number in self._array_of]

    @classmethod
    def of(cls, frame: Any) -> "_Memory | None":
        """Return None for a frame of other types, or a pandas whose insides are not as expected."""
        try:
            arrays = []
            for block in frame._mgr.blocks:
                if type(block.values) is not np.ndarray or block.values.dtype.kind not in "fiub":
                    return None
                arrays.append(block.values)
            return cls(frame._mgr, arrays) if _from_blocks else None
        except AttributeError:
            return None

    def column(self, position: int) -> NDArray[Any]:
        """Return a view of one column."""
        column: NDArray[Any] = self._arrays[self._array_of[position]][self._place_of[position]]
        return column

    def columns(self, positions: Sequence[int], rows: slice = slice(None)) -> NDArray[Any]:
        """Return columns as (time, column). It is a view where they lie side by side."""
        if self._in_order:
            return np.asarray(self._arrays[0][_known_indexer(tuple(positions)), rows].T)
        first = self._array_of[positions[0]]
        if len(self._arrays) > 1 and any(self._array_of[i] != first for i in positions):
            return np.array([self.column(position)[rows] for position in positions]).T
        places = _indexer(self._place_of[_as_array(positions)])
        columns: NDArray[Any] = self._arrays[first][places, rows].T
        return columns

    def copies(self, positions: list[int]) -> list[tuple[NDArray[Any], NDArray[np.intp]]]:
        """Copy columns to an array for each dtype, and give each with its positions."""
        alike: dict[Any, list[int]] = {}
        for position in positions:
            alike.setdefault(self.dtypes[position], []).append(position)
        return [(self.columns(own).T.copy(), np.array(own, np.intp)) for own in alike.values()]


def frame_of(values: NDArray[Any], labels: Sequence[Hashable] | None = None) -> pd.DataFrame:
    """Wrap a 2-D array in a DataFrame, without copying it."""
    columns = None if labels is None else pd.Index(list(labels), tupleize_cols=False)
    frame = pd.DataFrame(values, columns=columns, copy=False)
    return frame.infer_objects() if values.dtype == object else frame


def pass_on(result: Any, table: Table, schema: Schema, keeps_kinds: bool) -> None:
    """Put in the `attrs` of a result what its columns are, by the names that `set_output` gives.

    scikit-learn renames labels that are not all text to x0, x1 and so on.
    """
    labels = schema.labels
    if not isinstance(result, pd.DataFrame) or all(isinstance(label, str) for label in labels):
        return
    if not isinstance(table, FrameTable) or result.shape[1] != len(labels):
        return
    names = [f"x{position}" for position in range(len(labels))]
    # A declared angle's period would be lost, and a derivative of a rotation is none.
    lasting = (
        (name, kind)
        for position, (name, kind) in enumerate(zip(names, schema.kinds, strict=True))
        if kind in LEFT_ALONE
        or (keeps_kinds and kind != SIGNAL and position not in schema.declared)
    )
    if kinds := dict(lasting):
        result.attrs["kinds"] = kinds
    if isinstance(table.attrs.get("units"), dict):
        result.attrs["units"] = {name: table.unit(i) for i, name in enumerate(names)}
    if any(isinstance(label, tuple) for label in labels):
        result.attrs["labels"] = dict(zip(names, map(flat, labels), strict=True))


def _former_labels(labels: tuple[Hashable, ...], attrs: Any) -> tuple[Hashable, ...] | None:
    """Return the labels that `pass_on` kept, by which siblings are still known."""
    former = attrs.get("labels")
    if not isinstance(former, dict) or not all(isinstance(own, str) for own in former.values()):
        return None
    return tuple(former.get(label, label) for label in labels)


def _labels_of(columns: Any) -> tuple[Hashable, ...]:
    """List labels. pandas' own `tolist` is slow for tuples, and for text that it keeps in Arrow."""
    if isinstance(columns, pd.MultiIndex):
        levels = tuple(map(_labels_of, getattr(columns, "_levels", None) or columns.levels))
        return _tuples_of(levels, *[(codes.dtype, codes.tobytes()) for codes in columns.codes])
    values = getattr(columns, "_data", None)
    if isinstance(values, pd.arrays.ArrowStringArray):
        texts = values.__arrow_array__()
        if not texts.null_count:
            return tuple(texts.to_numpy().tolist())
    return tuple(columns.tolist())


@lru_cache(maxsize=64)
def _tuples_of(
    levels: tuple[tuple[Hashable, ...], ...], *codes: tuple[np.dtype[Any], bytes]
) -> tuple[Hashable, ...]:
    """Spell out a MultiIndex. The code of a missing label is -1."""
    names = [(*level, np.nan) for level in levels]
    numbers = [np.frombuffer(content, dtype).tolist() for dtype, content in codes]
    parts = ([own[code] for code in at] for own, at in zip(names, numbers, strict=True))
    return tuple(zip(*parts, strict=True))


def _view_of(labels: Any) -> Any:
    """Return the same labels, which can be renamed without renaming the input's."""
    state = vars(labels)
    if type(labels) is not pd.MultiIndex or not isinstance(state.get("_names"), list):
        return labels.view()
    # pandas' own view of a MultiIndex checks every level and code anew.
    view = object.__new__(pd.MultiIndex)
    vars(view).update(state, _names=list(state["_names"]), _cache={})
    return view


def _fields_of(index: Any) -> list[Field]:
    """Return the levels of an index, unless it is pandas' default one, which says nothing."""
    if isinstance(index, pd.RangeIndex) and index.step == 1 and index.name is None:
        return []
    if not isinstance(index, pd.MultiIndex):
        return [Field(index.name, index.dtype.kind, lambda: index, is_index=True)]
    fields = []
    for level, (name, values) in enumerate(zip(index.names, index.levels, strict=True)):
        read = partial(index.get_level_values, level)
        is_index = values.dtype.kind in "fmM" or _holds_dates(values)
        fields.append(Field(name, values.dtype.kind, read, is_index, is_level=True))
    return fields


def _holds_dates(level: Any) -> bool:
    """Say whether an index level holds dates as objects, such as periods or cftime dates."""
    return level.dtype.kind == "O" and len(level) > 0 and hasattr(level[0], "year")


def _label(
    labels: Sequence[Hashable], positions: Sequence[int], index: tuple[int, ...]
) -> Hashable:
    return labels[positions[index[0]]]


def _at_new_rows(name: Hashable, column: Any, is_clock: bool, retiming: Retiming) -> Any:
    """Return a Series for a column or an index level that is not resampled."""
    has_units = _has_units(column.dtype)
    values = column.array.quantity if has_units else column
    stamps: Any = retiming.restamped(name, values) if is_clock else None
    if pint.is_quantity(stamps):
        return pd.Series(stamps.magnitude, dtype=type(column.dtype)(stamps.units))
    if stamps is not None:
        return pd.Series(stamps)
    nearest = pd.Series(column.array.take(retiming.nearest), dtype=column.dtype)
    if is_clock or retiming.is_key(name) or not retiming.outside.any():
        return nearest
    return nearest.mask(retiming.outside)


def _new_index(index: Any, retiming: Retiming) -> Any:
    """Return the index of the new rows. One that only numbered the rows does so again."""
    levels = {}
    for number, field in enumerate(_fields_of(index)):
        name = number if field.is_level and retiming.is_key(number) else field.name
        is_timed = field.kind in "fmM" and field.is_index and not retiming.is_key(name)
        if is_timed and retiming.lacks_clock:  # It was ignored, and the new stamps replace it.
            continue
        is_clock = is_timed or retiming.is_clock(field.name)
        new = _at_new_rows(name, index.get_level_values(number), is_clock, retiming)
        levels[number] = pd.Index(new, dtype=new.dtype).rename(retiming.renamed(field.name))
    if retiming.lacks_clock:
        levels[-1] = retiming.stamps
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(list(levels.values()))
    return next(iter(levels.values()), pd.RangeIndex(len(retiming.nearest)))


def _relabelled(columns: Any, names: tuple[Hashable, ...]) -> Any:
    if not isinstance(columns, pd.MultiIndex):
        return pd.Index(names, name=columns.name, tupleize_cols=False)
    blank = ("",) * (columns.nlevels - 1)
    labels = [name if isinstance(name, tuple) else (name, *blank) for name in names]
    return pd.MultiIndex.from_tuples(labels, names=columns.names)


def _with_metadata(result: Any, original: Any, options: Options) -> Any:
    if type(result) is not type(original):
        result = type(original)(result)
        for name in getattr(original, "_metadata", ()):  # pandas' hook for subclasses.
            setattr(result, name, getattr(original, name, None))
    if attrs := original.attrs:
        result.attrs = attrs_for(attrs, options)
    if not original.flags.allows_duplicate_labels:
        result.flags.allows_duplicate_labels = False
    return result


def _as_array(positions: Sequence[int]) -> NDArray[np.intp]:
    return np.fromiter(positions, np.intp, len(positions))


def _indexer(places: NDArray[np.intp]) -> Any:
    """Return a slice for places that follow each other, so that indexing gives a view."""
    run = np.arange(places[0], places[0] + len(places))
    return slice(run[0], run[-1] + 1) if run.tobytes() == places.tobytes() else places


_known_array = lru_cache(maxsize=256)(_as_array)


@lru_cache(maxsize=256)
def _known_indexer(places: tuple[int, ...]) -> Any:
    return _indexer(_as_array(places))


def _is_all(indexer: Any, width: int) -> bool:
    return isinstance(indexer, slice) and range(width)[indexer] == range(width)


def _has_units(dtype: Any) -> bool:
    return type(dtype).__name__ == "PintType"


def _letter(dtype: Any) -> str:
    return "f" if _has_units(dtype) else str(dtype.kind)


def _numbers(columns: Any, dtype: Any) -> Any:
    if isinstance(dtype, np.dtype):
        return columns.to_numpy()
    if _has_units(dtype):
        own = [column.array.quantity.magnitude for _, column in pd.DataFrame(columns).items()]
        numbers = [pd.array(column).to_numpy(np.float64, na_value=np.nan) for column in own]
        return numbers[0] if columns.ndim == 1 else np.array(numbers).T
    single = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", None)) == np.float32
    return columns.to_numpy(np.float32 if single else np.float64, na_value=np.nan)


def _like(values: NDArray[Any], dtype: Any, index: Any, options: Options) -> Any:
    """Make new columns of the same family of dtype as the old: NumPy, nullable or Arrow."""
    piece: Any = pd.DataFrame(values, index, copy=False)
    if isinstance(dtype, np.dtype | pd.SparseDtype):
        return piece
    if _has_units(dtype):
        units = pint.with_units_of(dtype.ureg.Quantity(1.0, dtype.units), 1.0, options).units
        return piece.astype(type(dtype)(units))
    bits = 8 * values.itemsize
    piece = piece.astype(f"Float{bits}")
    return piece.astype(f"float{bits}[pyarrow]") if isinstance(dtype, pd.ArrowDtype) else piece


def _joined(pieces: list[_Piece], index: Any, columns: Any) -> Any:
    """Join frames that make up all of the columns, and label the result."""
    pieces.sort(key=lambda piece: piece[0][0])
    result = pd.concat([piece for _, piece in pieces], axis=1, ignore_index=True)
    positions = np.concatenate([at for at, _ in pieces])
    if (np.diff(positions) < 0).any():
        result = result.iloc[:, np.argsort(positions)]
    result.index = index.view()
    result.columns = columns.view()
    return result
