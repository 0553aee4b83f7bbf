"""Which of a container's named fields are clocks, and in what unit."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from enum import IntEnum, auto
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._columns.kinds import CLOCK
from zerolag._columns.options import Layout, Options, is_clock_given
from zerolag._labels import find
from zerolag._notes import warn
from zerolag._time.clocks import (
    Clock,
    Role,
    Rows,
    first_text,
    keeps_time,
    plain_stamps,
    with_stamps,
)
from zerolag._time.dates import AmbiguousStampsError, is_date, is_time_of_day
from zerolag._time.names import (
    is_marked_time,
    is_plain_clock,
    may_be_temperature,
    may_be_time,
    other_unit_of,
    role_of,
    suggests_trials,
    unit_of,
)

_NUMBERS_OR_TIMES = "fiumM"
_NO_STAMPS = np.empty(0)
_ENOUGH_ROWS = 100_000

__all__ = ["Field", "named_as_clocks", "read_rows", "telling_names"]


class Field(NamedTuple):
    """A column, index level or coordinate that runs along the time axis."""

    name: Hashable
    kind: str
    """As NumPy's ``dtype.kind``: "O" for text, periods and cftime's dates."""
    read: Callable[[], Any]
    is_index: bool = False
    """Whether it labels the rows, and so may be a clock whatever its name."""
    units: object = None
    is_level: bool = False
    """Whether it is a level of a MultiIndex."""


class _Doubt(IntEnum):
    NONE = auto()
    SOME = auto()
    """The name is unusual, or the stamps are text."""
    MUCH = auto()
    """The name has other meanings, so the values must run like a clock's."""


class _Claim(NamedTuple):
    """What a field is going by its name and type alone."""

    role: Role
    doubt: _Doubt = _Doubt.NONE


_CERTAIN = _Claim(Role.TIME)


def given_clock(fields: Sequence[Field], name: Any, attrs: Mapping[Any, Any]) -> Clock:
    field = fields[find("time", [name], [field.name for field in fields])[0]]
    role = Role.FRAME if role_of(field.name) is Role.FRAME else Role.TIME
    try:
        clock = _clock(field, _Claim(role), attrs)
    except AmbiguousStampsError as error:
        raise ValueError(f"time: {field.name!r} {error}") from None
    if clock is None:
        raise ValueError(
            f"time: {field.name!r} does not hold numbers or datetimes. Convert it first, for "
            "example with pandas.to_numeric or pandas.to_datetime."
        )
    return clock


def is_temperature(label: Hashable, read: Callable[[], Any], fitted: Layout | None) -> bool:
    """Whether a numeric column is a ``T`` that wanders or stands still, as no clock does."""
    if not may_be_temperature(label):
        return False
    if fitted and label in fitted.labels:  # A short chunk may do anything.
        return fitted.kinds[fitted.labels.index(label)] != CLOCK
    values = read()
    if len(values.shape) != 1:
        return False
    values = plain_stamps(values) if isinstance(values, pd.Series) else values
    numbers = np.asarray(getattr(values, "magnitude", values)[:_ENOUGH_ROWS]).astype(np.float64)
    steps = np.diff(numbers)
    rises = np.count_nonzero(steps > 0)
    wanders = np.count_nonzero(steps < 0) > rises / 20
    return len(steps) > 2 and (wanders or not rises) and not keeps_time(numbers)


def find_clocks(rows: Rows, fields: list[Field], attrs: Mapping[Any, Any]) -> None:
    """Add the clocks among `fields` to `rows`, reading no more of them than can matter."""
    claims = [(field, _claim(field.name, field.kind, field.is_index)) for field in fields]
    # Beside a certain clock the others add nothing, and they may be lazy or slow to parse.
    certain = [(field, claim) for field, claim in claims if claim is _CERTAIN]
    for field, claim in certain:
        if clock := _clock(field, claim, attrs):
            rows.clocks.append(clock)
    if not certain:
        others = [(field, claim) for field, claim in claims if claim.role is not Role.SIGNAL]
        _try_in_turn(rows, sorted(others, key=lambda pair: pair[1].doubt), attrs)


