"""The new times that a user can ask for: a rate, steps in percent, or given stamps."""

import math
import re
from collections.abc import Hashable
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from zerolag._checks import check_positive
from zerolag._notes import Note, unexpected
from zerolag._time.clocks import Clock, Role, with_stamps
from zerolag._time.durations import duration_of, tick_of
from zerolag._time.names import other_unit_of, role_of, unit_of

_PERCENTAGE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")
_EXPECTED = "a rate in Hz, a step such as '10ms', a percentage such as '1%', or an index of times"


class Rate(NamedTuple):
    """Even steps from each trial's first stamp."""

    hertz: float


class Percent(NamedTuple):
    """This many even steps from each trial's first stamp to its last."""

    steps: int


class Times(NamedTuple):
    """The same stamps for every trial."""

    given: Any
    """As a pandas index."""
    clock: Clock
    """As a plain array, with its unit if that is stated."""


Target: TypeAlias = Rate | Percent | Times


def target_of(to: Any) -> Target:
    """Check the argument `to`."""
    if isinstance(to, str) and (percentage := _PERCENTAGE.fullmatch(to)):
        steps = 100 / float(percentage[1]) if float(percentage[1]) else 0
        if steps < 1 or not math.isclose(steps, round(steps), rel_tol=1e-3):
            raise ValueError(unexpected("to", to, "a percentage that divides 100, such as '1%'"))
        return Percent(round(steps))
    if not isinstance(to, str) and np.ndim(to) == 1 and not isinstance(to, pd.MultiIndex):
        return _times(to)
    if (seconds := duration_of("to", to)) is not None:
        if not 0 < seconds < math.inf:
            raise ValueError(unexpected("to", to, "a step of more than 0 seconds"))
        return Rate(1 / seconds)
    if isinstance(to, Real):
        return Rate(check_positive("to", to))
    if isinstance(to, str):
        raise ValueError(unexpected("to", to, _EXPECTED))
    template = "`to`: got a {kind}, expected {expected}."
    raise TypeError(Note("argument", template, kind=type(to).__name__, expected=_EXPECTED))


def _times(to: Any) -> Times:
    name: Hashable = getattr(to, "name", None)
    units = getattr(to, "attrs", {}).get("units")
    units = units if isinstance(units, str) else None
    if type(to).__name__ == "Quantity":
        to, units = to.magnitude, str(to.units)
    given = pd.Index(to.to_index() if hasattr(to, "to_index") else to, name=name, copy=True)
    clock = Clock(
        name, np.empty(0), role_of(name), unit_of(name, units), other_unit_of(name, units)
    )
    read = with_stamps(clock, given) if len(given) else None
    if read is None:
        raise ValueError(_fault("got no numbers, datetimes or durations, expected some times"))
    stamps = read.stamps
    if not np.isfinite(stamps).all():
        row = int(np.isfinite(stamps).argmin())
        raise ValueError(_fault(f"entry {row} is no valid time. Drop the times that are missing"))
    if (falls := stamps[1:] < stamps[:-1]).any():
        raise ValueError(
            _fault(
                f"the times run backward at entry {falls.argmax() + 1}. Sort them, or if they are "
                "those of several trials, give one trial's"
            )
        )
    if read.role is Role.FRAME and read.tick is None:
        raise ValueError(_fault(f"{name!r} counts frames, expected times. Divide it by its rate"))
    if stamps.dtype.kind in "mM":
        read = read._replace(tick=tick_of(stamps.dtype), has_dates=stamps.dtype.kind == "M")
    return Times(given, read)


def _fault(what: str) -> Note:
    return Note("argument", "`to`: {what}.", what=what)
