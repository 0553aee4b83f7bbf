"""Slow series: stated units, calendars, midnight and daylight saving."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from signals import close, noisy

from zerolag import LowpassIIR, ZerolagWarning

X = noisy(600)
EXPECTED = LowpassIIR(6, fs=100)(X)
COUNT = np.arange(600)
HOUR, DAY, YEAR = 3600, 86400, 365.2425 * 86400


def check(data, step, expected=EXPECTED):
    """`data` is filtered as `X` is, at one sample each `step` seconds."""
    smooth = LowpassIIR(0.06 / step)
    result = smooth.fit_transform(data)
    assert smooth.fs_ == pytest.approx(1 / step, rel=1e-9)
    close(result if isinstance(result, xr.DataArray) else result.iloc[:, :3], expected, 1e-8)


def array(time, **attrs):
    return xr.DataArray(X, {"time": ("time", time, attrs)}, ["time", "station"])


@pytest.mark.parametrize(
    ("frequency", "step"),
    [
        *[(frequency, YEAR / 12) for frequency in ("MS", "ME", "BMS", "BME")],
        *[(frequency, YEAR / 4) for frequency in ("QS", "QE-NOV")],
        ("6MS", YEAR / 2),
        ("YS", YEAR),
        ("30D", 30 * DAY),
        ("W", 7 * DAY),
    ],
)
def test_calendar_steps_are_even(frequency, step):
    dates = pd.date_range("1700-01-01", periods=200, freq=frequency)
    check(pd.DataFrame(X[:200], dates), step, LowpassIIR(6, fs=100)(X[:200]))


@pytest.mark.parametrize(("frequency", "step"), [("MS", YEAR / 12), ("30D", 30 * DAY)])
def test_missing_months_are_gaps(frequency, step):
    frame = pd.DataFrame(X.copy(), pd.date_range("1950-01-01", periods=600, freq=frequency))
    frame.iloc[[1, 50, 51, 300]] = np.nan
    check(frame.dropna(), step, LowpassIIR(0.06 / step)(frame).dropna())


@pytest.mark.parametrize(
    ("frequency", "step"), [("ms", 1e-3), ("h", HOUR), ("D", DAY), ("M", YEAR / 12), ("Y", YEAR)]
)
def test_periods(frequency, step):
    check(pd.DataFrame(X, pd.period_range("1500-01-01", periods=600, freq=frequency)), step)


@pytest.mark.parametrize(
    ("calendar", "days"), [("noleap", 365), ("360_day", 360), ("julian", 365.25)]
)
def test_cftime(calendar, days):
    for frequency, step in (("6h", 6 * HOUR), ("MS", days * DAY / 12)):
        dates = xr.date_range("0001", periods=600, freq=frequency, calendar=calendar)
        check(array(dates), step)
        check(pd.DataFrame(X, dates), step)


def test_the_middles_of_months_as_numbers():
    starts = (np.datetime64("1850-01") + np.arange(601)).astype("M8[D]").astype(float)
    check(array((starts[1:] + starts[:-1]) / 2, units="days since 1970-01-01"), YEAR / 12)


def test_local_days_are_even():
    check(pd.DataFrame(X, pd.date_range("2020", periods=600, tz="Europe/Oslo")), DAY)


def test_stated_units():
    check(array(COUNT / 24, units="days since 2000-01-01"), HOUR)
    check(array((COUNT / 24).round(4), units="d"), HOUR)
    check(array(COUNT, units="months since 1960-01-01"), YEAR / 12)
    check(pd.DataFrame(X).assign(**{"time (days)": COUNT}), DAY)
    check(pd.DataFrame(X, pd.Index(1900 + COUNT / 12, name="time [yr]")), YEAR / 12)


def test_a_pint_clock():
    pytest.importorskip("pint_xarray")
    quantified = array(COUNT * 10, units="ms").assign_attrs(units="mm").pint.quantify()
    result = LowpassIIR(6)(quantified)
    assert result.pint.units == quantified.pint.units
    close(result.pint.magnitude, EXPECTED)


@pytest.mark.parametrize("name", ["Time (%)", "% gait cycle", "time (strides)"])
def test_a_unit_that_is_not_time_asks_for_the_rate(name):
    frame = pd.DataFrame(X).assign(**{name: COUNT / 5.99})
    for data in (frame, frame.set_index(name), array(COUNT / 5.99, units="percent")):
        with pytest.raises(ValueError, match=r"not a known unit of time.*fs="):
            LowpassIIR(0.1)(data)
        close(np.asarray(LowpassIIR(6, fs=100)(data))[:, :3], EXPECTED)
    check(frame.set_axis(COUNT / 100), 0.01)


@pytest.mark.parametrize("name", ["%time", "% time"])
def test_a_comment_mark_is_no_unit(name):
    check(pd.DataFrame(X).assign(**{name: COUNT / 100}), 0.01)
    with pytest.raises(ValueError, match="is in '%'"):
        LowpassIIR(0.1)(pd.DataFrame(X).assign(**{name: np.linspace(0, 100, 600)}))


def test_the_rate_in_attrs_serves_for_frames_but_not_for_percentages():
    frame = pd.DataFrame(X, pd.Index(COUNT * 1.0, name="time (frames)"))
    frame.attrs["rate"] = 100
    check(frame, 0.01)
    with pytest.raises(ValueError, match="fs="):
        LowpassIIR(6)(frame.rename_axis("Time (%)"))


NIGHT = pd.date_range("2024-03-13 23:59:57", periods=600, freq="10ms")


@pytest.mark.parametrize(
    "stamps",
    [
        NIGHT.strftime("%Y-%m-%dT%H:%M:%S.%f"),
        NIGHT.strftime("%d/%m/%Y %H:%M:%S.%f"),
        NIGHT.strftime("%H:%M:%S.%f"),
        NIGHT.time,
        NIGHT.to_pydatetime(),
        NIGHT - NIGHT.normalize(),
        NIGHT - NIGHT.normalize() + pd.Timestamp("1900"),
        (NIGHT - NIGHT.normalize()).total_seconds(),
    ],
)
def test_stamps_across_midnight_show_a_pause(stamps):
    kept = (COUNT < 100) | (COUNT >= 200)
    frame = pd.DataFrame(X).assign(time=stamps)[kept].reset_index(drop=True)
    expected = LowpassIIR(6, fs=100)(np.where(kept[:, None], X, np.nan))[kept]
    check(frame, 0.01, expected)
    check(frame.set_index("time"), 0.01, expected)
    causal = LowpassIIR(6, zero_phase=False).fit(frame)
    stream = causal.stream()
    chunks = [stream.push(frame.iloc[first : first + 50]) for first in range(0, 500, 50)]
    close(pd.concat(chunks).iloc[:, :3], causal(frame).iloc[:, :3])


def test_text_and_dates_in_polars():
    days = pd.date_range("2020", periods=600)
    for name, stamps in (
        ("time", days.strftime("%Y-%m-%d").tolist()),
        ("date", days.date.tolist()),
    ):
        assert LowpassIIR(1e-6).fit(pl.DataFrame({name: stamps, "x": X[:, 0]})).fs_ == 1 / DAY


def test_dates_and_times_in_two_columns():
    hours = pd.date_range("2024-01-01", periods=672, freq="h").delete(range(300, 372))
    frame = pd.DataFrame(X).assign(Date=hours.strftime("%d/%m/%Y"), Time=hours.strftime("%H:%M"))
    check(frame, HOUR, np.vstack([LowpassIIR(6, fs=100)(part) for part in np.split(X, 2)]))


def test_ambiguous_days_and_months_are_named():
    hours = pd.date_range("2024-03-01", periods=200, freq="h")
    frame = pd.DataFrame(X[:200]).assign(time=hours.strftime("%d/%m/%Y %H:%M"))
    for time in (None, "time"):
        with pytest.raises(ValueError, match="day and month is ambiguous"):
            LowpassIIR(1e-5, time=time)(frame)
    with pytest.warns(ZerolagWarning, match="day and month is ambiguous.*ignored"):
        LowpassIIR(6, fs=100)(frame)


@pytest.mark.parametrize(
    ("zone", "start", "step"),
    [
        ("Europe/Oslo", "2024-10-27 00:55", 1),
        ("Europe/Oslo", "2024-03-31 00:55", 1),
        ("Europe/London", "2023-10-28", 600),
        ("America/Denver", "2024-10-25", HOUR),
        ("America/Denver", "1999-03-25", HOUR),
        ("Australia/Sydney", "2022-04-01", 900),
    ],
)
def test_local_time_across_daylight_saving(zone, start, step):
    true = pd.date_range(start, periods=600, freq=f"{step}s", tz="UTC").tz_convert(zone)
    check(pd.DataFrame(X, true), step)
    with pytest.warns(ZerolagWarning, match="daylight saving"):
        check(pd.DataFrame(X, true.tz_localize(None)), step)


def test_a_missing_hour_is_not_daylight_saving():
    frame = pd.DataFrame(X.copy(), pd.date_range("2024-03-20", periods=600, freq="h"))
    frame.loc[pd.to_datetime(["2024-03-31 02:00", "2024-04-02 09:00"])] = np.nan
    check(frame.dropna(), HOUR, LowpassIIR(0.06 / HOUR)(frame).dropna())


@pytest.mark.parametrize(
    ("seconds", "cause"),
    [
        (3600 + 60.0 * (COUNT - 60 * (COUNT > 300)), "daylight saving"),
        (np.where(COUNT < 300, 80000.0, 20000.0) + COUNT, "midnight"),
    ],
)
def test_a_fall_that_cannot_be_mended_is_not_to_be_sorted(seconds, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        LowpassIIR(1e-3)(pd.DataFrame(X, seconds))
    assert "sort" not in str(caught.value)


def test_messages_use_a_fitting_unit(rng):
    dates = pd.Timestamp("2020") + pd.to_timedelta(6 * COUNT + rng.uniform(-2, 2, 600), "h")
    with pytest.warns(ZerolagWarning, match=r"from [\d.]+ h to [\d.]+ h"):
        LowpassIIR(1e-6)(pd.DataFrame(X, dates))
