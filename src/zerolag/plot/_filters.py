"""Figures of a filter itself."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from zerolag._checks import check_positive
from zerolag._time.durations import duration_of
from zerolag.plot._axes import (
    GUIDE,
    MILLISECONDS,
    SECONDS,
    Unit,
    grid_of_axes,
    legend,
    log_frequency_axis,
    one_axes,
    unit_for,
)
from zerolag.plot._drawn import (
    HALF_POWER,
    Drawn,
    decibels,
    frequency_grid,
    gather,
    phase,
    step_response,
)

_FLOOR_DB = -80
_STRIP_NOTE = "zerolag-zero-phase"  # This id marks the note in a panel that was made a strip.


def response(
    filters: Any, *, fs: float | None = None, group_delay: bool = False, ax: Any = None
) -> Any:
    """Plot the gain in dB of all passes together, and their phase or group delay below it.

    A dot marks each cutoff: an estimator's own, or where a `Cascade` crosses -3.01 dB. For slow
    data, or cutoffs given as periods, the ticks are periods; the coordinates stay in Hz. If every
    filter is zero-phase, the lower panel of a new figure is only a thin strip.

    Parameters
    ----------
    filters : Cascade, estimator, list or dict
    fs : float, optional
        The sampling rate in Hz, for unfitted estimators that have none.
    group_delay : bool, default False
        Show the group delay in place of the phase.
    ax : Axes or pair of Axes, optional
        Where to draw. A single one gets the gain alone.

    Returns
    -------
    Axes or ndarray of Axes
        The two panels, or the single `ax` given.

    Examples
    --------
    >>> from zerolag import LowpassIIR
    >>> gain, phase = response([LowpassIIR(6), LowpassIIR(6, correction="none")], fs=100)
    >>> gain.get_ylabel()
    'Gain (dB)'
    """
    drawn = gather(filters, fs)
    panels = np.array([ax]) if isinstance(ax, Axes) else grid_of_axes(ax, (2,), figsize=(7.5, 5.4))
    nyquist = max(item.cascade.fs for item in drawn) / 2
    slowest = min((edge for item in drawn for edge in item.cutoffs), default=nyquist / 100)
    lowest = slowest / 10
    unit = _unit_of(drawn, 1 / slowest)
    delay_unit = (unit or MILLISECONDS) if group_delay else None
    for item in drawn:
        frequencies = frequency_grid(item.cascade, lowest)
        color = _draw_gain(panels[0], item, frequencies)
        for panel in panels[1:]:
            panel.plot(frequencies, _lag(item, frequencies, delay_unit), color=color)

    _frame_gain(panels[0])
    for panel in panels[1:]:
        panel.set_ylabel(f"Group delay ({delay_unit.name})" if delay_unit else "Phase (degrees)")
    for panel in panels:
        log_frequency_axis(panel, lowest, nyquist, unit)
        panel.grid(alpha=0.25)
    panels[-1].set_xlabel(f"Period ({unit.name})" if unit else "Frequency (Hz)")
    if not all(item.zero_phase for item in drawn):
        _restore_from_strip(panels[-1])
    elif ax is None:
        _shrink_to_strip(panels[-1])
    return ax if isinstance(ax, Axes) else panels


def step(
    filters: Any, *, fs: float | None = None, duration: Any = None, ax: Axes | None = None
) -> Axes:
    """Plot the response of all passes together to a unit step at time 0.

    Parameters
    ----------
    filters : Cascade, estimator, list or dict
    fs : float, optional
        The sampling rate in Hz, for unfitted estimators that have none.
    duration : float or duration, optional
        Seconds to show after the step. By default, until every response has settled.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from zerolag import LowpassIIR
    >>> families = ["butterworth", "critically_damped"]
    >>> step({name: LowpassIIR(20, family=name) for name in families}, fs=1000).get_xlabel()
    'Time (s)'
    """
    drawn = gather(filters, fs)
    curves = [step_response(item.cascade, item.zero_phase) for item in drawn]
    if duration is None:
        seconds = max(time[-1] for time, _ in curves)
    else:
        seconds = check_positive("duration", duration_of("duration", duration) or duration)
    unit = _unit_of(drawn, seconds) or SECONDS
    end = seconds / unit.seconds
    start = -end if any(item.zero_phase for item in drawn) else -end / 10
    ax = one_axes(ax)
    for item, (time, output) in zip(drawn, curves, strict=True):
        time = time / unit.seconds
        held = np.concatenate([[min(start, time[0])], time, [max(end, time[-1])]])
        ax.plot(held, np.pad(output, 1, mode="edge"), label=item.label)
    ax.plot([start, 0, 0, end], [0, 0, 1, 1], **GUIDE)
    ax.set(xlabel=f"Time ({unit.name})", ylabel="Output for a unit step", xlim=(start, end))
    ax.grid(alpha=0.25)
    legend(ax)
    return ax


def poles(filters: Any, *, fs: float | None = None, ax: Axes | None = None) -> Axes:
    """Plot one pass's poles (crosses) and zeros (rings) in the z-plane, numbering repeated ones.

    Parameters
    ----------
    filters : Cascade, estimator, list or dict
    fs : float, optional
        The sampling rate in Hz, for unfitted estimators that have none.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from zerolag import BandpassIIR
    >>> poles(BandpassIIR((20, 450), order=4, fs=2000)).get_xlabel()
    'Real part of z'
    """
    drawn = gather(filters, fs)
    ax = one_axes(ax, figsize=(5.5, 5.6 + 0.2 * len(drawn)))
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
    ax.plot(circle.real, circle.imag, **GUIDE)
    numbered: list[complex] = []
    for item in drawn:
        cascade = item.cascade
        (line,) = ax.plot(cascade.poles.real, cascade.poles.imag, "x", ms=8, label=item.label)
        color = line.get_color()
        ax.plot(cascade.zeros.real, cascade.zeros.imag, "o", ms=8, fillstyle="none", color=color)
        for roots in cascade.poles, cascade.zeros:
            _number_repeats(ax, roots, color, numbered)
    ax.set(xlabel="Real part of z", ylabel="Imaginary part of z", aspect="equal")
    ax.grid(alpha=0.25)
    # Inside the axes it would hide a pole, or pass for one.
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize="small", frameon=False)
    return ax


def _unit_of(drawn: list[Drawn], seconds: float) -> Unit | None:
    """Return the unit for a duration if every filter is shown in periods, or else None."""
    return unit_for(seconds) if all(item.in_periods for item in drawn) else None


def _draw_gain(ax: Axes, item: Drawn, frequencies: NDArray[np.float64]) -> Any:
    """Draw the curve with a dot at each cutoff, and return its colour."""
    (line,) = ax.plot(frequencies, decibels(item.cascade, frequencies), label=item.label)
    ax.plot(item.cutoffs, decibels(item.cascade, item.cutoffs), "o", color=line.get_color(), ms=5)
    return line.get_color()


def _frame_gain(ax: Axes) -> None:
    ax.axhline(20 * np.log10(HALF_POWER), **GUIDE)
    bottom = max(ax.dataLim.y0, _FLOOR_DB)
    top = max(ax.dataLim.y1, 0)
    ax.set(ylabel="Gain (dB)", ylim=(bottom, top + 0.05 * (top - bottom)))
    legend(ax)


def _shrink_to_strip(lower: Any) -> None:
    """Give most of the panel's height to the gain. It stays, as callers may draw on it."""
    lower.get_gridspec().set_height_ratios((10, 1))
    lower.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    style = {"ha": "center", "fontsize": "small", "color": "0.3", "gid": _STRIP_NOTE}
    lower.text(0.5, 0.62, "Zero at every frequency", transform=lower.transAxes, **style)
    lower.figure.align_ylabels()


