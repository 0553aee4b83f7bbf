"""`AdaptiveLowpassIIR` on signals whose truth is known."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special
from signals import close, movement, noisy, rms

from zerolag import AdaptiveLowpassIIR, Derivative, LowpassIIR, ZerolagWarning

pytestmark = pytest.mark.filterwarnings("ignore:AdaptiveLowpassIIR found no noise floor")


def rebound(fs, seconds=3, at=1.3, width=0.015):
    """The path and exact acceleration of a Gaussian impact during a sway."""
    time = np.arange(int(seconds * fs)) / fs
    since = time - at
    bell = np.exp(-((since / width) ** 2) / 2) / np.sqrt(2 * np.pi)
    sway = 0.2 * np.sin(4 * time)
    return since * special.ndtr(since / width) + width * bell + sway, bell / width - 16 * sway


def miss(smooth, acceleration, fs):
    return rms(Derivative(2, fs=fs)(smooth) - acceleration)


def best_fixed(samples, acceleration, fs):
    cutoffs = np.geomspace(1, min(0.45 * fs, 80), 25)
    return min(miss(LowpassIIR(cutoff, fs=fs)(samples), acceleration, fs) for cutoff in cutoffs)


@pytest.mark.parametrize("fs", [200, 1000, 10_000])
def test_an_impact_keeps_its_peak_and_loses_its_noise(fs, rng):
    path, acceleration = rebound(fs)
    samples = rng.normal(path, 0.0002)
    smooth = AdaptiveLowpassIIR(fs=fs)(samples)
    assert miss(smooth, acceleration, fs) < 0.5 * best_fixed(samples, acceleration, fs)
    assert Derivative(2, fs=fs)(smooth).max() == pytest.approx(acceleration.max(), rel=0.15)


def test_the_cutoff_rises_at_the_impact(rng):
    cutoff = AdaptiveLowpassIIR(fs=500).local_cutoff(rng.normal(rebound(500)[0], 0.0002))
    assert cutoff.argmax() / 500 == pytest.approx(1.3, abs=0.03)
    assert 15 < cutoff.max() < 60
    assert 0.6 < np.median(cutoff) < 6


def test_steady_movement_does_as_well_as_with_a_fixed_cutoff(rng):
    time = np.arange(600) / 100
    omega = 2 * np.pi * np.arange(1, 6)
    waves = np.sin(np.outer(time, omega) + omega) / np.arange(1, 6) ** 2
    samples = rng.normal(waves.sum(axis=1, keepdims=True), 0.005, (600, 16))
    acceleration = -waves @ omega[:, None] ** 2
    smooth = AdaptiveLowpassIIR(fs=100)(samples)
    assert miss(smooth, acceleration, 100) < 1.15 * best_fixed(samples, acceleration, 100)


def test_coloured_noise_is_not_kept_as_signal(rng):
    path, acceleration = rebound(500)
    samples = path + signal.lfilter([1], [1, -0.5], rng.normal(0, 0.0003, len(path)))
    smooth = AdaptiveLowpassIIR(fs=500)(samples)
    assert miss(smooth, acceleration, 500) < 0.85 * best_fixed(samples, acceleration, 500)


def test_the_stairs_of_a_coarse_sensor_are_not_impacts_even_at_rest(rng):
    time = np.arange(12_000) / 1000
    path = np.tanh(2 * (time - 2)) + 0.0003 * time
    samples = 0.002 * np.round(rng.normal(path, 0.0001) / 0.002)
    acceleration = Derivative(2, fs=1000)(path)
    smooth = AdaptiveLowpassIIR(fs=1000)(samples)
    assert miss(smooth, acceleration, 1000) < 2 * best_fixed(samples, acceleration, 1000)


def test_a_force_that_is_zeroed_in_flight_is_smoothed_in_contact(rng):
    phase = np.arange(3000) / 1000 % 1
    force = 800 * np.sin(np.pi * np.clip(phase / 0.4, 0, 1)).round(12) ** 2
    samples = np.where(force > 0, rng.normal(force, 3), 0)
    assert rms((AdaptiveLowpassIIR(fs=1000)(samples) - force)[force > 0]) < 1.5


def test_a_long_recording_has_no_seams_and_misses_no_impact(rng):
    path, acceleration = rebound(200, seconds=200, at=137)
    smooth = AdaptiveLowpassIIR(fs=200)(rng.normal(path, 0.0002))
    error = np.abs(Derivative(2, fs=200)(smooth) - acceleration)
    assert error[137 * 200] < 0.15 * acceleration.max()
    assert error[200 : 130 * 200].max() < 0.5  # The noise of the raw acceleration is 20.


@pytest.mark.parametrize("rows", [4096, 4097, 5121, 7168, 7169, 10_241])
def test_windows_cover_every_row_once(rows, rng):
    path = movement(np.arange(rows) / 100, 1)
    error = AdaptiveLowpassIIR(fs=100)(rng.normal(path)) - path
    assert np.sqrt(np.convolve(error[:, 0] ** 2, np.ones(200) / 200)).max() < 0.5


@given(st.floats(-200, 200), st.sampled_from([-1, 1]), st.floats(-1e3, 1e3))
def test_it_scales_with_the_data(exponent, sign, offset):
    lowpass, scale = AdaptiveLowpassIIR(fs=100), sign * 10**exponent
    close(lowpass(scale * (noisy(150) + offset)), scale * (lowpass(noisy(150)) + offset), 1e-9)


def test_it_has_no_direction_in_time(rng):
    lowpass, samples = AdaptiveLowpassIIR(fs=200), rng.normal(rebound(200)[0], 0.001)
    close(lowpass(samples[::-1])[::-1], lowpass(samples), 1e-9)


def test_channels_do_not_affect_each_other():
    lowpass, samples = AdaptiveLowpassIIR(fs=100), noisy(300, 37)
    close(lowpass(samples)[:, [0, 17, 36]], lowpass(samples[:, [0, 17, 36]]), 1e-9)


TIME = np.arange(600) / 100
CLEAN = {
    "constant": np.full(600, 3.7),
    "ramp": TIME,
    "step": 1.0 * (TIME > 3),
    "step on a sine": np.sin(3 * TIME) + (TIME > 3),
    "spike": 1.0 * (TIME == 3),
    "square wave": 1.0 * (TIME % 0.5 > 0.25),
    "triangle wave": np.abs(TIME % 1 - 0.5),
    "rebound": rebound(200)[0],
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_signal_without_noise_is_left_as_it_is(name):
    close(AdaptiveLowpassIIR(fs=100)(CLEAN[name]), CLEAN[name], 1e-5)


@pytest.mark.parametrize("name", CLEAN)
def test_with_faint_noise_it_comes_out_nearer_the_truth(name, rng):
    error = AdaptiveLowpassIIR(fs=100)(rng.normal(CLEAN[name], 1e-4)) - CLEAN[name]
    assert rms(error) < 1e-4
    assert np.abs(error).max() < 5e-4


def test_finding_nothing_to_remove_is_said():
    lowpass = AdaptiveLowpassIIR(fs=100)
    with pytest.warns(ZerolagWarning, match="no noise floor in any channel"):
        lowpass(CLEAN["step"])
    assert (lowpass.local_cutoff(CLEAN["step"]) == 50).all()


@pytest.mark.parametrize("rows", [1, 2, 3, 7, 8, 19])
def test_a_very_short_input_comes_back_with_a_warning(rows):
    with pytest.warns(ZerolagWarning, match=f"too short.*has {rows}"):
        close(AdaptiveLowpassIIR(fs=100)(noisy(rows)), noisy(rows), 0)


@pytest.mark.parametrize("length", range(1, 14))
def test_a_short_run_between_gaps_gains_no_noise(length, rng):
    path = movement(np.arange(2000) / 1000, 12)
    samples = rng.normal(path)
    samples[700:900] = samples[900 + length : 1200] = np.nan
    run = slice(900, 900 + length)
    error = rms((AdaptiveLowpassIIR(fs=1000)(samples) - path)[run])
    assert error <= rms((samples - path)[run]) * (1 if length < 4 else 0.9)


def test_pezzack_beats_the_best_fixed_cutoff(recordings):
    time, *angles, measured = np.loadtxt(recordings / "benchmark/Pezzack.txt", skiprows=6).T
    fs = 1 / np.diff(time).mean()
    for angle in angles:
        smooth = AdaptiveLowpassIIR(fs=fs)(angle)
        assert miss(smooth, measured, fs) < best_fixed(angle, measured, fs)


def test_the_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "impact.py"), run_name="__main__")
    low, high, adaptive = map(float, re.findall(r"RMS error (\S+)", capsys.readouterr().out))
    assert adaptive < min(low, high) / 2
    assert Path("adaptive.png").stat().st_size > 10_000


def reaches(rows, share=1.0, count=24):
    """Copies of a minimum-jerk reach of unit length that takes this share of the trial."""
    done = np.clip((np.linspace(0, 1, rows) - 0.5) / share + 0.5, 0, 1)
    return np.tile(done**3 * (10 - 15 * done + 6 * done**2), (count, 1)).T


def error_ratios(smooth, samples, truth):
    return np.sqrt(np.nansum((smooth - truth) ** 2, 0) / np.nansum((samples - truth) ** 2, 0))


@pytest.mark.parametrize("rows", [20, 30, 50, 100])
@pytest.mark.parametrize("share", [1, 0.6, 0.3])
@pytest.mark.parametrize("runs", [1, 4])
def test_a_short_reach_is_not_harmed(rows, share, runs, rng):
    truth = np.tile(np.vstack([reaches(rows, share), np.full((20, 24), np.nan)]), (runs, 1))[:-20]
    samples = rng.normal(truth, np.geomspace(0.001, 0.2, 24))
    ratios = error_ratios(AdaptiveLowpassIIR(fs=100, axis=0)(samples), samples, truth)
    assert ratios.max() < 1.5
    assert np.median(ratios) < 0.85


def test_short_trials_are_not_harmed(rng):
    truth = reaches(25, 0.6)
    samples = rng.normal(truth, 0.03)
    table = pd.DataFrame({"hand": samples.T.ravel(), "trial": np.repeat(np.arange(24), 25)})
    smooth = AdaptiveLowpassIIR(fs=100, by="trial")(table)["hand"].to_numpy().reshape(24, 25).T
    assert error_ratios(smooth, samples, truth).max() < 1.5


@pytest.mark.parametrize("rows", [8, 12])
def test_movement_in_very_short_runs_is_not_taken_for_noise(rows, rng):
    truth = np.tile(np.vstack([reaches(rows, 0.6), np.full((20, 24), np.nan)]), (6, 1))
    samples = rng.normal(truth, np.geomspace(0.0001, 0.1, 24))
    assert error_ratios(AdaptiveLowpassIIR(fs=100)(samples), samples, truth).max() < 1.5
