"""`edges="wrap"`: a run is one period of something that repeats."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal
from signals import FILTERS, close, may_leave_gaps, noisy

from zerolag import HighpassIIR, LowpassIIR

pytestmark = pytest.mark.filterwarnings("ignore:The input is too short")


def by_fourier(fitted, x):
    """Each harmonic of the period, times the filter's response to it."""
    response = signal.sosfreqz(fitted.sos_, 2 * np.pi * np.fft.rfftfreq(len(x)))[1]
    response = (np.abs(response) if fitted.zero_phase else response) ** fitted.cascade_.passes
    return np.fft.irfft(np.fft.rfft(x, axis=0).T * response, len(x)).T


def cycle(phase):
    return 50 + 30 * np.sin(2 * np.pi * phase + 1) + 8 * np.cos(4 * np.pi * phase)


@pytest.mark.parametrize(("estimator", "cutoff"), [*FILTERS, (LowpassIIR, 0.05)])
@pytest.mark.parametrize("rows", [1, 2, 17, 101, 20_001])
@pytest.mark.parametrize(("zero_phase", "passes"), [(True, 2), (True, 4), (False, 1), (False, 3)])
def test_each_harmonic_is_scaled_by_the_response(estimator, cutoff, rows, zero_phase, passes):
    x = noisy(rows)
    fitted = estimator(cutoff, fs=100, edges="wrap", zero_phase=zero_phase, passes=passes).fit(x)
    np.testing.assert_allclose(fitted.transform(x), by_fourier(fitted, x), atol=1e-7)


def test_a_very_slow_low_pass_gives_the_mean():
    x = noisy(50)
    close(LowpassIIR(1e-3, fs=100, edges="wrap")(x), np.broadcast_to(x.mean(0), x.shape), 1e-8)


def test_each_trial_is_a_period():
    lengths = [101, 90, 101, 400]
    frame = pd.DataFrame(noisy(sum(lengths), 9)).assign(trial=np.repeat(range(4), lengths))
    fitted = LowpassIIR(6, fs=100, edges="wrap", by="trial").fit(frame)
    result = fitted.transform(frame)
    for _, trial in frame.groupby("trial"):
        close(result.iloc[trial.index, :9], by_fourier(fitted, trial.iloc[:, :9].to_numpy()))


@may_leave_gaps
def test_short_gaps_are_bridged_and_padding_is_no_part_of_the_period():
    x = cycle(np.arange(120) / 120)
    gappy = np.append(x, [np.nan] * 30)
    gappy[[3, 60, 61, 62]] = np.nan
    fitted = LowpassIIR(3, fs=100, edges="wrap", gaps="fill").fit(x)
    result = fitted.transform(gappy)
    close(result[:120], by_fourier(fitted, x), 1e-3)
    assert np.isnan(result[120:]).all()


@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
def test_a_long_gap_ends_a_run():
    x = noisy(300, 1)[:, 0]
    x[100:150] = np.nan
    fitted = LowpassIIR(6, fs=100, edges="wrap").fit(x)
    expected = [by_fourier(fitted, x[:100]), x[100:150], by_fourier(fitted, x[150:])]
    close(fitted.transform(x), np.concatenate(expected))


@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("jitter", [0, 0.2])
def test_uneven_clocks(zero_phase, seed, jitter):
    frames = np.delete(np.arange(200.0), [50, 51, 120])
    frames += np.random.default_rng(seed).uniform(-jitter, jitter, len(frames))
    series = pd.Series(cycle(frames / 200), pd.Index(frames / 100, name="time"))
    fitted = LowpassIIR(2, edges="wrap", zero_phase=zero_phase).fit(series)
    even = by_fourier(fitted, cycle(np.arange(200) / 200))
    close(fitted.transform(series), np.interp(frames, np.arange(200), even, period=200), 1e-2)


@pytest.mark.parametrize("turns", [0, 1, -2])
@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize("estimator", [LowpassIIR, HighpassIIR])
def test_an_angle_may_gain_whole_turns_in_a_period(turns, zero_phase, estimator):
    phase = np.arange(41 * 80) / 80
    crank = 360 * turns * phase + cycle(phase) + 120
    plain = estimator(3, fs=100, zero_phase=zero_phase)
    middle = slice(20 * 80, 21 * 80)
    table = pd.DataFrame({"other": cycle(phase), "crank": (crank + 180) % 360 - 180})[middle]
    expected = plain(np.column_stack([cycle(phase), crank]))[middle]
    result = plain.set_params(edges="wrap", period={"crank": 360})(table)
    assert np.abs((result.to_numpy() - expected + 180) % 360 - 180).max() < 1e-7


@pytest.mark.parametrize("zero_phase", [True, False])
def test_dask_gives_what_memory_does(zero_phase):
    pytest.importorskip("dask")
    data = xr.DataArray(noisy(5000), {"time": np.arange(5000) / 100}, ["time", "channel"])
    smooth = LowpassIIR(6, edges="wrap", zero_phase=zero_phase)
    lazy = smooth(data.chunk(time=700, channel=2))
    assert lazy.chunks == data.chunk(time=700, channel=2).chunks
    close(lazy, smooth(data))


def test_it_cannot_stream():
    with pytest.raises(ValueError, match="'wrap' cannot stream"):
        LowpassIIR(6, fs=100, edges="wrap", zero_phase=False).fit(noisy()).stream().push(noisy())
