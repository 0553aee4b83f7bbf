"""Clocks that mislead: packets, bursts, unstated units, and names that may not be clocks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import close, movement, noisy, rms

from zerolag import Derivative, LowpassIIR, ZerolagWarning

X = noisy(2400, fs=250)
ROW = np.arange(2400)
EXPECTED = LowpassIIR(6, fs=250)(X)


def stated(time, rate=250):
    frame = pd.DataFrame(X, pd.Index(time, name="time"))
    frame.attrs["rate"] = rate
    return frame


def test_float_milliseconds_give_way_to_the_stated_rate():
    with pytest.warns(ZerolagWarning, match="0.25 Hz.*250 Hz.*milliseconds"):
        close(LowpassIIR(6)(stated(ROW * 4.0)), EXPECTED)
    close(LowpassIIR(6, time_unit="ms")(stated(ROW * 4.0)), EXPECTED)


@pytest.mark.parametrize(("time", "rate"), [(ROW * 1.0, "1 Hz"), (ROW / 15000, "15000 Hz")])
def test_other_disagreements_name_both_rates(time, rate):
    with pytest.warns(ZerolagWarning, match=f"{rate}, which is used.*250 Hz"):
        Derivative()(stated(time))


@pytest.mark.parametrize("thinning", [2, 2.5, 10])
def test_a_stale_rate_is_no_cause_for_alarm(thinning):
    assert LowpassIIR(6).fit(stated(ROW * thinning / 250)).fs_ == 250 / thinning


@pytest.mark.parametrize("fs", [None, 250])
def test_bursts(fs, rng):
    arrivals = 0.48 * np.arange(20) + rng.uniform(0, 0.02, 20)
    time = np.repeat(arrivals, 120) + ROW % 120 * 3e-4
    with pytest.warns(ZerolagWarning, match="bursts at 33.. Hz.*250 Hz") as caught:
        close(LowpassIIR(6, fs=fs)(stated(time)), EXPECTED)
    assert len(caught) == 1


@given(
    size=st.integers(2, 100), cut=st.integers(0, 99), lost=st.sets(st.integers(3, 20), max_size=3)
)
def test_rows_that_share_a_stamp_are_spread(size, cut, lost):
    packets = (ROW + cut) // size
    kept = ~np.isin(packets, list(lost))
    frame = pd.DataFrame(X, packets * size / 250)[kept]
    expected = LowpassIIR(6, fs=250)(np.where(kept[:, None], X, np.nan))[kept]
    with pytest.warns(ZerolagWarning, match="spread evenly.*by="):
        close(LowpassIIR(6)(frame), expected)


def test_packets_that_arrive_late_are_not_lost(rng):
    arrivals = 0.04 * (np.arange(240) + rng.uniform(0, 0.8, 240))
    with pytest.warns(ZerolagWarning, match="spread evenly"):
        close(LowpassIIR(6)(pd.DataFrame(X, np.repeat(arrivals, 10))), EXPECTED)


def test_stamps_in_whole_seconds():
    stamps = (pd.Timestamp("2024") + pd.to_timedelta(0.7 + ROW / 102.4, "s")).floor("s")
    smooth = LowpassIIR(6)
    with pytest.warns(ZerolagWarning, match="spread evenly"):
        result = smooth.fit_transform(pd.DataFrame(X, stamps))
    assert smooth.fs_ == pytest.approx(102.4, rel=2e-3)
    close(result, LowpassIIR(6, fs=smooth.fs_)(X))


def test_packets_whose_rate_drifts():
    time = np.cumsum(np.linspace(0.003, 0.005, 2400))
    frame = pd.DataFrame(movement(time), np.repeat(time[::10], 10))
    with pytest.warns(ZerolagWarning, match="spread evenly"):
        velocity = Derivative()(frame)
    true = np.gradient(movement(time), time, axis=0)
    assert rms((velocity - true).iloc[:-10]) < 0.01 * rms(true)


@pytest.mark.parametrize(("name", "stamps"), [("BoardTimeUS", ROW * 4000), ("tempo", ROW / 250)])
def test_a_loggers_clock_is_used_and_left(name, stamps):
    result = LowpassIIR(6)(pd.DataFrame(X).assign(**{name: stamps}))
    close(result.iloc[:, :3], EXPECTED)
    close(result[name], stamps)


def test_a_signal_with_a_doubtful_name_is_filtered():
    close(LowpassIIR(6, fs=250)(pd.DataFrame(X, columns=["tempo", "sec", "days"])), EXPECTED)


def test_a_second_clock_need_not_agree():
    frame = pd.DataFrame(X, ROW / 250).assign(BoardTimeUS=ROW % 900 * 7, Date="2024-01-05")
    close(LowpassIIR(6)(frame).iloc[:, :3], EXPECTED)


def test_the_date_of_a_recording_is_no_clock():
    frame = pd.DataFrame(X).assign(timestamp="2024-01-05 10:00", time="10:30", date="03/04/2024")
    close(LowpassIIR(6, fs=250)(frame).iloc[:, :3], EXPECTED)


@pytest.mark.parametrize("name", ["BoardTimeUS", "fnum"])
def test_a_known_rate_outlives_a_fault_in_an_unusual_clock(name):
    frame = pd.DataFrame(X).assign(**{name: ROW % 900})
    with pytest.warns(ZerolagWarning, match="restarts at row 900.*by=.*ignored"):
        close(LowpassIIR(6, fs=250)(frame).iloc[:, :3], EXPECTED)
    with pytest.raises(ValueError, match="restarts at row 900"):
        LowpassIIR(6)(frame)


def test_a_stream_of_single_rows_notices_milliseconds():
    stream = LowpassIIR(6, zero_phase=False).fit(stated(ROW / 250)).stream()
    stream.push(stated(ROW * 4.0).iloc[[0]])
    with pytest.warns(ZerolagWarning, match="does not keep the fitted rate"):
        stream.push(stated(ROW * 4.0).iloc[[1]])
