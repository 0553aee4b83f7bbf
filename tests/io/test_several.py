"""Writing several tables of one text file back together. Every file is generated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zerolag

VICON = (
    "Devices\n200\n,,Plate\nFrame,Sub Frame,Fz\n,,N\n"
    + "".join(f"{i // 2 + 1},{i % 2},{700 + i}\n" for i in range(20))
    + "\nTrajectories\n100\n,,heel,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n"
    + "".join(f"{i + 1},0,{i},{2 * i},5\n" for i in range(10))
)
TIMED = "X[s],A,X[s],B\n" + "".join(
    f"{i / 400},{i}," + (f"{i / 100},{-i}\n" if i < 10 else ",\n") for i in range(40)
)
UNTIMED = "A,B\n400 Hz,100 Hz\n" + "".join(f"{i},{-i if i < 10 else ''}\n" for i in range(40))
RATES = ["400 Hz", "100 Hz"]


@pytest.mark.parametrize("times", [np.s_[:], np.s_[0.015:0.07]])
@pytest.mark.parametrize(("content", "names"), [(VICON, ["Devices", "markers"]), (TIMED, RATES)])
def test_each_table_reads_back(read_as, written, content, names, times):
    tables = [read_as("a.csv", content, table=name).loc[times] / 3 for name in names]
    result = written(tables, "b.csv")
    assert result == written(tables[::-1], "b.csv")
    assert result.splitlines()[0] == content.splitlines()[0]
    for name, table in zip(names, tables, strict=True):
        back = read_as("b.csv", result, table=name)
        assert_allclose(back, table)
        assert_allclose(back.index, table.index)


def test_rates_without_clocks_are_cropped_to_one_start(read_as, written):
    tables = [read_as("a.csv", UNTIMED, table=name).loc[0.015:0.07] for name in RATES]
    result = written(tables, "b.csv")
    assert read_as("b.csv", result)["A"].tolist() == list(range(8, 29))
    assert read_as("b.csv", result, table="100 Hz")["B"].tolist() == [-2, -3, -4, -5, -6, -7]


def test_a_list_of_one_is_that_table(read_as, written):
    table = read_as("a.csv", VICON)
    assert written([table], "b.tsv") == written(table, "b.tsv")


def test_what_cannot_be_put_together(read_as, tmp_path):
    fast, slow = (read_as("a.csv", TIMED, table=name) for name in RATES)
    bare = slow.copy()
    bare.attrs = {}
    single = read_as("one.csv", "time,a,b\n0,1,2\n0.1,3,4\n")
    for tables, name, message in [
        ([], "b.csv", "empty list"),
        ([fast, slow.iloc[:0]], "b.csv", "expected rows and columns"),
        ([fast, read_as("a.csv", TIMED)], "b.csv", "same table"),
        ([single[["a"]], single[["b"]]], "b.csv", "join its columns"),
        ([fast, single], "b.csv", "different files"),
        ([fast, bare], "b.csv", "table 2 has no"),
        ([fast, slow], "b.mot", r"\.mot file, which holds one"),
        ([fast.iloc[::4], slow], "b.csv", "400 Hz has other times"),
    ]:
        with pytest.raises(ValueError, match=message):
            zerolag.write(tables, tmp_path / name)
        assert not (tmp_path / name).exists()
    with pytest.raises(ValueError, match="plain file, which holds one"):
        zerolag.write([fast, slow], tmp_path / "b.csv", plain=True)
    with pytest.raises(TypeError, match="expected a pandas DataFrame"):
        zerolag.write([fast, slow.to_numpy()], tmp_path / "b.csv")
