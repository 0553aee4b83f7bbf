"""A column named T, which may be a clock or a temperature."""

import numpy as np
import pandas as pd
import pytest

from zerolag import HighpassIIR

TIMES = np.arange(200) / 100


@pytest.fixture(params=["pandas", "polars", "xarray"])
def table_of(request):
    library = pytest.importorskip(request.param)
    if request.param == "xarray":
        return lambda columns: pd.DataFrame(columns).set_index("time").to_xarray()
    return library.DataFrame


@pytest.mark.parametrize("time", [None, "time"])
def test_wandering_t_is_a_signal(table_of, rng, time):
    heat = 20 + rng.normal(size=200)
    result = HighpassIIR(6, time=time)(table_of({"time": TIMES, "T": heat, "P": -heat}))
    np.testing.assert_allclose(result["T"], HighpassIIR(6, fs=100)(heat), atol=1e-10)


@pytest.mark.parametrize("time", [None, "time"])
def test_running_t_is_a_clock(table_of, time):
    result = HighpassIIR(6, time=time)(table_of({"time": TIMES, "T": TIMES, "P": np.sin(TIMES)}))
    np.testing.assert_array_equal(result["T"], TIMES)


def test_what_fit_found_holds_for_a_stretch_that_rises(rng):
    table = pd.DataFrame({"time": TIMES, "T": 20 + rng.normal(size=200)})
    result = HighpassIIR(6).fit(table).transform(table.assign(T=20 + 3 * TIMES))
    np.testing.assert_allclose(result["T"], HighpassIIR(6, fs=100)(20 + 3 * TIMES), atol=1e-10)


def test_lone_t_is_still_held_to_be_the_clock(rng):
    with pytest.raises(ValueError, match="'T' runs backward"):
        HighpassIIR(6, fs=100)(pd.DataFrame({"T": rng.permutation(TIMES), "P": TIMES}))
