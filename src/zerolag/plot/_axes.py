"""Axes, the unit in which they show time, and the look that the figures share."""

from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, LogLocator, NullFormatter, NullLocator
from numpy.typing import NDArray

from zerolag._time.durations import DAY, SLOW_RATE, YEAR

GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "linestyle": "--", "zorder": 1}


class Unit(NamedTuple):
    name: str
    seconds: float


SECONDS = Unit("s", 1.0)
MILLISECONDS = Unit("ms", 1e-3)
_LONGER = (Unit("years", YEAR), Unit("days", DAY), Unit("h", 3600.0), Unit("min", 60.0))


def is_slow(rate: float) -> bool:
    """Say whether data at this rate is too slow to be shown in seconds and hertz."""
    return rate < SLOW_RATE


def unit_for(seconds: float) -> Unit:
    """Return the longest unit that fits at least three times into a duration."""
    return next((unit for unit in _LONGER if seconds >= 3 * unit.seconds), SECONDS)


def one_axes(ax: Any, figsize: tuple[float, float] = (7.5, 4.2)) -> Axes:
    if ax is None:
        return plt.subplots(figsize=figsize, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax: got {type(ax).__name__}, expected one Matplotlib Axes.")
    return ax


def grid_of_axes(ax: Any, shape: tuple[int, ...], **layout: Any) -> NDArray[Any]:
    if ax is None:
        ax = plt.subplots(*shape, sharex=True, layout="constrained", **layout)[1]
    panels = np.asarray(ax, dtype=object)
    if not all(isinstance(panel, Axes) for panel in panels.flat):
        raise TypeError(f"ax: got {type(ax).__name__}, expected an array of Matplotlib Axes.")
    if panels.size != np.prod(shape):
        raise ValueError(f"ax: got {panels.size} Axes, expected an array of shape {shape}.")
    return panels.reshape(shape)


def log_frequency_axis(ax: Axes, lowest: float, highest: float, periods_in: Unit | None) -> None:
    """Make the x axis logarithmic in hertz. Given a unit, label its ticks as periods."""
    ax.set(xscale="log", xlim=(lowest, highest))
    plain_numbers(ax.xaxis, lowest, highest)
    if periods_in:
        length = periods_in.seconds
        rounded = ax.xaxis.get_major_locator().tick_values
        periods = np.asarray(rounded(1 / highest / length, 1 / lowest / length))
        ax.xaxis.set_major_locator(FixedLocator((1 / periods / length).tolist()))
        ax.xaxis.set_major_formatter(lambda hertz, _: f"{1 / hertz / length:g}")
        ax.xaxis.set_minor_locator(NullLocator())


def plain_numbers(axis: Any, lowest: float, highest: float) -> None:
    """Label a logarithmic axis 1, 2, 5, 10 rather than in powers of ten."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 2000 * lowest else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def literal(text: str) -> str:
    """Escape the user's text, so that Matplotlib finds no mathematics or control codes in it."""
    shown = (letter if letter.isprintable() else " " for letter in text)
    return "".join(shown).replace("$", r"\$")


def legend(ax: Axes) -> None:
    # "best" is the default, but Matplotlib warns of its cost on long lines unless asked by name.
    ax.legend(loc="best", fontsize="small")


def legend_above(column: NDArray[Any]) -> None:
    """Put one legend above a column of panels, for all that they show."""
    entries: dict[str, Any] = {}
    for panel in column:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    above = {"loc": "lower left", "bbox_to_anchor": (0.1, 1), "ncols": 4, "frameon": False}
    column[0].legend(entries.values(), entries.keys(), borderaxespad=0, **above)
