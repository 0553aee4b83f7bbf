"""Missing samples."""

import numpy as np
import pytest
from scipy import signal
from signals import FILTERS, close, may_leave_gaps, movement, noisy, rms, table

from zerolag import Derivative, LowpassIIR


@pytest.mark.parametrize(("estimator", "cutoff"), FILTERS)
@pytest.mark.parametrize("edges", ["predict", "odd", "scipy", "zero"])
@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.filterwarnings("ignore:The input is too short")
@may_leave_gaps
def test_long_gaps_split_into_runs_filtered_alone(estimator, cutoff, edges, zero_phase, rng):
    x = noisy(13_000, 19)
    expected = np.full_like(x, np.nan)
    one = estimator(cutoff, fs=100, edges=edges, zero_phase=zero_phase, gaps="fill", max_gap=0)
    for channel in range(1, 19):  # Channel 0 is never seen.
        for start, stop in np.sort(rng.choice(len(x), 2 * channel, replace=False)).reshape(-1, 2):
            expected[start:stop, channel] = one(x[start:stop, channel])
    close(one(np.where(np.isnan(expected), np.nan, x)), expected, 1e-9)


@may_leave_gaps
def test_max_gap_decides_what_is_filled():
    x = noisy()
    x[:3], x[100:110], x[200:211], x[-2:] = np.nan, np.nan, np.nan, np.nan
    kept, filled = LowpassIIR(6, fs=100)(x), LowpassIIR(6, fs=100, gaps="fill")(x)
    np.testing.assert_array_equal(np.isnan(kept), np.isnan(x))
    assert np.flatnonzero(np.isnan(filled[:, 0])).tolist() == [0, 1, 2, *range(200, 211), 398, 399]
    np.testing.assert_array_equal(np.where(np.isnan(x), np.nan, filled), kept)
    assert np.isfinite(LowpassIIR(6, fs=100, gaps="fill", max_gap=np.inf)(x)[3:-2]).all()


@pytest.mark.parametrize("fs", [100, 2000])
def test_the_bridge_follows_a_curve(fs):
    x = movement(np.arange(4 * fs) / fs)
    gappy, straight = x.copy(), x.copy()
    gap = slice(2 * fs, 2 * fs + fs // 10)
    gappy[gap] = np.nan
    straight[gap] = np.linspace(x[gap.start - 1], x[gap.stop], fs // 10 + 2)[1:-1]
    smooth = LowpassIIR(6, fs=fs, gaps="fill")
    assert rms(smooth(gappy) - smooth(x)) < rms(smooth(straight) - smooth(x)) / 5


def test_the_bridge_does_not_overshoot_on_emg(rng):
    band = signal.butter(4, (20, 450), "bandpass", fs=2000, output="sos")
    emg = signal.sosfilt(band, rng.normal(size=(3000, 200)), axis=0)
    limit = np.abs(emg).max(0)
    emg[1000:1200] = emg[2000:2020] = np.nan
    assert (np.abs(LowpassIIR(900, fs=2000, gaps="fill")(emg)).max(0) < 1.2 * limit).all()


@may_leave_gaps
def test_a_causal_filter_holds_the_last_sample():
    x = noisy()
    x[100:105], x[200:230] = np.nan, np.nan
    held = x[:210].copy()
    held[100:105], held[200:] = x[99], x[199]
    causal = LowpassIIR(6, fs=100, zero_phase=False, gaps="fill")
    expected = np.vstack([causal(held), np.full((20, 3), np.nan), causal(x[230:])])
    close(causal(x), expected)


def test_masked_samples_are_gaps():
    x = noisy()
    x[50:54, 1] = np.nan
    masked = np.ma.masked_equal(np.nan_to_num(x, nan=-999), -999)
    result = LowpassIIR(6, fs=100)(masked)
    np.testing.assert_array_equal(result.mask, masked.mask)
    close(result.filled(np.nan), LowpassIIR(6, fs=100)(x))


def test_a_refused_gap_is_named():
    frame = table()
    frame.iloc[125, 1] = np.nan
    with pytest.raises(ValueError, match=r"'y' has a gap at time 1.25 \(row 125\)"):
        LowpassIIR(6, gaps="raise")(frame)
    with pytest.raises(ValueError, match=r"gap before time 1.26"):
        LowpassIIR(6, gaps="raise")(frame.dropna())


@pytest.mark.parametrize("estimator", [LowpassIIR(6), LowpassIIR(6, period=360), Derivative()])
def test_an_infinity_is_named(estimator):
    frame = table()
    frame.iloc[125, 2] = -np.inf
    with pytest.raises(ValueError, match=r"'z' is infinite at time 1.25"):
        estimator(frame)