def _try_in_turn(rows: Rows, claims: list[tuple[Field, _Claim]], attrs: Mapping[Any, Any]) -> None:
    """Add the counters, and the first doubtful clock that its values bear out."""
    fields = [field for field, _ in claims]
    for field, claim in claims:
        try:
            clock = _clock(_dated(field, fields), claim, attrs)
        except AmbiguousStampsError as error:
            if len(pd.unique(np.asarray(field.read()))) > rows.count / 10 + 1:
                rows.unreadable = f"The clock {field.name!r} {error}"
            continue
        if clock is None or not _is_borne_out(claim, clock):
            continue
        rows.clocks.append(clock)
        if clock.tentative and clock.role is Role.TIME and not clock.other_unit:
            rows.unreadable = None
            return


def _is_borne_out(claim: _Claim, clock: Clock) -> bool:
    if claim.doubt is _Doubt.MUCH:
        return keeps_time(clock.stamps)
    # A stamp that is the same in every row is when the recording was made.
    return not clock.tentative or len(clock.stamps) < 2 or (clock.stamps != clock.stamps[0]).any()


def _dated(field: Field, fields: list[Field]) -> Field:
    """`field`, joined with a column of dates if it holds times of day as text."""
    if field.kind in _NUMBERS_OR_TIMES or not is_time_of_day(first_text(field.read())):
        return field
    texts = (other for other in fields if other.kind not in _NUMBERS_OR_TIMES)
    dates = next((f for f in texts if may_be_time(f.name) and is_date(first_text(f.read()))), None)
    if dates is None:
        return field
    pairs = zip(np.asarray(dates.read()), np.asarray(field.read()), strict=True)
    joined = np.array([f"{date} {time}" for date, time in pairs], object)
    return field._replace(read=lambda: joined)


@lru_cache(maxsize=8192, typed=True)
def _claim(name: Hashable, kind: str, is_index: bool) -> _Claim:
    role = role_of(name)
    if kind in "bc":
        return _Claim(Role.SIGNAL)
    if kind in _NUMBERS_OR_TIMES and (is_index or is_plain_clock(name)):
        if kind in "mM" or (role is Role.SIGNAL and kind == "f"):
            return _CERTAIN
        if role is Role.SIGNAL:
            return _CERTAIN if unit_of(name) else _Claim(Role.ROW_LABEL)
        return _CERTAIN if role is Role.TIME else _Claim(role)
    if role is Role.TIME or (is_index and kind not in _NUMBERS_OR_TIMES):
        return _Claim(Role.TIME, _Doubt.SOME)
    if may_be_time(name):
        return _Claim(Role.TIME, _Doubt.MUCH)
    return _Claim(role if kind in "fiu" else Role.SIGNAL, _Doubt.SOME)


def _clock(field: Field, claim: _Claim, attrs: Mapping[Any, Any]) -> Clock | None:
    """The field's stamps, with what is stated of their unit; None if they are no stamps."""
    role = claim.role
    tick = other_unit = None
    # `attrs` speak of the index, which `reset_index` leaves as a column of this name.
    noted = attrs.get("time_unit") if field.is_index or field.name == "time" else None
    was_in_seconds = isinstance(noted, str) and noted == "s"
    if field.kind in "fiu":
        units = field.units if was_in_seconds else field.units or noted
        units = units if isinstance(units, str) else None
        tick = unit_of(field.name, units)
        other_unit = other_unit_of(field.name, units)
    if tick and role is Role.ROW_LABEL:
        role = Role.TIME
    elif other_unit and role is Role.TIME and role_of(other_unit) is Role.FRAME:
        role = Role.FRAME
    name = "index" if field.name is None else field.name
    was_in_seconds = was_in_seconds and field.kind == "f" and tick is None
    tentative = claim.doubt is not _Doubt.NONE
    clock = Clock(name, _NO_STAMPS, role, tick, other_unit, was_in_seconds, tentative)
    read = with_stamps(clock, field.read())
    if read and not tick and is_marked_time(field.name) and _spans_percentages(read.stamps):
        return read._replace(other_unit="%")
    return read


