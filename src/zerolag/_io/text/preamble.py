"""What the lines above a table say of its rate, and putting their numbers right.

People write a rate or an interval in many ways: "1,000 Hz", "0.5 ms", "10 samples/min".
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from zerolag._time.names import unit_of

_GROUP_MARKS = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{THIN SPACE}\u202f"
_DECIMAL = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_GROUPED = (
    rf"[1-9]\d{{0,2}}(?P<mark>[,.{_GROUP_MARKS}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    r"(?:(?!(?P=mark))[.,]\d+)?(?![\de])"
)
_DURATION = r"\d+:\d\d:\d\d(?:\.\d+)?"
_FRACTION = r"\d+ ?/ ?\d+(?:\.\d+)?"
NUMERAL = rf"(?:{_DURATION}|{_FRACTION}|{_GROUPED}|{_DECIMAL})"

_SAMPLES = r"(?:samples?|frames?|scans?|points?|pts|readings?|measurements?|images?|Sa?)"
_PER = r" ?(?:/|per\b) ?"
_UNIT = re.compile(
    r"(?i)[\s,;\"]*[(\[]?(?:"
    r"(?P<prefix>[km])?(?:Hz|hertz|[fs]ps)\b"
    rf"|(?P<kilo>k)?(?:{_SAMPLES}|1)?{_PER}(?P<per>[a-zµμ]+)"
    rf"|(?P<word>[a-zµμ]+)(?:{_PER}{_SAMPLES}\b|(?![\w/]|\s*[:=]))"
    r")"
)
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3, None: 1.0}
# What shows a number without a known unit to be no rate: a range, or a unit of something else.
_OTHER_UNIT = re.compile(
    r"(?i) ?[-\N{EN DASH}:/x*^] ?\d|[\s,;\"]*[(\[]?(?:[%°]|[^\W\d]+/)"
    rf"| *(?:{_SAMPLES}|per|every|in|to)\b(?! ?[:=])| *[^\W\d]+\b(?![\w ]*[:=]|\s+\d)"
)


_NUMBER = r"\d+(?:\.\d+|,\d+(?![\d,]))?(?:e[-+]?\d+)?"
_VALUE = rf"(?<![\d./])(?P<number>{NUMERAL})"
_KILO = r"[ \t,;\"]*k?"
_LINK = r"(?:[\s,;|:=\"]|\b(?:of|is|was)\b)+"
_KEY_END = rf"(?:[ _]?[(\[]?(?:in )?(?P<unit>k?Hz|fps)[)\]]?)?{_LINK}{_VALUE}"
_RATE_WORD = r"(?:rate|freq(?:uency|\.)?|fs|fps)"
_OF_SAMPLES = (
    r"(?:sampl|frame|data|update|acq|output|precise|capture|record|measur|export|scan|logg"
    r"|collect|stream|analog|sensor|device|nominal|actual|effective)[a-z]*?[ _.-]?"
)
_TRANSLATED = (
    r"abtast(?:rate|frequenz)|messfrequenz|frecuencia de muestreo|frequenza di campionamento"
    r"|fr[ée]quence d.(?:[ée]chantillonnage|acquisition)|taxa de amostragem"
    r"|(?:frames|samples) per second|\bodr|\bsrate|\bfs"
)
# A line that begins with one of the usual keys settles the matter.
_PLAIN = re.compile(
    rf"(?i)^\W*(?:(?:sampl|frame|data|update|acquisition)\w*?[ _]?)?{_RATE_WORD}{_KEY_END}"
)
# ActiGraph's rows are sums over this period, whatever the rate of the sensor. Raw data have 0.
_EPOCH = re.compile(rf"(?i)^\W*epoch period \(hh:mm:ss\){_LINK}{_VALUE}")
_INTERVAL = re.compile(
    rf"(?i)(?:{_OF_SAMPLES}(?:interval|period)|^\W*(?:interval|dt|delta[ _]?t|time ?step))"
    rf"(?: ?[(\[](?P<unit>[\w:]+)[)\]])?{_LINK}{_VALUE}"
)
# Failing those keys, the first of these ways to be used, if all its uses agree.
_LOOSE = [
    re.compile(pattern, re.IGNORECASE) if isinstance(pattern, str) else pattern
    for pattern in (
        rf"(?:{_OF_SAMPLES}{_RATE_WORD}|{_TRANSLATED}){_KEY_END}",
        _INTERVAL,
        rf"(?:\bat |@ ?|\bsampl(?:ed|ing){_LINK}|^\W*){_VALUE}{_KILO}Hz\b(?![ -]?[a-z])",
        rf"(?:\b(?:sampled|recorded|captured|collected|acquired|logged) at ){_VALUE}{_KILO}Hz\b",
        rf"{_VALUE}{_KILO}(?:Hz sampl|fps\b|S/s\b|(?:samples|frames) ?(?:/|per) ?s)",
        rf"{_VALUE} ?[a-zµ]+ ?(?:/|per) ?sample\b",
    )
]
# Frequencies that are not the rate.
_OTHER = re.compile(
    r"(?i)filter|cut.?off|pass\b|notch|butterworth|smooth|mains|hum\b|noise|stimul|vibrat|oscillat"
    r"|metronome|reson|peak|tone|sine|excit|perturb|original|(hopp|tapp|stepp|walk|runn|cycl)ing"
)


class Quantity(NamedTuple):
    spelled: str
    number: float
    hertz: float
    is_interval: bool

    def spelled_for(self, hertz: float) -> str:
        """Return the number that states another rate in the same unit."""
        number = self.number * (self.hertz / hertz if self.is_interval else hertz / self.hertz)
        if ":" not in self.spelled:
            return f"{number:.10g}"
        minutes, seconds = divmod(round(number, 6), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")


def quantity_at(
    line: str, place: int, decimal: str | None, key_unit: str, needs_unit: bool
) -> Quantity | None:
    """Return the rate that the number at `place` gives, or None if it gives none or two.

    `decimal` is the mark that the file's data show. `key_unit` is a unit that precedes the number.
    """
    spelled = _numeral(line, place)
    number = _value(spelled, decimal)
    if not number or not math.isfinite(number):
        return None
    rest = line[place + len(spelled) :]
    unit = _RateUnit(1.0, True) if ":" in spelled else _unit(rest) or _unit(key_unit)
    if unit is None:
        # Nothing tells whether "Fs = 1/250" gives the rate or the interval.
        if needs_unit or "/" in spelled or _OTHER_UNIT.match(rest):
            return None
        unit = _RateUnit(1.0, False)
    scaled = number * unit.scale
    hertz = float(f"{1 / scaled:.10g}") if unit.is_interval else scaled
    return Quantity(spelled, number, hertz, unit.is_interval)


class _RateUnit(NamedTuple):
    scale: float
    """This is the unit's size: in seconds for an interval, and else in hertz."""
    is_interval: bool


