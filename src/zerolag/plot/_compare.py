"""The figure of a recording before and after filtering."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._checks import check_positive
from zerolag._columns.options import Options
from zerolag._time.clocks import Clock, Role, Rows, tick_for
from zerolag._time.timeline import Timeline
from zerolag._time.timing import read_timeline, usable_rate
from zerolag.plot._axes import SECONDS, grid_of_axes, is_slow, legend_above, literal, unit_for
from zerolag.plot._channels import Listing, first_few, name_of, unit_of


class TimeAxis(NamedTuple):
    places: Floats
    label: str

    def pauses(self) -> NDArray[np.intp]:
        """Return the rows that come after a step clearly longer than the usual ones."""
        steps = np.diff(self.places)
        usual = np.quantile(steps, 0.9, method="lower") if len(steps) else 0
        return 1 + np.flatnonzero(steps > 1.5 * usual)


class _Traces(NamedTuple):
    """One channel's samples as recorded, after masking and after filtering."""

    raw: Floats
    masked: Floats
    filtered: Floats

    def was_masked(self) -> NDArray[np.bool_]:
        return np.isnan(self.masked) & ~np.isnan(self.raw)


def compare(
    raw: Any,
    filtered: Any,
    channels: Any = None,
    *,
    masked: Any = None,
    fs: float | None = None,
    axis: int | str | None = None,
    time: Any = None,
    time_unit: str | None = None,
    ax: Any = None,
) -> NDArray[Any]:
    """Plot raw against filtered, a row for each channel, with the residual beside it.

    Gaps in the raw data are shaded: missing samples, and pauses in the clock. Samples that were
    masked are crossed out, and left out of the residual. Units come from ``attrs["units"]``. Time
    is in seconds, or in minutes to years for data slower than 0.1 Hz. A clock that restarts, as
    with several trials, gives way to row numbers.

    Parameters
    ----------
    raw, filtered : array_like, or pandas, polars or xarray object
        The same samples before and after filtering.
    channels : label or list of labels, optional
        Column labels, variable names, or an array's column numbers. A first-level label takes all
        below it. By default, the first three signals that hold data, or with `masked`, the three
        that lost most.
    masked : like `raw`, optional
        What `MaskOutliers` made of `raw`, to show the samples that were masked and then filled.
        Without it, those that are missing from `filtered` count as masked.
    fs : float, optional
        The sampling rate in Hz, to show time for data that has no clock.
    axis, time, time_unit : optional
        Which axis is time, which label holds it and in what unit, as for the estimators.
    ax : array of Axes, shape (channels, 2), optional

    Returns
    -------
    ndarray of Axes, shape (channels, 2)

    Examples
    --------
    >>> from zerolag import LowpassIIR
    >>> noise = np.random.default_rng(0).normal(size=(300, 5))
    >>> compare(noise, LowpassIIR(6, fs=100)(noise), [0, 4], fs=100).shape
    (2, 2)
    """
    fs = None if fs is None else check_positive("fs", fs)
    tick = tick_for(time_unit or None)
    options = Options(axis=axis, time=time, by=None, columns=None)
    before = Listing("raw", raw, options, channels)
    after = Listing("filtered", filtered, options, channels)
    between = None if masked is None else Listing("masked", masked, options, channels)
    chosen = _default_channels(before, between) if channels is None else before.named(channels)
    traces = [_traces(before, between or after, after, position) for position in chosen]

    size = 11, 0.7 + 1.9 * len(chosen)
    panels = grid_of_axes(ax, (len(chosen), 2), figsize=size, width_ratios=(3, 2))
    for position, own, (left, right) in zip(chosen, traces, panels, strict=True):
        channel = before.channels[position]
        clock = _time_axis(channel.source.rows, fs, tick)
        _draw(left, right, clock, own)
        unit = unit_of(raw, channel.label)
        bracketed = f" ({unit})" if unit else ""
        left.set_ylabel(name_of(channel.label) + bracketed)
        right.set_ylabel("Raw - filtered" + bracketed)
    for panel in panels[-1]:
        panel.set_xlabel(literal(clock.label))
    legend_above(panels[:, 0])
    return panels


def _default_channels(before: Listing, between: Listing | None) -> list[int]:
    if between is None:
        return first_few(before.signals())
    lost = {i: _traces(before, between, between, i).was_masked().sum() for i in before.signals()}
    return first_few(sorted(lost, key=lambda position: -lost[position]))


def _traces(before: Listing, between: Listing, after: Listing, position: int) -> _Traces:
    filtered = after.same_samples(before, position)
    return _Traces(
        raw=before.channels[position].samples(),
        masked=filtered if between is after else between.same_samples(before, position),
        filtered=filtered,
    )


