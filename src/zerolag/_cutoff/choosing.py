"""Turn the channels' scores into one cutoff."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from zerolag._arrays import Flags, Floats
from zerolag._cutoff import criteria
from zerolag._cutoff.noise import analyse
from zerolag._cutoff.sampling import Segments, Stretch, batches_of, draw_windows, segments_of
from zerolag._cutoff.spectrum import OMEGA
from zerolag._notes import Note, Notes
from zerolag.design import FilterDesigner

METHODS = ("auto", "residual", "autocorrelation")
_CRITERION_NAMES = {
    "auto": "Expected RMS acceleration error / its least",
    "residual": "RMS residual / noise intercept",
    "autocorrelation": "Sum of |residual autocorrelation| / its least",
}
_HIGHEST = 0.45  # of the sampling rate
_STEP = 0.04  # between candidates, in log frequency
_FEWEST_SAMPLES = 20  # to tell noise from signal
# Each candidate costs Challis's method three transforms of all the samples, so large tables get
# fewer of them.
_AUTOCORRELATION_WORK, _FEWEST_CANDIDATES = 2**21, 20


@dataclass(frozen=True)
class CutoffChoice:
    """A cutoff in Hz, each channel's own (NaN if constant or empty), and the pooled criterion."""

    method: str
    cutoff: float
    channel_cutoffs: Floats
    candidates: Floats
    criterion: Floats
    criterion_name: str


def choose_cutoff(
    method: str,
    designer: FilterDesigner,
    stretches: Sequence[Stretch],
    n_channels: int,
    notes: Notes,
) -> CutoffChoice:
    """Choose the cutoff of `designer`'s low-pass filter for a table cut into `stretches`.

    A channel with no noise floor has no say, and its own cutoff is the highest candidate, which
    does least harm. If half the channels or more are like that, a warning is added to `notes`.
    """
    if method not in METHODS:
        raise ValueError(
            Note(
                "cutoff",
                "got `cutoff={method!r}`, expected a frequency in Hz or one of {methods}",
                method=method,
                methods=METHODS,
            )
        )
    if not stretches:
        raise ValueError(
            Note(
                "cutoff",
                "got no samples, expected a recording for `cutoff={method!r}` to measure",
                method=method,
            )
        )
    highest = _HIGHEST * min(stretch.fs for stretch in stretches)
    if designer.correction == "classic":  # unstable once the corrected cutoff reaches Nyquist
        highest /= max(designer.correction_factor, 1)

    windows = draw_windows(stretches, n_channels)
    batches = batches_of(windows, n_channels)
    cutoffs = _candidate_cutoffs(method, (segments_of(windows, own)[0] for own in batches), highest)
    candidates = criteria.Candidates(designer, cutoffs)
    locate = _crossing if method == "residual" else _minimum

    found = _ChannelScores.blank(n_channels, cutoffs.size)
    channel_cutoffs = np.empty(n_channels)
    for batch in batches:
        segments, varies = segments_of(windows, batch)
        channel_cutoffs[batch] = np.where(varies, highest, np.nan)
        if segments is not None:
            own = _score(method, segments, candidates, len(batch))
            located = locate(cutoffs, own.scores[own.has_floor])
            channel_cutoffs[np.compress(own.has_floor, batch)] = located
            for whole, part in zip(found, own, strict=True):
                whole[batch] = part

    cutoff, criterion = highest, np.ones_like(cutoffs)
    # A channel that is only noise has no say, unless they all are.
    moving = found.has_floor & (found.signal > found.noise)
    all_noise = not moving.any() and (found.has_floor == found.long_enough).all()
    voters = found.has_floor if all_noise else moving
    if voters.any():
        criterion = _pool(method, found.scores[voters], found.noise[voters])
        cutoff = float(locate(cutoffs, criterion[None])[0])

    problem = "every channel is constant or empty"
    if total := found.long_enough.sum():
        lacking = total - found.has_floor.sum()
        which = f"{lacking} of {total} channels are" if total > 1 else "they are"
        problem = f"{which} already filtered, free of noise, or sampled too slowly"
        problem = problem if 2 * lacking >= total else ""
    elif not np.isnan(channel_cutoffs).all():
        problem = f"they are too short (it takes {_FEWEST_SAMPLES} samples of a channel)"
    if problem:
        notes.add(
            Note(
                "no noise",
                "`cutoff={method!r}` found no noise floor in the data: {problem}. It chose "
                "{cutoff:.3g} Hz. <Fit on longer|Use longer>, raw recordings, or give the cutoff "
                "in Hz.",
                method=method,
                problem=problem,
                cutoff=cutoff,
            )
        )
    name = _CRITERION_NAMES[method]
    return CutoffChoice(method, cutoff, channel_cutoffs, cutoffs, criterion, name)


