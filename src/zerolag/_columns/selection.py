"""Which columns the user's parameters choose, whatever their kind."""

from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zerolag._columns.kinds import CLOCK, LABEL
from zerolag._columns.options import Options, is_clock_given, is_declared_signal
from zerolag._labels import as_labels, find, flat, matches
from zerolag._time.finding import is_temperature, named_as_clocks
from zerolag._time.names import may_be_time


class Selection(NamedTuple):
    """Columns by position."""

    chosen: list[int]
    """Those of real numbers that `columns` takes in, less the reserved ones."""
    named: frozenset[int] = frozenset()
    """Those that `columns` names in full, which are worked on whatever their kind."""
    reserved: dict[int, str] = {}  # noqa: RUF012
    """The kinds of clocks, trial keys and what is not real numbers."""


def select(
    data: Any,
    labels: tuple[Hashable, ...],
    dtypes: Sequence[str],
    read: Callable[[int], Any],
    options: Options,
    clocks: Collection[Hashable] = (),
) -> Selection:
    """Choose among the columns or variables of `data`. `clocks` are those that were read as one."""
    wanted: Sequence[int] = range(len(labels))
    named: frozenset[int] = frozenset()
    by_name = False
    if options.columns is not None:
        given, by_name = _given_labels(data, labels, dtypes, options.columns)
        wanted = find("columns", given, labels)
        in_full = set(given) if by_name else set()
        named = frozenset(i for i in wanted if _is_among(labels[i], in_full))

    # A signal with a clock's name is taken if it is asked for, and `time` has ruled it out.
    asked_for = wanted if by_name and options.time is not None else ()
    signals = [*asked_for, *_temperatures(labels, dtypes, read, options)]
    reserved = _reserved(labels, options, clocks, signals)
    is_all_numbers = set(dtypes).issubset("fiu")
    other = [] if is_all_numbers else [i for i, dtype in enumerate(dtypes) if dtype not in "fiu"]
    refusable = set(wanted).difference(reserved) if other else ()
    for position in other:
        if position in refusable:
            _refuse(labels[position], dtypes[position], position in named)
        is_text = dtypes[position] not in "mM" and labels[position] not in clocks
        reserved[position] = LABEL if is_text else reserved.get(position, CLOCK)
    chosen = [i for i in wanted if i not in reserved] if reserved else list(wanted)
    return Selection(chosen, named, reserved)


def complex_error(what: str) -> ValueError:
    """The error for complex samples."""
    return ValueError(
        f"Complex data not supported: {what} is complex. Filter the real and imaginary parts apart."
    )


def _given_labels(
    data: Any, labels: Sequence[Hashable], dtypes: Sequence[str], columns: Any
) -> tuple[list[Hashable], bool]:
    """The labels that `columns` stands for, and whether the user wrote them out."""
    by_name = not callable(columns)
    given = as_labels(columns if by_name else _call_selector(columns, data, labels, dtypes), labels)
    if len(given) == len(labels) and all(isinstance(item, bool | np.bool_) for item in given):
        return [label for label, on in zip(labels, given, strict=True) if on], by_name
    return given, by_name


def _is_among(label: Hashable, given: set[Hashable]) -> bool:
    is_padded = isinstance(label, tuple) and flat(label) == flat(label[:1])  # ("trigger", "")
    return label in given or (is_padded and flat(label) in given)


def _temperatures(
    labels: tuple[Hashable, ...],
    dtypes: Sequence[str],
    read: Callable[[int], Any],
    options: Options,
) -> list[int]:
    """The columns whose values belie their name of a clock."""
    numeric = (i for i in named_as_clocks(labels) if dtypes[i] in "fiu")
    return [
        position
        for position in numeric
        if is_temperature(labels[position], partial(read, position), options.fitted)
    ]


def _reserved(
    labels: tuple[Hashable, ...],
    options: Options,
    clocks: Collection[Hashable],
    signals: Collection[int],
) -> dict[int, str]:
    reserved = {
        position: CLOCK
        for position in named_as_clocks(labels)
        if position not in signals and not is_declared_signal(labels[position], options)
    }
    # A clock of any other name is the index, though a column may share that name.
    columns = (clock for clock in clocks if may_be_time(clock) and clock in labels)
    reserved |= {labels.index(clock): CLOCK for clock in columns}
    keys = dict.fromkeys([options.time] if is_clock_given(options) else [], CLOCK)
    keys |= dict.fromkeys([] if options.by is None else as_labels(options.by, labels), LABEL)
    for key, kind in keys.items():
        reserved |= {i: kind for i, label in enumerate(labels) if matches(label, key)}
    return reserved


def _refuse(label: Hashable, dtype: str, named: bool) -> None:
    if dtype == "c":
        raise complex_error(repr(label))
    if named:
        raise ValueError(
            f"columns: {label!r} does not hold real numbers. Convert it first, for example "
            "with pandas.to_numeric, or leave it out."
        )


def _call_selector(
    selector: Callable[[Any], Any], data: Any, labels: Sequence[Hashable], dtypes: Sequence[str]
) -> Any:
    if type(selector).__name__ == "make_column_selector" and not isinstance(data, pd.DataFrame):
        # It reads only pandas, and only names and dtypes.
        types = {"f": float, "i": int, "u": int, "b": bool}
        empty = (pd.Series(dtype=types.get(dtype, object)) for dtype in dtypes)
        data = pd.DataFrame(dict(zip(labels, empty, strict=True)))
    return selector(data)
