"""A fitted filter in words, for a paper's Methods section."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from zerolag._columns.kinds import (
    CONFIDENCE,
    LABEL,
    PRESSURE_CENTRE,
    QUALITY,
    QUATERNION,
    ROTATION_MATRIX,
    ROTATION_VECTOR,
)
from zerolag._estimators.treatment import Treatment
from zerolag._time.durations import spoken
from zerolag.design import Cascade, FilterDesigner

FAMILY_NAMES = {
    "butterworth": "Butterworth",
    "critically_damped": "critically damped",
    "bessel": "Bessel",
}
_METHODS = {
    "auto": "chosen automatically from the data to minimise the estimated error in acceleration",
    "residual": "chosen by Winter's residual analysis",
    "autocorrelation": "chosen by Challis's residual autocorrelation procedure",
}
_EDGES = {
    "predict": "ends were extended by linear prediction",
    "odd": "ends were extended by odd reflection",
    "even": "ends were extended by even reflection",
    "constant": "ends were extended by holding the end values constant",
    "scipy": "ends were padded by odd reflection as in SciPy's sosfiltfilt",
    "matlab": "ends were padded by odd reflection as in MATLAB's filtfilt",
    "wrap": "each run was taken as one period of a repeating signal",
    "zero": "each pass started from rest (zero initial state)",
}


_LEFT = {
    LABEL: "labels",
    CONFIDENCE: "confidences",
    QUALITY: "tracking errors and counts",
}
_PLATES = (
    "were found as the filtered moment over the filtered force, where the plate was ever unloaded"
)
_MOST_NAMES = 4


class Cutoff(NamedTuple):
    """A fitted cutoff, and how to speak of it."""

    edges: list[float]
    method: str | None
    as_period: bool

    def spoken(self) -> str:
        """As in "a cutoff of 6 Hz"."""
        several = len(self.edges) > 1
        if self.as_period:
            periods = " and ".join(spoken(1 / edge) for edge in reversed(self.edges))
            return f"{'cutoff periods' if several else 'a cutoff period'} of {periods}"
        digits = 3 if self.method else 10
        frequencies = " and ".join(f"{edge:.{digits}g}" for edge in self.edges)
        return f"{'cutoffs' if several else 'a cutoff'} of {frequencies} Hz"


def describe_filter(
    band: str, designer: FilterDesigner, cascades: list[Cascade], cutoff: Cutoff, zero_phase: bool
) -> str:
    """One sentence on the filter itself. There is a cascade for each rate."""
    family = "custom-prototype"
    if isinstance(designer.family, str):
        family = FAMILY_NAMES[designer.family]
    poles = designer.order * len(cutoff.edges)
    passes = designer.passes
    phase = "zero-phase" if zero_phase else "causal"
    direction = f"{passes} forward pass{'es' * (passes > 1)}"
    if zero_phase:
        direction = f"{passes} passes, forward and backward"
    sampled = describe_rates([cascade.fs for cascade in cascades], cutoff.as_period)
    chosen = f"{_METHODS[cutoff.method]}, " if cutoff.method else ""
    return (
        f"Data sampled {sampled} were filtered with a {phase} {family} {band} filter "
        f"({poles} pole{'s' * (poles > 1)} per pass; {direction}; {poles * passes} in total) with "
        f"{cutoff.spoken()}, {chosen}{_correction(designer, cascades, cutoff)}."
    )


def describe_rates(rates: list[float], as_period: bool = False) -> str:
    """As in "at 100 Hz" or "every 1 h"."""
    rates = sorted(rates)
    if as_period and rates[-1] < 1:
        return "every " + " to ".join(dict.fromkeys(spoken(1 / rates[i]) for i in (-1, 0)))
    if len(rates) > 3:
        return f"at {_span(rates, 6)} Hz"
    return f"at {' and '.join(f'{rate:.6g}' for rate in rates)} Hz"


def describe_kinds(
    treated: dict[str, list[str]], keeps_level: bool = True, left: str = "were left alone"
) -> list[str]:
    """A sentence on the columns that were not plain signals, if there were any."""
    rotations = "were filtered as rotations" if keeps_level else "were filtered part by part"
    special = {
        QUATERNION: ("quaternions", f"{rotations}, with their signs aligned"),
        ROTATION_MATRIX: ("rotation matrices", rotations),
        ROTATION_VECTOR: ("rotation vectors", rotations),
        PRESSURE_CENTRE: ("centres of pressure", _PLATES),
    }
    clauses = [
        f"{noun} ({_some(treated[kind])}) {verb}"
        for kind, (noun, verb) in special.items()
        if kind in treated and (keeps_level or kind != PRESSURE_CENTRE)
    ]
    others = [f"{noun} ({_some(treated[kind])})" for kind, noun in _LEFT.items() if kind in treated]
    if others:
        clauses.append(f"{' and '.join(others)} {left}")
    return [sentence(clauses)] if clauses else []


def sentence(clauses: list[str]) -> str:
    """Clauses, joined."""
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _correction(designer: FilterDesigner, cascades: list[Cascade], cutoff: Cutoff) -> str:
    if designer.correction == "exact":
        return "with the exact correction that puts the whole filter 3 dB down there"
    real = [[_half_power(cascade, edge) for cascade in cascades] for edge in cutoff.edges]
    places = f"{' and '.join(_span(own, 3) for own in real)} Hz"
    if cutoff.as_period and not np.isnan(real).any():
        places = " and ".join(spoken(1 / own[0]) for own in reversed(real))
    kind = "the classic correction" if designer.correction == "classic" else "no correction"
    return (
        f"with {kind} for the number of passes, so that the whole filter was 3 dB down at {places}"
    )


def _half_power(cascade: Cascade, near: float) -> float:
    """The frequency closest to `near` at which all passes together halve the power."""

    def excess(frequency: float) -> float:
        return float(cascade.gain(frequency)) - math.sqrt(0.5)

    ratios = np.geomspace(1e-7, 1e3, 600)
    grid = np.concatenate([near / (1 + ratios[::-1]), near * (1 + ratios)]).clip(max=cascade.fs / 2)
    crossings = np.flatnonzero(np.diff(cascade.gain(grid) > math.sqrt(0.5)))
    if not len(crossings):
        return math.nan
    index = crossings[np.abs(np.log(grid[crossings] / near)).argmin()]
    return float(brentq(excess, grid[index], grid[index + 1]))


def _span(values: list[float], digits: int) -> str:
    return " to ".join(
        dict.fromkeys(
            f"{value:.{max(digits, len(str(int(value))))}g}" for value in (min(values), max(values))
        )
    )


def describe_handling(treatment: Treatment, longest_gap: float) -> str:
    """One sentence on trials, clocks, angles, ends and gaps."""
    ends = "the filter started in the steady state of the first sample"
    if treatment.zero_phase or treatment.edges in ("zero", "wrap"):
        ends = _EDGES[treatment.edges]
    return sentence([*describe_preparation(treatment), ends, describe_gaps(treatment, longest_gap)])


def describe_preparation(treatment: Treatment, verb: str = "filtered") -> list[str]:
    """Clauses on trials, clocks and angles."""
    clauses = {
        f"each trial was {verb} separately": treatment.by_trial,
        "irregularly timed samples were filtered on a uniform grid": treatment.resampled,
        "angles were unwrapped": treatment.unwrapped,
    }
    return [clause for clause, applies in clauses.items() if applies]


def describe_gaps(treatment: Treatment, longest_gap: float, bridge: str | None = None) -> str:
    """A clause on gaps, of which those up to `longest_gap` seconds were bridged."""
    if treatment.gaps == "raise":
        return "no gaps were allowed"
    if longest_gap == 0:
        return "any gap split the signal and was left missing"
    outcome = "filled" if treatment.gaps == "fill" else "left missing"
    usual = "autoregressive interpolation" if treatment.zero_phase else "holding the last sample"
    bridge = bridge or usual
    if math.isinf(longest_gap):
        return f"any gaps between known samples were bridged by {bridge} and {outcome}"
    longer = "longer ones split the signal"
    if treatment.gaps == "fill" and not treatment.zero_phase:
        longer += " after being filled for that long"
    short = f"any gaps of up to {spoken(longest_gap)} were bridged by {bridge} and {outcome}"
    return f"{short}, and {longer}"