def _draw(left: Axes, right: Axes, clock: TimeAxis, traces: _Traces) -> None:
    # A missing sample in each pause keeps the lines from running across it.
    pauses = clock.pauses()
    x = np.insert(clock.places, pauses, clock.places[pauses])
    traces = _Traces(*(np.insert(samples, pauses, np.nan) for samples in traces))
    was_masked = traces.was_masked()
    residual = np.where(was_masked, np.nan, traces.raw - traces.filtered)

    left.plot(x, traces.raw, color="0.6", linewidth=1.6, label="Raw")
    left.plot(x, traces.filtered, color="C0", linewidth=1, label="Filtered")
    if was_masked.any():
        left.plot(x[was_masked], traces.raw[was_masked], "x", color="C3", ms=5, label="Masked")
    right.plot(x, residual, color="0.25", linewidth=0.8)
    for panel in left, right:
        _shade_gaps(panel, x, np.isnan(traces.raw))
        panel.margins(x=0)
        panel.grid(alpha=0.25)


def _shade_gaps(ax: Axes, x: Floats, missing: NDArray[np.bool_]) -> None:
    """Shade from the last sample before each gap to the first one after it."""
    if not missing.any():
        return
    starts, stops = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    lefts = x[np.maximum(starts - 1, 0)]
    rights = x[np.minimum(stops, len(x) - 1)]
    boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in zip(lefts, rights, strict=True)]
    style: dict[str, Any] = {"color": "C1", "alpha": 0.2, "linewidth": 0.5, "label": "Gap"}
    ax.add_collection(PolyCollection(boxes, transform=ax.get_xaxis_transform(), **style), False)
    ax.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)  # Gaps at the ends show too.


def _time_axis(rows: Rows, fs: float | None, tick: float | None) -> TimeAxis:
    """Return the rows' times, from the clock or else from a rate. Failing both, count them."""
    counts = np.arange(rows.count, dtype=float)
    timeline = _read(rows, tick)
    clock = timeline.clock if timeline else None
    if timeline is None and any(own.role is Role.TIME for own in rows.clocks):
        return TimeAxis(counts, "Row")
    if timeline and clock and clock.role is Role.TIME and clock.tick:
        rate = timeline.rates[0]
        return _in_its_unit(_seconds(clock, timeline), rate, _first_date(rows, clock))
    if fs:
        return _in_its_unit(counts / fs, fs)

    stated = usable_rate(rows.stated_rate)
    if clock and clock.role is Role.TIME:
        if clock.other_unit or not stated:
            return TimeAxis(clock.stamps.astype(float), str(clock.name))
        clock = None
    axis = TimeAxis(counts, "Sample")
    if clock and _rises(clock):
        axis = TimeAxis(clock.stamps.astype(float), "Frame")
    return _in_its_unit(axis.places / stated, stated) if stated else axis


def _read(rows: Rows, tick: float | None) -> Timeline | None:
    """Read the clock as the filters do, or return None if they would refuse it."""
    # They take a clock in a unit such as % only with a rate, of which any will do here.
    needs_rate = any(clock.other_unit for clock in rows.clocks) and not tick
    try:
        return read_timeline(rows, 1.0 if needs_rate else None, tick)
    except ValueError:
        return None


def _seconds(clock: Clock, timeline: Timeline) -> Floats:
    """Return the rows' times in seconds, allowing for midnights and for packets of samples."""
    is_date = clock.has_dates or clock.shown is not None
    stamps = clock.stamps - clock.stamps[0] if is_date else clock.stamps
    seconds: Floats = stamps * np.float64(clock.tick)
    rate = timeline.rates[0]
    if np.isnan(rate) or (_rises(clock) and not is_date):
        return seconds
    positions = timeline.positions.get(0, np.arange(len(stamps)))
    return np.asarray(seconds[0] + positions / rate, float)


def _rises(clock: Clock) -> bool:
    return bool((clock.stamps[1:] > clock.stamps[:-1]).all())


def _first_date(rows: Rows, clock: Clock) -> str:
    """Return the first date of a clock as text, which is empty if it has no dates."""
    if clock.shown is not None:
        first = str(clock.shown[0])
    elif clock.has_dates:
        stamps = next(own.stamps for own in rows.clocks if own.name == clock.name)
        first = str(stamps[0].astype("M8[s]")).replace("T", " ")
    else:
        return ""
    return first.removesuffix(" 00:00:00")


def _in_its_unit(seconds: Floats, rate: float, start: str = "") -> TimeAxis:
    if not is_slow(rate):
        return TimeAxis(seconds, f"Time ({SECONDS.name})")
    unit = unit_for(float(np.ptp(seconds)))
    since = f" since {start}" if start else ""
    return TimeAxis(seconds / unit.seconds, f"Time ({unit.name}){since}")
