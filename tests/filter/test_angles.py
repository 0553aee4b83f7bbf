"""Angles that wrap."""

import numpy as np
import pandas as pd
import pytest
from signals import close, may_leave_gaps

from zerolag import Derivative, HighpassIIR, LowpassIIR

TIME = np.arange(600) / 100
TRUE = pd.Series(500 * TIME + 40 * np.sin(9 * TIME) + np.cos(200 * TIME), TIME)
TRUE.iloc[[33, 34, 35, 36, 37, *range(200, 300)]] = np.nan


def wrap(angle, start, period=360):
    return (angle - start) % period + start


@may_leave_gaps
@pytest.mark.parametrize(("start", "period"), [(-180, 360), (0, 360), (-np.pi, 2 * np.pi)])
@pytest.mark.parametrize("gaps", ["keep", "fill"])
def test_low_pass_crosses_the_wrap_and_keeps_the_range(start, period, gaps):
    true = TRUE * period / 360
    result = LowpassIIR(6, period=period, gaps=gaps)(wrap(true, start, period))
    close(result, wrap(LowpassIIR(6, gaps=gaps)(true), start, period), 1e-8)


@pytest.mark.parametrize("make", [lambda **k: HighpassIIR(6, **k), Derivative])
def test_other_results_are_not_wrapped(make):
    result = make(period=360)(wrap(TRUE, -180))
    np.testing.assert_allclose(result, make()(TRUE), rtol=0, atol=1e-10 * TRUE.max())


def test_angles_that_do_not_wrap_are_left_in_place():
    frame = pd.DataFrame({"turns": TRUE.interpolate(), "knee": np.abs(60 * np.sin(3 * TIME))})
    close(LowpassIIR(6, period=360)(frame), LowpassIIR(6)(frame))


def test_a_period_for_some_columns_and_several_trials():
    one = pd.DataFrame({"crank": wrap(TRUE, -180), "force": 900.0 * (TIME > 3)})
    frame = pd.concat({1: one, 2: one}, names=["trial", "time"])
    result = LowpassIIR(6, by="trial", period={"crank": 360})(frame)
    close(result.loc[2, "crank"], wrap(LowpassIIR(6)(TRUE), -180), 1e-8)
    close(result.loc[2, "force"], LowpassIIR(6)(one["force"]))
    with pytest.raises(ValueError, match=r"period: got 'crnak'.*'crank'"):
        LowpassIIR(6, period={"crnak": 360})(one)
