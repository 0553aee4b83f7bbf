"""Recognising clocks, frame counters, trial keys and units of time by the names people use."""

import re
from collections.abc import Hashable
from functools import lru_cache

from zerolag._labels import flat, words_of
from zerolag._time.clocks import Role
from zerolag._time.durations import DAY, MONTH, YEAR


def _by_word(spellings: dict[float, str]) -> dict[str, float]:
    return {word: seconds for seconds, words in spellings.items() for word in words.split()}


# These name a unit wherever they end a label.
_COMMON_UNITS = _by_word(
    {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec msecs millis millisecond milliseconds",
        1e-6: "us µs μs usec micros microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
        60.0: "min mins minute minutes",
        3600.0: "h hour hours",
    }
)
_RARE_UNITS = _by_word(
    {
        1.0: "seg segs segundo segundos sek sekunde sekunden seconde secondes secondi",
        1e-3: "mseg msek millisec millisecs milisegundos millisekunden millisecondes",
        1e-6: "useg usecs µsec μsec microsec microsecs",
        1e-9: "nsecs nanosec nanosecs",
        60.0: "minuten minutos",
        3600.0: "hr hrs horas heures stunden",
        DAY: "days",
        7 * DAY: "weeks",
        MONTH: "months",
        YEAR: "years yrs",
    }
)
# These do so only where a unit is expected: `T_d` is a dew point, and `month` runs from 1 to 12.
_BRACKETED_UNITS = _by_word({DAY: "d day", 7 * DAY: "week wk", MONTH: "month", YEAR: "year yr"})
_SUFFIXES = _COMMON_UNITS | _RARE_UNITS
_UNITS = _SUFFIXES | _BRACKETED_UNITS

_ORIGIN = "abs|absolute|rel|relative|elapsed|epoch|unix|utc|date|sample|frame|host|device|system"
_KEEPER = (
    "board|boot|cam|camera|clock|computer|cpu|gmt|gps|imu|local|log|logger|lsl|mcu|mono|monotonic"
    "|pc|phone|posix|ros|rtc|sensor|server|sync|sys|video|wall"
)
_QUALIFIER = rf"{_ORIGIN}|{_KEEPER}|cal|raw|fine|coarse"
_COUNT = r"s?(n|no|nr|num|number|id|idx|index|count|counter)?"

_PLAIN_TIME = rf"t|({_ORIGIN})?(time|timestamp)s?(elapsed|fine|coarse)?|secondselapsed|tiempo|zeit"
_PLAIN = {
    Role.TIME: re.compile(_PLAIN_TIME),
    Role.FRAME: re.compile(rf"(frame|sample|packet){_COUNT}|counter"),
    Role.SUBFRAME: re.compile(rf"subframe{_COUNT}"),
}
_LOGGED_TIME = re.compile(
    rf"({_QUALIFIER})*time({_QUALIFIER})*|.*timestamps?({_QUALIFIER})*\d*|zeitstempel"
    r"|.*(sys|system|unix|epoch|utc|gps)time|timesince(start|boot|epoch)|elapsedseconds|timeofday"
)
_LOGGED_FRAME = re.compile(r"fnum|framenumbers|(frame|sample|packet)(cnt|ctr)")
_CYCLE = re.compile(
    r"(percent|pct|perc)(of)?(gait|stride|stance)?(cycle|phase)?"
    r"|(time|(gait|stride|stance)?cycle)(percent|pct|perc)"
    r"|norm(ali[sz]ed)?time|timenorm(ali[sz]ed)?"
)
_PERCENT_WORDS = {"percent", "percentage", "pct"}
# Each has another meaning too: temperatures, beats a minute, a track's id, a count of days.
_DOUBTFUL_TIME = re.compile(r"temps|tempo|tijd|tid|czas|aika|date|datum|fecha|elapsed")
_HINT = re.compile(
    r".*(time|timer|stamp|clock|epoch|elapsed|zeit|tiempo)s?\d*|ticks?|millis|micros|nanos|unix|utc"
)
PERCENT = "percent"
"""The name of the clock that `Resample` makes for a percentage."""
# Their capitals matter: `Ts` is a temperature.
_SHORT_HINTS = ("ts", "TS", "ms", "us", "ns", "min", PERCENT)
_TRIAL = re.compile(rf"(trial|subject|participant|session){_COUNT}")

