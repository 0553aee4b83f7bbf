"""Hourly and daily series, with the cutoff as a period."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from zerolag import LowpassIIR


def test_the_example(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/tides.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert "cutoff period of 40 h" in printed
    assert "500 after" in printed
    logged, filtered = map(float, re.findall(r"([\d.]+) m$", printed, re.MULTILINE))
    assert logged > 0.7
    assert filtered < 0.01


@pytest.mark.parametrize("lose", [pd.Series.mask, lambda series, lost: series[~lost]])
def test_lost_hours_do_not_let_the_tide_through(lose, rng):
    hours = np.arange(4000)
    surge = pd.Series(0.3 * np.sin(2 * np.pi * hours / 240), pd.to_timedelta(hours, "h"))
    level = lose(surge + np.sin(2 * np.pi * hours / 12.42), rng.random(4000) < 0.02)
    assert (LowpassIIR("40h")(level) - surge).iloc[100:-100].abs().max() < 0.05


@pytest.mark.parametrize("period", [4, 5, 7, 10])
def test_weekends_are_bridged(period):
    dates = pd.bdate_range("2020", periods=800)
    days = (dates - dates[0]).days.to_numpy()
    trend = pd.Series(np.sin(2 * np.pi * days / 300), dates)
    smooth = LowpassIIR("30D")(trend + np.sin(2 * np.pi * days / period))
    assert (smooth - trend).iloc[50:-50].abs().max() < 0.05
