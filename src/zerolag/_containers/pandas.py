"""pandas DataFrames and Series."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._columns.options import Options, is_clock_given, is_declared_signal
from zerolag._columns.schema import Survey
from zerolag._columns.selection import select
from zerolag._columns.table import Table
from zerolag._containers.adapter import Channels, Parts, attrs_for, axis_number
from zerolag._labels import listing
from zerolag._time.clocks import Role, Rows
from zerolag._time.finding import Field, read_rows, telling_names
from zerolag._time.names import may_be_time, role_of

try:
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:  # Before pandas 3, only the constructor is public. It takes thrice as long.
    _from_blocks = None

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_Piece = tuple[list[int], Any]
"""New columns, and their positions."""


class FrameColumns:
    """A frame's columns, as arrays or as frames, at the least cost."""

    def __init__(self, frame: Any) -> None:
        # pandas copies `attrs` deeply at every step.
        self._frame = pd.DataFrame(frame, copy=False) if frame.attrs else frame
        dtype = only_dtype(frame)
        self.dtypes = frame.dtypes.tolist() if dtype is None else [dtype] * len(frame.columns)
        self.alike = bool(self.dtypes) and self.dtypes.count(self.dtypes[0]) == len(self.dtypes)
        self._whole: NDArray[Any] | None = None
        if self.alike and self.dtypes[0] in _FLOATS:
            self._whole = self._frame.to_numpy()

    def series(self, position: int) -> Any:
        """One column, as pandas has it."""
        return self._frame.iloc[:, position]

    def frame(self, positions: Sequence[int]) -> Any:
        """A view where pandas can give one."""
        if len(positions) == len(self.dtypes):
            return self._frame
        return self._frame.iloc[:, _indexer(positions)]

    def column(self, position: int) -> Any:
        """The samples of one column."""
        if self._whole is not None:
            return self._whole[:, position]
        return _numbers(self.series(position), self.dtypes[position])

    def samples(self, positions: Sequence[int]) -> Any:
        """The samples of columns of one dtype."""
        if self._whole is not None:
            return self._whole[:, _indexer(positions)]
        return _numbers(self.frame(positions), self.dtypes[positions[0]])

    def by_dtype(self, positions: list[int]) -> list[list[int]]:
        """The positions, grouped."""
        if self.alike:
            return [positions] if positions else []
        groups: dict[Any, list[int]] = {}
        for position in positions:
            groups.setdefault(self.dtypes[position], []).append(position)
        return list(groups.values())

    def others(self, positions: Sequence[int]) -> list[int]:
        """The positions that are not these."""
        width = len(self.dtypes)
        return [] if len(positions) == width else sorted(set(range(width)).difference(positions))

    def replaced(self, pieces: list[_Piece]) -> Any:
        """A new frame, with (time, column) arrays in place of some columns."""
        index = self._frame.index
        rest = self.others([*chain.from_iterable(positions for positions, _ in pieces)])
        if self._whole is None or not pieces:
            frames = [(at, _like(values, self.dtypes[at[0]], index)) for at, values in pieces]
            return joined(self._frame, frames + ([(rest, self.frame(rest))] if rest else []))
        positions, values = pieces[0]
        if rest:
            whole = np.empty_like(self._whole)
            whole[:, _indexer(positions)] = values
            whole[:, rest] = self._whole[:, rest]
            values = whole
        return frame_like(self._frame, values)


def frame_of(values: NDArray[Any], labels: Sequence[Hashable] | None = None) -> pd.DataFrame:
    """A 2-D array as a table, without copying it."""
    columns = None if labels is None else pd.Index(list(labels), tupleize_cols=False)
    frame = pd.DataFrame(values, columns=columns, copy=False)
    return frame.infer_objects() if values.dtype == object else frame


def take_apart(data: Any, options: Options) -> Parts:
    """Columns that are not worked on stay where they are."""
    axis = 0
    if options.axis not in (None, 0):
        axis = axis_number(options.axis, data.ndim, [axis.name for axis in data.axes])
    if isinstance(data, pd.Series):
        return _series(data, options)
    return _down_rows(data, options) if axis == 0 else _along_columns(data, options)


