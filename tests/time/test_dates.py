"""Dates and times of day as text."""

import numpy as np
import pandas as pd
import pytest

from zerolag._time.dates import AmbiguousStampsError, parse_stamps

MIDNIGHT = pd.date_range("2024-03-13 23:59:58", periods=400, freq="10ms")


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S,%f",
        "%Y-%m-%d %H:%M:%S:%f",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%a %b %d %H:%M:%S.%f CET %Y",
        " %B %d, %Y %H:%M:%S.%f +0000",
    ],
)
def test_spellings_of_dates(layout):
    np.testing.assert_array_equal(parse_stamps(MIDNIGHT.strftime(layout)), MIDNIGHT)


@pytest.mark.parametrize("layout", ["%H:%M:%S.%f", "%I:%M:%S.%f %p", "%M:%S.%f"])
def test_times_of_day_carry_on_past_midnight(layout):
    steps = np.diff(parse_stamps(MIDNIGHT.strftime(layout)))
    assert (steps == np.timedelta64(10, "ms")).all()


@pytest.mark.parametrize("layout", ["%Y-%m-%d %H:%M%z", "%d/%m/%Y %H:%M %z"])
def test_zones_are_taken_out(layout):
    hours = pd.date_range("2024-10-26", periods=72, freq="h", tz="Europe/Oslo")
    np.testing.assert_array_equal(parse_stamps(hours.strftime(layout)), hours.tz_convert(None))


def test_day_and_month():
    days = pd.date_range("2024-03-01", periods=20)
    for layout in ("%d/%m/%Y", "%m/%d/%Y"):
        np.testing.assert_array_equal(parse_stamps(days.strftime(layout)), days)
        with pytest.raises(AmbiguousStampsError, match="day and month"):
            parse_stamps(days[:10].strftime(layout))
    one_day = parse_stamps(["03/04/2024 10:00:00", "03/04/2024 10:00:00.5"])
    assert one_day[1] - one_day[0] == np.timedelta64(500, "ms")


@pytest.mark.parametrize("layout", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%H:%M:%S"])
def test_unreadable_cells_are_missing(layout):
    cells = [None, *MIDNIGHT[:5].strftime(layout), "", "lost"]
    assert np.isnat(parse_stamps(cells)).tolist() == [True, *[False] * 5, True, True]


@pytest.mark.parametrize(
    "cells",
    [
        ["pre", "post"],
        ["0.01", "0.02"],
        ["12", "13"],
        [None],
        [],
        [1.5],
        ["marker 12"],
        ["9" * 30 + ":1:1"],
    ],
)
def test_other_text(cells):
    assert parse_stamps(cells) is None
