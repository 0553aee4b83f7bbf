"""The figures, read back from the lines they draw. All data is generated."""

import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from zerolag import (
    AdaptiveLowpassIIR,
    BandpassIIR,
    BandstopIIR,
    FilterDesigner,
    HighpassIIR,
    LowpassIIR,
    plot,
)
from zerolag.design import elliptic

HALF_POWER_DB = -10 * np.log10(2)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("group_delay", [False, True])
def test_zero_phase_response_is_squared_and_has_no_lag(group_delay):
    gain, lag = plot.response(LowpassIIR(6, correction="none"), fs=100, group_delay=group_delay)
    frequencies, decibels = gain.lines[0].get_data()
    expected = signal.freqz_zpk(*signal.butter(2, 6, fs=100, output="zpk"), frequencies, fs=100)[1]
    assert_allclose(decibels, 40 * np.log10(abs(expected)), atol=1e-6)
    assert_allclose(gain.lines[1].get_xydata(), [[6, 2 * HALF_POWER_DB]])
    assert not lag.lines[0].get_ydata().any()
    assert legend(gain) == ["6 Hz lowpass, Butterworth order 2, correction none"]
    assert (gain.get_ylabel(), lag.get_xlabel()) == ("Gain (dB)", "Frequency (Hz)")


def share_of_lower(panels):
    panels[0].figure.canvas.draw()
    upper, lower = (ax.get_position().height for ax in panels)
    return lower / (upper + lower)


def test_the_phase_panel_is_a_strip_until_a_filter_has_lag():
    zero, causal = LowpassIIR(6, fs=100), LowpassIIR(6, fs=100, zero_phase=False)
    panels = plot.response(zero)
    assert share_of_lower(plot.response(zero, ax=panels)) < 0.1
    assert share_of_lower(plot.response(causal, ax=panels)) == pytest.approx(0.5)
    assert not panels[1].texts
    assert share_of_lower(plot.response([zero, causal])) == pytest.approx(0.5)
    for design in zero, causal:
        own = plt.subplots(2, height_ratios=(3, 1))[1]
        assert share_of_lower(plot.response(design, ax=own)) == pytest.approx(0.25)


def test_causal_phase_and_delay_count_every_pass():
    causal = LowpassIIR(6, fs=100, order=5, zero_phase=False, passes=3, correction="none")
    b, a = signal.butter(5, 6, fs=100)
    frequencies, degrees = plot.response(causal)[1].lines[0].get_data()
    low = frequencies < 30
    phase = np.unwrap(np.angle(signal.freqz(b, a, frequencies[low], fs=100)[1]))
    assert_allclose(degrees[low], 3 * np.degrees(phase), rtol=1e-8)
    milliseconds = plot.response(causal, group_delay=True)[1].lines[0].get_ydata()
    samples = signal.group_delay((b, a), frequencies[low], fs=100)[1]
    assert_allclose(milliseconds[low], 3 * 10 * samples, rtol=1e-6)


def test_a_cascades_cutoffs_are_found_even_for_a_narrow_notch():
    ax = plt.subplots()[1]
    assert plot.response(FilterDesigner(passes=2).bandstop((49.9, 50.1), 2000), ax=ax) is ax
    assert_allclose(ax.lines[1].get_xdata(), [49.9, 50.1], rtol=1e-5)
    assert ax.lines[0].get_ydata().min() < -60
    assert ax.get_xlabel() == "Frequency (Hz)"


@pytest.mark.parametrize("draw", [plot.response, plot.step, plot.poles])
def test_every_kind_of_filter_is_accepted(draw, markers):
    unfitted = BandpassIIR((5, 20), fs=100, by="trial", columns=["heel"], axis="index")
    filters = [
        LowpassIIR(6).fit(markers),
        unfitted,
        BandstopIIR((5, 20), fs=100, family=elliptic(3, 1, 40), zero_phase=False),
        FilterDesigner().highpass(3, 100),
    ]
    ax = plt.subplots()[1]
    assert draw(filters, ax=ax) is ax
    assert legend(ax) == [
        "6 Hz lowpass, Butterworth order 2",
        "5-20 Hz bandpass, Butterworth order 2",
        "5-20 Hz bandstop, custom order 3, causal",
        "3 Hz, 2-pole, 1 pass",
    ]
    assert not hasattr(unfitted, "cascade_")
    assert legend(draw({"mine": unfitted}, ax=plt.subplots()[1])) == ["mine"]
    ax.figure.canvas.draw()


@pytest.mark.parametrize("estimator", [LowpassIIR, HighpassIIR])
@pytest.mark.parametrize("zero_phase", [True, False])
def test_step_is_what_the_estimator_does_to_a_step(estimator, zero_phase):
    design = estimator(20, fs=1000, order=3, zero_phase=zero_phase, passes=4, edges="constant")
    time, output = plot.step(design).lines[0].get_xydata()[1:-1].T
    filtered = design(np.repeat([0.0, 1.0], 3000))
    assert_allclose(output, filtered[3000 + np.floor(time * 1000).astype(int)], atol=1e-4)
    assert output[-1] == pytest.approx(filtered[-1], abs=2e-3)
    if zero_phase:
        assert_allclose(time, -time[::-1])
        assert_allclose(output + output[::-1], filtered[-1], atol=1e-4)


def test_step_lasts_as_long_as_asked():
    ax = plot.step(FilterDesigner().lowpass(20, 1000), duration=2)
    assert ax.get_xlim() == (-0.2, 2)
    assert_allclose(ax.lines[0].get_xydata()[[0, -1]], [[-0.2, 0], [2, 1]], atol=1e-3)


