"""Every container comes back from `Resample` as itself, with the same numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lab import whole_lab
from numpy.testing import assert_allclose, assert_array_equal

from zerolag import Resample

TIME = np.arange(301) / 100
NEW = np.arange(121) / 40


@pytest.fixture
def frame():
    columns = {"time": TIME, "x": 3 * TIME, "phase": np.where(TIME < 1, "rest", "walk")}
    return pd.DataFrame(columns)


@pytest.fixture
def dataset():
    variables = {
        "x": (("sensor", "time"), np.outer([3, 5], TIME), {"rate": 100, "units": "m"}),
        "trigger": ("time", (TIME >= 1).astype(int)),
        "mass": ("sensor", [1.0, 2.0]),
    }
    return xr.Dataset(
        variables, {"time": TIME, "sensor": ["a", "b"], "frame": ("time", range(301))}
    )


def test_arrays():
    values = np.outer([3, 5], TIME)
    assert_allclose(Resample(40, fs=100, axis=1)(values), np.outer([3, 5], NEW), atol=1e-12)
    assert_allclose(Resample(NEW, fs=100)(values[0].tolist()), 3 * NEW, atol=1e-12)
    assert_allclose(Resample(40, time=0)(np.c_[TIME, 3 * TIME]), np.c_[NEW, 3 * NEW], atol=1e-12)
    masked = Resample(40, fs=100)(np.ma.masked_inside(TIME, 0.99, 2.01))
    assert_array_equal(masked.mask, (NEW >= 1) & (NEW <= 2))


def test_pandas(frame):
    frame = frame.astype({"x": "Float64", "phase": "category"})
    before = frame.copy()
    result = Resample(40)(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert result.dtypes.equals(frame.dtypes)
    assert result["phase"].tolist() == ["rest"] * 40 + ["walk"] * 81
    series = Resample(40)(frame.set_index("time")["x"])
    assert (series.name, series.index.name) == ("x", "time")
    wide = Resample(40, axis=1)(pd.DataFrame([3 * TIME], ["x"], TIME))
    assert_allclose(wide.loc["x"], 3 * wide.columns, atol=1e-12)
    assert_array_equal(wide.columns, NEW)


@pytest.mark.parametrize("to", [40, "2%", np.arange(-5, 100) / 30])
@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_tables(frame, library, to):
    module = pytest.importorskip(library)
    raw = module.from_pandas(frame) if library == "polars" else module.table(frame.to_dict("list"))
    result = Resample(to)(raw)
    assert type(result) is type(raw)
    assert pd.api.types.is_string_dtype(result.to_pandas()["phase"].dropna())
    pd.testing.assert_frame_equal(result.to_pandas(), Resample(to)(frame))


def test_polars_keeps_its_zone_and_its_nulls():
    pl = pytest.importorskip("polars")
    index = pd.date_range("2024", periods=50, freq="h", tz="Asia/Tokyo")
    raw = pl.DataFrame({"time": pl.from_pandas(index), "x": [None, *map(float, range(1, 50))]})
    for to in ("30min", pd.date_range(index[0], index[-1], freq="30min")):
        result = Resample(to)(raw)
        assert result.schema == raw.schema
        assert result["time"][::2].equals(raw["time"])
        assert result["x"].null_count() == 2
    assert Resample(2, fs=1)(raw["x"]).null_count() == 2


def test_dataset(dataset):
    result = Resample(40)(dataset)
    assert list(result) == list(dataset)
    assert_array_equal(result["time"], NEW)
    assert_array_equal(result["frame"], range(121))
    assert_array_equal(result["trigger"], NEW >= 1)
    assert_allclose(result["x"], np.outer([3, 5], NEW), atol=1e-12)
    assert result["x"].attrs == {"rate": 40, "units": "m"}
    assert dataset["x"].attrs["rate"] == 100
    xr.testing.assert_identical(result["mass"], dataset["mass"])
    xr.testing.assert_identical(Resample(40)(dataset["x"]), result["x"])
    xr.testing.assert_identical(Resample(result["time"])(dataset), result)


@pytest.mark.parametrize("has_clock", [True, False])
def test_percent_renames_the_dimension(dataset, has_clock):
    raw = dataset["x"] if has_clock else dataset["x"].drop_vars(["time", "frame"])
    result = Resample("1%")(raw)
    assert result.dims == ("sensor", "percent")
    assert_allclose(result.sel(sensor="a"), 0.09 * result["percent"], atol=1e-12)
    assert "rate" not in result.attrs


def test_a_tree_with_two_rates_and_an_inherited_clock(dataset):
    slow = dataset.isel(time=slice(None, None, 2)).drop_vars("frame").drop_attrs()
    nodes = {"a": xr.Dataset(coords={"time": TIME}), "a/imu": dataset[["x"]], "b": slow}
    result = Resample(40)(xr.DataTree.from_dict(nodes))
    for path in ("a/imu", "b"):
        assert_allclose(result[path]["x"], np.outer([3, 5], NEW), atol=1e-12)


def test_other_calendars_and_their_bounds():
    pytest.importorskip("cftime")
    dates = xr.date_range("2000", periods=400, calendar="360_day", use_cftime=True)
    variables = {"t": ("time", np.arange(400.0)), "edges": (("time", "two"), np.c_[dates, dates])}
    raw = xr.Dataset(variables, {"time": ("time", dates, {"bounds": "edges"})})
    result = Resample("36h")(raw)
    assert list(result.variables) == ["t", "time"]
    assert result.indexes["time"][::2].equals(dates[::3])
    assert_allclose(result["t"], np.arange(267) * 1.5, atol=1e-10)


def test_pint():
    units = pytest.importorskip("pint").get_application_registry()
    result = Resample(40, fs=100)(units.Quantity(TIME, "m"))
    assert_allclose(result.m_as("mm"), 1000 * NEW, atol=1e-9)


@pytest.mark.parametrize("to", [7, 40, 260, "1%"])
@pytest.mark.parametrize("clock", ["even", "trials", "drops"])
def test_dask_is_lazy_and_gives_the_same(rng, to, clock):
    dask = pytest.importorskip("dask")
    rows = np.delete(np.arange(30_000), [5, *range(9000, 12_000)] if clock == "drops" else [])
    values = rng.normal(size=(len(rows), 3))
    values[[7999, 8000, *range(15_000, 15_050)], 1] = np.nan
    coords = {"time": rows / 100, "take": ("time", rows // 13_000)}
    raw = xr.DataArray(values, coords, ("time", "channel"))
    resample = Resample(to, by="take" if clock == "trials" else None)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = resample(raw.copy(data=raw.chunk(time=2000, channel=2).data))
    xr.testing.assert_allclose(lazy.compute(), resample(raw), atol=1e-8)


def test_kinds_under_dask():
    pytest.importorskip("dask")
    raw = whole_lab().select_dtypes("number").to_xarray()
    eager = Resample(40)(raw)
    xr.testing.assert_allclose(Resample(40)(raw.chunk(100)).compute(), eager)
