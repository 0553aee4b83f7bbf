"""The one clock finder: which fields of a file or a container are clocks, and which tell trials."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from enum import IntEnum, auto
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._labels import find
from zerolag._notes import Note, note_of
from zerolag._time.calendars import DATE_PARTS, is_date_part, joined_dates
from zerolag._time.clocks import Clock, Role, Rows, first_text, plain_stamps, with_stamps
from zerolag._time.dates import AmbiguousStampsError, is_date, is_time_of_day
from zerolag._time.names import (
    date_part_of,
    hints_at_time,
    is_blank_name,
    is_marked_time,
    is_plain_clock,
    may_be_temperature,
    may_be_time,
    other_unit_of,
    role_of,
    suggests_trials,
    unit_of,
)
from zerolag._time.pace import Pace, counts_by_one, runs_like_clock, wanders

_NUMBERS_OR_TIMES = "fiumM"
_NO_STAMPS = np.empty(0)
_ENOUGH_ROWS = 100_000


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
    was_clock: bool | None = None
    """What `fit` or the user has said of it. That holds, as a short chunk may do anything."""


class _Certainty(IntEnum):
    """How sure a name and a type make a clock. The surest are tried first."""

    USUAL = auto()
    UNUSUAL = auto()
    """The name is a logger's, or the stamps are text."""
    AMBIGUOUS = auto()
    """The name has other meanings, so the values must run like a clock's."""


class _Announced(NamedTuple):
    """What a field is, going by its name and type alone."""

    role: Role
    certainty: _Certainty = _Certainty.USUAL


_CERTAIN = _Announced(Role.TIME)


def has_telling_name(label: Hashable) -> bool:
    """Say whether the finder has a use for a column of this name, unasked."""
    return (
        role_of(label) is not Role.SIGNAL
        or hints_at_time(label)
        or suggests_trials(label)
        or bool(date_part_of(label))
    )


def numeric_clocks(fields: Sequence[Field]) -> list[Field]:
    """Return the fields of numbers that are clocks or counters, whether or not one is read.

    A name proposes, and the values decide. But the only field that is plainly called time stays a
    clock whatever its values, so that a fault in it is reported.
    """
    numeric = [field for field in fields if field.kind in "fiu" and not field.is_index]
    if not numeric:
        return []
    named = [field for field in numeric if role_of(field.name) is Role.TIME]
    plain = [f for f in named if not may_be_temperature(f.name) and f.was_clock is None]
    is_timed = any(f.kind in "mM" or (f.is_index and f.kind == "f") for f in fields)
    if is_timed or (len(named) > 1 and any(map(is_clock, named))):
        plain = []
    sure = plain + _date_parts(numeric)
    return [field for field in numeric if any(field is own for own in sure) or is_clock(field)]


def _date_parts(fields: Sequence[Field]) -> list[Field]:
    """Return the fields that make a rising date together, as year, month, day and hour do."""
    named = {
        date_part_of(field.name): field
        for field in reversed(fields)
        if field.was_clock is not False
    }
    unused = ("month", "day") if "yearday" in named and "day" not in named else ("yearday",)
    order = [part for part in DATE_PARTS if part not in unused]
    values: dict[str, NDArray[Any]] = {}
    for part in order if len(named.keys() - {None}) > 1 else ():
        own = _numbers_of(named[part], None) if part in named else None
        if own is not None and is_date_part(part, own):
            values[part] = own
        elif values:
            break
    while len(values) > 1 and not runs_like_clock(joined_dates(values), Pace.RISING):
        values.popitem()  # A `min` beside a date may be the day's lowest temperature.
    return [named[part] for part in values] if len(values) > 1 else []


def _joined_date(clocks: Sequence[Field]) -> Clock | None:
    """Return the clock that the parts of a date make, if they tell the rows apart."""
    parts = _date_parts(clocks)
    if not parts:
        return None
    stamps = joined_dates(
        {str(date_part_of(own.name)): np.asarray(_numbers_of(own, None)) for own in parts}
    )
    if np.count_nonzero(stamps[1:] != stamps[:-1]) < 0.5 * (len(stamps) - 1):
        return None
    names = tuple(field.name for field in parts)
    return Clock(names, stamps, Role.TIME, tentative=True, parts=names)


