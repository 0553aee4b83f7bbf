"""What the name of a column says about time."""

import pytest

from zerolag._time.clocks import Role
from zerolag._time.names import may_be_time, other_unit_of, role_of, unit_of


@pytest.mark.parametrize(
    ("label", "seconds"),
    [
        ("Unit7_Timestamp_Unix_CAL", None),
        ("BoardTimeUS", 1e-6),
        ("Body_systime", None),
        ("t (min)", 60),
        ("timeMilliSeconds", 1e-3),
        ("sensor timestamp [ns]", 1e-9),
        ("X[s]", 1),
        ("X [ms].2", 1e-3),
        ("Tempo (s)", 1),
        ("Tiempo (mSeg)", 1e-3),
        (("TIEMPO", "mSeg"), 1e-3),
        ("time (days)", 86400),
        ("time_d", 86400),
        ("t [d]", 86400),
        ("Time (hours since 1900-01-01)", 3600),
        ("Time (UTC)", None),
    ],
)
def test_clocks(label, seconds):
    assert role_of(label) is Role.TIME
    assert unit_of(label) == seconds
    assert other_unit_of(label) is None


@pytest.mark.parametrize(
    "label",
    [
        *("contact_time", "reaction time", "Flight time (ms)", "time_to_peak", "timestamp_error"),
        *("T_d", "t_day", "T (degC)", "x", "x_s", "X (m)", "HR", "day", "min", "duty cycle (%)"),
        ("T", "x"),
        ("Time", "x"),
    ],
)
def test_signals(label):
    assert role_of(label) is Role.SIGNAL
    assert not may_be_time(label)


@pytest.mark.parametrize(
    "label", ["tempo", "Temps", "tid", "sec", "Seconds", "days", "Date", "T_min"]
)
def test_names_that_need_the_values_to_agree(label):
    assert role_of(label) is Role.SIGNAL
    assert may_be_time(label)


def test_counters():
    assert role_of("fnum") is role_of("Frame#") is Role.FRAME


@pytest.mark.parametrize(
    ("label", "units", "other"),
    [
        ("Time (%)", None, "%"),
        ("% gait cycle", None, "%"),
        ("Gait Cycle [%]", None, "%"),
        ("time_pct", None, "%"),
        ("time (frames)", None, "frames"),
        ("time (10 ms)", None, "10 ms"),
        ("time", "m", "m"),
        ("time", "days since 2000-01-01", None),
        ("time", "", None),
    ],
)
def test_units_that_are_not_time(label, units, other):
    assert role_of(label) is Role.TIME
    assert other_unit_of(label, units) == other
