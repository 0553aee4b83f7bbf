"""Finding the clock, and reading its rate and regularity."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import FILTERS, close, movement, noisy, rms, table

from zerolag import HighpassIIR, LowpassIIR, ZerolagWarning

X = noisy(600)
T = np.arange(600) / 100
MS = np.arange(600) * 10
EXPECTED = LowpassIIR(6, fs=100)(X)
DATES = pd.date_range("2024-03-31 01:59:58", periods=600, freq="10ms", tz="Europe/Oslo")


@pytest.mark.parametrize(
    "index",
    [
        T,
        T + 1.7e9,
        T.astype(np.float32),
        DATES,
        DATES.as_unit("ms"),
        pd.to_timedelta(MS, "ms"),
        pd.Index(MS, name="time_ms"),
        pd.Index(T, dtype="Float64"),
        pd.Index(DATES, dtype="timestamp[us, UTC][pyarrow]"),
        pd.MultiIndex.from_arrays([np.arange(600), T], names=["Frame", "Time"]),
    ],
)
def test_time_in_the_index(index):
    smooth = LowpassIIR(6)
    close(smooth.fit_transform(pd.DataFrame(X, index)), EXPECTED)
    assert smooth.fs_ == 100


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        *[
            (name, T)
            for name in ("time", "Time (s)", "t", "TIME", "Time,s", " time ", "abs time (s)")
        ],
        *[(name, MS) for name in ("time_ms", "Time [ms]", "timeMs", "timestamp_in_ms")],
        ("timestamp", DATES),
        ("TimeStamp", T + 1.7e9),
        ("time (µs)", MS * 1000.0),
        ("time_ns", MS * 10**6 + 17 * 10**17),
    ],
)
def test_time_in_a_column(name, stamps):
    frame = pd.DataFrame(X)
    frame.insert(1, name, stamps)
    result = LowpassIIR(6)(frame)
    pd.testing.assert_series_equal(result[name], frame[name], check_exact=True)
    close(result.drop(columns=name), EXPECTED)


@pytest.mark.parametrize("name", ["Frame", "Frame#", "Sub Frame", "sample", "PacketCounter"])
def test_frame_counters_come_back_identical(name):
    frame = table().assign(**{name: np.arange(400) + 7})
    pd.testing.assert_series_equal(LowpassIIR(6)(frame)[name], frame[name])


def test_names_that_only_resemble_a_clock_are_signals():
    frame = pd.DataFrame(
        X, T, pd.MultiIndex.from_tuples([("T", "x"), ("T10", "s"), ("Frame", "y")])
    )
    close(LowpassIIR(6)(frame), EXPECTED)
    frame.columns = ["T", "time_to_peak", "sample_force"]
    close(LowpassIIR(6, fs=100, time=False, columns=list(frame))(frame), EXPECTED)


def test_clocks_that_disagree():
    assert LowpassIIR(6).fit(table(600).assign(time_ms=MS + 5000)).fs_ == 100
    frame = table(600).assign(t=T / 2)
    with pytest.raises(ValueError, match=r"'time' and 't' disagree.*time="):
        LowpassIIR(6).fit(frame)
    assert LowpassIIR(6, time="t").fit(frame).fs_ == 200


def test_integers_are_not_seconds():
    with pytest.raises(ValueError, match=r"count frames, not seconds.*fs="):
        LowpassIIR(0.1)(pd.DataFrame(X, np.arange(600) + 1))
    frame = pd.DataFrame(X).assign(time=MS)
    with pytest.raises(ValueError, match=r"fs=.*time_unit="):
        LowpassIIR(6)(frame)
    close(LowpassIIR(6, fs=100)(frame).iloc[:, :3], EXPECTED)
    close(LowpassIIR(6, time_unit="ms")(frame).iloc[:, :3], EXPECTED)
    close(LowpassIIR(6, time_unit="ms")(pd.DataFrame(X, MS)), EXPECTED)


def test_an_index_known_to_be_in_seconds_stays_so_until_it_is_rescaled():
    frame = table(600)
    frame.attrs = {"rate": 100, "time_unit": "s"}
    smooth = LowpassIIR(6, time_unit="ms")
    for seconds in (frame, frame.iloc[::2], frame.reset_index()):
        with pytest.warns(ZerolagWarning, match="already in seconds.*Leave time_unit out"):
            close(smooth(seconds), LowpassIIR(6)(seconds))
    close(LowpassIIR(6, time_unit="s")(frame), EXPECTED)
    for rescaled in (frame.set_axis(MS), frame.set_axis(T * 1000)):
        close(smooth(rescaled), EXPECTED)
        close(smooth(rescaled.iloc[::2]), LowpassIIR(6, fs=50)(X[::2]))


def test_a_unit_that_the_stated_rate_belies_is_doubted():
    frame = pd.DataFrame(X, T)
    frame.attrs["rate"] = 100
    with pytest.warns(ZerolagWarning, match="100000 Hz.*100 Hz.*leave time_unit out"):
        LowpassIIR(2000, time_unit="ms")(frame)
    close(LowpassIIR(6, time_unit="ms")(frame.set_axis(MS)), EXPECTED)


def test_milliseconds_taken_for_seconds_are_explained():
    with pytest.raises(ValueError, match=r"Nyquist.*time_unit="):
        LowpassIIR(6)(pd.DataFrame(X, MS * 1.0))


def test_the_stated_rate_comes_after_the_clock():
    frame = table(600)
    frame.attrs["rate"] = 100
    assert LowpassIIR(6).fit(frame.iloc[::2]).fs_ == 50
    assert LowpassIIR(6).fit(frame.reset_index(drop=True)).fs_ == 100
    halved = LowpassIIR(6)
    with pytest.warns(ZerolagWarning, match="one frame in 2"):
        halved.fit_transform(frame.reset_index(drop=True).iloc[::2])
    assert halved.fs_ == 50


@pytest.mark.parametrize("fs", [30, 59.94, 60, 69.9, 120, 204.8, 300, 400, 600, 960, 1500, 2000])
@pytest.mark.parametrize(
    "store",
    [
        lambda t: t.round(3),
        lambda t: np.floor(t * 1000 + 1e-9) / 1000,
        lambda t: t.round(3) + 1.7e9,
        lambda t: t.round(4).astype(np.float32),
        lambda t: (t + 300).astype(np.float32).astype(float),
        lambda t: pd.to_timedelta((t * 1e4).round() * 100, "us"),
        lambda t: [float(f"{value:.5g}") for value in t],
    ],
)
def test_rounded_times_are_uniform(fs, store):
    stamps = store(np.arange(600) / fs)
    if fs == 2000 and np.array_equal(stamps[::2], stamps[1::2]):
        pytest.skip("every stamp exactly twice is what two signals in long format look like")
    smooth = LowpassIIR(6)
    result = smooth.fit_transform(pd.DataFrame(X, stamps))
    assert smooth.fs_ == fs
    close(result, LowpassIIR(6, fs=fs)(X))


@pytest.mark.parametrize(
    "index", [T, np.round(np.arange(600) / 120, 3), np.arange(600), DATES], ids=type
)
@pytest.mark.parametrize(
    "dropped", [[300], [5, 6, 7, 200, 202], range(100, 160), range(3, 590, 10)]
)
@pytest.mark.parametrize("zero_phase", [True, False])
def test_dropped_frames_are_gaps(index, dropped, zero_phase):
    frame = pd.DataFrame(X.copy(), index)
    fs = 100 if index.dtype.kind == "i" else None
    frame.iloc[list(dropped)] = np.nan
    smooth = LowpassIIR(6, fs=fs, zero_phase=zero_phase)
    close(smooth(frame.dropna()), smooth(frame).dropna())


def test_a_packet_counter_that_rolls_over_shows_drops():
    frame = pd.DataFrame(X.copy()).assign(PacketCounter=(np.arange(600) + 65400) % 65536)
    frame.iloc[300:304, :3] = np.nan
    smooth = LowpassIIR(6, fs=100)
    close(smooth(frame.dropna().reset_index(drop=True)), smooth(frame).dropna())


def test_a_pause_of_years_costs_nothing():
    frame = pd.DataFrame(X, np.where(T < 3, T, T + 1e8 + 0.0037))
    smooth = LowpassIIR(6, fs=100)
    close(LowpassIIR(6)(frame), np.vstack([smooth(X[:300]), smooth(X[300:])]))
    with pytest.raises(ValueError, match="Lower max_gap"):
        LowpassIIR(6, max_gap=np.inf)(frame)


@pytest.mark.parametrize(("estimator", "cutoff"), FILTERS)
@pytest.mark.parametrize("zero_phase", [True, False])
def test_jitter_is_filtered_at_the_true_times(estimator, cutoff, zero_phase, rng):
    time = np.arange(1500) / 200 + rng.uniform(-0.002, 0.002, 1500)
    time[700], time[900] = time[699], time[899] + 1e-13
    frame = pd.DataFrame({"a": np.sin(2 * np.pi * 4 * time)}, time)
    frame["b"] = frame["a"].mask((np.arange(1500) % 400 > 396) | (np.arange(1500) < 5))
    fitted = estimator(cutoff, zero_phase=zero_phase).fit(frame)
    with pytest.warns(ZerolagWarning, match="irregular") as caught:
        result = fitted.transform(frame)
    assert len(caught) == 1
    assert result.isna().equals(frame.isna())
    response = fitted.cascade_.gain(4) if zero_phase else fitted.cascade_.response(4)
    error = result.sub((response * np.exp(2j * np.pi * 4 * time)).imag, axis=0).iloc[200:-200]
    assert rms(error["a"]) < (0.002 if zero_phase else 0.01)
    assert rms(error["b"]) < (0.002 if zero_phase else 0.05)


def test_jitter_keeps_the_detail_that_a_high_pass_passes(rng):
    time = T + rng.uniform(-0.004, 0.004, 600)
    noise = rng.normal(size=600)
    with pytest.warns(ZerolagWarning, match="irregular"):
        result = HighpassIIR(1)(pd.Series(noise + 50 + 3 * time, time))
    assert rms(result - noise) < 0.25


@pytest.mark.filterwarnings("ignore:The clock")
def test_a_causal_filter_on_jitter_ignores_later_samples(rng):
    time = T + rng.uniform(-0.004, 0.004, 600)
    frame = pd.DataFrame(movement(time), time)
    frame.iloc[297:300] = np.nan
    changed = frame.copy()
    changed.iloc[300:] += 1000
    causal = LowpassIIR(6, zero_phase=False, gaps="fill")
    pd.testing.assert_frame_equal(causal(frame).iloc[:300], causal(changed).iloc[:300])


def test_a_given_rate_wins():
    close(LowpassIIR(6, fs=100.5)(table(600)), LowpassIIR(6, fs=100.5)(X))
    with pytest.warns(ZerolagWarning, match="fs=120.*100 Hz") as caught:
        close(LowpassIIR(6, fs=120)(table(600)), LowpassIIR(6, fs=120)(X))
    assert len(caught) == 1


def test_the_cutoff_in_hertz_carries_to_another_rate():
    fitted = LowpassIIR(6).fit(table(fs=30))
    close(fitted.transform(table(fs=120)), LowpassIIR(6, fs=120)(noisy(fs=120)))
    close(fitted.transform(noisy()), LowpassIIR(6, fs=30)(noisy()))
    assert fitted.fs_ == 30


def test_unusable_stamps_are_named():
    with pytest.raises(ValueError, match="no valid time at row 7"):
        LowpassIIR(6)(pd.DataFrame(X, np.where(MS == 70, np.nan, T)))
    with pytest.raises(ValueError, match="no valid time at row 7"):
        LowpassIIR(6)(pd.DataFrame(X, DATES.where(MS != 70)))
    with pytest.raises(ValueError, match="stands still"):
        LowpassIIR(6)(pd.DataFrame(X, T * 0))


@given(fs=st.floats(20, 450), digits=st.integers(3, 5), rows=st.integers(20, 900))
def test_the_shortcut_for_rounded_stamps_changes_nothing(fs, digits, rows):
    stamps = (np.arange(rows) / fs).round(digits)
    alone = LowpassIIR(6).fit(pd.DataFrame({"time": stamps, "x": 0.0})).fs_
    twice = pd.DataFrame({"time": np.tile(stamps, 2), "x": 0.0, "k": np.repeat([0, 1], rows)})
    assert LowpassIIR(6, by="k").fit(twice).fs_ == pytest.approx(alone, rel=1e-11)
    assert alone == pytest.approx(fs, rel=3 * 10.0**-digits / stamps[-1])
