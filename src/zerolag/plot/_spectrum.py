"""The figure of a recording's spectrum before and after filtering."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._checks import check_positive
from zerolag._columns.options import Options, check_declarations
from zerolag._notes import Note, Notes, unexpected, warn
from zerolag._time.clocks import Role, Rows, tick_for
from zerolag._time.timeline import Timeline
from zerolag._time.timing import read_timeline
from zerolag.plot._axes import (
    GUIDE,
    grid_of_axes,
    is_slow,
    legend_above,
    log_frequency_axis,
    unit_for,
)
from zerolag.plot._channels import Listing, first_few, name_of, unit_of
from zerolag.plot._drawn import HALF_POWER
from zerolag.plot._welch import density, frequencies_for, runs_of, segment_seconds

_FLOOR_DB = -40
_GUIDE_TEXT: dict[str, Any] = {"va": "top", "fontsize": "small", "color": "0.4"}
_ROUND_OFF = 1e-14  # Variation below this share of a channel's largest value is not signal.


class _Spectra(NamedTuple):
    """One channel's densities, or else the reason why it has none."""

    frequencies: Floats = np.empty(0)
    raw: Floats = np.empty(0)
    filtered: Floats = np.empty(0)
    reason: str = ""


def spectrum(
    raw: Any,
    filtered: Any,
    channels: Any = None,
    *,
    fs: float | tuple[float, float] | None = None,
    axis: int | str | None = None,
    time: Any = None,
    time_unit: str | None = None,
    by: Any = None,
    period: Any = None,
    ax: Any = None,
) -> NDArray[Any]:
    """Plot the power spectra of raw and filtered, a row for each channel, with the gain beside it.

    The spectra are Welch's one-sided densities, from detrended segments that span no gap and no
    two trials. The gain is their ratio in dB, so it crosses the dashed line at the cutoff. For
    data slower than 0.1 Hz, the ticks are periods; the coordinates stay in Hz.

    Parameters
    ----------
    raw, filtered : array_like, or pandas, polars or xarray object
        A recording before and after filtering or resampling. If they have equally many rows, a
        sample that is missing from one is left out of both.
    channels : label or list of labels, optional
        As for `compare`. By default, the first three signals that hold data.
    fs : float or pair of floats, optional
        The sampling rate in Hz. If `filtered` has another number of rows, it needs a clock, or
        its own rate as the second of a pair.
    axis, time, time_unit, by, period : optional
        Where time runs, what tells trials apart and which angles wrap, as for the estimators.
    ax : array of Axes, shape (channels, 2), optional

    Returns
    -------
    ndarray of Axes, shape (channels, 2)

    Examples
    --------
    >>> from zerolag import LowpassIIR
    >>> noise = np.random.default_rng(0).normal(size=3000)
    >>> ((power, gain),) = spectrum(noise, LowpassIIR(6, fs=100)(noise), fs=100)
    >>> gain.get_ylabel()
    'Gain (dB)'
    """
    check_declarations(None, period)
    options = Options(axis=axis, time=time, by=by, columns=None, period=period)
    before = Listing("raw", raw, options, channels)
    after = Listing("filtered", filtered, options, channels)
    chosen = first_few(before.signals()) if channels is None else before.named(channels)
    pairs = [
        (before.channels[position], after.counterpart(before, position)) for position in chosen
    ]
    tick = tick_for(time_unit or None)
    notes = Notes()
    timelines = [
        _timelines(old.source.rows, new.source.rows, fs, tick, notes) for old, new in pairs
    ]
    periods = before.periods()
    spectra = [
        _spectra(old.samples(), new.samples(), *lines, periods.get(old.label, np.nan))
        for (old, new), lines in zip(pairs, timelines, strict=True)
    ]
    warn(*notes.values())

    size = 11, 0.9 + 2.1 * len(chosen)
    panels = grid_of_axes(ax, (len(chosen), 2), figsize=size)
    for (channel, _), own, (left, right) in zip(pairs, spectra, panels, strict=True):
        _draw(left, right, own)
        left.set_ylabel(f"{name_of(channel.label)}\n{_power_label(unit_of(raw, channel.label))}")
        right.set_ylabel("Gain (dB)")
    _frame_frequencies(panels, spectra, max(line.rates.max() for line, _ in timelines))
    legend_above(panels[:, 0])
    return panels


