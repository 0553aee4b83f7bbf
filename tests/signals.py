"""Generated signals and independent reference filters for the tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from zerolag import BandpassIIR, BandstopIIR, HighpassIIR, LowpassIIR, MaskOutliers, Resample

may_leave_gaps = pytest.mark.filterwarnings("ignore:gaps=.fill. left")

FILTERS = [(LowpassIIR, 6), (HighpassIIR, 6), (BandpassIIR, (4, 12)), (BandstopIIR, (4, 12))]
# The checks of scikit-learn that cannot hold for a signal.
NOT_FOR_SIGNALS = {
    "check_methods_sample_order_invariance": "rows are a sequence",
    "check_methods_subset_invariance": "rows are a sequence",
    "check_fit1d": "a 1-D array is one channel",
    "check_fit2d_predict1d": "a 1-D array is one channel",
}


def movement(time, channels=3):
    """Smooth gait-like harmonics on an offset."""
    phase = 2 * np.pi * np.asarray(time, float)[:, None]
    shift = np.arange(channels)
    return 100 * shift + 30 * np.sin(0.9 * phase + shift) + 8 * np.sin(1.8 * phase + 2 * shift)


def noisy(rows=400, channels=3, fs=100, seed=0):
    noise = np.random.default_rng(seed).normal(size=(rows, channels))
    return movement(np.arange(rows) / fs, channels) + noise


def table(rows=400, fs=100, seed=0):
    index = pd.Index(np.arange(rows) / fs, name="time")
    return pd.DataFrame(noisy(rows, 3, fs, seed), index, ["x", "y", "z"])


def corrected_butterworth(cutoff, fs, kind="lowpass", order=2):
    """SciPy's sections, moved by the closed-form correction for two passes."""
    c = (2**0.5 - 1) ** (-1 / (2 * order))
    warped = np.tan(np.pi * cutoff / fs) * (c if kind == "lowpass" else 1 / c)
    return signal.butter(order, 2 / np.pi * np.arctan(warped), kind, output="sos")


def close(actual, expected, tolerance=1e-10):
    """Equal to `tolerance` of the signal's scale, and missing in the same places."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.shape == expected.shape
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=1e-300)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * scale)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(np.asarray(values)))))


def expected_failures(estimator):
    """The checks that fail. Their data has no outlier, so masking it ignores the order of rows.

    So does resampling to the same rate.
    """
    if isinstance(estimator, MaskOutliers | Resample):
        return {name: why for name, why in NOT_FOR_SIGNALS.items() if "invariance" not in name}
    return NOT_FOR_SIGNALS