def _numbers_of(field: Field, most: int | None) -> NDArray[Any] | None:
    """Return the first values of a field of numbers, unless it has more than one dimension."""
    values = field.read()
    if len(values.shape) != 1:
        return None
    values = plain_stamps(values) if isinstance(values, pd.Series) else values
    return np.asarray(getattr(values, "magnitude", values)[:most])


def is_clock(field: Field) -> bool:
    """Say whether the name and the values of a field of numbers agree that it is a clock."""
    if field.was_clock is not None:
        return field.was_clock
    is_named = role_of(field.name) is not Role.SIGNAL
    has_unit = isinstance(field.units, str) and unit_of(None, field.units) is not None
    part = date_part_of(field.name)
    is_part = part is not None and str(field.name).lower() == part  # Not `min`, `hr` or `mm` alone.
    if not (is_named or has_unit or is_part or hints_at_time(field.name)):
        return False
    numbers = _numbers_of(field, _ENOUGH_ROWS)
    if numbers is None:
        return is_named and not may_be_temperature(field.name)
    if part and is_part and is_date_part(part, numbers):
        return not wanders(numbers)
    if not is_named:
        return runs_like_clock(numbers, Pace.ROUGH) or counts_by_one(numbers)
    is_still = len(numbers) > 3 and may_be_temperature(field.name) and np.ptp(numbers) == 0
    return not (is_still or wanders(numbers))


def find_rows(
    count: int,
    fields: Sequence[Field],
    clocks: Sequence[Field],
    attrs: Mapping[Any, Any],
    time: Any,
    by: Any,
) -> Rows:
    """Find the clocks and trials among `fields`, of which `clocks` are the `numeric_clocks`.

    `attrs` is the container's metadata, and `time` and `by` are the user's arguments.
    """
    rows = Rows(count, [], None, attrs.get("rate"))
    keys = [] if by is None else find("by", by, _names_or_numbers(fields))
    if keys:
        rows.trials = _number_trials([fields[position].read() for position in keys])
        rows.keys = [fields[position].name for position in keys]
    if time is False:
        return rows
    if time is not None:
        rows.clocks.append(_given_clock(fields, time, attrs))
        return rows
    eligible = [
        field
        for position, field in enumerate(fields)
        if position not in keys
        and (field.is_index or field.kind not in "fiu" or any(field is own for own in clocks))
    ]
    _add_clocks(rows, eligible, attrs)
    if not rows.clocks:
        rows.stated_count = _count_when_read(attrs)
    if not rows.clocks and not keys:  # A clock would show by itself whether trials are stacked.
        rows.stacked = _trial_key_note(fields) or _restarting_level_note(fields)
    return rows


def _names_or_numbers(fields: Sequence[Field]) -> list[Hashable]:
    """An index level with no name goes by its number, unless a column has that for its label."""
    names = [field.name for field in fields]
    return [
        number if field.is_level and field.name is None and number not in names else field.name
        for number, field in enumerate(fields)
    ]


def _count_when_read(attrs: Mapping[Any, Any]) -> int | None:
    """Return the rows that `read` gave with a clock, unless their rate has since been restated."""
    count, rate = getattr(attrs.get("source"), "sampling", None) or (None, None)
    return count if np.array_equal(rate, attrs.get("rate")) else None  # type: ignore[arg-type]


def _given_clock(fields: Sequence[Field], name: Any, attrs: Mapping[Any, Any]) -> Clock:
    field = fields[find("time", [name], [field.name for field in fields])[0]]
    role = Role.FRAME if role_of(field.name) is Role.FRAME else Role.TIME
    try:
        clock = _clock(field, _Announced(role), attrs)
    except AmbiguousStampsError as error:
        note = Note("time", "`time`: {name!r} {fault}", name=field.name, fault=note_of(error))
        raise ValueError(note) from None
    if clock is None:
        template = (
            "`time`: {name!r} does not hold numbers or datetimes. <Convert it first, for example "
            "with pandas.to_numeric or pandas.to_datetime|Correct the file>."
        )
        raise ValueError(Note("time", template, name=field.name))
    return clock