def _timelines(
    raw: Rows, filtered: Rows, fs: Any, tick: float | None, notes: Notes
) -> tuple[Timeline, Timeline]:
    """Read both clocks. What is known of `raw` holds for `filtered` only if it is as long."""
    is_as_long = filtered.count == raw.count
    if isinstance(fs, tuple | list):
        if len(fs) != 2:
            raise ValueError(unexpected("fs", fs, "one rate, or those of raw and filtered"))
        return _read("raw", raw, fs[0], tick, notes), _read(
            "filtered", filtered, fs[1], tick, notes
        )
    before = _read("raw", raw, fs, tick, notes)
    if is_as_long and not any(clock.role is Role.TIME for clock in filtered.clocks):
        return before, before
    return before, _read("filtered", filtered, fs if is_as_long else None, tick, notes)


def _read(name: str, rows: Rows, fs: Any, tick: float | None, notes: Notes) -> Timeline:
    """Read a clock that must give a rate, and add any doubts about it to `notes`."""
    timeline = read_timeline(rows, None if fs is None else check_positive("fs", fs), tick)
    if np.isnan(timeline.rates[0]):
        template = (
            "No sampling rate for {name}. Pass `fs=` in Hz, or name its clock with `time=`. If "
            "raw and filtered differ in length, give both rates, as in `fs=(1000, 100)`."
        )
        raise ValueError(Note("no rate", template, name=name))
    notes.add(rows.stacked, *timeline.notes.values())
    return timeline


def _spectra(
    raw: Floats, filtered: Floats, before: Timeline, after: Timeline, period: float
) -> _Spectra:
    """Estimate both densities at the same frequencies, from segments of the same duration."""
    raw, filtered = (np.where(np.isfinite(own), own, np.nan) for own in (raw, filtered))
    if np.isnan(raw).all():
        return _Spectra(reason="No data")
    if len(raw) == len(filtered) and not np.isnan(filtered).all():
        missing = np.isnan(raw) | np.isnan(filtered)
        raw[missing] = filtered[missing] = np.nan
    old, new = runs_of(raw, before, period), runs_of(filtered, after, period)
    if not old:
        return _Spectra(reason="Too few samples in a row")

    seconds = segment_seconds(old)
    frequencies = frequencies_for(old + new, seconds)
    densities = np.array([density(runs, seconds, frequencies) for runs in (old, new)])
    round_off = (_ROUND_OFF * np.nanmax(np.abs(raw))) ** 2 * seconds
    if not (densities[0] > round_off).any():
        return _Spectra(reason="Constant, or a straight line")
    densities[densities == 0] = np.nan
    return _Spectra(frequencies, *densities)


def _draw(left: Axes, right: Axes, spectra: _Spectra) -> None:
    if spectra.reason:
        _say(left, spectra.reason)
        _say(right, spectra.reason)
        return
    frequencies, raw, filtered, _ = spectra
    left.semilogy(frequencies, raw, color="0.6", linewidth=1.6, label="Raw")
    left.semilogy(frequencies, filtered, color="C0", linewidth=1, label="Filtered")
    # A stopband may fall by dozens of decades, which would flatten all the rest.
    lowest = max(np.nanmin([raw, filtered]), np.nanmin(raw) / 1e4)
    left.set_ylim(lowest / 2, np.nanmax([raw, filtered]) * 3)

    gain = 10 * np.log10(filtered / raw)
    if np.isnan(gain).all():
        _say(right, "Too little is left after filtering")
        return
    right.plot(frequencies, gain, color="0.25", linewidth=0.8)
    right.axhline(20 * np.log10(HALF_POWER), **GUIDE)
    right.text(0.01, -4, "\N{MINUS SIGN}3 dB", transform=right.get_yaxis_transform(), **_GUIDE_TEXT)
    right.set_ylim(_FLOOR_DB, np.nanmax(gain, initial=0) + 4)


def _say(ax: Axes, reason: str) -> None:
    """Write why a panel is empty."""
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", color="0.3")
    ax.set_yticks([])


def _power_label(unit: str) -> str:
    if not unit:
        return "Power per Hz"
    return f"Power ({unit}²/Hz)" if unit.isalpha() else f"Power (({unit})²/Hz)"


def _frame_frequencies(panels: NDArray[Any], spectra: list[_Spectra], rate: float) -> None:
    """Give every panel the same frequencies, or periods if data at this `rate` is slow."""
    drawn = [own.frequencies for own in spectra if not own.reason]
    lowest = min((own[0] for own in drawn), default=rate / 100)
    highest = max([rate / 2, *(own[-1] for own in drawn)])
    unit = unit_for(1 / np.sqrt(lowest * highest)) if is_slow(rate) else None
    for panel in panels.flat:
        log_frequency_axis(panel, lowest, highest, unit)
        panel.grid(alpha=0.25)
    for panel in panels[-1]:
        panel.set_xlabel(f"Period ({unit.name})" if unit else "Frequency (Hz)")
