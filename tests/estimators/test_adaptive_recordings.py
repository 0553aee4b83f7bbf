"""`AdaptiveLowpassIIR` treats containers, trials, gaps, clocks and kinds as the filters do."""

import pickle

import dask
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from lab import flipped, frame, plate, turn, whole_lab
from scipy.spatial.transform import Rotation
from signals import close, expected_failures, may_leave_gaps, movement, noisy, rms, table
from sklearn.utils.estimator_checks import parametrize_with_checks

from zerolag import AdaptiveLowpassIIR, Derivative, LowpassIIR, ZerolagWarning

lowpass = AdaptiveLowpassIIR()


@parametrize_with_checks([AdaptiveLowpassIIR(fs=100)], expected_failed_checks=expected_failures)
@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
def test_estimator_checks(estimator, check):
    check(estimator)


def as_xarray(values):
    return xr.DataArray(values, {"time": np.arange(len(values)) / 100}, ["time", "channel"])


@pytest.mark.parametrize("method", ["__call__", "local_cutoff"])
def test_every_container_gives_the_same_numbers(method):
    call, given = getattr(lowpass, method), table()
    expected = getattr(AdaptiveLowpassIIR(fs=100), method)(noisy())
    pd.testing.assert_frame_equal(call(given), given * 0 + expected)
    close(call(given["y"]), expected[:, 1])
    close(call(pl.from_pandas(given.reset_index())).drop("time"), expected)
    close(call(as_xarray(noisy()).T).T, expected)
    pd.testing.assert_frame_equal(given, table())


def test_types_and_axes():
    expected = AdaptiveLowpassIIR(fs=100)(noisy(400, 6))
    cube = noisy(400, 6).reshape(400, 2, 3).transpose(1, 2, 0)
    single = AdaptiveLowpassIIR(fs=100, axis=-1)(cube.astype(np.float32))
    assert single.dtype == np.float32
    close(single.reshape(6, 400).T, expected, 1e-5)
    close(AdaptiveLowpassIIR(fs=100)((100 * noisy(400, 6)).astype(int)) / 100, expected, 1e-3)


def test_trials_are_filtered_alone_at_their_own_rates():
    trials = [table(300, 100, seed=1), table(500, 250, seed=2) * 7]
    stacked = pd.concat([t.assign(trial=i) for i, t in enumerate(trials)]).sort_index(kind="stable")
    by_trial = AdaptiveLowpassIIR(by="trial")
    for index, trial in enumerate(trials):
        own = stacked["trial"] == index
        close(by_trial(stacked).loc[own, trial.columns], lowpass(trial), 1e-9)
        cutoff = by_trial.local_cutoff(stacked).loc[own, trial.columns]
        close(cutoff, lowpass.local_cutoff(trial), 1e-7)


@may_leave_gaps
@pytest.mark.filterwarnings("ignore:.*barely filtered")
@given(
    st.lists(st.tuples(st.integers(0, 299), st.integers(1, 25), st.integers(0, 2)), max_size=12),
    st.sampled_from(["keep", "fill"]),
    st.sampled_from([None, 0, "50ms", np.inf]),
)
def test_the_same_samples_are_missing_as_with_a_fixed_filter(holes, gaps, max_gap):
    samples = table(300)
    for start, length, channel in holes:
        samples.iloc[start : start + length, channel] = np.nan
    adaptive = AdaptiveLowpassIIR(gaps=gaps, max_gap=max_gap)
    smooth = adaptive(samples)
    assert smooth.isna().equals(LowpassIIR(6, gaps=gaps, max_gap=max_gap)(samples).isna())
    assert smooth.isna().equals(adaptive.local_cutoff(samples).isna())
    assert rms((smooth - movement(samples.index))[samples.notna()]) < 0.6


@may_leave_gaps
def test_filled_gaps_leave_no_mark_on_the_acceleration(rng):
    samples = table(2000, fs=500)
    truth = Derivative(2)(samples * 0 + movement(samples.index))
    gappy = samples.mask(rng.random(samples.shape) < 0.2)
    filled = Derivative(2)(AdaptiveLowpassIIR(gaps="fill")(gappy))
    assert rms(filled - truth) < 1.5 * rms(Derivative(2)(lowpass(samples)) - truth)


def test_gaps_are_filled_where_there_is_no_noise():
    clean = np.column_stack([movement(np.arange(400) / 100, 1), noisy(400, 1)])
    gappy = clean.copy()
    gappy[200:206] = np.nan
    close(AdaptiveLowpassIIR(fs=100, gaps="fill")(gappy)[:, 0], clean[:, 0], 1e-3)


def test_what_gaps_keep_from_being_filtered_or_filled_is_said():
    samples = table()
    samples.iloc[100:150, 0] = np.nan
    with pytest.warns(ZerolagWarning, match="left 50 sample"):
        AdaptiveLowpassIIR(gaps="fill")(samples)
    samples.iloc[np.arange(400) % 20 > 1, 1] = np.nan
    with pytest.warns(ZerolagWarning, match="gaps in 'y'.*barely filtered"):
        lowpass(samples)


