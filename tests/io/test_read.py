"""Reading delimited text of no known make. Every file here is generated."""

import copy
import gzip
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zerolag
from zerolag import ZerolagWarning
from zerolag._io.disk import MAX_BYTES

TIMES = np.arange(40) / 100
FX, FZ = np.round(np.sin(7 * TIMES) - 0.5, 4), np.round(700 + 900 * TIMES**2, 4)
ROWS = [f"{t:.2f},{x:.4f},{z:.4f}" for t, x, z in zip(TIMES, FX, FZ, strict=True)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "time,Fx,Fz\n" + BODY


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return zerolag.read(path, **options)

    return read


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def quoted(line, sep=","):
    return ",".join(f'"{cell}"' for cell in line.split(sep))


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Größe in µm\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no final newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": each_line(
        lambda line: quoted(line, ";"), CLEAN.replace(",", ";").replace(".", ",")
    ),
    "quotes": each_line(quoted),
    "stray spaces": CLEAN.replace(",", " , "),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "trailing separator": each_line(lambda line: line + ","),
    "leading tab": "time\tFx\tFz\n" + each_line(lambda line: "\t" + line, BODY.replace(",", "\t")),
    "doubled tabs in the names": "time\t\tFx\t\tFz\n-------\n" + BODY.replace(",", "\t"),
    "empty rows": "\n" + CLEAN.replace("0.05,", "\n,,\n  \n0.05,") + ",,\n\n",
    "capitals": CLEAN.replace("time", "TIME"),
    "title": "Jump 3,,\n,,\n" + CLEAN,
    "numeric preamble": "Samples:,40,40\nMass,71.5\n100\n" + CLEAN,
    "note over two lines": '"first, 1\n2,3,4",,\n' + CLEAN,
    "separator hint": "sep=,\n" + CLEAN,
    "comments below": CLEAN + "\n# Stopped after 40 samples, 0 lost\n#end\n% 1 2 3\n",
    "comment among the rows": CLEAN.replace("0.05,", "# 1,2,3\n0.05,"),
    "remarks below": CLEAN + "End of data\nSamples:,40\n",
    "remarks below spaces": CLEAN.replace(",", " ") + "Stopped by the user after 40 samples\n",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "inches in the title": 'Drop from 12",,\n' + CLEAN,
    "numpy's header": "# time Fx Fz\n" + BODY.replace(",", " "),
    "units row": "time,Fx,Fz\ns,N,N\n" + BODY,
    "unusual units": "time,Fx,Fz\ns,kgf,lbs\n" + BODY,
    "time last": each_line(lambda line: ",".join(np.roll(line.split(","), -1))),
    "milliseconds": "Time [ms],Fx,Fz\n"
    + "".join(f"{10 * i}{row[4:]}\n" for i, row in enumerate(ROWS)),
    "time of day": "time,Fx,Fz\n" + each_line(lambda line: "2024-05-01 12:00:0" + line, BODY),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_untidy_files_read_like_the_clean_one(read, content):
    table = read(content)
    expected = pd.DataFrame({"Fx": FX, "Fz": FZ}, pd.Index(TIMES, name="time"))
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
    assert table.attrs["rate"] == 100


