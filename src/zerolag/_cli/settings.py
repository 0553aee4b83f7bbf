"""What the flags ask for, read from their text and checked before any file is opened."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import zerolag
from zerolag._cli.messages import CommandError
from zerolag._columns.kinds import KINDS, ROTATION_PARTS, SIGNAL
from zerolag._cutoff.choosing import METHODS
from zerolag._time.durations import as_seconds, spoken

_ADAPTIVE = "adaptive"

_CUTOFF = "Hz, or a period such as 40h"


class Settings(NamedTuple):
    """What is done to each file. Columns go by the names that were typed."""

    filter: Any
    """This is an unfitted estimator, which knows nothing of any table yet."""
    tables: list[str]
    reading: dict[str, Any]
    fs: float | None
    time: str | Literal[False] | None
    time_unit: str | None
    by: list[str]
    period: float | dict[str, float] | None
    kinds: str | dict[str, str] | None
    rotations: bool
    columns: Sequence[str] = ()
    mask: Any = None
    """This is an unfitted estimator that goes before the filter, or None."""
    min_confidence: float | None = None
    resamples: bool = False


def filter_of(
    band: str, cutoff: str | tuple[str, str], design: dict[str, Any], gaps: Any, max_gap: str | None
) -> Any:
    """Return the filter. `design` has the given parameters that only a fixed one takes."""
    longest_gap = _time_span("max-gap", max_gap)
    edges = _edges(band, cutoff)
    if edges == _ADAPTIVE:
        _refuse_design(design)
        return zerolag.AdaptiveLowpassIIR(gaps=gaps, max_gap=longest_gap)
    return getattr(zerolag, f"{band.title()}IIR")(edges, **design, gaps=gaps, max_gap=longest_gap)


def resampler_of(to: str, max_gap: str | None) -> Any:
    """Return the estimator for `zerolag resample`."""
    expected = "Hz, a step such as 10ms, or a percentage such as 1%"
    is_text = to.strip().endswith("%") or _duration("to", to)
    target = to if is_text else _number("to", to, expected)
    return zerolag.Resample(target, max_gap=_time_span("max-gap", max_gap))


def mask_of(
    mask_outliers: bool, min_confidence: float | None, max_duration: str | None, gaps: str
) -> Any:
    """Return the step before the filter, if any. A confidence alone looks for no jumps."""
    if not mask_outliers and min_confidence is None and max_duration is None:
        return None
    if gaps == "raise":
        raise CommandError("masking makes gaps, which --gaps raise forbids; use keep or fill")
    mask = zerolag.MaskOutliers()
    if max_duration is not None or not mask_outliers:
        mask.set_params(max_duration=_time_span("max-duration", max_duration) or 0)
    return mask if min_confidence is None else mask.set_params(min_confidence=min_confidence)


def _edges(band: str, cutoff: str | tuple[str, str]) -> Any:
    choices = (*METHODS, _ADAPTIVE)
    if band == "lowpass":
        return edge(str(cutoff), choices)
    for text in [cutoff] if isinstance(cutoff, str) else cutoff:
        if text.lower() in choices:
            raise CommandError(
                f"got --cutoff {text!r}, which only lowpass takes; give Hz, or a period such as 40h"
            )
    return edge(cutoff) if isinstance(cutoff, str) else tuple(map(edge, cutoff))


def _refuse_design(design: dict[str, Any]) -> None:
    if design:
        flags = ["--causal" if name == "zero_phase" else f"--{name}" for name in design]
        raise CommandError(
            f"--cutoff adaptive takes no {' or '.join(flags)}: it is one zero-phase filter, with "
            "its own shape and ends. Leave that out, or give a cutoff in Hz or auto."
        )


def edge(text: str, choices: Sequence[str] = ()) -> float | str:
    """Read a cutoff. A period stays text, so that the filters speak in its terms."""
    if text.lower() in choices:
        return text.lower()
    expected = f"Hz or {', '.join(choices)}, or a period such as 40h" if choices else _CUTOFF
    return text if _duration("cutoff", text) else _number("cutoff", text, expected)


def hertz(cutoff: str | tuple[str, str], fs: float) -> float | tuple[float, ...]:
    """Read a cutoff or a band for the designer. Periods may come in either order."""
    texts = [cutoff] if isinstance(cutoff, str) else cutoff
    edges = [_frequency("cutoff", text, _CUTOFF) for text in texts]
    if any(_duration("cutoff", text) for text in texts):
        edges.sort()
        if 0 < fs <= 2 * edges[-1]:
            raise CommandError(
                f"--cutoff: got a period of {spoken(1 / edges[-1])}, expected more than "
                f"{spoken(2 / fs)}, which is two samples"
            )
    return edges[0] if isinstance(cutoff, str) else tuple(edges)


def rate(text: str) -> float:
    """Read `--fs` as a rate in Hz."""
    return _frequency("fs", text, "Hz, or the step between samples, such as 1h")


def _time_span(flag: str, text: str | None) -> float | None:
    """Read seconds or a duration, if the flag was given."""
    if text is None:
        return None
    seconds = _seconds(flag, text)
    return _number(flag, text, "seconds, or a duration such as 3h") if seconds is None else seconds


def periods(texts: list[str]) -> float | dict[str, float] | None:
    """Read `--period` as one turn for all columns, or one for each name."""
    expected = "a number such as 360, or NAME=360"
    pairs = _pairs("period", "N", texts)
    turns = {name: _number("period", value, expected) for name, value in pairs.items()}
    return turns.get("", turns or None)


def kinds(texts: list[str]) -> str | dict[str, str] | None:
    """Read `--kinds` as one kind for all columns, or one for each name."""
    pairs = _pairs("kinds", "KIND", texts)
    declared = {name: kind.strip().lower().replace("-", "_") for name, kind in pairs.items()}
    for name, kind in declared.items():
        if kind not in (KINDS if name else (*ROTATION_PARTS, SIGNAL)):
            typed = f"{name}={pairs[name]}" if name else pairs[name]
            raise CommandError(
                f"got --kinds {typed!r}, expected NAME=KIND with one of {', '.join(KINDS)}"
            )
    return declared.get("", declared or None)


def _pairs(flag: str, metavar: str, texts: list[str]) -> dict[str, str]:
    """Split each NAME=VALUE. A bare value has the name ""."""
    pairs = {name: value for name, _, value in (text.rpartition("=") for text in texts)}
    if "" in pairs and len(pairs) > 1:
        raise CommandError(f"--{flag} takes one value for all columns, or NAME={metavar} for each")
    return pairs


def _frequency(flag: str, text: str, expected: str) -> float:
    period = _duration(flag, text)
    return 1 / period if period else _number(flag, text, expected)


def _duration(flag: str, text: str) -> float | None:
    seconds = _seconds(flag, text)
    if seconds is not None and not seconds > 0:
        raise CommandError(f"got --{flag} {text!r}, expected a duration longer than 0")
    return seconds


def _seconds(flag: str, text: str) -> float | None:
    try:
        return as_seconds(text)
    except ValueError as error:
        raise CommandError(f"--{flag}: {error}") from None


def _number(flag: str, text: str, expected: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise CommandError(f"got --{flag} {text!r}, expected {expected}") from None