def _series(series: Any, options: Options) -> Parts:
    name = series.name
    # A lone series is the signal, even if it is called T.
    is_like_clock = role_of(name) is not Role.SIGNAL or may_be_time(name)
    parts = _down_rows(series.to_frame(0 if is_like_clock else name), options)

    def rebuild(results: list[Any]) -> Any:
        return _with_metadata(parts.rebuild(results).iloc[:, 0].rename(name), series, options)

    return replace(parts, rebuild=rebuild, features=[name])


def _along_columns(frame: Any, options: Options) -> Parts:
    columns = FrameColumns(frame)
    numeric = [i for i, dtype in enumerate(columns.dtypes) if dtype.kind in "fiuc"]
    samples = frame.iloc[:, numeric].T
    if any(dtype.kind == "O" for dtype in samples.dtypes):  # Mixed nullable dtypes.
        samples = samples.astype("Float64")
    samples.index = samples.index.infer_objects()
    parts = _down_rows(samples, options)

    def rebuild(results: list[Any]) -> Any:
        pieces = [(numeric, parts.rebuild(results).T.set_axis(frame.index))]
        if rest := columns.others(numeric):
            pieces.append((rest, columns.frame(rest)))
        return _with_metadata(joined(frame, pieces), frame, options)

    labels = frame.columns.tolist()
    return replace(
        parts, rebuild=rebuild, n_features=frame.shape[1], features=labels, fixed_width=False
    )


def _down_rows(frame: Any, options: Options) -> Parts:
    labels = labels_of(frame)
    columns = FrameColumns(frame)
    if columns.alike:
        dtypes = columns.dtypes[0].kind * len(labels)
    else:
        dtypes = "".join(dtype.kind for dtype in columns.dtypes)
    table = Table(labels, dtypes, columns.column, frame.attrs)
    rows = _rows(frame.index, table, columns, options)
    selection = select(
        frame, labels, dtypes, table.read, options, [clock.name for clock in rows.clocks]
    )
    survey = Survey(table, selection, options)
    groups = columns.by_dtype(survey.worked)
    channels = [
        Channels(columns.samples(positions), rows, partial(_label, labels, positions), positions)
        for positions in groups
    ]

    def rebuild(results: list[Any]) -> Any:
        result = columns.replaced(list(zip(groups, results, strict=True)))
        return _with_metadata(result, frame, options)

    def per_channel(numbers: list[NDArray[np.float64]]) -> Any:
        order = np.argsort(np.concatenate(groups))
        return pd.Series(np.concatenate(numbers)[order], frame.columns[survey.worked])

    rest = columns.others(survey.worked)
    return Parts(
        channels,
        rebuild,
        per_channel,
        survey,
        kinds=lambda: pd.Series(survey.kinds, frame.columns.view(), object),
        n_features=len(labels),
        features=labels,
        fixed_width=True,
        untouched=[labels[position] for position in rest],
        notes=_boxed_numbers(labels, columns, rest) if options.columns is None else {},
    )


def _rows(index: Any, table: Table, columns: FrameColumns, options: Options) -> Rows:
    fields = []
    if index.nlevels > 1:
        for level, (name, values) in enumerate(zip(index.names, index.levels, strict=True)):
            read = partial(index.get_level_values, level)
            is_index = values.dtype.kind in "fmM" or _holds_dates(values)
            fields.append(Field(name, values.dtype.kind, read, is_index, is_level=True))
    elif not only_counts_rows(index):
        fields.append(Field(index.name, index.dtype.kind, lambda: index, is_index=True))
    any_column = options.by is not None or is_clock_given(options)
    has_own_units = isinstance(table.attrs.get("units"), dict)
    for position in range(len(table.labels)) if any_column else telling_names(table.labels):
        label = table.labels[position]
        if not is_declared_signal(label, options):
            unit = table.unit(position) or None if has_own_units else None
            read = partial(columns.series, position)
            fields.append(Field(label, table.dtypes[position], read, units=unit))
    return read_rows(len(index), fields, options, table.attrs)


def _holds_dates(level: Any) -> bool:
    """Periods and cftime dates, which are objects."""
    return level.dtype.kind == "O" and len(level) > 0 and hasattr(level[0], "year")