DAMAGED = {
    "cut between cells": (CLEAN[:-10], "line 41 has 2 cells.*cut off"),
    "cut inside a number": (CLEAN[:-3], "line 41 ends in.*cut off"),
    "short row": (CLEAN.replace(ROWS[7], "0.07,1.0"), "line 9 has 2 cells"),
    "long row": (CLEAN.replace(ROWS[7], ROWS[7] + ",1"), "line 9 has more than the 3"),
    "word": (CLEAN.replace(ROWS[7], "0.07,oops,1"), "line 9 has 'oops' in column 2"),
    "word in the first row": (CLEAN.replace(ROWS[0], "0.0,oops,1"), "line 2 has 'oops'"),
    "word without a header": (BODY.replace(ROWS[0], "0.0,#DIV/0!,1"), "line 1 has '#DIV/0!'"),
    "word in a lone column": ("about 1.5\n2.5\n3.5\n", "line 1 has 'about 1.5'"),
    "row of words": (CLEAN.replace(ROWS[2], "a,b,c"), "line 4 has 'a'"),
    "units in every cell": ("t,a,b\n" + each_line(lambda line: line + " N", BODY), "line 2 has '7"),
    "missing time": (CLEAN.replace("0.07,", ","), "line 9 has no time"),
    "open quote": (CLEAN.replace("0.07,", '"0.07,'), "line 9 opens a quote"),
    "too few names": ("Fx,Fz\n" + BODY, "line 1 names 2 columns"),
    "too many names": ("Time,s,Fx,Fz\n" + BODY, "header names 4 columns"),
    "summary row": ("side,a\nleft,1.5\nleft,2.5\nTotal,4\n", "line 4 is a summary"),
    "two clocks": ("time,a,time,b\n0,1,0,1\n0.1,1,0.5,1\n", "different clocks"),
    "thousands or decimals": ("a\tb\n1,234\t5\n2,345\t6\n", "decimals or thousands"),
    "one number or two": ("633,21\n628,46\n640,51\n", "one number or two"),
    "empty": ("", "empty"),
    "header alone": ("time,Fx,Fz\n", "no rows"),
    "archive": (b"PK\3\4" + bytes(100), "binary"),
    "cut-off gzip": (gzip.compress(CLEAN.encode(), mtime=0)[:-30], "gzip.*cut off"),
    "zero byte": (CLEAN.replace("0.07,", "0.07\0,"), "line 9 has zero bytes"),
    "HDF5": (b"\x89HDF\r\n\x1a\n" + bytes(50), "HDF5.*h5py"),
    "EDF": (b"0".ljust(168) + b"01.05.2412.00.00".ljust(88), "EDF.*mne"),
    "MAT": (b"MATLAB 5.0 MAT-file".ljust(128) + bytes(8), "MAT.*scipy.io.loadmat"),
    "Parquet": (pd.DataFrame({"a": FX}).to_parquet(), "Parquet.*read_parquet"),
    "XML": ('<?xml version="1.0"?>\n<a>\n' + BODY + "</a>", "XML.*read_xml"),
    "endless header": ("note\n" * 10_001 + BODY * 300, "first 10,000 lines"),
    "endless row": ("1," * 100_002, "100,000 columns"),
}


@pytest.mark.parametrize(("content", "message"), DAMAGED.values(), ids=DAMAGED)
def test_damage_is_reported_with_its_place(read, content, message):
    with pytest.raises(ValueError, match=rf"trial\.csv: .*{message}"):
        read(content)


def test_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="1 GiB"):
        zerolag.read(tmp_path / "large.csv")


def test_options_settle_what_is_ambiguous(read):
    assert read("633,21\n628,46\n", decimal=",").to_numpy().tolist() == [[633.21], [628.46]]
    assert read("633,21\n628,46\n", decimal=".").to_numpy().tolist() == [[633, 21], [628, 46]]
    cyrillic = CLEAN.replace("Fx", "сила").encode("cp1251")
    with pytest.warns(ZerolagWarning, match="code page"):
        read(cyrillic)
    assert read(cyrillic, encoding="cp1251").columns[0] == "сила"


OTHER_GAPS = ["-", "--", "\N{EN DASH}", "1.#QNAN", "-1.#IND00", "-nan(ind)"]


@pytest.mark.parametrize("gap", ["", " ", "NaN", "nan", "NA", "NULL", "#N/A", *OTHER_GAPS])
def test_gaps(read, gap):
    table = read(CLEAN.replace(ROWS[0], f"0,{gap},{gap}"))
    np.testing.assert_array_equal(table["Fx"], [np.nan, *FX[1:]])


@pytest.mark.parametrize("gap", ["", "-"])
@pytest.mark.parametrize("count", [1, 3, 8])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d %b %Y", "%d.%m.%Y", "%d/%m/%Y %I:%M %p", "walk"])
def test_first_rows_of_gaps_beside_dates_or_labels(read, form, count, gap):
    firsts = pd.date_range("2024-04-29", periods=40, freq="25h").strftime(form)
    cells = [f"{gap},{gap}"] * count + [row[5:] for row in ROWS[count:]]
    table = read("Jump,,\ndate,Fx,Fz\n" + "".join(map("{},{}\n".format, firsts, cells)))
    np.testing.assert_array_equal(table["Fz"], [np.nan] * count + [*FZ[count:]])


@pytest.mark.parametrize("sep", [",", " "])
def test_dashes_as_units_and_as_gaps(read, sep):
    rows = "-,-\n1.5,2.5\n0.5,3.5\n".replace(",", sep)
    assert read(f"a{sep}b\n{rows}")["b"].tolist() == [2.5, 3.5]
    table = read(f"a{sep}b\n-{sep}-\n{rows}")
    np.testing.assert_array_equal(table["b"], [np.nan, np.nan, 2.5, 3.5])
    np.testing.assert_array_equal(read("a\n-\n-\n1.5\n-\n2.5\n")["a"].isna(), [1, 1, 0, 1, 0])


def test_repeated_words_are_rows_only_below_names(read):
    rows = "rest,,\nrest,,\n" + "".join(f"walk,{row[5:]}\n" for row in ROWS)
    assert read("phase,Fx,Fz\n" + rows)["phase"].tolist() == ["rest"] * 2 + ["walk"] * 40
    assert len(read(rows)) == 40


