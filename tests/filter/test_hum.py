"""Narrow bands at ends and gaps. The oracle is SciPy, on a signal that goes on and has no gaps."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from signals import close, rms

from zerolag import BandpassIIR, BandstopIIR
from zerolag._filter import prepared

pytestmark = pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")

MARGIN = 3
"""Seconds that the oracle sees beyond each end."""


def generated(seconds, fs=1000, mains=50, hum=1.0, under="noise", channels=12):
    """Return a hum of any phase, up to 0.5 Hz off, over a signal that outlasts both ends."""
    rng = np.random.default_rng(0)
    time = np.arange(-MARGIN * fs, (seconds + MARGIN) * fs)[:, None] / fs
    noise = rng.normal(size=(len(time), channels))
    phases = rng.uniform(0, 2 * np.pi, channels)
    signals = {
        "noise": 0.01 * noise,
        "drift": 1000 + 30 * time + 50 * np.sin(4 * time + phases) + 0.01 * noise,
        "eeg": signal.lfilter([fs**-0.5], [1, 10 / fs - 1], noise, axis=0) + np.sin(63 * time),
        "emg": 0.003 * fs**0.5 * np.sin(3 * time + phases) * noise,
    }
    frequencies = mains + np.linspace(-0.5, 0.5, channels)
    return signals[under] + hum * np.cos(2 * np.pi * frequencies * time + phases)


def cropped(estimator, long):
    """Return the recording, its ideal result, and SciPy's error on it."""
    inner = slice(MARGIN * estimator.fs, -MARGIN * estimator.fs)
    sos = estimator.fit(long[inner]).sos_
    ideal = signal.sosfiltfilt(sos, long, axis=0)[inner]
    return long[inner].copy(), ideal, signal.sosfiltfilt(sos, long[inner], axis=0) - ideal


@pytest.fixture
def without_hum():
    """Give a function that filters as if no band were narrow."""

    def filtered(estimator, x):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(prepared, "_NARROW", 0)
            prepared.prepare.cache_clear()
            result = estimator(x)
        prepared.prepare.cache_clear()
        return result

    return filtered


@pytest.mark.parametrize("kind", [BandstopIIR, BandpassIIR])
@pytest.mark.parametrize("under", ["noise", "drift", "eeg", "emg"])
@pytest.mark.parametrize(
    ("fs", "mains", "seconds"), [(250, 60, 1), (1000, 50, 1), (1000, 60, 12), (5000, 50, 1)]
)
def test_the_ends_have_a_tenth_of_scipys_error(kind, under, fs, mains, seconds):
    estimator = kind((mains - 2, mains + 2), fs=fs)
    x, ideal, scipys = cropped(estimator, generated(seconds, fs, mains, under=under))
    errors = estimator(x) - ideal
    ends = np.r_[: fs // 20, -fs // 20 : 0]
    assert rms(errors[ends]) < 0.1 * rms(scipys[ends])


@pytest.mark.parametrize("max_gap", [0, 0.1, np.inf])
@pytest.mark.parametrize("gap", [1, 7, 100, 600])
def test_no_hum_is_left_beside_a_gap(gap, max_gap):
    notch = BandstopIIR((48, 52), fs=1000, max_gap=max_gap)
    x, ideal, _ = cropped(notch, generated(4))
    x[1500 : 1500 + gap] = np.nan
    errors = notch(x) - ideal
    np.testing.assert_array_equal(np.isnan(errors), np.isnan(x))
    assert np.nanmax(np.abs(errors)) < 0.01


def test_trials_with_dropped_frames(rng):
    x, ideal, _ = cropped(BandstopIIR((48, 52), fs=1000), generated(3))
    frame = pd.DataFrame(x, pd.Index(np.arange(3000) / 1000, name="time"))
    kept = rng.random(3000) > 0.05
    kept[[*range(20, 50), *range(1400, 1600)]] = False
    frame = frame.assign(trial=np.arange(3000) // 1000)[kept]
    result = BandstopIIR((48, 52), by="trial")(frame).drop(columns="trial")
    assert np.abs(result.to_numpy() - ideal[kept]).max() < 0.01


@pytest.mark.parametrize("under", ["noise", "drift", "eeg", "emg"])
def test_without_a_hum_the_ends_are_no_worse(under, without_hum):
    notch = BandstopIIR((48, 52), fs=1000)
    x, ideal, _ = cropped(notch, generated(1, hum=0, under=under, channels=100))
    x[500:520] = np.nan
    assert rms(notch(x) - ideal) < 1.02 * rms(without_hum(notch, x) - ideal)


def test_a_hum_that_has_stopped_is_not_carried_on():
    notch = BandstopIIR((48, 52), fs=1000)
    long = generated(2)
    long[-1000 * MARGIN - 100 :] = generated(2, hum=0)[-1000 * MARGIN - 100 :]
    x, ideal, _ = cropped(notch, long)
    assert np.abs(notch(x) - ideal).max() < 0.03


@pytest.mark.parametrize(
    "options", [{"cutoff": (40, 60)}, {"edges": "odd"}, {"edges": "wrap"}, {"zero_phase": False}]
)
def test_other_filters_look_for_no_hum(options, without_hum):
    estimator = BandstopIIR(**{"cutoff": (48, 52), "fs": 1000} | options)
    x = generated(0)
    x[500:520] = np.nan
    np.testing.assert_array_equal(estimator(x), without_hum(estimator, x))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_result_scales_with_the_data(scale):
    notch = BandstopIIR((48, 52), fs=1000)
    x = generated(0, under="eeg")
    x[500:520] = np.nan
    close(notch(x * scale) / scale, notch(x), 1e-8)


def test_chunks_and_layout_do_not_matter(rng):
    notch = BandstopIIR((48, 52), fs=250, axis=0)
    x = generated(80, fs=250, under="eeg", channels=6)
    for channel in range(6):
        for start in rng.integers(len(x), size=60 * channel):
            x[start : start + rng.integers(1, 28), channel] = np.nan
    cube = x.reshape(-1, 2, 3)
    close(notch(da.from_array(cube, (1700, 1, 3))).compute(), notch(x).reshape(cube.shape), 1e-9)