def _restore_from_strip(lower: Any) -> None:
    """Undo `_shrink_to_strip`, for a filter with lag that is added to an earlier figure."""
    for note in [text for text in lower.texts if text.get_gid() == _STRIP_NOTE]:
        note.remove()
        lower.get_gridspec().set_height_ratios((1, 1))


def _lag(item: Drawn, frequencies: NDArray[np.float64], delay_unit: Unit | None) -> Any:
    """Return the group delay in `delay_unit`, or the phase if there is no such unit."""
    if item.zero_phase:
        return np.zeros_like(frequencies)
    if delay_unit:
        return item.cascade.passes * item.cascade.group_delay(frequencies) / delay_unit.seconds
    return phase(item.cascade, frequencies)


def _number_repeats(ax: Axes, roots: NDArray[Any], color: Any, numbered: list[complex]) -> None:
    """Write how often each repeated root occurs, and add its place to those `numbered`."""
    places, counts = np.unique(roots.round(9), return_counts=True)
    for place, count in zip(places[counts > 1], counts[counts > 1], strict=True):
        offset = 6, 5 + 11 * numbered.count(place)  # Filters often share their zeros.
        point = place.real, place.imag
        ax.annotate(str(count), point, offset, textcoords="offset points", color=color)
        numbered.append(place)