def test_dates_with_points_and_as_days(read):
    rows = "".join(f"31.05.2024;12:00:{i:02};{z}\n" for i, z in enumerate(FZ))
    assert read("date;time;Fz\n" + rows).index.tolist() == [*range(40)]
    with pytest.warns(ZerolagWarning, match=r"date \(days\)"):
        read("date,Fz\n" + "".join(f"{45425 + i / 4},{z}\n" for i, z in enumerate(FZ)))


def test_names_in_a_comment_stay_in_one(read, written):
    table = read("# Labels:= acc_x\n1.5\n2.5\n")
    assert written(table, "b.csv") == "# Labels:= acc_x\n1.5\n2.5\n"
    assert written(table.add_suffix("2"), "b.csv") == "# Labels:= acc_x2\n1.5\n2.5\n"


def test_lines_are_limited(read, monkeypatch):
    with pytest.raises(ValueError, match=r"no number.*2,000,000"):
        read(gzip.compress(b"\n" * 2**22))
    monkeypatch.setattr("zerolag._io.text.lines.MAX_BARE_LINES", 10)
    assert len(read(CLEAN + "\n" * 100)) == 40
    monkeypatch.setattr("zerolag._io.text.lines.MAX_LINES", 40)
    with pytest.raises(ValueError, match="41 lines"):
        read(CLEAN)


def test_empty_line_in_a_lone_column_is_not_skipped_quietly(read):
    with pytest.warns(ZerolagWarning, match="Line 3 is empty"):
        assert len(read("Fz\n1.5\n\n2.5\n")) == 2


def test_nameless_clock_is_found_but_a_rising_signal_is_not_taken_for_one(read):
    np.testing.assert_array_equal(read(BODY).index, TIMES)
    assert read(BODY, time=False).shape == (40, 3)
    assert read(each_line(lambda line: line.split(",")[2] + ",0.5", BODY)).shape == (40, 2)
    counted = read("".join(f"{i},{row}\n" for i, row in enumerate(ROWS)))
    assert counted.columns.tolist() == ["frame", 2, 3]


def test_whole_times_without_a_unit_are_not_seconds(read):
    table = read("time,a\n" + "".join(f"{10 * i}.0,{i}.5\n" for i in range(40)))
    assert table["time"].dtype == np.int64
    assert "rate" not in table.attrs
    with pytest.raises(ValueError, match="time_unit"):
        zerolag.LowpassIIR(6)(table)
    with pytest.warns(ZerolagWarning, match="steps by 8.5"):
        read("time,a\n0,1\n8.5,2\n17,3\n")


def test_stated_rate_and_packet_counter_give_the_times(read):
    table = read("// Sample rate: 50.0Hz\nCounter\ta\n65534\t1.5\n65535\t2.5\n1\t3.5\n")
    assert table.index.tolist() == [0, 0.02, 0.06]
    assert "rate" not in read("Cutoff frequency: 6 Hz\na,b\n1.5,2\n2.5,3\n").attrs


@pytest.mark.parametrize(
    "header",
    [
        "time,heel,,toe,\n,X,Y,X,Y\n",
        ",heel,heel,toe,toe\ntime,X,Y,X,Y\ns,mm,mm,mm,mm\n",
        "marker,heel,heel,toe,toe\naxis,X,Y,X,Y\ntime,,,,\n",
        "Time,heel,toe\nS,X,Y,X,Y\n",
    ],
)
def test_several_header_rows(read, header):
    table = read(header + "0,1,2,3,4\n0.01,5,6,7,8\n")
    assert table.columns.tolist() == [("heel", "X"), ("heel", "Y"), ("toe", "X"), ("toe", "Y")]
    assert table.loc[0.01].tolist() == [5, 6, 7, 8]


def test_long_table_is_filtered_by_trial(read):
    table = read(
        "trial,time,Fx,Fz\n" + "".join(f"{k},{row}\n" for k in ("NA", "b") for row in ROWS)
    )
    assert table["trial"].unique().tolist() == ["NA", "b"]
    filtered = zerolag.LowpassIIR(6, by="trial")(table)
    np.testing.assert_allclose(filtered["Fz"].iloc[40:], zerolag.LowpassIIR(6, fs=100)(FZ))


