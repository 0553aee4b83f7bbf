"""The parameters that say how to read a container, and what the user declares with them."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from zerolag._checks import check_choice, check_positive
from zerolag._columns.kinds import CLOCK, KINDS, ROTATION_PARTS, SIGNAL
from zerolag._labels import listing
from zerolag._notes import Note

if TYPE_CHECKING:
    from zerolag._columns.schema import Schema


class Options(NamedTuple):
    """The estimator's parameters that say how to read a container, and what else bears on it."""

    axis: Any
    time: Any
    by: Any
    columns: Any
    period: Any = None
    kinds: Any = None
    fitted: "Schema | None" = None
    """What `fit` found each column to be."""
    derivative: int = 0
    """How often the result is differentiated, which changes what its metadata may say."""
    keeps_level: bool = True
    """Whether a constant comes out as itself, so that a stated range of values still holds."""
    by_point: bool = False
    """Whether the work goes by points, which a fitted table's bare array must then keep."""
    in_hertz: bool = False
    """Whether the result is a frequency, of which the input's units and file say nothing."""
    spared: tuple[str, ...] | None = None
    """For the command: more kinds to leave alone. It lists those itself, so none is chosen."""


def is_clock_given(options: Options) -> bool:
    """Say whether `time` names the clock."""
    return options.time is not None and options.time is not False


def check_declarations(kinds: Any, period: Any) -> None:
    """Refuse a `kinds` or a `period` that is wrong whatever the data."""
    if kinds is None and period is None:
        return
    if isinstance(kinds, Mapping):
        for label, kind in kinds.items():
            check_choice(f"kinds[{label!r}]", kind, KINDS)
    elif kinds is not None:
        check_choice("kinds", kinds, [*ROTATION_PARTS, SIGNAL], ", or a dict {label: kind}")
    if isinstance(period, Mapping):
        for turn in period.values():
            check_positive("period", turn)
    elif period is not None:
        check_positive("period", period)


def declared_keys(options: Options) -> set[Hashable]:
    """Return every label, or level of one, that `kinds` and `period` mention."""
    mappings = (given for given in (options.kinds, options.period) if isinstance(given, Mapping))
    return {level for given in mappings for key in given for level in _path(key)}


def by_position(parameter: str, given: Any, labels: Sequence[Hashable]) -> dict[int, Any]:
    """Turn a dict by label into one by position.

    A key is a label, its start, or any one level of it.
    """
    if not isinstance(given, Mapping):
        return {}
    places: dict[tuple[Hashable, ...], list[int]] = defaultdict(list)
    for position, label in enumerate(labels):
        path = _path(label)
        starts = {path[: depth + 1] for depth in range(len(path))}
        for key in starts | {(level,) for level in path}:
            places[key].append(position)
    if unknown := [key for key in given if _path(key) not in places]:
        raise ValueError(
            Note(
                "argument",
                "`{parameter}`: got {unknown}, expected one of {known}.",
                parameter=parameter,
                unknown=listing(unknown),
                known=listing(labels),
            )
        )
    return {position: value for key, value in given.items() for position in places[_path(key)]}


def said_to_be_clock(label: Hashable, options: Options) -> bool | None:
    """Say whether `kinds` or `fit` took a column for a clock, or None if neither has spoken."""
    if isinstance(options.kinds, Mapping) and options.kinds.get(label) == SIGNAL:
        return False
    kind = options.fitted.kind_of.get(label) if options.fitted else None
    return None if kind is None else kind == CLOCK


def _path(label: Hashable) -> tuple[Hashable, ...]:
    return label if isinstance(label, tuple) else (label,)