def _label(labels: Sequence[Hashable], positions: list[int], index: tuple[int, ...]) -> Hashable:
    return labels[positions[index[0]]]


def _with_metadata(result: Any, original: Any, options: Options) -> Any:
    if type(result) is not type(original):
        result = type(original)(result)
        for name in getattr(original, "_metadata", ()):  # pandas' hook for subclasses.
            setattr(result, name, getattr(original, name, None))
    if original.attrs:
        result.attrs = attrs_for(original.attrs, options)
    if not original.flags.allows_duplicate_labels:
        result.flags.allows_duplicate_labels = False
    return result


def _boxed_numbers(
    labels: Sequence[Hashable], columns: FrameColumns, rest: list[int]
) -> dict[str, str]:
    numbers = ("floating", "mixed-integer-float", "decimal")
    objects = (position for position in rest if columns.dtypes[position] == np.dtype(object))
    boxed = [labels[i] for i in objects if pd.api.types.infer_dtype(columns.series(i)) in numbers]
    if not boxed:
        return {}
    return {
        "boxed": f"Left as they are, because their dtype is object: {listing(boxed)}. They hold "
        "numbers; convert them with .astype(float) to have them filtered."
    }


def only_dtype(frame: Any) -> Any:
    """The dtype of a frame that is one block of memory, or else None.

    `frame.dtypes` builds a Series, which takes as long as filtering a small table.
    """
    blocks: Any = getattr(getattr(frame, "_mgr", None), "blocks", ())
    return blocks[0].dtype if len(blocks) == 1 else None


def only_counts_rows(index: Any) -> bool:
    """Whether an index is pandas' default one, which says nothing of time."""
    return isinstance(index, pd.RangeIndex) and index.step == 1 and index.name is None


def labels_of(frame: Any) -> tuple[Hashable, ...]:
    """The columns' labels. For text that pandas keeps in Arrow, its own `tolist` is slow."""
    values = frame.columns.array if isinstance(frame.columns.dtype, pd.StringDtype) else None
    if isinstance(values, pd.arrays.ArrowStringArray):
        texts = values.__arrow_array__()
        if not texts.null_count:
            return tuple(texts.to_numpy().tolist())
    return tuple(frame.columns.tolist())


def frame_like(frame: Any, values: NDArray[Any]) -> Any:
    """`values` with the labels of `frame`, uncopied."""
    # Views, so that renaming an axis of the result does not rename the input's.
    index, columns = frame.index.view(), frame.columns.view()
    if _from_blocks is None:
        return pd.DataFrame(values, index, columns, copy=False)
    return _from_blocks([(values.T, np.arange(len(columns)))], index, columns)


def _indexer(positions: Sequence[int]) -> Any:
    adjacent = positions[-1] - positions[0] == len(positions) - 1
    return slice(positions[0], positions[-1] + 1) if adjacent else positions


def _numbers(columns: Any, dtype: Any) -> Any:
    if isinstance(dtype, np.dtype):
        return columns.to_numpy()
    single = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", None)) == np.float32
    return columns.to_numpy(np.float32 if single else np.float64, na_value=np.nan)


def _like(values: NDArray[Any], dtype: Any, index: Any) -> Any:
    """New columns of the same family of dtype as the old: NumPy, nullable or Arrow."""
    piece: Any = pd.DataFrame(values, index, copy=False)
    if isinstance(dtype, np.dtype | pd.SparseDtype):
        return piece
    bits = 8 * values.itemsize
    piece = piece.astype(f"Float{bits}")
    return piece.astype(f"float{bits}[pyarrow]") if isinstance(dtype, pd.ArrowDtype) else piece


def joined(original: Any, pieces: list[_Piece]) -> Any:
    """Frames that make up all of the columns of `original`, as one with its labels."""
    pieces.sort(key=lambda piece: piece[0][0])
    result = pd.concat([piece for _, piece in pieces], axis=1, ignore_index=True)
    positions = np.concatenate([at for at, _ in pieces])
    if (np.diff(positions) < 0).any():
        result = result.iloc[:, np.argsort(positions)]
    result.index = original.index.view()
    result.columns = original.columns.view()
    return result
