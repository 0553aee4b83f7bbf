"""Labelled cascades for the filters that users give, and the curves that are drawn of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import sosfilt

from zerolag._arrays import Floats
from zerolag._estimators.description import FAMILY_NAMES
from zerolag._time.durations import as_seconds, spoken
from zerolag.design import Cascade
from zerolag.plot._axes import is_slow

HALF_POWER = 0.5**0.5
_LONGEST_STEP = 2**20  # samples on each side


def decibels(cascade: Cascade, frequencies: Floats) -> Floats:
    """Return the gain of all passes together, in dB."""
    return 20 * np.log10(np.maximum(cascade.gain(frequencies), 1e-300))


def frequency_grid(cascade: Cascade, lowest: float) -> Floats:
    """Space frequencies logarithmically, and finely near each pole so that narrow bands show."""
    nyquist = cascade.fs / 2
    centres = np.abs(np.angle(cascade.poles))[:, None]
    widths = 1 - np.abs(cascade.poles)[:, None]
    fine = (centres + widths * np.linspace(-8, 8, 200)).ravel() * nyquist / np.pi
    grid = np.union1d(np.geomspace(lowest, nyquist, 1500), fine)
    return grid[(grid >= lowest) & (grid < nyquist * (1 - 1e-9))]


def half_power_crossings(cascade: Cascade) -> Floats:
    """Return the frequencies at which all passes together are 3 dB down."""
    grid = frequency_grid(cascade, 1e-8 * cascade.fs)
    excess = cascade.gain(grid) - HALF_POWER
    before = np.flatnonzero(np.diff(excess > 0))
    fraction = excess[before] / (excess[before] - excess[before + 1])
    return np.asarray(np.interp(before + fraction, np.arange(len(grid)), grid))


def phase(cascade: Cascade, frequencies: Floats) -> Floats:
    """Return the phase in degrees of all passes running forward."""
    # One section's phase stays within half a turn, so their sum needs no unwrapping.
    sections = [Cascade(row, cascade.fs) for row in cascade.sos]
    radians = np.sum([np.angle(section.response(frequencies)) for section in sections], axis=0)
    return np.asarray(cascade.passes * np.degrees(radians))


def step_response(cascade: Cascade, zero_phase: bool) -> tuple[Floats, Floats]:
    """Return the times and values of the step response, for as long as it moves visibly."""
    final = float((cascade.response(0) ** cascade.passes).real)
    output = _settled_step(cascade, zero_phase, final)
    half = len(output) // 2
    # The step rises between two samples, and a zero-phase response is symmetric about that point.
    time = (np.arange(-half, half) + 0.5) / cascade.fs
    unsettled = np.abs(output - final * (time > 0)) > 1e-3 * np.abs(output).max()
    reach = 1.2 * np.abs(time[unsettled]).max(initial=4 / cascade.fs)
    shown = (time <= reach) & (time >= (-reach if zero_phase else -1 / cascade.fs))
    return time[shown], output[shown]


def _settled_step(cascade: Cascade, zero_phase: bool, final: float) -> Floats:
    """Return the response to a step in the middle of a stretch long enough to reach `final`."""
    half = 64
    while True:
        pulse = np.zeros(2 * half)
        pulse[half] = 1
        for _ in range(cascade.passes):
            pulse = sosfilt(cascade.sos, pulse)[:: -1 if zero_phase else 1]
        output = pulse.cumsum()
        if np.abs(output[-half // 2 :] - final).max() < 1e-5 or half >= _LONGEST_STEP:
            return output
        half *= 2


class Drawn(NamedTuple):
    label: str
    cascade: Cascade
    cutoffs: Floats
    zero_phase: bool
    in_periods: bool
    """Whether the filter is shown in periods rather than in hertz."""


def gather(filters: Any, fs: float | None) -> list[Drawn]:
    """Turn one filter, or a list or dict of them, into cascades with distinct labels."""
    if isinstance(filters, Mapping):
        drawn = [_read(item, fs)._replace(label=str(label)) for label, item in filters.items()]
    else:
        items = filters if isinstance(filters, list | tuple) else [filters]
        drawn = [_read(item, fs) for item in items]
    if not drawn:
        raise ValueError("filters: got none, expected at least one Cascade or estimator.")
    labels = [item.label for item in drawn]
    if len(set(labels)) < len(labels):
        drawn = [item._replace(label=f"{n}: {item.label}") for n, item in enumerate(drawn, 1)]
    return drawn


def chooses_cutoff(estimator: Any) -> bool:
    """Say whether an estimator's cutoff names a method, such as "auto"."""
    return isinstance(estimator.cutoff, str) and as_seconds(estimator.cutoff) is None