_DATE_PARTS = {
    word: part
    for part, words in {
        "year": "year yr yy yyyy",
        "month": "month mon mo mm",
        "yearday": "doy yday dayofyear yearday",
        "day": "day dd dy",
        "hour": "hour hr hh",
        "minute": "minute min mn mi",
        "second": "second sec ss",
    }.items()
    for word in words.split()
}
_BRACKETS = re.compile(r"(?P<name>.*?)[(\[] ?(?P<unit>[^()\[\]]+?) ?[)\]](\.\d+)?\s*")


@lru_cache(maxsize=8192, typed=True)
def role_of(label: Hashable) -> Role:
    """Return the role that a label announces, as ``Time (s)`` or ``Frame#`` does."""
    if (role := _plain_role(label)) is not Role.SIGNAL:
        return role
    name, has_unit = _without_unit(label)
    if _LOGGED_FRAME.fullmatch(name):
        return Role.FRAME
    if _LOGGED_TIME.fullmatch(name) or _is_cycle(label):
        return Role.TIME
    if has_unit and (name in ("tiempo", "zeit") or _DOUBTFUL_TIME.fullmatch(name)):
        return Role.TIME
    outside, inside = _split_brackets(label)
    if outside.strip().lower() in ("t", "x") and inside.lower() in _UNITS:  # Delsys has "X[s]".
        return Role.TIME
    return Role.SIGNAL


def may_be_temperature(label: Hashable) -> bool:
    """Say whether a clock's label is just as often a temperature's, as ``T`` and ``T_s`` are."""
    return words_of(label)[:1] == ["t"] and not _split_brackets(label)[1]


def is_blank_name(label: Hashable) -> bool:
    """Say whether a label is the one that pandas gives to a saved index when it reads it back."""
    return flat(label).startswith("Unnamed: 0")


def is_plain_clock(label: Hashable) -> bool:
    """Say whether a label is one of the usual names of a table's own clock or counter.

    Loggers add further clocks under other names, and those are not held to agree with it.
    """
    return _plain_role(label) is not Role.SIGNAL


@lru_cache(maxsize=8192, typed=True)
def may_be_time(label: Hashable) -> bool:
    """Say whether a label names a clock if its values run like one: ``sec``, ``date``."""
    name, _ = _without_unit(label)
    is_unit = name in _SUFFIXES and len(name) > 2 and name not in ("min", "seg", "segs")
    is_doubtful = is_unit or _is_t_min(label) or _DOUBTFUL_TIME.fullmatch(name) is not None
    return is_doubtful or role_of(label) is Role.TIME


@lru_cache(maxsize=8192, typed=True)
def hints_at_time(label: Hashable) -> bool:
    """Say whether a label hints at a clock: ``loggingTime``, ``epoch``, ``ts``, ``min``."""
    is_short = flat(label).strip() in _SHORT_HINTS
    words = words_of(label)
    has_word = any(map(_HINT.fullmatch, words)) or (len(words) > 1 and "ts" in words)
    has_unit = unit_of(None, _split_brackets(label)[1]) is not None
    return is_short or has_word or has_unit or is_blank_name(label) or may_be_time(label)


@lru_cache(maxsize=256)
def unit_of(label: Hashable, units: str | None = None) -> float | None:
    """Return the seconds per unit, from `units` (``days since 2000-01-01``) or the label's end."""
    for stated in (units or "", _split_brackets(label)[1]):
        if stated.lower() in _UNITS:  # Whatever its capitals, as in "mSecs".
            return _UNITS[stated.lower()]
        words = [word for word in _words(stated) if word != "in"]
        if words and words[0] in _UNITS:
            return _UNITS[words[0]]
        if words and words[0].isdigit():  # A multiple, as in "time (10 ms)".
            return None
    words = _words(label)
    if words[:1] == ["time"] and len(words) == 2:
        return _UNITS.get(words[-1])
    return _SUFFIXES.get(words[-1]) if words else None


