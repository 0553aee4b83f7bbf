"""The adaptive filter's solver and its local cutoff, against exact arithmetic and closed forms."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import close

from zerolag._adaptive.kernel import ORDER, TERMS, fit_curve
from zerolag._adaptive.runs import half_power_frequencies, spans
from zerolag._filter.kernel.vector import LANES


def in_lanes(values):
    return np.repeat(values[..., None], LANES, axis=-1)


def fitted(samples, penalties):
    """The curve and its backward differences, by (time, order)."""
    table = np.full((len(samples), TERMS, LANES), np.nan)
    fit_curve(in_lanes(samples), in_lanes(penalties), table)
    return table[..., -1]


def steady_penalties(rows, by_order):
    penalties = np.zeros((rows, TERMS))
    for order, penalty in {0: 1, **by_order}.items():
        penalties[order:, order] = penalty
    return penalties


@mpmath.workdps(120)
def exact_curve(samples, penalties):
    """Gaussian elimination on the banded normal equations."""
    rows = len(samples)
    matrix = np.full((rows, rows), mpmath.mpf(0))
    for time, order in np.argwhere(penalties):
        stencil = [(-1) ** lag * math.comb(order, lag) for lag in range(order + 1)]
        band = slice(time - order, time + 1)
        square = np.outer(stencil, stencil).astype(object)
        matrix[band, band] += square * mpmath.mpf(penalties[time, order])
    curve = np.array([mpmath.mpf(x) * w for x, w in zip(samples, penalties[:, 0], strict=True)])
    for i in range(rows):
        later = slice(i + 1, i + TERMS)
        factors = matrix[later, i] / matrix[i, i]
        matrix[later, later] -= np.outer(factors, matrix[i, later])
        curve[later] -= factors * curve[i]
    for i in reversed(range(rows)):
        later = slice(i + 1, i + TERMS)
        curve[i] = (curve[i] - sum(matrix[i, later] * curve[later])) / matrix[i, i]
    return curve.astype(float)


@pytest.mark.parametrize("frequency", [3, 0.3, 0.01, 0.0005])
def test_the_solver_keeps_its_digits_at_any_cutoff(frequency, rng):
    rows = 250
    time = np.arange(rows)
    samples = 1e3 * time + 1e4 * np.sin(time / 90) + rng.normal(size=rows)
    local = frequency * (1 + 5 * np.exp(-(((time - 100) / 10) ** 2)))
    by_order = {order: 0.01 * local[order:] ** (-2 * order) for order in (3, 5, ORDER)}
    penalties = steady_penalties(rows, by_order)
    penalties[150:170, 0] = 0

    table = fitted(samples, penalties)
    close(table[:, 0], exact_curve(samples, penalties), 1e-9)
    np.testing.assert_allclose(table[2:, 2], np.diff(table[:, 0], 2), rtol=0, atol=1e-8)


@pytest.mark.parametrize("omega", [0.1, 0.25, 0.4])
def test_a_steady_penalty_has_a_butterworth_gain_and_no_lag(omega):
    wave = np.sin(omega * np.arange(2000))
    curve = fitted(wave, steady_penalties(2000, {ORDER: 0.25 ** (-2 * ORDER)}))[:, 0]
    gain = 1 / (1 + (2 * np.sin(omega / 2) / 0.25) ** (2 * ORDER))
    close(curve[600:1400], gain * wave[600:1400], 1e-9)


@pytest.mark.parametrize("lower", [1e-6, 20, 1e4])
def test_the_local_cutoff_is_where_the_power_is_halved(lower):
    penalties = steady_penalties(4000, {2: lower, 3: 30 * lower, ORDER: 1e7})
    omega = half_power_frequencies(in_lanes(penalties), np.full(LANES, 4000))[2000, 0]
    wave = np.sin(omega * np.arange(4000))
    close(fitted(wave, penalties)[1500:2500, 0], wave[1500:2500] / np.sqrt(2), 1e-7)


@given(st.lists(st.booleans(), max_size=30), st.integers(0, 4))
def test_spans_break_only_at_long_gaps(flags, max_gap):
    present = np.flatnonzero(flags)
    groups = np.split(present, np.flatnonzero(np.diff(present) > max_gap + 1) + 1)
    expected = [(group[0], group[-1] + 1) for group in groups if len(group)]
    assert list(zip(*spans(np.array(flags, bool), max_gap), strict=True)) == expected