def _read(item: Any, fs: float | None) -> Drawn:
    if isinstance(item, Cascade):
        return _of_cascade(item)
    if hasattr(item, "local_cutoff"):
        raise TypeError(
            "filters: got an AdaptiveLowpassIIR, which has no one response. Plot its "
            "local_cutoff(X) instead."
        )
    if isinstance(item, type) or not hasattr(item, "zero_phase"):
        raise TypeError(
            f"filters: got {type(item).__name__}, expected a Cascade or a filter estimator such "
            "as LowpassIIR, or a list or dict of them."
        )
    return _of_estimator(item if hasattr(item, "cascade_") else _designed(item, fs))


def _of_cascade(cascade: Cascade) -> Drawn:
    crossings = half_power_crossings(cascade)
    in_periods = is_slow(cascade.fs)
    words = [_spoken_cutoffs(crossings, in_periods)] if 0 < len(crossings) <= 2 else []
    words.append(f"{len(cascade.poles)}-pole")
    words.append("1 pass" if cascade.passes == 1 else f"{cascade.passes} passes")
    return Drawn(", ".join(words), cascade, crossings, False, in_periods)


def _of_estimator(fitted: Any) -> Drawn:
    designer = fitted.designer_
    cutoffs = np.atleast_1d(np.asarray(fitted.cutoff_, dtype=float))
    in_periods = fitted._speaks_in_periods()
    band = type(fitted).__name__.removesuffix("IIR").lower()
    words = [
        f"{_spoken_cutoffs(cutoffs, in_periods)} {band}",
        f"{FAMILY_NAMES.get(designer.family, 'custom')} order {designer.order}",
    ]
    if designer.passes != (2 if fitted.zero_phase else 1):
        words.append(f"{designer.passes} passes")
    if not fitted.zero_phase:
        words.append("causal")
    if designer.correction != "exact":
        words.append(f"correction {designer.correction}")
    return Drawn(", ".join(words), fitted.cascade_, cutoffs, fitted.zero_phase, in_periods)


def _designed(estimator: Any, fs: float | None) -> Any:
    """Return a fitted copy of an unfitted estimator, without its settings for reading data."""
    fs = fs if estimator.fs is None else estimator.fs
    if chooses_cutoff(estimator):
        raise ValueError(
            f"filters: got an unfitted estimator with cutoff={estimator.cutoff!r}, expected a "
            "cutoff in Hz or a period. Fit it to the data first."
        )
    if fs is None:
        raise ValueError(
            f"filters: got {estimator!r}, which has no sampling rate yet. Fit it, or give fs."
        )
    names = "family", "order", "zero_phase", "passes", "correction"
    design = {name: getattr(estimator, name) for name in names}
    return type(estimator)(estimator.cutoff, fs=fs, **design).fit(np.zeros((100, 1)))


def _spoken_cutoffs(frequencies: Floats, in_periods: bool) -> str:
    if in_periods:
        return " to ".join(spoken(1 / frequency) for frequency in frequencies[::-1])
    return "-".join(f"{float(f'{frequency:.3g}'):g}" for frequency in frequencies) + " Hz"
