"""Numbers that stand for "no reading" are told from ordinary values that equal them."""

import numpy as np
import pytest

from zerolag._filter.placeholders import placeholders_in

WAVE = np.sin(np.arange(2000) / 17)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("code", [-99.9, -999, 999, -999.9, 9999, -99999, -32768, 1e20, 9.96921e36])
def test_codes_are_found_in_any_rows(code, dtype):
    samples = np.column_stack([20 + 15 * WAVE, WAVE]).astype(dtype)
    samples[[5, *range(100, 1900)], 0] = code
    samples[7] = np.nan
    for rows in (samples, samples[::37], samples.astype(np.float64)):
        np.testing.assert_array_equal(placeholders_in(rows), np.abs(rows) > 50)


def test_integers_two_codes_and_dead_channels():
    samples = np.column_stack([1500 + 1400 * WAVE, 0 * WAVE, 0 * WAVE - 9999]).astype(np.int16)
    samples[10, :2] = -999
    samples[20, :2] = -32768, -9999
    np.testing.assert_array_equal(placeholders_in(samples), samples < 0)


def test_a_negative_code_in_a_wide_positive_range():
    flow = np.append(np.exp(12 * WAVE), -9999)[:, None]
    np.testing.assert_array_equal(placeholders_in(flow), flow < 0)


@pytest.mark.parametrize(
    "values",
    [
        np.arange(2000),
        np.arange(1000),
        np.minimum(1500 * WAVE, 999),
        np.maximum(50_000 * WAVE, -32768).astype(np.int16),
        np.minimum(3000 * WAVE**40, 999),
        np.where(WAVE > 0, 999, 0),
        np.where(WAVE > 0, 9999, 9998),
        np.append(1013 + WAVE, 999),
        np.append(WAVE, -9998.5),
        np.full(10, np.nan),
        np.empty(0),
    ],
)
def test_ordinary_values_are_not_flagged(values):
    assert not placeholders_in(values[:, None]).any()
