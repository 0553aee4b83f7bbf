"""Which columns the user's parameters choose, and which the clocks and trial keys take up."""

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zerolag._columns.kinds import CLOCK, LABEL
from zerolag._columns.options import Options, is_clock_given
from zerolag._labels import as_labels, find, flat, matches
from zerolag._notes import Note
from zerolag._time.clocks import Role
from zerolag._time.names import may_be_time, role_of

_NO_NUMBERS = "holds no numbers"


class Choice(NamedTuple):
    """What is settled before any kind is judged. Columns go by their position."""

    wanted: tuple[int, ...] | None = None
    """The columns that `columns` takes in, unless that is all of them."""
    named: frozenset[int] = frozenset()
    """The columns that `columns` names in full, which are worked on whatever their kind."""
    reserved: tuple[tuple[int, str, str], ...] = ()
    """The clocks, the trial keys and what is not real numbers, each with its kind and reason."""
    timelike: tuple[int, ...] = ()
    """The columns that run like clocks, though their names only hint. The user may overrule it."""

    def chosen(self, width: int) -> list[int]:
        """Return the columns that are wanted and not reserved, out of `width`."""
        reserved = {position for position, _, _ in self.reserved}
        wanted = range(width) if self.wanted is None else self.wanted
        return [position for position in wanted if position not in reserved]

    def texts(self, dtypes: str) -> list[int]:
        """Return the columns of text or objects that are left alone for that reason only."""
        return [i for i, _, reason in self.reserved if reason == _NO_NUMBERS and dtypes[i] == "O"]


def choose(
    data: Any,
    labels: tuple[Hashable, ...],
    dtypes: str,
    options: Options,
    clocks: Collection[int] = (),
    in_use: Collection[Hashable] = (),
) -> Choice:
    """Choose among the columns or variables of `data`.

    `clocks` are the positions of the numeric clocks, and `in_use` names those that were read.
    """
    wanted = None
    named: frozenset[int] = frozenset()
    if options.columns is not None:
        given, by_name = _given_labels(data, labels, dtypes, options.columns)
        wanted = tuple(find("columns", given, labels))
        in_full = set(given) if by_name else set()
        named = frozenset(i for i in wanted if _is_among(labels[i], in_full))
        # A signal with a clock's name is taken if it is asked for, and `time` has ruled it out.
        if by_name and options.time is not None:
            clocks = [position for position in clocks if position not in wanted]
    reserved = _clocks_and_keys(labels, options, clocks, in_use)
    others = (
        [i for i, dtype in enumerate(dtypes) if dtype not in "fiu"] if dtypes.strip("fiu") else []
    )
    for position in others:
        label = labels[position]
        is_wanted = wanted is None or position in wanted
        if is_wanted and position not in reserved and role_of(label) is Role.SIGNAL:
            _refuse(label, dtypes[position], position in named)
        if dtypes[position] in "mM" or label in in_use:
            reserved.setdefault(position, (CLOCK, "holds times"))
        elif reserved.get(position, (CLOCK,))[0] == CLOCK:
            reserved[position] = LABEL, _NO_NUMBERS
    timelike = tuple(position for position in clocks if position not in reserved)
    return Choice(wanted, named, tuple((i, *why) for i, why in reserved.items()), timelike)


def complex_error(what: str) -> ValueError:
    """Make the error for complex samples."""
    return ValueError(
        f"Complex data not supported: {what} is complex. Filter the real and imaginary parts apart."
    )


def _given_labels(
    data: Any, labels: Sequence[Hashable], dtypes: Sequence[str], columns: Any
) -> tuple[list[Hashable], bool]:
    """Return the labels that `columns` stands for, and whether the user wrote them out."""
    by_name = not callable(columns)
    given = as_labels(columns if by_name else _call_selector(columns, data, labels, dtypes), labels)
    if len(given) == len(labels) and all(isinstance(item, bool | np.bool_) for item in given):
        return [label for label, on in zip(labels, given, strict=True) if on], by_name
    return given, by_name


def _is_among(label: Hashable, given: set[Hashable]) -> bool:
    is_padded = isinstance(label, tuple) and flat(label) == flat(label[:1])  # ("trigger", "")
    return label in given or (is_padded and flat(label) in given)


def _clocks_and_keys(
    labels: tuple[Hashable, ...],
    options: Options,
    clocks: Collection[int],
    in_use: Collection[Hashable],
) -> dict[int, tuple[str, str]]:
    reserved = {}
    for position in clocks:
        label = labels[position]
        if role_of(label) is not Role.SIGNAL or (label in in_use and may_be_time(label)):
            reserved[position] = CLOCK, "named as a clock or counter, and runs like one"
    keys = dict.fromkeys([options.time] if is_clock_given(options) else [], (CLOCK, "declared"))
    if options.by is not None:
        keys |= dict.fromkeys(as_labels(options.by, labels), (LABEL, "tells trials apart"))
    for key, why in keys.items():
        reserved |= {i: why for i, label in enumerate(labels) if matches(label, key)}
    return reserved


def _refuse(label: Hashable, dtype: str, named: bool) -> None:
    if dtype == "c":
        raise complex_error(repr(label))
    if named:
        raise ValueError(
            Note(
                "columns",
                "`columns`: {label!r} does not hold real numbers. <Convert it first, for example "
                "with pandas.to_numeric|Correct the file>, or leave it out.",
                label=label,
            )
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
