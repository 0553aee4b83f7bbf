"""Sampling rates: settling the stated ones, and storing them so that other readers agree."""

import math

import numpy as np

from zerolag._io.formats.c3d.header import FileHeader
from zerolag._io.formats.c3d.layout import DataLayout
from zerolag._io.formats.c3d.parameters import Parameters

_SAME = 1e-4  # Writers round rates, such as 18 x 59.94 to 1079.
_STEPS = sorted(range(-16, 17), key=abs)  # To nearby 32-bit floats, each about 1e-7 of the rate.


def settle_rates(
    header: FileHeader, parameters: Parameters, layout: DataLayout, warnings: dict[str, list[str]]
) -> dict[str, float]:
    """Return the rate of each group, and add to its `warnings` what the data cannot settle."""
    samples = {"ANALOG": layout.samples, "ROTATION": layout.poses}
    own = {group: _decimal(parameters.number(f"{group}:RATE")) for group in samples}
    stated = [_decimal(rate) for rate in (parameters.number("POINT:RATE"), header.rate)]
    implied = [own[group] / count for group, count in samples.items() if count]
    rate, rivals = _frame_rate(stated, implied, has_markers=layout.points > 0)
    if rivals:
        listed = " and ".join(f"{other:g}" for other in (rate, *rivals))
        for group in warnings:
            warnings[group].append(f"gives {listed} frames a second; {rate:g} was taken")
    rates = {"POINT": rate}
    for group, count in samples.items():
        agrees = same_rate(own[group], rate * count) and _truncated_ratio(own[group], rate) == count
        rates[group] = own[group] if agrees else _decimal(rate * count)
    # A ratio such as 16.7 was rounded to 17 samples, so that either rate may be the true one.
    ratio = own["ANALOG"] / rate
    if ratio > 1 and abs(ratio - layout.samples) < 1 and not same_rate(ratio, layout.samples):
        warnings["ANALOG"].append(
            f"has ANALOG:RATE {own['ANALOG']:g}, but {layout.samples} samples in each frame at "
            f"{rate:g} Hz; {rates['ANALOG']:g} Hz was taken"
        )
    return rates | _as_meant(rates, layout.samples)


def _frame_rate(
    stated: list[float], implied: list[float], has_markers: bool
) -> tuple[float, list[float]]:
    """Return the rate that two statements agree on, or else the most trusted and its rivals."""
    # Without markers, frames are only the packets that the samples come in.
    candidates = [rate for rate in (stated + implied if has_markers else implied + stated) if rate]
    if not candidates:
        raise ValueError("the C3D file gives no rate, in its header or as POINT:RATE")
    confirmed = [rate for rate in candidates if sum(same_rate(rate, r) for r in candidates) > 1]
    rate = confirmed[0] if confirmed and has_markers else candidates[0]
    rivals = [] if rate in confirmed else [r for r in dict.fromkeys(candidates) if r != rate]
    return next((other for other in stated if same_rate(other, rate)), rate), rivals


def stored_rates(rate: float, analog_rate: float, samples: int) -> tuple[float, float]:
    """Return POINT:RATE and ANALOG:RATE, in a ratio that other readers take for `samples`.

    In 32 bits, 899.1 is a little less than 15 times 59.94, and ezc3d truncates that to 14.
    """
    nearest = np.float32(rate)
    if _truncated_ratio(analog_rate, rate) == samples:
        return float(nearest), float(np.float32(analog_rate))
    # The c3d package wants the ratio whole in 32 bits. A round rate can move to allow that,
    # since `_as_meant` finds it again.
    for step in _STEPS if rate == _rounded(rate) else ():
        point = nearest + np.float32(step) * np.spacing(nearest)
        if _multiple(point, samples) / point == samples:
            return float(point), float(_multiple(point, samples))
    return float(nearest), float(_multiple(nearest, samples))


def _truncated_ratio(rate: float, frame_rate: float) -> int:
    return int(float(np.float32(rate)) / float(np.float32(frame_rate)))


def _multiple(rate: np.float32, samples: int) -> np.float32:
    """Return the least 32-bit float that is not below `samples` times the rate."""
    exact = float(rate) * samples
    nearest = np.float32(exact)
    return nearest if float(nearest) >= exact else np.nextafter(nearest, np.float32(np.inf))


def _as_meant(rates: dict[str, float], samples: int) -> dict[str, float]:
    """Return the round rates that `stored_rates` would have stored as these, if there are any."""
    if not samples:
        return {}
    stored = tuple(float(np.float32(rates[group])) for group in ("POINT", "ANALOG"))
    rate = _rounded(rates["POINT"])
    analog_rate = _decimal(rate * samples)
    if stored_rates(rate, analog_rate, samples) == stored:
        return {"POINT": rate, "ANALOG": analog_rate}
    return {}


def _decimal(rate: float | None) -> float:
    """Return a 32-bit rate in its shortest decimals, such as 59.94, or 0 if it is no rate."""
    return float(str(np.float32(rate))) if rate and 1e-12 < rate < 1e12 else 0.0


def _rounded(rate: float) -> float:
    return float(f"{rate:.5g}")


def same_rate(rate: float, other: float) -> bool:
    return math.isclose(rate, other, rel_tol=_SAME)
