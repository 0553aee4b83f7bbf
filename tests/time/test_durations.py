"""Durations, in and out."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from zerolag._time.durations import as_seconds, spoken


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        *[(value, 144000) for value in ("40h", "40H", "40 hours", "1 day 16:00:00", "P1DT16H")],
        (timedelta(hours=40), 144000),
        (pd.Timedelta(500, "ns"), 5e-7),
        (np.timedelta64(40, "h"), 144000),
        (np.timedelta64(1, "Y"), 31556952),
        ("18 months", 1.5 * 31556952),
        ("1000 years", 31556952e3),
        ("100ms", 0.1),
        ("1h30min", 5400),
        ("-2s", -2),
    ],
)
def test_durations(value, seconds):
    assert as_seconds(value) == pytest.approx(seconds, rel=1e-12)


@pytest.mark.parametrize("value", ["6", "6.5", "1e3", "auto", "6Hz", "", "nan", 6, None, ("1h",)])
def test_other_values(value):
    assert as_seconds(value) is None


@pytest.mark.parametrize("value", [pd.NaT, np.timedelta64("NaT", "s"), "NaT", "3M", "1MS"])
def test_unusable_durations(value):
    with pytest.raises(ValueError, match="expected a"):
        as_seconds(value)


@pytest.mark.parametrize("text", ["40 h", "0.1 s", "30 days", "8.333 ms", "10 min", "5 years"])
def test_spoken_as_given(text):
    assert spoken(as_seconds(text)) == text
