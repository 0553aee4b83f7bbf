"""Workbooks, made here with openpyxl and xlwt."""

import datetime
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import zerolag

FZ = 700 + np.arange(30) / 8
ROWS = [[10 * i, float(fz)] for i, fz in enumerate(FZ)]
SHEETS = {
    "About": [["Subject", "S1"], ["Mass", 71.5]],
    "Jump 1": [[], [None, "Jump, 12 May"], [None, "Time", "Fz"], [None, "ms", "N"]]
    + [[None, *row] for row in ROWS],
    "Jump 2": [["t (ms)", "Fz"], *([t, 2 * fz] for t, fz in ROWS)],
}


def save(path, sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell)
    else:
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for cells in rows:
                sheet.append(cells)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls"])
def test_sheets(tmp_path, written, name):
    path = save(tmp_path / name, SHEETS)
    table = zerolag.read(path)
    expected = pd.DataFrame({"Fz": FZ}, pd.Index(np.arange(30) / 100, name="time"))
    pd.testing.assert_frame_equal(table, expected)
    assert (table.attrs["rate"], table.attrs["units"]) == (100, "N")
    pd.testing.assert_frame_equal(zerolag.read(path, table="jump 2"), 2 * expected)
    assert table.attrs["other_tables"] == ["About", "Jump 2"]
    assert written(2 * table, "a.csv").startswith('"Jump, 12 May",\nTime,Fz\nms,N\n0,1400.0\n10,')
    assert zerolag.read(tmp_path / "a.csv").attrs["units"] == "N"
    zerolag.write(table, tmp_path / "a.csv", plain=True)
    assert (tmp_path / "a.csv").read_text().startswith("time,Fz\n0.0,700.0\n")
    with pytest.raises(ValueError, match="expected 'About' or 'Jump 1' or 'Jump 2'"):
        zerolag.read(path, table="Jump 3")
    with pytest.raises(ValueError, match=r"expected.*\.csv"):
        zerolag.write(table, path)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda seconds: datetime.datetime(2024, 5, 1) + datetime.timedelta(seconds=seconds),
        lambda seconds: datetime.time(0, 0, int(seconds), int(seconds % 1 * 1e6)),
        lambda seconds: datetime.timedelta(seconds=seconds),
    ],
    ids=["dates", "times", "durations"],
)
def test_times_in_cells(tmp_path, stamp):
    rows = [["time", "Fz"], *([stamp(i / 4), fz] for i, fz in enumerate(FZ))]
    table = zerolag.read(save(tmp_path / "a.xlsx", {"Sheet": rows}))
    np.testing.assert_allclose(table.index, np.arange(30) / 4, atol=1e-3)


@pytest.mark.parametrize(("name", "sep"), [("a.csv", ","), ("a.tsv", "\t")])
def test_text_keeps_the_dates_and_guards_formulas(tmp_path, written, name, sep):
    dates = pd.date_range("2021-01-01 23:59:58", periods=len(FZ), freq="250ms")
    rows = [["@home"], ["Time", "Fz"], *zip(dates.to_pydatetime(), FZ, strict=True)]
    table = zerolag.read(save(tmp_path / "a.xlsx", {"Sheet": rows}))
    assert written(2 * table.iloc[3:], name).startswith("'@home")
    back = pd.read_csv(tmp_path / name, sep=sep, skiprows=1)
    assert pd.to_datetime(back["Time"], format="ISO8601").tolist() == list(dates[3:])
    np.testing.assert_array_equal(back["Fz"], 2 * FZ[3:])


@pytest.mark.parametrize(
    "notes",
    [{1: ["tired"]}, {0: ["Notes"], 2: ["Mass", 71.5], 3: [2.5]}, {29: [3]}, {900: ["x"]}],
    ids=["first row", "block", "number", "far down"],
)
def test_notes_beyond_an_empty_column(tmp_path, written, notes):
    rows = [["t (ms)", "Fz"], *ROWS, *[[None, None]] * 900]
    rows = [[*row, None, *notes.get(i, [])] for i, row in enumerate(rows)]
    table = zerolag.read(save(tmp_path / "a.xlsx", {"Jump": rows}))
    assert table.to_dict("list") == {"Fz": [*FZ]}
    assert written(table, "a.csv").startswith("t (ms),Fz\n0,700\n")


def test_stray_cell_far_away(tmp_path):
    book = openpyxl.load_workbook(save(tmp_path / "a.xlsx", SHEETS))
    book["Jump 1"]["XFD1048576"] = "x"
    book["Jump 2"]["XFD1048576"].number_format = "0.0"  # A format alone fills no cell.
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="'Jump 1' reaches row 1048576 and column 16384"):
        zerolag.read(tmp_path / "a.xlsx")
    assert len(zerolag.read(tmp_path / "a.xlsx", table="Jump 2")) == 30
    rows = [*ROWS, *[[]] * 9000, [""] * 255 + ["x"]]
    with pytest.raises(ValueError, match="row 9031 and column 256"):
        zerolag.read(save(tmp_path / "a.xls", {"Jump": rows}))


def test_word_among_numbers_is_placed(tmp_path):
    rows = [[], ["t (ms)", "Fz"], *ROWS[:5], [50, "lost"], *ROWS[6:]]
    with pytest.raises(ValueError, match="in sheet 'Jump', line 8 has 'lost' in column 2"):
        zerolag.read(save(tmp_path / "a.xlsx", {"Jump": rows}))


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls"])
def test_cut_off_workbook(tmp_path, name):
    path = save(tmp_path / name, SHEETS)
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(ValueError, match="workbook is damaged"):
        zerolag.read(path)


def test_missing_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r"pip install 'zerolag\[excel\]'"):
        zerolag.read(save(tmp_path / "a.xlsx", SHEETS))
