"""Clocks that follow the calendar: months of unequal length, midnight, and daylight saving."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from zerolag._time.dates import past_midnight
from zerolag._time.durations import DAY, HOUR, YEAR
from zerolag._time.spacing import Spacing, positions_from

# How far the first, middle or last (working) days of months stray from even steps.
_MONTH_SLACK = 6 * DAY
# Between them, these have the usual dates and hours on which clocks change.
_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "America/Mexico_City",
    "America/Santiago",
    "America/Sao_Paulo",
    "Australia/Sydney",
    "Pacific/Auckland",
)

# The parts of a date, from the largest, each with its range of values and its unit in NumPy.
DATE_PARTS = {
    "year": (0, 9999, "Y"),
    "month": (1, 12, "M"),
    "yearday": (1, 366, "D"),
    "day": (1, 31, "D"),
    "hour": (0, 24, "h"),
    "minute": (0, 59, "m"),
    "second": (0, 61, "s"),
}


def calendar_spacing(stamps: NDArray[Any], tick: float, year: float) -> Spacing | None:
    """Return the grid of whole months or local days that rising stamps are on, if any."""
    elapsed = (stamps - stamps[0]) * np.float64(tick)
    steps = np.diff(elapsed)
    if steps.min() <= 0 or not (steps % steps.min()).any():
        return None  # Steps of exactly 30 days are not months.
    years = (year, YEAR, 365 * DAY, 365.25 * DAY, 366 * DAY)
    units = [*((length / 12, _MONTH_SLACK) for length in years), (DAY, 1.001 * HOUR)]
    for unit, slack in units:
        counts = np.rint(steps / unit).astype(np.int64)
        drift = np.cumsum(np.append(0, steps - counts * unit))
        if counts.min() > 0 and np.ptp(drift) <= slack:
            stride = int(np.gcd.reduce(counts))
            if stride == counts.min():
                return Spacing(stride * unit / tick, 0.0, positions_from(counts // stride))
    return None


def across_midnight(stamps: NDArray[Any], tick: float) -> NDArray[Any]:
    """Make times of day rise where they carry on through midnight. Others are unchanged."""
    day = round(DAY / tick)
    if day < 24 or stamps.min() // day != stamps.max() // day or stamps[0] % day == 0:
        return stamps  # What starts at zero and restarts there may be a second trial.
    steps = np.diff(stamps)
    crossings = steps[steps < 0] + day
    longest = max(steps.max(), 60 / tick)
    if not (crossings <= min(longest, day / 2)).all():
        return stamps
    return past_midnight(stamps.astype(np.result_type(stamps, np.int64)), day)


def without_daylight_saving(stamps: NDArray[np.int64], tick: float) -> NDArray[np.int64] | None:
    """Take the changes of an hour out of local datetimes, or return None if they show none."""
    hour = round(HOUR / tick)
    usual = float(np.median(np.diff(stamps[:1024])))
    if not 0 <= usual <= hour:
        return None
    steps = np.diff(stamps)
    slack = max(usual / 2, min(1 / tick, hour / 4))
    back = np.flatnonzero((steps > usual - hour - slack) & (steps < usual - hour + slack))
    ahead = np.flatnonzero((steps > usual + hour - slack) & (steps < usual + hour + slack))
    # In hourly data, an hour that is skipped may be just one of the many that are missing.
    needed = back if len(back) or usual < hour else ahead
    jumps = np.union1d(back, ahead)
    if not len(jumps) or not _on_a_weekend(stamps[needed], hour).all():
        return None
    jumps = jumps[_on_a_weekend(stamps[jumps], hour)]
    for zone in _ZONES:
        changes = np.array([_change(zone, stamps[at : at + 2] * tick) for at in jumps])
        fits = changes == np.where(np.isin(jumps, back), 1, -1)
        if fits.any() and np.isin(needed, jumps[fits]).all():
            shifts = np.zeros(len(stamps), np.int64)
            shifts[jumps[fits] + 1] = changes[fits] * hour
            return stamps + np.cumsum(shifts)
    return None


def _on_a_weekend(stamps: NDArray[np.int64], hour: int) -> NDArray[np.bool_]:
    """Flag the stamps on a weekend, since clocks change in the night before a Sunday."""
    return ~np.is_busday((stamps // (24 * hour)).astype("M8[D]"))


def _change(zone: str, seconds: NDArray[Any]) -> int:
    """Return the hours by which a zone's clocks go back between two local times."""
    try:
        rules = ZoneInfo(zone)
        before, after = (datetime(1970, 1, 1) + timedelta(seconds=time) for time in seconds)
    except (ZoneInfoNotFoundError, OverflowError):
        return 0
    # Where a time comes twice, `fold` picks the second; where it never comes, the later offset.
    early = rules.utcoffset(before.replace(fold=0)) or timedelta()
    late = rules.utcoffset(after.replace(fold=1)) or timedelta()
    return round((early - late) / timedelta(hours=1))


def is_date_part(part: str, values: NDArray[Any]) -> bool:
    """Say whether all values are in the range of one of `DATE_PARTS`, and whole but for seconds."""
    low, high, _ = DATE_PARTS[part]
    is_whole = part == "second" or values.dtype.kind != "f" or not (values % 1).any()
    return bool(len(values) and is_whole and low <= values.min() and values.max() <= high)


def joined_dates(parts: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """Join some of `DATE_PARTS`, in order, into datetimes. With no year, it is a leap year."""
    years = parts.get("year", np.array(2000)).astype(np.int64)
    years = np.where(years < 100, years + np.where(years < 70, 2000, 1900), years)
    dates = (years - 1970).astype("M8[Y]")
    for part, values in parts.items():
        first, _, unit = DATE_PARTS[part]
        if part == "second":
            dates = dates + np.rint(values * 1e6).astype("m8[us]")
        elif part != "year":
            dates = dates.astype(f"M8[{unit}]") + (values.astype(np.int64) - first)
    return dates.astype("M8[us]")


def part_of_dates(part: str, dates: NDArray[Any]) -> NDArray[Any]:
    """Take one of `DATE_PARTS` from datetimes."""
    if part == "year":
        return dates.astype("M8[Y]").astype(np.int64) + 1970
    first, _, unit = DATE_PARTS[part]
    larger = {"month": "Y", "yearday": "Y", "day": "M", "hour": "D", "minute": "h", "second": "m"}
    start = dates.astype(f"M8[{larger[part]}]")
    if part == "second":
        return np.asarray((dates - start) / np.timedelta64(1, "s"))
    return np.asarray((dates.astype(f"M8[{unit}]") - start).astype(np.int64) + first)