class _ChannelScores(NamedTuple):
    """What is known of each channel, over all its rates."""

    scores: Floats  # by (channel, candidate)
    signal: Floats
    noise: Floats
    long_enough: Flags
    has_floor: Flags

    @classmethod
    def blank(cls, n_channels: int, n_candidates: int) -> Self:
        """Return the scores of channels that have nothing to measure."""
        signal, noise = np.zeros((2, n_channels))
        long_enough, has_floor = np.zeros((2, n_channels), bool)
        return cls(np.zeros((n_channels, n_candidates)), signal, noise, long_enough, has_floor)


def _score(
    method: str, segments: Segments, candidates: criteria.Candidates, n_channels: int
) -> _ChannelScores:
    def by_channel(by_series: Floats) -> Floats:
        totals = np.zeros((n_channels, *by_series.shape[1:]))
        np.add.at(totals, segments.channels, by_series)
        return totals

    coefficients, spectra, division = analyse(segments)
    seen = np.add.reduceat(~np.isnan(segments.values), segments.starts, dtype=np.float64)
    counts = np.bincount(segments.series, seen).astype(np.float64)
    samples = by_channel(counts)
    if method == "auto":
        scores = criteria.acceleration_risk(segments, division, candidates)
    elif method == "residual":  # a ratio, so rates are averaged and not added
        share = counts / samples[segments.channels]
        scores = share[:, None] * criteria.residual_ratio(segments, spectra, candidates)
    else:
        scores = criteria.residual_autocorrelation(segments, coefficients, candidates)
    long_enough = samples >= _FEWEST_SAMPLES
    return _ChannelScores(
        by_channel(scores),
        by_channel(division.signal.sum(axis=1)),
        by_channel(division.noise.sum(axis=1)),
        long_enough,
        long_enough & (2 * by_channel(counts * division.has_floor) > samples),
    )


def _candidate_cutoffs(method: str, batches: Iterable[Segments | None], highest: float) -> Floats:
    """Step evenly in log frequency from 1.5 cycles in the longest segment. Fewer are all ends."""
    lowest, most, samples = highest / 3, math.inf, 0
    for segments in filter(None, batches):
        rates = segments.rates[segments.series]
        lowest = min(lowest, (rates * np.maximum(1.5 / segments.lengths, OMEGA[0])).min())
        samples += segments.values.size
    if method == "autocorrelation" and samples:
        most = max(_AUTOCORRELATION_WORK // samples, _FEWEST_CANDIDATES)
    return np.geomspace(lowest, highest, int(min(math.log(highest / lowest) / _STEP, most)))


def _pool(method: str, scores: Floats, noise: Floats) -> Floats:
    """Combine the channels' scores, each freed of its units."""
    pooled: Floats
    if method == "residual":  # crosses 1 at the median of the channels' cutoffs
        pooled = np.median(scores, axis=0)
        return pooled
    least = scores.min(axis=1)
    if method == "autocorrelation":
        pooled = (1 / least) @ scores
    else:
        # Errors count in units of the channel's noise, as they would if all shared one
        # instrument; but no channel counts for more than the median one, or a glitch would rule.
        unit = np.maximum(least, noise * np.median(least / noise))
        pooled = np.sqrt((1 / unit) @ scores)
    return np.asarray(pooled / pooled.min())


def _minimum(cutoffs: Floats, scores: Floats) -> Floats:
    """Locate each row's least score, by a parabola through the three around it."""
    best = scores.argmin(axis=1)
    inner = np.clip(best, 1, cutoffs.size - 2)
    before, at, after = np.log(np.take_along_axis(scores, inner[:, None] + [-1, 0, 1], 1)).T
    shift = (before - after) / (2 * np.maximum(before - 2 * at + after, 1e-12))
    return _between(cutoffs, best + shift * (best == inner))


def _crossing(cutoffs: Floats, scores: Floats) -> Floats:
    """Locate where each row first falls to 1."""
    below = scores <= 1
    first = np.where(below.any(axis=1), below.argmax(axis=1), cutoffs.size - 1)
    before, at = np.take_along_axis(scores, np.maximum(first[:, None] + [-1, 0], 0), 1).T
    return _between(cutoffs, first - np.clip((1 - at) / np.maximum(before - at, 1e-12), 0, 1))


def _between(cutoffs: Floats, position: Floats) -> Floats:
    return np.interp(position, np.arange(cutoffs.size), cutoffs)