def _spans_percentages(stamps: NDArray[Any]) -> bool:
    return stamps.dtype.kind in "fiu" and stamps[:1].tolist() == [0] and stamps.max() == 100


@lru_cache(maxsize=16)
def named_as_clocks(labels: tuple[Hashable, ...]) -> tuple[int, ...]:
    """The positions of the labels that announce a clock or a frame counter."""
    return tuple(i for i, label in enumerate(labels) if role_of(label) is not Role.SIGNAL)


@lru_cache(maxsize=16)
def telling_names(labels: tuple[Hashable, ...]) -> tuple[int, ...]:
    """The positions of the labels that `read_rows` has a use for, unasked."""
    others = (i for i, label in enumerate(labels) if suggests_trials(label) or may_be_time(label))
    return tuple(dict.fromkeys((*named_as_clocks(labels), *others)))


def read_rows(
    count: int, fields: Sequence[Field], options: Options, attrs: Mapping[Any, Any]
) -> Rows:
    """The clocks and trials among `fields`. `attrs` is the container's metadata."""
    rows = Rows(count, [], None, attrs.get("rate"))
    keys = [] if options.by is None else find("by", options.by, [field.name for field in fields])
    if keys:
        rows.trials = _number_trials([fields[position].read() for position in keys])
    if options.time is False:
        return rows
    if is_clock_given(options):
        rows.clocks.append(given_clock(fields, options.time, attrs))
        return rows
    others = [field for i, field in enumerate(fields) if i not in keys]
    find_clocks(rows, _without_temperatures(others, options), attrs)
    if not rows.clocks and not keys:  # A clock would show by itself whether trials are stacked.
        _warn_of_stacked_trials(fields)
    return rows


def _without_temperatures(fields: list[Field], options: Options) -> list[Field]:
    """Leave out a ``T`` that is a signal, if something else may be the clock."""
    if len(fields) < 2:
        return fields
    rest = [
        field
        for field in fields
        if field.is_index
        or field.kind not in "fiu"
        or not is_temperature(field.name, field.read, options.fitted)
    ]
    has_clock = any(may_be_time(f.name) or (f.is_index and f.kind in "fmM") for f in rest)
    return rest if has_clock else fields


def _warn_of_stacked_trials(fields: Sequence[Field]) -> None:
    for field in fields:
        if suggests_trials(field.name):
            values = np.asarray(field.read())
            # A signal called "trial" has a new value in nearly every row.
            if 1 < (count := len(pd.unique(values))) < len(values) / 10:
                warn(
                    f"{field.name!r} has {count} different values, but the rows are taken as one "
                    f"signal. If they are separate trials, pass by={field.name!r}; if not, pass "
                    "time=False."
                )
                return
    _warn_of_restarting_level([field for field in fields if field.is_level])


def _warn_of_restarting_level(levels: list[Field]) -> None:
    """Notice a panel, whose innermost level counts the rows of each instance anew."""
    if len(levels) < 2 or levels[-1].kind not in "iu":
        return
    *outer, inner = levels
    counts = np.asarray(inner.read(), np.float64)
    restarts = np.flatnonzero(counts[1:] < counts[:-1])
    if not len(restarts):
        return
    # Short cycles are signals interleaved at each time; long ones are trials, one after another.
    interleaved = len(counts) < 10 * len(restarts) and len(restarts) > 10
    names = [level.name for level in ([inner] if interleaved else outer)]
    keys = repr(names[0] if len(names) == 1 else names)
    remedy = "name the levels and pass by=" if None in names else f"pass by={keys}"
    level = "The last index level" if inner.name is None else f"The index level {inner.name!r}"
    warn(
        f"{level} restarts at row {restarts[0] + 1}, but the rows are taken as one signal. If they "
        f"are separate trials, {remedy}; if not, pass time=False."
    )


def _number_trials(keys: list[Any]) -> NDArray[np.int64]:
    """Number the combinations of `keys` in order of appearance. A missing key is one of its own."""
    trials = None
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        trials = codes if trials is None else pd.factorize(trials * len(distinct) + codes)[0]
    return np.asarray(trials, np.int64)
