"""The figure of how a cutoff was chosen."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from zerolag._cutoff.choosing import CutoffChoice
from zerolag._time.durations import spoken
from zerolag.plot._axes import (
    GUIDE,
    is_slow,
    legend,
    log_frequency_axis,
    one_axes,
    plain_numbers,
    unit_for,
)
from zerolag.plot._drawn import chooses_cutoff


def cutoff_choice(estimator: Any, *, ax: Axes | None = None) -> Axes:
    """Plot the criterion by which `fit` chose the cutoff, with the choice marked.

    Ticks along the bottom show what each channel would have chosen alone.

    Parameters
    ----------
    estimator : LowpassIIR
        Fitted with a cutoff of ``"auto"``, ``"residual"`` or ``"autocorrelation"``.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from zerolag import LowpassIIR
    >>> noisy = np.sin(np.arange(500) / 10) + np.random.default_rng(0).normal(0, 0.01, 500)
    >>> cutoff_choice(LowpassIIR("auto", fs=100).fit(noisy)).get_xlabel()
    'Cutoff (Hz)'
    """
    choice = _choice_of(estimator)
    unit = unit_for(1 / choice.cutoff) if is_slow(estimator.fs_) else None
    chosen = spoken(1 / choice.cutoff) if unit else f"{choice.cutoff:.3g} Hz"
    ax = one_axes(ax)
    ax.plot(choice.candidates, choice.criterion, label="All channels pooled")
    ax.axvline(choice.cutoff, color="C3", label=f"Chosen: {chosen} ({choice.method})")
    if choice.method == "residual":
        ax.axhline(1, **GUIDE)
    _mark_channels(ax, choice)
    log_frequency_axis(ax, choice.candidates[0], choice.candidates[-1], unit)
    ax.set_xlabel(f"Cutoff period ({unit.name})" if unit else "Cutoff (Hz)")
    ax.set(ylabel=choice.criterion_name, ymargin=0.1)
    if 0 < 10 * choice.criterion.min() < choice.criterion.max():
        ax.set_yscale("log")
        plain_numbers(ax.yaxis, *ax.get_ylim())
    ax.grid(alpha=0.25)
    legend(ax)
    return ax


def _choice_of(estimator: Any) -> CutoffChoice:
    if not hasattr(estimator, "cutoff"):
        raise TypeError(f"estimator: got {type(estimator).__name__}, expected a fitted LowpassIIR.")
    if not chooses_cutoff(estimator):
        raise ValueError(
            f"estimator: got cutoff={estimator.cutoff!r}, so there was no choice to plot. Fit a "
            "LowpassIIR with cutoff='auto', 'residual' or 'autocorrelation'."
        )
    choice: CutoffChoice | None = getattr(estimator, "_cutoff_choice", None)
    if choice is None:
        raise ValueError("estimator: it has not chosen a cutoff yet. Call fit on the data first.")
    return choice


def _mark_channels(ax: Axes, choice: CutoffChoice) -> None:
    own = choice.channel_cutoffs[np.isfinite(choice.channel_cutoffs)]
    if len(own) > 1:
        style: dict[str, Any] = {"color": "0.3", "ms": 10, "transform": ax.get_xaxis_transform()}
        ax.plot(own, np.full(len(own), 0.025), "|", label="Each channel alone", **style)