@lru_cache(maxsize=256)
def other_unit_of(label: Hashable, units: str | None = None) -> str | None:
    """Return a clock's stated unit if that is not a unit of time, such as ``%`` or ``m``."""
    if unit_of(label, units) is not None:
        return None
    for stated in ((units or "").strip(), _split_brackets(label)[1]):
        remark = re.fullmatch(rf"({_QUALIFIER}|time|none|unknown)+", "".join(words_of(stated)))
        if stated.strip("-?") and not remark and ":" not in stated:  # As in "hh:mm:ss".
            return stated
    words = words_of(label)
    if is_marked_time(label):
        return None
    if "%" in flat(label) or _is_cycle(label) or not _PERCENT_WORDS.isdisjoint(words):
        return "%"
    return words[-1] if words[:1] == ["time"] and words[-1] in ("frames", "samples") else None


@lru_cache(maxsize=256)
def is_marked_time(label: Hashable) -> bool:
    """Say whether a label is like ``%time``, where the sign is usually a comment mark."""
    name = flat(label).strip()
    return name.startswith("%") and _plain_role(name) is Role.TIME and name.count("%") == 1


@lru_cache(maxsize=8192, typed=True)
def suggests_trials(label: Hashable) -> bool:
    """Say whether a label is one that usually tells trials apart: ``trial``, ``SubjectID``."""
    return _TRIAL.fullmatch("".join(words_of(label))) is not None


@lru_cache(maxsize=8192, typed=True)
def date_part_of(label: Hashable) -> str | None:
    """Return the part of a date that a label may name: ``Year``, ``DD``, ``min``."""
    return "minute" if label == "mm" else _DATE_PARTS.get("".join(words_of(label)))


def is_time_dimension(name: Hashable) -> bool:
    """Say whether a dimension's name suggests time, as ``frame`` and ``force_time`` do."""
    return role_of(name) is not Role.SIGNAL or not {"time", "frame"}.isdisjoint(words_of(name))


@lru_cache(maxsize=8192, typed=True)
def _plain_role(label: Hashable) -> Role:
    words = words_of(label)
    if _is_t_min(label):
        return Role.SIGNAL
    if len(words) > 1 and words[-1] in _COMMON_UNITS:
        words = words[:-2] if words[-2] == "in" else words[:-1]
    elif isinstance(label, tuple) and len(words) > 1 and words[0] == "t":
        return Role.SIGNAL  # A marker called T.
    name = "".join(words)
    return next((role for role, names in _PLAIN.items() if names.fullmatch(name)), Role.SIGNAL)


def _is_t_min(label: Hashable) -> bool:
    """Say whether a label is ``T_min``, which is more often a temperature than a time."""
    return re.fullmatch("t[ _.]min", flat(label).strip().lower()) is not None


def _is_cycle(label: Hashable) -> bool:
    """Say whether a label is that of time as a share of a movement: ``% gait cycle``."""
    name = "".join(words_of(flat(label).replace("%", " percent ")))
    return ("cycle" in name or "time" in name) and _CYCLE.fullmatch(name) is not None


def _without_unit(label: Hashable) -> tuple[str, bool]:
    """Return a label's joined words, less brackets or unit, and whether the unit was of time."""
    outside, inside = _split_brackets(label)
    if inside:
        return "".join(_words(outside)), unit_of(None, inside) is not None
    words = _words(label)
    if len(words) < 2 or unit_of(label) is None:
        return "".join(words), False
    return "".join(words[:-2] if words[-2] == "in" else words[:-1]), True


def _split_brackets(label: Hashable) -> tuple[str, str]:
    """Return the text before the brackets that end a label, and the text within them."""
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    match = _BRACKETS.fullmatch(text)
    return (match["name"], match["unit"]) if match else (text, "")


def _words(label: Hashable) -> list[str]:
    """Split a label as `words_of` does, but keep ``MilliSeconds`` as one word."""
    return re.sub(r"\b(milli|micro|nano) (?=se)", r"\1", " ".join(words_of(label))).split()
