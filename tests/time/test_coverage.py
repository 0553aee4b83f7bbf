"""Warnings when gaps keep a filter or a derivative from much of the data."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from signals import noisy, rms, table

import zerolag
from zerolag import Derivative, HighpassIIR, LowpassIIR, ZerolagWarning


def slowing(every):
    """A table at 100 Hz that keeps one row in `every` from 10 s on."""
    frame = table(2000)
    return frame[(frame.index < 10) | (np.arange(2000) % every == 0)]


@pytest.mark.parametrize("rows", [1000, 100_000])
def test_a_slow_sensor_in_a_fast_table(rows):
    frame = table(rows, fs=250)
    frame["y"] = frame["y"].where(np.arange(rows) % 50 == 0)
    with pytest.warns(ZerolagWarning, match=r"gaps in 'y' leave.*100%.*max_gap to 0.196 s"):
        LowpassIIR(1)(frame)
    smooth = LowpassIIR(1, max_gap=0.196)(frame)
    assert rms((smooth - frame)["y"]) > 1
    with pytest.warns(ZerolagWarning, match=r"gaps in 'y'.*derivative is missing.*max_gap"):
        Derivative()(frame)


def test_a_rate_that_drops():
    with pytest.warns(ZerolagWarning, match=r"time 10.2 .*pauses in the clock leave 49%.*max_gap"):
        LowpassIIR(1)(slowing(20))
    assert LowpassIIR(1)(slowing(2)).notna().all(axis=None)
    with pytest.warns(ZerolagWarning, match=r"50%.*derivative is missing"):
        Derivative()(slowing(2))


def test_one_trial_among_interleaved_others():
    trials = pd.concat({"a": table(2000), "b": slowing(20)}, names=["trial"]).sort_index(level=1)
    with pytest.warns(ZerolagWarning, match=r"time 10.2 .*49%"):
        LowpassIIR(1, by="trial")(trials)


def test_one_gap_that_spoils_a_brief_recording():
    samples = noisy(1500)
    samples[700:800, 2] = np.nan
    with pytest.warns(ZerolagWarning, match=r"gaps in 2 .*\(10 s\).*max_gap to 1 s"):
        HighpassIIR(0.1, fs=100)(samples)


def test_occlusions_and_brief_trials_are_no_cause_for_alarm():
    frame = table(2000)
    frame.iloc[100:300, 0] = frame.iloc[305:500, 0] = frame.iloc[:, 1] = np.nan
    frame.iloc[::30, 2] = np.nan
    frame["trial"] = np.maximum(np.arange(2000) - 1900, 0) // 5
    for estimator in (LowpassIIR(6, by="trial"), Derivative(by="trial")):
        assert estimator(frame).isna().sum().sum() == frame.isna().sum().sum()


def test_the_clock_of_lazy_data_is_judged_without_computing():
    def refuse(*arguments, **options):
        raise AssertionError("computed")

    lazy = xr.Dataset.from_dataframe(slowing(20)).chunk(time=300)
    with dask.config.set(scheduler=refuse), pytest.warns(ZerolagWarning, match="pauses"):
        LowpassIIR(1, gaps="fill")(lazy)


@pytest.mark.parametrize(
    ("gap", "zero_phase", "left"),
    [
        (slice(1), True, 1),
        (slice(399, 400), True, 1),
        (slice(100, 111), True, 11),
        (slice(100, 111), False, 1),
    ],
)
def test_fill_reports_what_it_left(gap, zero_phase, left):
    frame = table()
    frame.iloc[200:210, 0] = np.nan
    filling = LowpassIIR(6, gaps="fill", zero_phase=zero_phase)
    assert filling(frame).notna().all(axis=None)
    frame.iloc[gap, 1] = np.nan
    with pytest.warns(ZerolagWarning, match=rf"left {left} sample.* in 'y'.*max_gap \(0.1 s\)"):
        assert filling(frame).isna().sum().sum() == left


def test_fill_counts_the_cells_of_a_real_file(recordings):
    markers = zerolag.read(recordings / "trc/opensim_blanks.trc")
    with pytest.warns(ZerolagWarning, match="left 45,015 sample"):
        LowpassIIR(6, gaps="fill")(markers)


def test_a_panel_whose_inner_level_restarts():
    index = pd.MultiIndex.from_product([range(4), range(100)], names=["instances", "timepoints"])
    panel = pd.DataFrame(noisy(), index)
    with pytest.warns(ZerolagWarning, match="'timepoints' restarts at row 100.*by='instances'"):
        LowpassIIR(6, fs=100)(panel)
    assert LowpassIIR(6, fs=100, by="instances")(panel).index.equals(index)


def test_a_gap_inside_a_period():
    cycle = table()
    cycle.iloc[:30, 0] = cycle.iloc[100:105, 1] = np.nan
    wrapping = LowpassIIR(6, edges="wrap")
    assert wrapping(cycle).isna().equals(cycle.isna())
    cycle.iloc[200:250, 2] = np.nan
    with pytest.warns(ZerolagWarning, match=r"0.5 s splits 'z' after time 1.99.*max_gap"):
        wrapping(cycle)
    with pytest.warns(ZerolagWarning, match="0.5 s splits the signal"):
        wrapping(cycle["z"].dropna())
