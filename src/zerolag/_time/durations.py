"""Lengths of time, as users give them and as messages say them."""

import datetime
import math
import re
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from zerolag._notes import Note, note_of, unexpected

HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365.2425 * DAY  # The mean of the Gregorian calendar.
MONTH = YEAR / 12
SLOW_RATE = 0.1
"""Data slower than this many hertz is spoken of in minutes, hours and days."""

# pandas refuses months and years, has deprecated some of the others, and stops at 292 years.
_LONG_UNITS = {
    **dict.fromkeys(("H", "h", "hr", "hour", "hours"), HOUR),
    **dict.fromkeys(("D", "d", "day", "days"), DAY),
    **dict.fromkeys(("W", "w", "week", "weeks"), 7 * DAY),
    **dict.fromkeys(("month", "months"), MONTH),
    **dict.fromkeys(("Y", "y", "yr", "year", "years"), YEAR),
}
_ONE_TERM = re.compile(r"\s*(?P<count>[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)\s*(?P<unit>[A-Za-z]+)\s*")
# Each unit with its length, and the shortest duration that is said in it.
_SPOKEN_UNITS = (
    ("years", YEAR, 1.99 * YEAR),
    ("days", DAY, 3 * DAY),
    ("h", HOUR, HOUR),
    ("min", 60.0, 120.0),
    ("s", 1.0, 0.1),
    ("ms", 1e-3, 1e-4),
    ("µs", 1e-6, 0.0),
)


def as_seconds(value: object) -> float | None:
    """Return the seconds in a timedelta or in text such as ``"40h"``, or else None.

    Months and years have their mean length. The sign is kept, for the caller to judge.
    """
    if isinstance(value, str):
        return _text_as_seconds(value)
    if value is pd.NaT or (isinstance(value, np.timedelta64) and np.isnat(value)):
        raise ValueError(f"got {value!r}, expected a duration that is not missing, such as '40h'.")
    if isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] == "generic":
            raise ValueError(f"got {value!r}, expected a duration with a unit, such as '40h'.")
        return int(value.astype(np.int64)) * tick_of(value.dtype)
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(seconds=1)
    return None


def duration_of(name: str, value: object) -> float | None:
    """Return the seconds in the argument `name` if it is a duration, and None if it is not."""
    if type(value) in (int, float):
        return None
    try:
        return as_seconds(value)
    except ValueError as error:
        note = Note("argument", "`{name}`: {fault}", name=name, fault=note_of(error))
        raise ValueError(note) from None


def check_duration(name: str, value: object) -> float:
    """Return seconds from 0 to infinity, given as a number or as a duration."""
    seconds = duration_of(name, value)
    if seconds is None:
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
            expected = "a number of seconds, or a duration such as '3h'"
            raise TypeError(unexpected(name, value, expected))
        seconds = float(value)
    if not seconds >= 0:
        raise ValueError(unexpected(name, value, "0 seconds or more"))
    return seconds


def spoken(seconds: float) -> str:
    """Word a duration in the unit that suits it: ``"40 h"``, ``"0.1 s"``, ``"30 days"``."""
    if seconds == 0 or not math.isfinite(seconds):
        return f"{seconds:g} s"
    size = abs(seconds) * (1 + 1e-9)
    name, length = next((name, length) for name, length, least in _SPOKEN_UNITS if size >= least)
    return f"{seconds / length:.4g} {name}"


def spoken_rate(rate: float) -> str:
    """Word a sampling rate: ``"250 Hz"``, or ``"0.000277778 Hz (every 1 h)"`` for a slow one."""
    return f"{rate:.6g} Hz" + (f" (every {spoken(1 / rate)})" if 0 < rate < SLOW_RATE else "")


@lru_cache(maxsize=32)
def tick_of(dtype: np.dtype[Any]) -> float:
    """Return the seconds in one unit of a datetime64 or timedelta64 type."""
    unit, count = np.datetime_data(dtype)
    if unit in ("Y", "M"):
        return count * (YEAR if unit == "Y" else MONTH)
    return float(np.array(count, f"m8[{unit}]") / np.timedelta64(1, "s"))


def _text_as_seconds(text: str) -> float | None:
    term = _ONE_TERM.fullmatch(text)
    if term and term["unit"] in _LONG_UNITS:
        return float(term["count"]) * _LONG_UNITS[term["unit"]]
    if term and term["unit"] in ("M", "MS", "ME"):  # pandas would read "MS" as milliseconds.
        raise ValueError(
            f"got {text!r}, expected a unit with one meaning: 'months', 'min' or 'ms'."
        )
    if text.strip().lower() == "nat":
        return as_seconds(pd.NaT)
    if not re.search(r"\d\s*[A-Za-zµ:]", text) or re.fullmatch(r"[-+\d.\s]+[eE][-+]?\d+", text):
        return None  # pandas takes a bare number for nanoseconds.
    try:
        return float(pd.Timedelta(text) / pd.Timedelta(seconds=1))
    except (ValueError, OverflowError):
        return None
