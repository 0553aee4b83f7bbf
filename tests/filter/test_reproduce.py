"""Each row of docs/reproduce.md, against the tool or its algorithm."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from signals import close, noisy

import zerolag
from zerolag import BandpassIIR, LowpassIIR

PAGE = (Path(__file__).parents[2] / "docs/reproduce.md").read_text(encoding="utf-8")
ROWS = dict(re.findall(r"^\| ([\w -]+) \|.*\| `(order=.*?)` \|", PAGE, re.MULTILINE))
FS, X = 100, noisy(600)


def as_the_page_says(tool, **more):
    return LowpassIIR(6, **eval(f"dict({ROWS[tool]})"), **more)


def from_rest_both_ways(omega, x):
    """The two-pole Butterworth filter as biomechanics texts write it, with the feedback added."""
    k1, k2 = np.sqrt(2) * omega, omega**2
    a0 = k2 / (1 + k1 + k2)
    k3 = 2 * a0 / k2
    b1, b2 = k3 - 2 * a0, 1 - 2 * a0 - k3
    for _ in range(2):
        x = signal.lfilter([a0, 2 * a0, a0], [1, -b1, -b2], x, axis=0)[::-1]
    return x


def test_every_row_has_a_test():
    assert [*ROWS] == ["SciPy", "MATLAB", "Winter", "Two-pole recipe", "Pose2Sim", "OpenSim"]


def test_scipy():
    sos = signal.butter(2, 6, fs=FS, output="sos")
    close(as_the_page_says("SciPy", fs=FS)(X), signal.sosfiltfilt(sos, X, axis=0))
    band = signal.butter(3, (4, 12), "bandpass", fs=FS, output="sos")
    causal = BandpassIIR((4, 12), fs=FS, order=3, zero_phase=False, correction="none", edges="zero")
    close(causal(X), signal.sosfilt(band, X, axis=0))


def matlab_filtfilt(b, a, x):
    """Three times the order is reflected, and each pass starts in the steady state."""
    pad = 3 * (len(a) - 1)
    y = np.concatenate([2 * x[0] - x[pad:0:-1], x, 2 * x[-1] - x[-2 : -pad - 2 : -1]])
    for _ in range(2):
        y = signal.lfilter(b, a, y, axis=0, zi=np.outer(signal.lfilter_zi(b, a), y[0]))[0][::-1]
    return y[pad:-pad]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_matlab(order):
    ours = as_the_page_says("MATLAB", fs=FS).set_params(order=order)
    close(ours(X), matlab_filtfilt(*signal.butter(order, 6 / (FS / 2)), X))
    band = BandpassIIR((4, 12), fs=FS, order=order, correction="none", edges="matlab")
    close(band(X), matlab_filtfilt(*signal.butter(order, (4, 12), "bandpass", fs=FS), X), 1e-8)


@pytest.mark.parametrize(("factor", "tolerance"), [((2**0.5 - 1) ** 0.25, 1e-10), (0.802, 1e-3)])
def test_winter_and_the_recipe(factor, tolerance):
    warped, in_hertz = np.tan(np.pi * 6 / FS) / factor, np.tan(np.pi * 6 / factor / FS)
    close(as_the_page_says("Winter", fs=FS)(X), from_rest_both_ways(warped, X), tolerance)
    recipe = as_the_page_says("Two-pole recipe", fs=FS)
    close(recipe(X), from_rest_both_ways(in_hertz, X), tolerance)


def test_pose2sim_on_its_own_files(recordings):
    raw = zerolag.read(recordings / "pairs/pose2sim_balancing_raw.trc")
    theirs = zerolag.read(recordings / "pairs/pose2sim_balancing_filt_butterworth.trc")
    close(raw.pipe(as_the_page_says("Pose2Sim")), theirs)


def test_pose2sim_between_gaps():
    x, expected = X[:, 0].copy(), np.full(len(X), np.nan)
    x[200:202] = np.nan
    for stretch in np.s_[:200], np.s_[202:]:
        expected[stretch] = signal.filtfilt(*signal.butter(2, 6, fs=FS), x[stretch])
    close(as_the_page_says("Pose2Sim", fs=FS, max_gap=0)(x), expected)


@pytest.mark.parametrize(("rows", "tolerance"), [(600, 1e-10), (128, 1e-3), (60, 2e-2)])
def test_opensim(rows, tolerance):
    (b, a), x = signal.butter(3, 6, fs=128), X[:rows, 0]
    y = np.pad(x, rows // 2, "reflect", reflect_type="odd")
    for _ in range(2):
        state = signal.lfiltic(b, a, y[2::-1], y[2::-1])
        y = np.concatenate([y[:3], signal.lfilter(b, a, y[3:], zi=state)[0]])[::-1]
    close(as_the_page_says("OpenSim", fs=128)(x), y[rows // 2 :][:rows], tolerance)