def _add_clocks(rows: Rows, fields: list[Field], attrs: Mapping[Any, Any]) -> None:
    """Add the clocks among `fields` to `rows`, reading no more of them than can matter."""
    others = []
    has_certain = False
    for field in fields:
        announced = _announced(field.name, field.kind, field.is_index)
        if announced is _CERTAIN:
            has_certain = True
            if clock := _clock(field, announced, attrs):
                rows.clocks.append(clock)
        elif announced.role is not Role.SIGNAL:
            others.append((field, announced))
    # Beside a certain clock the others add nothing, and they may be lazy or slow to parse.
    if has_certain:
        return
    numeric = [field for field in fields if field.kind in "fiu" and not field.is_index]
    if date := _joined_date(numeric):
        rows.clocks.append(date)
    else:
        _try_in_turn(rows, sorted(others, key=lambda pair: pair[1].certainty), attrs)


def _try_in_turn(
    rows: Rows, pairs: list[tuple[Field, _Announced]], attrs: Mapping[Any, Any]
) -> None:
    """Add the counters, and the first uncertain clock that its values bear out."""
    fields = [field for field, _ in pairs]
    for field, announced in pairs:
        try:
            clock = _clock(_dated(field, fields), announced, attrs)
        except AmbiguousStampsError as error:
            if len(pd.unique(np.asarray(field.read()))) > rows.count / 10 + 1:
                template = "The clock {name!r} {fault}"
                rows.unreadable = Note("clock", template, name=field.name, fault=note_of(error))
            continue
        if clock is None or not _is_borne_out(announced, clock):
            continue
        rows.clocks.append(clock)
        if clock.tentative and clock.role is Role.TIME and not clock.other_unit:
            rows.unreadable = None
            return


def _is_borne_out(announced: _Announced, clock: Clock) -> bool:
    if announced.role is Role.ROW_LABEL and clock.tentative:
        return counts_by_one(clock.stamps)
    if announced.certainty is _Certainty.AMBIGUOUS:
        return any(runs_like_clock(clock.stamps[::way], Pace.ROUGH) for way in (1, -1))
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
def _announced(name: Hashable, kind: str, is_index: bool) -> _Announced:
    role = role_of(name)
    if kind in "bc":
        return _Announced(Role.SIGNAL)
    if kind in _NUMBERS_OR_TIMES and (is_index or is_plain_clock(name)):
        if kind in "mM" or (role is Role.SIGNAL and kind == "f"):
            return _CERTAIN
        if role is Role.SIGNAL:
            return _CERTAIN if unit_of(name) else _Announced(Role.ROW_LABEL)
        return _CERTAIN if role is Role.TIME else _Announced(role)
    if role is Role.TIME or (is_index and kind not in _NUMBERS_OR_TIMES):
        return _Announced(Role.TIME, _Certainty.UNUSUAL)
    if may_be_time(name):
        return _Announced(Role.TIME, _Certainty.AMBIGUOUS)
    if kind == "i" and is_blank_name(name):
        return _Announced(Role.ROW_LABEL, _Certainty.UNUSUAL)
    return _Announced(role if kind in "fiu" else Role.SIGNAL, _Certainty.UNUSUAL)


def _clock(field: Field, announced: _Announced, attrs: Mapping[Any, Any]) -> Clock | None:
    """Return the field's stamps with what is stated of their unit, if they are stamps."""
    # `attrs` speak of the index, which `reset_index` leaves as a column of this name.
    noted = attrs.get("time_unit") if field.is_index or field.name == "time" else None
    own = field.units if isinstance(field.units, str) else None
    clock = _blank_clock(
        field.name, field.kind, announced, own, noted if isinstance(noted, str) else None
    )
    read = with_stamps(clock, field.read())
    if read and not clock.tick and is_marked_time(field.name) and _spans_percentages(read.stamps):
        return read._replace(other_unit="%")
    return read