def test_poles_and_zeros_with_their_multiplicity():
    ax = plot.poles(FilterDesigner(order=3).lowpass(6, 100))
    _, crosses, rings = (line.get_xydata() @ [1, 1j] for line in ax.lines)
    assert_allclose(np.sort(crosses), np.sort(signal.butter(3, 6, fs=100, output="zpk")[1]))
    assert rings.tolist() == [-1] * 3
    assert [(text.get_text(), text.xy) for text in ax.texts] == [("3", (-1, 0))]


@pytest.mark.parametrize(
    ("filters", "error", "message"),
    [
        (LowpassIIR(6), ValueError, "no sampling rate"),
        (LowpassIIR("auto", fs=100), ValueError, "Fit it to the data"),
        (LowpassIIR(60, fs=100), ValueError, "Nyquist"),
        (AdaptiveLowpassIIR(), TypeError, "local_cutoff"),
        ([], ValueError, "at least one"),
        (np.ones((1, 6)), TypeError, "got ndarray, expected a Cascade"),
        (LowpassIIR, TypeError, "expected a Cascade"),
    ],
)
def test_bad_filters(filters, error, message):
    with pytest.raises(error, match=message):
        plot.response(filters)
    assert not plt.get_fignums()


@pytest.mark.parametrize("method", ["auto", "residual", "autocorrelation"])
def test_cutoff_choice_marks_the_fitted_cutoff(method, rng):
    noisy = np.sin(np.arange(600)[:, None] / [8, 12]) + rng.normal(0, 0.02, (600, 2))
    fitted = LowpassIIR(method, fs=100).fit(noisy)
    ax = plot.cutoff_choice(fitted)
    cutoffs, criterion = ax.lines[0].get_data()
    best = abs(criterion - 1).argmin() if method == "residual" else criterion.argmin()
    assert cutoffs[best] == pytest.approx(fitted.cutoff_, rel=0.05)
    assert ax.lines[1].get_xdata()[0] == fitted.cutoff_
    assert_array_equal(ax.lines[-1].get_xdata(), fitted.channel_cutoffs_)
    ax.figure.canvas.draw()


def tick_at(ax, hertz):
    """The label of the tick at this frequency."""
    (tick,) = (t for t in ax.get_xticklabels() if np.isclose(t.get_position()[0] / hertz, 1))
    return tick.get_text()


@pytest.mark.parametrize("cutoff", ["40h", pd.Timedelta(hours=40), 1 / 144_000])
def test_a_slow_filter_is_drawn_in_hours(cutoff):
    causal = LowpassIIR(cutoff, fs=1 / 3600, zero_phase=False)
    gain, delay = plot.response(causal, group_delay=True)
    assert legend(gain) == ["40 h lowpass, Butterworth order 2, causal"]
    assert (delay.get_xlabel(), delay.get_ylabel()) == ("Period (h)", "Group delay (h)")
    assert tick_at(delay, 1 / (50 * 3600)) == "50"
    hertz, hours = delay.lines[0].get_xydata()[:500].T
    expected = signal.group_delay(signal.butter(2, 1 / 40, fs=1), hertz * 3600, fs=1)[1]
    assert_allclose(hours, expected, rtol=1e-6)

    ax = plot.step(causal, duration="2D")
    assert (ax.get_xlabel(), ax.get_xlim()[1]) == ("Time (h)", 48)
    assert_allclose(np.diff(ax.lines[0].get_xdata()[1:-1]), 1)


def test_a_slow_cascade_and_choice_are_drawn_in_days(rng):
    daily = FilterDesigner(passes=2).bandpass((1 / 30 / 86400, 1 / 10 / 86400), 1 / 86400)
    assert legend(plot.response(daily)[0]) == ["10 days to 30 days, 4-pole, 2 passes"]
    noisy = rng.normal(np.sin(np.arange(900) / 20), 0.05)
    fitted = LowpassIIR("auto").fit(pd.Series(noisy, pd.date_range("2000", periods=900)))
    ax = plot.cutoff_choice(fitted)
    assert ax.get_xlabel() == "Cutoff period (days)"
    assert f"Chosen: {1 / fitted.cutoff_ / 86400:.4g} days (auto)" in legend(ax)
    assert tick_at(ax, 1 / (20 * 86400)) == "20"


def test_cutoff_choice_needs_a_choice(markers):
    with pytest.raises(ValueError, match="got cutoff=6, so there was no choice"):
        plot.cutoff_choice(LowpassIIR(6).fit(markers))
    with pytest.raises(ValueError, match="there was no choice"):
        plot.cutoff_choice(LowpassIIR("0.2s").fit(markers))
    with pytest.raises(ValueError, match="Call fit"):
        plot.cutoff_choice(LowpassIIR("auto"))
    with pytest.raises(TypeError, match="expected a fitted LowpassIIR"):
        plot.cutoff_choice(markers)


def test_without_matplotlib_the_error_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import zerolag.plot"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'zerolag[plot]'" in result.stderr


def test_recipe_studies_all_cross_half_power_at_the_cutoff(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(Path(__file__).parents[2] / "examples/recipe_studies.py", run_name="__main__")
    rows = [line.split()[-4:] for line in capsys.readouterr().out.splitlines() if "-pass" in line]
    assert np.shape(rows) == (6, 4)
    assert_allclose(np.array(rows, dtype=float), 10, rtol=0.005)
    assert {path.name for path in tmp_path.iterdir()} == {"recipe_chirps.png", "recipe_steps.png"}
