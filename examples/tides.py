"""Take the tide out of hourly sea level, to see the storm surges beneath it.

The Dataset is generated: two years at three gauges, with gaps, backed by dask.
"""

import numpy as np
import pandas as pd
import xarray as xr

from zerolag import LowpassIIR

# The period in hours and the amplitude in metres of the constituents M2, S2, K1 and O1.
TIDES = [(12.4206, 1.0), (12.0, 0.3), (23.9345, 0.15), (25.8193, 0.1)]
GAUGES = ["harbour", "estuary", "lighthouse"]


def generated_gauges():
    """Sea level as it was logged, and the surge that is hidden in it."""
    rng = np.random.default_rng(0)
    time = pd.date_range("2022-01-01", "2023-12-31 23:00", freq="h")
    hours = np.arange(len(time))[:, None]

    def wave(period, amplitude):
        return amplitude * np.sin(2 * np.pi * (hours / period + rng.random(len(GAUGES))))

    surge = sum(wave(24 * days, 0.1) for days in (5, 8, 13, 30))
    level = surge + sum(wave(*tide) for tide in TIDES) + rng.normal(0, 0.01, surge.shape)
    level[rng.random(level.shape) < 0.02] = np.nan  # Single readings are lost,
    level[9000:9500, 1] = np.nan  # and one gauge is out of order for three weeks.

    dimensions = ("time", "gauge")
    coordinates = {"time": time, "gauge": GAUGES}
    logged = xr.Dataset({"level": (dimensions, level, {"units": "m"})}, coordinates)
    return logged.chunk(time=24 * 90), xr.DataArray(surge, coordinates, dimensions)


if __name__ == "__main__":
    gauges, surge = generated_gauges()

    # The cutoff is a period. Order 6 is steep enough to stop the daily tides too.
    detide = LowpassIIR("40h", order=6, gaps="fill").fit(gauges)
    print(detide.describe())

    lazy = detide.transform(gauges)
    print(f"Nothing is computed yet: {lazy['level'].data.npartitions} chunks wait.")
    level = lazy["level"].compute()

    before, after = (int(own.isnull().sum()) for own in (gauges["level"], level))
    print(f"Missing hours: {before} before, {after} after.")
    for name, own in (("as logged", gauges["level"]), ("filtered", level)):
        print(f"Distance from the true surge, {name}: {float((own - surge).std()):.3f} m")