def _unit(text: str) -> _RateUnit | None:
    match = _UNIT.match(text)
    if match is None:
        return None
    if match["word"] in ("k", "K"):
        return _RateUnit(1e3, False)
    if not (word := match["word"] or match["per"]):
        return _RateUnit(_PREFIXES[match["prefix"]], False)
    if not (tick := unit_of(None, word.lower())):
        return None
    return (
        _RateUnit(tick, True)
        if match["word"]
        else _RateUnit(_PREFIXES[match["kilo"]] / tick, False)
    )


def _numeral(line: str, place: int) -> str:
    """Return the number at `place`, without the cells that follow it, as in "Rate,100,100"."""
    spelled = next(re.finditer(NUMERAL, line[place:], re.IGNORECASE))[0]
    first, *others = re.split("[, ]", spelled)
    if not others or "/" in spelled or re.match(r"0\d\d", others[0]):
        return spelled
    is_cell = "," in spelled and line[:place].rstrip().endswith(",")
    return first if is_cell or (" " in spelled and first == others[0]) else spelled


def _value(spelled: str, decimal: str | None) -> float | None:
    if ":" in spelled:
        hours, minutes, seconds = map(float, spelled.split(":"))
        return 3600 * hours + 60 * minutes + seconds
    if "/" in spelled:
        above, below = map(float, spelled.split("/"))
        return above / below if below else None
    if grouped := re.fullmatch(_GROUPED, spelled):
        mark = grouped["mark"]
        is_lone = mark in ".," and len(re.findall(r"\D", spelled)) == 1
        if is_lone and (mark, decimal) in ((",", None), (".", ",")):
            return None  # "1,000" or "1.000", and the data do not settle it.
        if not is_lone or (mark, decimal) == (",", "."):
            spelled = spelled.replace(mark, "")
    return float(spelled.replace(",", "."))


class StatedRate(NamedTuple):
    quantity: Quantity
    is_certain: bool
    """Whether it has one of the usual keys, and so holds even beside a clock that disagrees."""
    line: int
    place: int

    @property
    def hertz(self) -> float:
        return self.quantity.hertz

    def restated(self, lines: Sequence[str], hertz: float) -> list[str]:
        """Return `lines` with another rate, wherever the statement repeats its number."""
        line = lines[self.line]
        head, tail = line[: self.place], line[self.place :]
        old = rf"(?<![\d.]){re.escape(self.quantity.spelled)}(?!\.?\d)"
        tail = re.sub(old, self.quantity.spelled_for(hertz), tail)
        return [*lines[: self.line], head + tail, *lines[self.line + 1 :]]


def stated_rate(lines: Sequence[str], decimal: str | None = ".") -> StatedRate | None:
    """Find the sampling rate in a preamble, or return None if it gives none or several.

    `decimal` is the mark that the file's data show, if they show one.
    """
    lines = [line[:1000] for line in lines]
    for pattern in (_EPOCH, _PLAIN):
        if found := _statements(pattern, lines, decimal):
            return found[0]
    for pattern in _LOOSE:
        if found := _statements(pattern, lines, decimal):
            return found[0] if len({rate.hertz for rate in found}) == 1 else None
    return None


def restate(lines: Iterable[str], key: str, value: float | None) -> list[str]:
    """Return `lines` with `value` in place of each number that follows `key`."""
    if not key or value is None:
        return list(lines)
    stated = re.compile(rf"({key})((?:[\s,;:=\"]+\d+(?:\.\d+)?)+)", re.IGNORECASE)

    def replace(match: re.Match[str]) -> str:
        return match[1] + re.sub(_NUMBER, f"{value:.10g}", match.groups()[-1])

    return [stated.sub(replace, line) for line in lines]


def _statements(
    pattern: re.Pattern[str], lines: Sequence[str], decimal: str | None
) -> list[StatedRate]:
    is_certain = pattern in (_EPOCH, _PLAIN)
    needs_unit = pattern in (_EPOCH, _INTERVAL)
    found = []
    for number, line in enumerate(lines):
        for match in pattern.finditer(line):
            place = match.start("number")
            unit = match.groupdict().get("unit") or ""
            quantity = quantity_at(line, place, decimal, unit, needs_unit)
            if quantity and (is_certain or not _OTHER.search(_clause(match))):
                found.append(StatedRate(quantity, is_certain, number, place))
    return found


def _clause(match: re.Match[str]) -> str:
    """Return a matched statement, with the words that lead up to it."""
    before = re.split(r"[,;\t]|\. |\b(?:and|then|Hz)\b", match.string[: match.start()])[-1]
    return before + match[0]