def test_attrs_suit_pandas(read, tmp_path):
    table = read(",a,a,b,b\ntime,X,Y,X,Y\ns,mm,N,mm,N\n0,1,2,3,4\n0.01,5,6,7,8\n")
    assert table.attrs["units"]["a", "Y"] == table.attrs["units"].get(("b", "Y")) == "N"
    assert copy.deepcopy(table.attrs)["source"] is table.attrs["source"]
    assert pickle.loads(pickle.dumps(table)).attrs == pd.concat([table, table]).attrs == table.attrs
    assert json.loads(json.dumps(table.attrs))["source"] == "trial.csv"
    assert read(CLEAN).attrs["source"] != table.attrs["source"]
    table.to_parquet(tmp_path / "a.parquet")
    assert pd.read_parquet(tmp_path / "a.parquet").attrs["rate"] == 100


@given(st.integers(1, 39), st.integers(0, 2), st.sampled_from(["x", "lost", "1e", "-x", "1.2.3"]))
def test_a_stray_word_is_always_found(tmp_path_factory, row, column, word):
    cells = [line.split(",") for line in CLEAN.splitlines()]
    cells[row][column] = word
    path = tmp_path_factory.getbasetemp() / "stray.csv"
    path.write_text("".join(",".join(line) + "\n" for line in cells))
    with pytest.raises(ValueError, match=f"line {row + 1} has '{word}'"):
        zerolag.read(path)


@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize("sep", [" ", "\t", ","])
def test_table_of_r(read, quote, sep):
    names = sep.join(f"{quote}{name}{quote}" for name in ("time", "Fx", "Fz"))
    rows = [f"{quote}{i + 1}{quote},{row}".replace(",", sep) for i, row in enumerate(ROWS)]
    table = read("\n".join([names, *rows, ""]))
    assert table.to_dict("list") == {"frame": [*range(1, 41)], "Fx": [*FX], "Fz": [*FZ]}
    np.testing.assert_array_equal(table.index, TIMES)


def test_missing_last_name_is_not_taken_for_r(read):
    with pytest.raises(ValueError, match="names 2 columns"):
        read("frame,Fx\n" + "".join(f"{i + 1},{x},1.5\n" for i, x in enumerate(FX[::-1])))


def test_comment_among_rows_without_a_clock(read):
    with pytest.warns(ZerolagWarning, match="Line 4 is a comment"):
        assert len(read("a,b\n1.5,2\n0.5,3\n# trial 2\n2.5,4\n")) == 3


def test_quotes_inside_cells_mean_nothing(read):
    table = read('time,box,a,note\n0,12",1.5,"a, b"\n0.1,18",2.5,x\n0.2,9",3.5,5" y\n')
    assert table["box"].tolist() == ['12"', '18"', '9"']
    assert table["note"].tolist() == ["a, b", "x", '5" y']


@pytest.mark.parametrize(
    "labels", [["% max"] * 40, ["rest"] * 30 + ["# 2"] * 10, ["1a"] * 37 + ["b2"] * 3]
)
def test_labelled_rows_are_neither_comments_nor_remarks(read, labels):
    rows = "".join(f"{label},{row},\n" for label, row in zip(labels, ROWS, strict=True))
    assert read("id,time,Fx,Fz,note\n" + rows)["id"].tolist() == labels


@pytest.mark.parametrize("names", [["at 50 Hz", "30 fps", "FS 2"], ["10 Hz", "20 Hz", "40 Hz"]])
def test_frequencies_in_names_are_not_rates(read, names):
    rows = "".join(f"{x},{z},{x}\n" for x, z in zip(FX, FZ, strict=True))
    table = read("Subject,S1,left\n" + ",".join(names) + "\n" + rows)
    assert (table.columns.tolist(), table.attrs.get("rate")) == (names, None)


def test_table_of_r_with_factors(read):
    rows = "".join(f'"{2 * i + 5}" "S1" "left foot" "pre" {x}\n' for i, x in enumerate(FX))
    table = read('"subject" "side" "visit" "Fx"\n' + rows)
    assert table.iloc[1].tolist() == [7, "S1", "left foot", "pre", FX[1]]
    assert table.attrs["kinds"] == {"Unnamed: 0": "label"}


def test_pieces_of_a_long_file_agree(read, monkeypatch):
    monkeypatch.setattr("zerolag._io.text.body._PIECE_ROWS", 7)
    monkeypatch.setattr("zerolag._io.text.body._PIECE_BYTES", 1)
    late = [",3,True"] * 30 + [',3.5,,"a, b"'] * 10
    content = "time,Fx,Fz,gain,on,note\n" + "".join(map("{}{}\n".format, ROWS, late))
    table = read(content)
    assert table["gain"].tolist() == [3] * 30 + [3.5] * 10
    assert table["note"].fillna("").tolist() == [""] * 30 + ["a, b"] * 10
    assert table["on"].count() == 30
    with pytest.raises(ValueError, match="line 37 has 'oops'"):
        read(content.replace(ROWS[35], "0.35,oops,1"))
