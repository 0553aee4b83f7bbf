"""`zerolag resample`."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import zerolag

TIMES = np.arange(301) / 100


def tone(times):
    return 100 * np.sin(6 * np.asarray(times))


@pytest.mark.parametrize("suffix", ["trc", "mot", "csv", "c3d"])
@pytest.mark.parametrize("to", ["50", "20ms"])
def test_each_format_gets_the_new_rate(run, suffix, to):
    names = ["heel_X", "heel_Y", "heel_Z"]
    table = pd.DataFrame(dict.fromkeys(names, 200 + tone(TIMES)), pd.Index(TIMES, name="time"))
    table.attrs["units"] = "mm"
    zerolag.write(table, f"a.{suffix}")
    assert run(f"resample a.{suffix} --to {to}")[::2] == (0, "")
    result = zerolag.read(f"a_resampled.{suffix}")
    assert result.attrs["rate"] == pytest.approx(50)
    np.testing.assert_allclose(result.iloc[:, 0], 200 + tone(TIMES[::2]), atol=0.1)


def test_a_file_without_a_clock_is_converted_at_the_new_rate(run):
    pd.DataFrame({"force": tone(TIMES)}).to_csv("a.csv", index=False)
    assert run("resample a.csv --fs 100 --to 25 -o a.mot")[0] == 0
    np.testing.assert_allclose(zerolag.read("a.mot").index, TIMES[::4])


def test_percentages_and_rotations(run):
    def turn(times):
        return Rotation.from_rotvec(np.outer(times, [0.3, 0.4, 0.5]))

    table = pd.DataFrame(turn(TIMES).as_quat(), TIMES, ["qx", "qy", "qz", "qw"])
    table.to_csv("a.csv", index_label="time")
    assert run("resample a.csv --to 2.5%")[::2] == (0, "")
    result = pd.read_csv("a_resampled.csv", index_col=0)
    np.testing.assert_allclose(result.index, np.linspace(0, 100, 41))
    np.testing.assert_allclose(result, turn(np.linspace(0, 3, 41)).as_quat(), atol=1e-3)
