"""Velocities and accelerations against closed forms."""

import itertools

import numpy as np
import pandas as pd
import pytest
from signals import close, table

from zerolag import Derivative, ZerolagWarning


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("jitter", [0, 0.004])
@pytest.mark.filterwarnings("ignore:The clock")
def test_exact_on_polynomials_up_to_the_ends_of_each_run(order, jitter, rng):
    time = np.arange(200) / 100 + rng.uniform(-jitter, jitter, 200)
    curve = np.polynomial.Polynomial([5, -3, 2, 4][: order + 2])
    values = pd.Series(curve(time) + 1000 * (np.arange(200) > 90), time)  # A jump in the gap.
    values.iloc[90] = np.nan
    expected = np.where(values.isna(), np.nan, curve.deriv(order)(time))
    close(Derivative(order)(values), expected, 1e-7)


def test_first_order_equals_numpy_gradient():
    frame = table()
    expected = pd.DataFrame(
        np.gradient(frame, 0.01, axis=0, edge_order=2), frame.index, frame.columns
    )
    pd.testing.assert_frame_equal(Derivative()(frame), expected)


def test_never_across_a_dropped_frame():
    time = np.delete(np.arange(100) / 100, 50)
    close(Derivative()(pd.Series(2 * time + 9 * (time > 0.5), time)), np.full(99, 2))


def test_repeated_stamps_do_not_blow_up():
    time = np.arange(100) / 100
    time = np.sort([*time, time[20], time[60] + 1e-13])
    with pytest.warns(ZerolagWarning, match="irregular"):
        close(Derivative(2)(pd.Series(time**2, time)), np.full(102, 2), 1e-6)


def test_short_runs_fall_back_or_go_missing():
    x = np.array([0, np.nan, 0, 1, np.nan, 0, 1, 4])
    close(Derivative(1, fs=1)(x), [np.nan, np.nan, 1, 1, np.nan, 0, 2, 4])
    close(Derivative(2, fs=1)(x), [np.nan] * 5 + [2] * 3)
    with pytest.warns(ZerolagWarning, match="needs 3 samples"):
        assert np.isnan(Derivative(2, fs=1)([1, 2])).all()


@pytest.mark.parametrize("order", [0, 3])
def test_other_orders_are_refused(order):
    with pytest.raises(ValueError, match="from 1 to 2"):
        Derivative(order)(table())


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda x: x[:, ::-1]])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_large_table_with_gaps_equals_gradient_on_each_run(layout, dtype, rng):
    x = layout(rng.normal(size=(40_000, 14)).astype(dtype))
    expected = np.full(x.shape, np.nan)
    for channel in range(14):
        bounds = np.unique([0, *rng.integers(10_000, size=3 * channel) * 4, len(x)])
        for start, stop in itertools.pairwise(bounds):
            run = x[start : stop - 1, channel].astype(float)
            expected[start : stop - 1, channel] = np.gradient(run, 0.01, edge_order=2)
            x[stop - 1, channel] = np.nan
    result = Derivative(fs=100)(x)
    assert result.dtype == dtype
    close(result, expected, 10 * np.finfo(dtype).eps)


@pytest.mark.parametrize("row", [0, 1, 4])
@pytest.mark.parametrize("channel", [0, 2])
@pytest.mark.parametrize("order", "CF")
def test_an_infinity_is_refused_anywhere(row, channel, order):
    x = np.ones((5, 3), order=order)
    x[row, channel] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        Derivative(fs=1)(x)


@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
@pytest.mark.parametrize("order", [1, 2])
def test_a_long_jittery_clock_has_no_seams(order, rng):
    time = np.arange(20_000) / 1000 + rng.uniform(-3e-4, 3e-4, 20_000)
    time[4090:4100:2] = time[4091:4101:2]
    curve = np.polynomial.Polynomial([5, -3, 2, 4][: order + 2])
    close(Derivative(order)(pd.Series(curve(time), time)), curve.deriv(order)(time), 1e-6)