@lru_cache(maxsize=256, typed=True)
def _blank_clock(
    name: Hashable, kind: str, announced: _Announced, units: str | None, noted: str | None
) -> Clock:
    """Make a clock with no stamps yet. `units` are its own, and `noted` is the one in `attrs`."""
    role = announced.role
    tick = other_unit = None
    if kind in "fiu":
        units = units if noted == "s" else units or noted
        tick = unit_of(name, units)
        other_unit = other_unit_of(name, units)
    if tick and role is Role.ROW_LABEL:
        role = Role.TIME
    elif other_unit and role is Role.TIME and role_of(other_unit) is Role.FRAME:
        role = Role.FRAME
    was_in_seconds = noted == "s" and kind == "f" and tick is None
    tentative = announced.certainty is not _Certainty.USUAL
    return Clock(
        "index" if name is None else name,
        _NO_STAMPS,
        role,
        tick,
        other_unit,
        was_in_seconds,
        tentative,
    )


def _spans_percentages(stamps: NDArray[Any]) -> bool:
    return stamps.dtype.kind in "fiu" and stamps[:1].tolist() == [0] and stamps.max() == 100


def _trial_key_note(fields: Sequence[Field]) -> Note | None:
    for field in fields:
        if suggests_trials(field.name):
            values = np.asarray(field.read())
            count = len(pd.unique(values))
            if 1 < count < len(values) / 10 and _keeps_to_trials(values, count):
                return Note(
                    "stacked",
                    "{name!r} has {count} different values, but the rows are taken as one signal. "
                    "If they are separate trials, pass `by={name!r}`; if not, pass `time=False`.",
                    name=field.name,
                    count=count,
                )
    return None


def _keeps_to_trials(values: NDArray[Any], count: int) -> bool:
    """A key seldom changes, or takes its values in turn. A signal called "trial" does neither."""
    if values.dtype.kind not in "fiu":
        return True
    changes = np.count_nonzero(values[1:] != values[:-1])
    return bool(
        changes <= max(4 * count, len(values) / 100)
        or (values[count:] == values[:-count]).mean() > 0.9
    )


def _restarting_level_note(fields: Sequence[Field]) -> Note | None:
    """Notice a panel, whose innermost level counts the rows of each instance anew."""
    levels = [field for field in fields if field.is_level]
    if len(levels) < 2 or levels[-1].kind not in "iu":
        return None
    *outer, inner = levels
    counts = np.asarray(inner.read(), np.float64)
    restarts = np.flatnonzero(counts[1:] < counts[:-1])
    if not len(restarts):
        return None
    # Short cycles are signals interleaved at each time; long ones are trials, one after another.
    interleaved = len(counts) < 10 * len(restarts) and len(restarts) > 10
    names = [level.name for level in ([inner] if interleaved else outer)]
    remedy = "name the levels and pass `by=`" if None in names else "pass `by={keys!r}`"
    if None in names:
        remedy += ", or pass their numbers, as in `by={keys!r}`"
        names = [len(outer)] if interleaved else list(range(len(outer)))
    return Note(
        "stacked",
        "{level} restarts at row {row}, but the rows are taken as one signal. If they are separate "
        "trials, {remedy}; if not, pass `time=False`.",
        level="The last index level" if inner.name is None else f"The index level {inner.name!r}",
        row=restarts[0] + 1,
        remedy=Note("stacked", remedy, keys=names[0] if len(names) == 1 else names),
    )


def _number_trials(keys: list[Any]) -> NDArray[np.int64]:
    """Number the combinations of `keys` in order of appearance. A missing key is one of its own."""
    trials = None
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        trials = codes if trials is None else pd.factorize(trials * len(distinct) + codes)[0]
    return np.asarray(trials, np.int64)
