"""Writing a user's own tables. All data are generated."""

import csv
import gzip
import os
import stat
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import zerolag
from zerolag import ZerolagWarning


@pytest.fixture
def markers(rng):
    columns = pd.MultiIndex.from_product([["heel", "big toe"], list("XYZ")])
    table = pd.DataFrame(rng.normal(500, 50, (20, 6)), np.arange(5, 25) / 50, columns)
    table.iloc[3, :3] = np.nan
    table.attrs["units"] = "mm"
    return table


@pytest.mark.parametrize("suffix", [".trc", ".TRC", ".csv", ".tsv", ".mot", ".sto"])
def test_own_markers(markers, tmp_path, suffix):
    before = markers.copy()
    zerolag.write(markers, tmp_path / f"a{suffix}")
    back = zerolag.read(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(back, markers)
    np.testing.assert_allclose(back.index, markers.index)
    assert back.columns[-1] == ("big toe_Z" if suffix in (".mot", ".sto") else ("big toe", "Z"))
    assert back.attrs["rate"] == 50
    pd.testing.assert_frame_equal(markers, before)


def test_trc_layout(tmp_path):
    table = pd.DataFrame({"Time (ms)": [20.0, 30.0], "a_z": 3.0, "a_x": [1.0, np.nan], "a_y": 2.0})
    table.attrs["units"] = "m"
    zerolag.write(table, tmp_path / "a.trc")
    assert (tmp_path / "a.trc").read_text().splitlines()[2:] == [
        "100\t100\t2\t1\tm\t100\t3\t2",
        "Frame#\tTime\ta\t\t",
        "\t\tX1\tY1\tZ1",
        "",
        "3\t0.02\t1.0\t2.0\t3.0",
        "4\t0.03\tNaN\t2.0\t3.0",
    ]


def test_mot_layout(tmp_path):
    table = pd.DataFrame({"knee": [0.5, 0.25]}, pd.to_timedelta([0, 10], "ms"))
    table.attrs["units"] = "rad"
    zerolag.write(table, tmp_path / "a.mot")
    assert (tmp_path / "a.mot").read_text() == (
        "a\nversion=1\nnRows=2\nnColumns=2\ninDegrees=no\nendheader\ntime\tknee\n0.0\t0.5\n0.01\t0.25\n"
    )


def test_unknown_unit_is_not_guessed_quietly(markers, tmp_path):
    markers.attrs = {}
    with pytest.warns(ZerolagWarning, match="no unit.*'mm'"):
        zerolag.write(markers, tmp_path / "a.trc")


@pytest.mark.parametrize(
    ("change", "name", "message"),
    [
        (lambda t: t.reset_index(drop=True), "a.trc", "needs a time"),
        (lambda t: t.iloc[:, :5], "a.trc", "X, Y and Z.*'big toe'"),
        (lambda t: t["heel"].assign(side="left"), "a.mot", "only numbers"),
        (lambda t: pd.concat([t, t]), "a.mot", "one trial"),
        (lambda t: t.rename(columns={"heel": "a\tb"}), "a.trc", "without tabs"),
        (lambda t: t.iloc[:0], "a.csv", "expected rows"),
        (lambda t: t, "a.xlsx", "suffix '.xlsx'"),
    ],
)
def test_what_a_format_cannot_hold(markers, tmp_path, change, name, message):
    with pytest.raises(ValueError, match=message):
        zerolag.write(change(markers), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_swapped_arguments(markers):
    with pytest.raises(TypeError, match="expected a pandas DataFrame"):
        zerolag.write("a.csv", markers)


def test_failed_write_leaves_the_old_file(markers, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*a\.csv"):
        zerolag.write(markers, tmp_path / "a.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_formulas_stay_text(tmp_path):
    (tmp_path / "a.csv").write_text('time,=1+1,note,id\n0,-1.5,@cmd,007\n0.1,-2.5,"a, b",007\n')
    table = zerolag.read(tmp_path / "a.csv")
    for plain in (False, True):
        zerolag.write(table, tmp_path / "b.csv", plain=plain)
        names, first, _ = csv.reader((tmp_path / "b.csv").read_text().splitlines())
        assert (names[1], first[1:]) == ("'=1+1", ["-1.5", "'@cmd", "7" if plain else "007"])
        pd.testing.assert_frame_equal(zerolag.read(tmp_path / "b.csv"), table)


@pytest.mark.parametrize("name", ["a.csv", "a.tsv"])
def test_sums_and_indented_formulas_stay_text(tmp_path, written, name):
    formulas = ["-2+3", "+49-30-1234", "\t=1+1", " =1+1", "'=1+1"]
    others = ["-2.5", "+3e4", "-", "'twas", "a-b"]
    table = pd.DataFrame({"-2+3": np.arange(10) ** 2 + 0.5, "note": formulas + others})
    rows = [*csv.reader(written(table, name).splitlines(), delimiter="," if "c" in name else "\t")]
    assert [row[1] for row in rows[1:]] == ["'" + cell for cell in formulas] + others
    assert zerolag.read(tmp_path / name).to_dict("list") == table.to_dict("list")


def test_encoding_and_line_ends_are_kept(tmp_path):
    content = "t;EMG (µV)\r\n0,0;1,5\r\n0,1;2,5\r\n".encode("cp1252")
    (tmp_path / "a.csv").write_bytes(content)
    zerolag.write(zerolag.read(tmp_path / "a.csv") + 1, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == content.replace(b"2,5", b"3,5").replace(
        b"1,5", b"2,5"
    )


@given(
    arrays(
        float,
        st.tuples(st.integers(3, 9), st.integers(1, 4)),
        elements=st.floats(allow_infinity=False),
    ),
    st.sampled_from([".csv", ".tsv", ".mot"]),
)
def test_no_digit_is_lost(tmp_path_factory, values, suffix):
    path = tmp_path_factory.getbasetemp() / f"digits{suffix}"
    zerolag.write(pd.DataFrame(values, np.arange(len(values)) / 3).add_prefix("c"), path)
    np.testing.assert_array_equal(zerolag.read(path), values)


def test_row_of_gaps_survives_without_a_clock(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1.5,2\n,3\n2.5,4\n")
    zerolag.write(zerolag.read(tmp_path / "a.csv")[["a"]], tmp_path / "a.csv")
    np.testing.assert_array_equal(zerolag.read(tmp_path / "a.csv")["a"], [1.5, np.nan, 2.5])


@pytest.mark.parametrize("dtype", ["f4", ">f8", "Float64", "double[pyarrow]", "i2", "Int64", "?"])
def test_any_numeric_type(tmp_path, dtype):
    table = pd.DataFrame({"a": np.array([1, 0, 1])}, [0, 0.5, 1]).astype(dtype)
    for name in ("a.csv", "a.mot"):
        zerolag.write(table, tmp_path / name)
        assert zerolag.read(tmp_path / name)["a"].tolist() == [1, 0, 1]


def test_cells_that_are_not_plain_numbers(written):
    columns = {"a": [np.inf, -np.inf], "b": np.float32([0.1, np.nan]), "c": ["5%d", None]}
    table = pd.DataFrame({**columns, "d": 2**62 + 1}, [0, 0.5])
    assert written(table, "a.csv").splitlines()[1:] == [
        f"0.0,inf,0.1,5%d,{2**62 + 1}",
        f"0.5,-inf,,,{2**62 + 1}",
    ]


def test_long_file_keeps_the_spelling_of_what_is_unchanged(read_as, written, rng):
    values = rng.normal(size=100_000).round(2)
    table = read_as("a.csv", "t;a\n" + "".join(f"{i}.5e-3;{x:.3f}\n" for i, x in enumerate(values)))
    table[table > 0] /= 3
    cells = [repr(x / 3) if x > 0 else f"{x:.3f}" for x in values.tolist()]
    assert written(table, "a.csv").split()[1:] == [f"{i}.5e-3;{x}" for i, x in enumerate(cells)]


def test_quoted_decimal_commas_and_comments_are_kept(read_as, written):
    content = 't,a\n"0,0","1,5"\n"0,1","2,25"\n# Lost: 0\n'
    assert written(read_as("a.csv", content) * 3, "a.csv") == content.replace("1,5", "4,5").replace(
        "2,25", "6,75"
    )


def test_gzip(markers, tmp_path):
    zerolag.write(markers, tmp_path / "a.trc.gz")
    zerolag.write(zerolag.read(tmp_path / "a.trc.gz"), tmp_path / "b.trc")
    assert (
        gzip.decompress((tmp_path / "a.trc.gz").read_bytes()) == (tmp_path / "b.trc").read_bytes()
    )


def test_write_protected_file_is_refused(markers, tmp_path):
    (tmp_path / "a.csv").write_text("old")
    (tmp_path / "a.csv").chmod(0o444)
    with pytest.raises(PermissionError, match=r"write-protected.*a\.csv"):
        zerolag.write(markers, tmp_path / "a.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_pipe_is_not_replaced(markers, tmp_path):
    os.mkfifo(tmp_path / "a.csv")
    with pytest.raises(OSError, match="pipe or a device"):
        zerolag.write(markers, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").is_fifo()


@pytest.mark.skipif(os.name != "posix", reason="needs owners and groups")
def test_owner_group_and_permissions_are_kept(markers, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    path.chmod(0o640)
    owners = (1234, 5678) if os.getuid() == 0 else (os.getuid(), max(os.getgid(), *os.getgroups()))
    os.chown(path, *owners)
    zerolag.write(markers, path)
    new = path.stat()
    assert (new.st_uid, new.st_gid, stat.S_IMODE(new.st_mode)) == (*owners, 0o640)


def test_writing_in_threads_leaves_warnings_on(read_as, tmp_path):
    with pytest.warns(ZerolagWarning, match="steps by"):
        table = read_as("a.csv", "time,a\n0,1\n8.5,2\n17,3\n")
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: zerolag.write(table, tmp_path / f"{i}.csv"), range(24)))
    assert warnings.filters == filters


def test_control_characters_in_a_name_are_escaped(read_as):
    with pytest.raises(ValueError, match=r"a\\x1b\.csv.*empty"):
        read_as("a\x1b.csv", "")


def test_name_that_begins_with_a_tilde(markers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    zerolag.write(markers, "~$a.csv")
    np.testing.assert_array_equal(zerolag.read("~$a.csv"), markers)