def test_bad_samples_and_parameters_are_named():
    samples = table()
    with pytest.raises(ValueError, match="clock has a gap"):
        AdaptiveLowpassIIR(gaps="raise")(samples.drop(samples.index[50:53]))
    samples.iloc[50, 1] = np.nan
    with pytest.raises(ValueError, match="'y' has a gap"):
        AdaptiveLowpassIIR(gaps="raise")(samples)
    with pytest.raises(ValueError, match="'y' is infinite"):
        lowpass(samples.fillna(np.inf))
    with pytest.raises(ValueError, match="gaps: got 'bridge'"):
        AdaptiveLowpassIIR(gaps="bridge")(samples)
    with pytest.raises(ValueError, match="max_gap: got -1"):
        AdaptiveLowpassIIR(max_gap=-1).local_cutoff(samples)


@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
def test_dropped_frames_are_gaps():
    lost = np.isin(np.arange(400), [*range(50, 54), 120, *range(200, 260)])
    blanked = table()
    blanked[lost] = np.nan
    close(lowpass(table()[~lost]), lowpass(blanked)[~lost], 1e-8)


@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
@pytest.mark.parametrize("gaps", ["keep", "fill"])
def test_a_jittery_clock_is_followed(gaps, rng):
    time = (np.arange(600) + rng.uniform(-0.35, 0.35, 600)) / 100
    path = movement(time)
    samples = frame(rng.normal(path, 0.05), list("xyz"), time)
    samples.iloc[100:105, 0] = samples.iloc[300:340, 1] = samples.iloc[341:380, 1] = np.nan
    adaptive = AdaptiveLowpassIIR(gaps=gaps)
    smooth = adaptive(samples)
    assert rms(smooth - path) < 0.03  # Ignoring the jitter would cost 0.3.
    assert smooth.isna().equals(LowpassIIR(6, gaps=gaps)(samples).isna())
    assert smooth.isna().equals(adaptive.local_cutoff(samples).isna())


def test_angles_are_unwrapped():
    turning = noisy() + 500 * np.arange(400)[:, None] / 100
    plain, wrapping = AdaptiveLowpassIIR(fs=100), AdaptiveLowpassIIR(fs=100, period=360)
    close(wrapping(turning % 360), plain(turning) % 360, 1e-8)
    close(wrapping.local_cutoff(turning % 360), plain.local_cutoff(turning), 1e-7)


def test_quaternions_are_smoothed_as_rotations_with_one_cutoff():
    samples = frame(flipped(turn(noise=0.02).as_quat()), ["qx", "qy", "qz", "qw"])
    smooth = lowpass(samples).to_numpy(copy=True)
    close(np.linalg.norm(smooth, axis=1), np.ones(400))
    assert rms((Rotation.from_quat(smooth) * turn().inv()).magnitude()) < 0.01
    assert (lowpass.local_cutoff(samples).nunique(axis=1) == 1).all()


def test_a_centre_of_pressure_does_not_depend_on_where_it_is_parked(rng):
    time = np.arange(2000) / 1000
    truth = plate(time)
    loaded = truth[:, 2:3] > 0
    noise = rng.normal(0, [2, 2, 2, 0.002, 0.002], truth.shape) * loaded
    labels = ["Fx", "Fy", "Fz", "COPx", "COPy"]
    near, far = (frame(plate(time, parked) + noise, labels, time) for parked in (0, 50))
    firm = truth[:, 2] > 200
    assert rms((lowpass(near) - truth).loc[firm, ["COPx", "COPy"]]) < 0.001
    close(lowpass(far)[firm], lowpass(near)[firm])


def test_other_kinds_are_left_alone_and_described():
    samples = whole_lab()
    fitted = pickle.loads(pickle.dumps(AdaptiveLowpassIIR().fit(samples)))
    smooth = fitted.transform(samples)
    pd.testing.assert_frame_equal(smooth, lowpass(samples))
    left = ["heel_likelihood", "trigger"]
    pd.testing.assert_frame_equal(smooth[left], samples[left])
    pd.testing.assert_frame_equal(fitted.local_cutoff(samples)[left], samples[left])
    text = fitted.describe()
    assert text.startswith("Data sampled at 100 Hz were filtered with a zero-phase adaptive")
    assert "up to 0.1 s were bridged by the smoother" in text
    assert "were filtered as rotations" in text


def test_a_constant_channel_raises_no_alarm_and_hides_none():
    close(lowpass(table() * 0 + 5), np.full((400, 3), 5), 0)
    with pytest.warns(ZerolagWarning, match="no noise floor"):
        lowpass(table() * 0 + movement(table().index) * [0, 1, 1])


@pytest.mark.parametrize("method", ["__call__", "local_cutoff"])
def test_dask_stays_lazy_and_agrees(method):
    def refuse(*_, **__):
        raise AssertionError("computed")

    call, samples = getattr(lowpass, method), as_xarray(noisy(5000, 4))
    chunked = samples.chunk(time=700, channel=3)
    with dask.config.set(scheduler=refuse):
        lazy = call(chunked)
    assert lazy.chunks == chunked.chunks
    close(lazy.compute(), call(samples), 1e-8)
