"""`spectrum`, read back from the lines it draws. All data is generated."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from zerolag import BandstopIIR, HighpassIIR, LowpassIIR, ZerolagWarning, plot

TIME = np.arange(4000) / 100


def tone(time):
    """A sine of amplitude 2, and so of power 2, at 7.3 Hz on a ramp."""
    return 2 * np.sin(2 * np.pi * 7.3 * time) + 1000 + 5 * time


def assert_tone(line, power=2, hertz=7.3, rel=0.005):
    frequencies, density = line.get_data()
    assert np.nansum(density) * np.diff(frequencies)[0] == pytest.approx(power, rel=rel)
    assert frequencies[np.nanargmax(density)] == pytest.approx(hertz, rel=0.02)


def test_white_noise_has_its_level_and_the_gain_is_butterworths(rng):
    noise = rng.normal(0, 3, 40_000)
    smooth = LowpassIIR(6, fs=100, correction="none")(noise)
    ((power, gain),) = plot.spectrum(noise, smooth, fs=100)
    assert power.lines[0].get_ydata().mean() == pytest.approx(3**2 / 50, rel=0.02)
    frequencies, decibels = gain.lines[0].get_data()
    warped = np.tan(np.pi * frequencies / 100) / np.tan(np.pi * 6 / 100)
    shown = frequencies < 20
    assert_allclose(decibels[shown], -20 * np.log10(1 + warped[shown] ** 4), atol=0.2)


def test_a_notch_shows_with_its_edges(rng):
    emg = rng.normal(size=60_000)
    ((_, gain),) = plot.spectrum(emg, BandstopIIR((48, 52), fs=1000)(emg), fs=1000)
    low, middle, high = np.interp([48, 50, 52], *gain.lines[0].get_data())
    assert_allclose([low, high], -3, atol=0.4)
    assert middle < -40


def test_detrending_leaves_a_low_stopband_empty(rng):
    emg = rng.normal(size=5000)
    ((_, gain),) = plot.spectrum(emg, HighpassIIR(20, fs=1000)(emg), fs=1000)
    frequencies, decibels = gain.lines[0].get_data()
    assert decibels[frequencies < 2].max() < -65  # The filter itself is below -70 dB there.


@pytest.mark.parametrize(
    ("build", "options", "label"),
    [
        (lambda y: y, {"fs": 100}, "Channel 0\nPower per Hz"),
        (lambda y: np.stack([0 * y, y]), {"fs": 100, "axis": 1, "channels": 1}, "Channel 1"),
        (lambda y: pd.DataFrame({"t": TIME * 1e3, "a": y}), {"time": "t", "time_unit": "ms"}, "a"),
        (lambda y: pl.DataFrame({"time": TIME, "knee": y}), {}, "knee"),
        (
            lambda y: xr.Dataset({"Fz": ("time", y, {"units": "N"})}, {"time": TIME}).chunk(),
            {},
            "Fz\nPower (N²/Hz)",
        ),
    ],
)
def test_a_tone_has_its_power_in_every_container(build, options, label):
    given = plt.subplots(1, 2)[1]
    ((power, _),) = plot.spectrum(build(tone(TIME)), build(tone(TIME) / 2), ax=given, **options)
    assert power is given[0]
    assert power.get_ylabel().startswith(label)
    assert_tone(power.lines[0])
    assert_tone(power.lines[1], power=0.5)


@pytest.mark.parametrize("dropped", [False, True])
def test_no_segment_spans_a_gap(dropped):
    raw = pd.Series(tone(TIME) + 500 * (TIME > 20), TIME)
    raw.iloc[[700, 703, *range(1990, 2050)]] = np.nan
    raw = raw.dropna() if dropped else raw
    filled, copy = raw.fillna(0).to_numpy(), raw.copy()
    ((power, gain),) = plot.spectrum(raw, filled)
    assert_tone(power.lines[0])
    assert_allclose(gain.lines[0].get_ydata(), 0, atol=1e-6)
    assert_array_equal(raw, copy)
    assert not np.isnan(filled).any()


def test_trials_are_averaged_by_duration_whatever_their_rates_and_order():
    slow = np.arange(500) / 50
    first = pd.DataFrame({"trial": "a", "time": TIME, "x": tone(TIME)})
    second = pd.DataFrame({"trial": "b", "time": slow, "x": 3 * tone(slow)})
    trials = pd.concat([first, second], ignore_index=True)
    for table in trials, trials.sort_values("time"):
        ((power, _),) = plot.spectrum(table, table, by="trial")
        assert_tone(power.lines[0], power=(40 * 2 + 10 * 18) / 50)
    with pytest.raises(ValueError, match="by="):
        plot.spectrum(trials, trials)


def test_a_jittery_clock_with_a_pause_keeps_the_tone_sharp(rng):
    time = np.cumsum(rng.uniform(0.005, 0.015, 4000) + 0.025 * (np.arange(4000) % 200 == 0))
    time[2500:] += 3
    raw = pd.Series(tone(time), time)
    with pytest.warns(ZerolagWarning, match="irregular"):
        ((power, _),) = plot.spectrum(raw, raw)
    assert_tone(power.lines[0], rel=0.03)
    frequencies, density = power.lines[0].get_data()
    assert density[abs(frequencies - 7.3) < 0.3].sum() > 0.99 * density.sum()


@pytest.mark.parametrize("rate", [30, 250])
def test_filtered_may_have_another_rate(rate):
    time = np.arange(40 * rate) / rate
    raw, new = pd.Series(tone(TIME), TIME), pd.Series(tone(time), time)
    for *pair, fs in (raw, new, None), (raw, new, 100), (raw.values, new.values, (100, rate)):
        ((power, gain),) = plot.spectrum(*pair, fs=fs)
        assert_tone(power.lines[1])
        frequencies, decibels = gain.lines[0].get_data()
        assert np.interp(7.3, frequencies, decibels) == pytest.approx(0, abs=0.02)
        assert frequencies[~np.isnan(decibels)][-1] == pytest.approx(min(rate, 100) / 2, rel=0.01)
    with pytest.raises(ValueError, match="No sampling rate for filtered"):
        plot.spectrum(raw.values, new.values, fs=100)


def test_a_tide_is_drawn_in_hours():
    hours = pd.date_range("2020", periods=4000, freq="h")
    sea = xr.DataArray(np.sin(2 * np.pi * np.arange(4000) / 12.42), {"time": hours})
    ((power, _),) = plot.spectrum(sea, sea)
    assert power.get_xlabel() == "Period (h)"
    assert_tone(power.lines[0], power=0.5, hertz=1 / (12.42 * 3600))


def test_angles_are_unwrapped():
    crank = pd.DataFrame({"crank": tone(TIME) % 360}, TIME)
    assert_tone(plot.spectrum(crank, crank, period={"crank": 360})[0, 0].lines[0])
    crank.attrs.update(kinds={"crank": "angle"}, units="degrees")
    assert_tone(plot.spectrum(crank, crank)[0, 0].lines[0])


def test_a_channel_without_a_spectrum_says_why():
    raw = pd.DataFrame({"a": 0.0, "b": 1e3 + TIME, "c": np.nan, "d": tone(TIME)}, TIME)
    raw["e"] = raw["d"].where(np.arange(4000) % 3 > 0)
    panels = plot.spectrum(raw, raw.assign(d=np.nan), list("abcde"))
    reasons = [" ".join(ax.texts[0].get_text().split()[:2]) for ax in panels[:, 1]]
    assert reasons == ["Constant, or", "Constant, or", "No data", "Too little", "Too few"]
    assert_tone(panels[3, 0].lines[0])
    panels[0, 0].figure.canvas.draw()
    plot.spectrum(raw, raw, "c")[0, 0].figure.canvas.draw()


@pytest.mark.parametrize(
    ("fs", "message"),
    [
        (None, "No sampling rate for raw"),
        ((1, 2, 3), "raw and filtered"),
        ((100, -1), "fs: got -1"),
    ],
)
def test_bad_rates(fs, message):
    with pytest.raises(ValueError, match=message):
        plot.spectrum(TIME, TIME, fs=fs)
    assert not plt.get_fignums()
