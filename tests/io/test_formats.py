"""The formats and their exporters' variants, read and written back. Every file is generated."""

import random
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import zerolag
from zerolag import ZerolagWarning

N = 30
# Two markers at 100 Hz from frame 11, with values that three decimals spell exactly.
XYZ = np.round(500 + 100 * np.sin(np.arange(N)[:, None] / 9 + np.arange(6)), 3)
XYZ[4:6, 3:] = np.nan
LABELS = [(marker, axis) for marker in ("heel", "toe") for axis in "XYZ"]


def rows(lead, sep, gap="", tail=""):
    cells = [[gap if np.isnan(v) else f"{v:.3f}" for v in row] for row in XYZ]
    leads = [lead.format(frame=i + 11, zero=i + 10, time=(i + 10) / 100) for i in range(N)]
    return "".join(f"{a}{sep.join(b)}{tail}\n" for a, b in zip(leads, cells, strict=True))


TRC_HEADER = (
    "PathFileType\t4\t(X/Y/Z)\tC:\\lab\\walk.trc\n"
    "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\tOrigDataStartFrame\tOrigNumFrames\n"
    "100.00\t200.00\t30\t2\tmm\t200.00\t1\t900\n"
    "Frame#\tTime\theel\t\t\ttoe\t\t\n\t\tX1\tY1\tZ1\tX2\tY2\tZ2\n\n"
)
TRC_LEAD = "{frame}\t{time:.3f}\t"
TRC = TRC_HEADER + rows(TRC_LEAD, "\t", "NaN")
EVENTS = "Events\n100\nSubject,Context,Name,Time (s),Description\nS1,Left,Foot Strike,0.15,Down\n\n"
DEVICES = "Devices\n200\n,,Plate - Force,,EMG\nFrame,Sub Frame,Fx,Fz,VL\n,,N,N,V\n" + "".join(
    f"{11 + i // 2},{i % 2},{i}.5,{-i},0.25\n" for i in range(2 * N)
)
TRAJECTORIES = (
    "Trajectories\n100\n,,heel,,,toe,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n,,mm,mm,mm,mm,mm,mm\n"
)
TRAJECTORIES += rows("{frame},0,", ",")
VICON = f"{EVENTS}{DEVICES}\n{TRAJECTORIES}\n"
QTM_HEADER = (
    "FILE_VERSION\t2.0.0\nNO_OF_FRAMES\t30\nNO_OF_CAMERAS\t8\nNO_OF_MARKERS\t2\nFREQUENCY\t100\n"
    "DESCRIPTION\t--\nTIME_STAMP\t2024-05-01, 12:00:00\t5.5\nDATA_INCLUDED\t3D\n"
    "EVENT\tstrike\t15\t0.14\nMARKER_NAMES\theel\ttoe\nTRAJECTORY_TYPES\tMeasured\tMixed\n"
)
QTM_NAMES = "\t".join(" ".join(label) for label in LABELS) + "\n"
QTM_ROWS = rows("{frame}\t{time:.5f}\t", "\t", "0.000")
MOTIVE = (
    "Format Version,1.23,Take Name,walk,Capture Frame Rate,200.0,Export Frame Rate,100.000000,"
    "Total Exported Frames,30,Rotation Type,Quaternion,Length Units,Millimeters\n\n"
    ",Type" + ",Marker" * 6 + "\n,Name,heel,heel,heel,toe,toe,toe\n,ID,1,1,1,2,2,2\n"
    "," + ",Position" * 6 + "\nFrame,Time (Seconds),X,Y,Z,X,Y,Z\n"
) + rows("{zero},{time:.6f},", ",")

MARKER_FILES = {
    "walk.trc": TRC,
    "blanks.trc": TRC_HEADER + rows(TRC_LEAD, "\t", tail="\t"),
    "trimmed.trc": TRC_HEADER + rows(TRC_LEAD, "\t").replace("\t\t\t\n", "\n"),
    "zeros.trc": TRC_HEADER + rows(TRC_LEAD, "\t", "0.000"),
    "indented.trc": TRC_HEADER.replace("\t", "  ") + rows("\t" + TRC_LEAD, "\t"),
    "commas.trc": TRC.replace("\t", ",").replace(",30,2,", ",999999999999,7,"),
    "decimal commas.trc": TRC.replace(".", ","),
    "lower case.trc": TRC.lower(),
    "trc.txt": TRC,
    "vicon.csv": VICON,
    "vicon events last.csv": f"{TRAJECTORIES}\n{EVENTS}",
    "vicon semicolons.csv": VICON.replace(",", ";").replace(".", ","),
    "vicon tabs.txt": VICON.replace(",", "\t"),
    "qtm.tsv": QTM_HEADER + "Frame\tTime\t" + QTM_NAMES + QTM_ROWS,
    "qtm without names.tsv": QTM_HEADER + QTM_ROWS,
    "qtm without header.tsv": "Frame\tTime\t" + QTM_NAMES + QTM_ROWS,
    "qtm untimed.tsv": QTM_HEADER + QTM_NAMES + rows("", "\t", "NULL"),
    "qtm untimed without names.tsv": QTM_HEADER + rows("", "\t", "0.000", "\t"),
    "motive.csv": MOTIVE,
    "motive 1.csv": MOTIVE.replace(",Type,", ",,")
    .replace(",Name,", ",,")
    .replace(" (Seconds)", ""),
    "motive 3.csv": MOTIVE.replace(",,Position", ",Parent,,,,,,\n,,Position"),
}
OTHER_FILES = {
    "angles.mot": "Angles\nversion=1\nnRows=30\nnColumns=7\ninDegrees=no\n\nA note.\nendheader\n"
    "time\ta\tb\tc\td\te\tf\n" + rows("{time}\t", "\t", "0"),
    "poses.csv": "scorer"
    + ",net" * 6
    + "\nindividuals,m1,m1,m1,m2,m2,m2\nbodyparts"
    + ",nose" * 6
    + "\ncoords"
    + ",x,y,likelihood" * 2
    + "\n"
    + rows("{zero},", ","),
    "plate.anc": "File_Type:\tAnalog R/C ASCII\nDuration(Sec.):\t0.29\t#Channels:\t6\n"
    "BitDepth:\t16\tPreciseRate:\t100.000000\n\n\nName\ta\tb\tc\td\te\tf\n"
    + ("Rate" + "\t100" * 6 + "\nRange" + "\t5000" * 6 + "\n")
    + rows("{time:.6f}\t", "\t", "0"),
    "opal.csv": "Format=7,5718,,Lumbar,5778,,\nTime,Gyroscope,,,Gyroscope,,\n,X,Y,Z,X,Y,Z\n"
    + rows("1550879504{zero}0000,", ","),
    "plate.txt": "Export\nRate (Hz):\t100.0\t100.0\nt (ms)\ta\tb\tc\td\te\tf\n"
    + "\tN" * 6
    + "\n"
    + rows("{zero}0\t", "\t"),
}
FILES = MARKER_FILES | OTHER_FILES


@pytest.fixture
def read(tmp_path):
    def read(name, content=None, **options):
        (tmp_path / name).write_text(content or FILES[name])
        table = zerolag.read(tmp_path / name, **options)
        (tmp_path / name).unlink()  # Writing must not need it.
        return table

    return read


@pytest.mark.parametrize("name", MARKER_FILES)
def test_markers(read, name):
    table = read(name)
    assert table.columns.tolist() == LABELS
    np.testing.assert_array_equal(table, XYZ)
    np.testing.assert_allclose(table.index, (np.arange(N) + 10 * ("untimed" not in name)) / 100)
    assert (table.index.name, table.attrs["rate"], table.attrs["units"]) == ("time", 100, "mm")
    assert table.attrs["time_unit"] == "s"
    assert "kinds" not in table.attrs


@pytest.mark.parametrize("name", [n for n in FILES if n == "walk.trc" or not n.endswith(".trc")])
def test_unchanged_table_gives_the_same_file(read, tmp_path, name):
    zerolag.write(read(name), tmp_path / name)
    assert (tmp_path / name).read_text() == re.sub(r"(?<=\d)\t\n", "\n", FILES[name])


def tops(table):
    return table.columns.get_level_values(0).unique()


def renamed(table):
    return table.rename(columns={tops(table)[0]: "m1:new one"}, level=0)


EDITS = {
    "filtered": lambda table: zerolag.LowpassIIR(6, fs=100)(table),
    "cropped": lambda table: table.iloc[3:20],
    "thinned": lambda table: table.iloc[::2],
    "shifted": lambda table: table.set_axis(table.index + 7),
    "dropped": lambda table: table[tops(table)[1:]],
    "reordered": lambda table: table[tops(table)[::-1]],
    "renamed": renamed,
    "added": lambda table: pd.concat([table, renamed(table)[["m1:new one"]] / 3], axis=1),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
@pytest.mark.parametrize(
    "name",
    [
        "blanks.trc",
        "vicon semicolons.csv",
        "qtm.tsv",
        "qtm without names.tsv",
        "motive.csv",
        *OTHER_FILES,
    ],
)
def test_edited_table_reads_back_exactly(read, tmp_path, name, edit):
    source = read(name)
    table = edit(source)
    zerolag.write(table, tmp_path / name)
    back = zerolag.read(tmp_path / name)
    assert back.columns.tolist() == table.columns.tolist()
    np.testing.assert_array_equal(back, table)
    np.testing.assert_allclose(back.index, table.index)
    if "rate" in source.attrs:
        assert back.attrs["rate"] == pytest.approx(1 / np.diff(table.index).mean(), rel=1e-5)
    assert back.attrs.get("units") == source.attrs.get("units")
    assert (tmp_path / name).read_text()[:6] == FILES[name][:6]


def test_trc_keeps_frame_numbers_and_corrects_counts(read, tmp_path):
    zerolag.write(read("commas.trc").iloc[2:12, 3:], tmp_path / "a.trc")
    lines = (tmp_path / "a.trc").read_text().splitlines()
    assert lines[2] == "100.00\t200.00\t10\t1\tmm\t200.00\t1\t900"
    assert lines[6].startswith("13\t0.120\t")


def test_trc_path_through_the_origin_is_not_a_gap(read):
    line = "".join(f"{i}\t{i / 100}" + f"\t{i - 5}" * 6 + "\n" for i in range(N))
    assert read("a.trc", TRC_HEADER + line).notna().all(axis=None)


@pytest.mark.parametrize("name", ["walk.trc", "vicon.csv", "qtm.tsv", "motive.csv", "angles.mot"])
def test_cut_off_file_and_stray_word(read, name):
    content = FILES[name].rstrip()
    last = content.count("\n") + 1
    with pytest.raises(ValueError, match=f"line {last} has .* cut off"):
        read(name, content[:-20])
    with pytest.raises(ValueError, match=f"line {last} has 'oops'"):
        read(name, content[:-7] + "oops\n")


def test_vicon_sections(read, tmp_path):
    devices = read("vicon.csv", table="devices")
    assert devices.columns.tolist() == [
        ("Plate - Force", "Fx"),
        ("Plate - Force", "Fz"),
        ("EMG", "VL"),
    ]
    np.testing.assert_allclose(devices.index, 0.1 + np.arange(2 * N) / 200)
    assert devices.attrs["units"]["EMG", "VL"] == "V"
    zerolag.write(devices * 2, tmp_path / "a.csv")
    written = (tmp_path / "a.csv").read_text()
    assert written.startswith(EVENTS)
    assert written.endswith(f"\n40,1,119.0,-118,0.5\n\n{TRAJECTORIES}\n")
    with pytest.raises(ValueError, match="expected 'Devices' or 'Trajectories'"):
        read("vicon.csv", table="joints")


@pytest.mark.parametrize("bare", ["{},,,,", "{}"])
@pytest.mark.parametrize("per_frame", [1, 3])
def test_vicon_rows_with_only_a_frame_number(read, bare, per_frame):
    gaps = [0, 4, 6, 7, 8, 17]
    lines = [
        (bare if i in gaps else "{},{},1.5,2,3,4").format(i // per_frame + 1, i % per_frame)
        for i in range(18)
    ]
    header = "Devices\n300\n,,EMG,,,\nFrame,Sub Frame,a,b,c,d\n,,V,V,V,V\n"
    table = read("a.csv", header + "\n".join(lines) + "\n")
    np.testing.assert_allclose(table.index, np.arange(18) / 300)
    assert np.flatnonzero(table.isna().all(axis=1)).tolist() == gaps
    with pytest.raises(ValueError, match="line 7 has no time or frame number in column 2"):
        read("a.csv", header + "\n".join([lines[0], "2,,1.5,2,3,4", *lines[2:]]) + "\n")


@pytest.mark.parametrize("unit", ["deg", "rad"])
def test_vicon_segments_are_rotation_vectors(read, unit):
    header = "Segments\n100\n,,Foot,,,,Knee,,\nFrame,Sub Frame,RX,RY,RZ,TX,X,Y,Z\n"
    units = f",,{unit},{unit},{unit},mm,deg,deg,deg\n"
    table = read("a.csv", header + units + "1,0,1,2,3,4,5,6,7\n2,0,1,2,3,4,5,6,7\n")
    assert list(table.attrs["kinds"].values()) == ["rotation_vector"] * 3 + ["angle"] * 3
    assert table.attrs["units"]["Foot", "RY"] == unit


def test_qualisys_analog_force_and_rigid_body_files(read):
    analog = "NO_OF_SAMPLES\t2\nFREQUENCY\t1000\nDATA_INCLUDED\tANALOG\nCHANNEL_NAMES\tVL\tRF\n"
    table = read("a.tsv", analog + "SAMPLE\tTIME\tVL\tRF\n1\t0.000\t0.5\t0\n2\t0.001\t0\t0\n")
    assert table.to_dict("list") == {"VL": [0.5, 0], "RF": [0, 0]}
    force = "NO_OF_SAMPLES\t2\nFREQUENCY\t500\nDATA_INCLUDED\tForce\nFORCE_PLATE_WIDTH\t400.0\n"
    table = read("f.tsv", force + ("\t".join("123456789") + "\n") * 2)
    assert table.loc[0.002, ["Force_Z", "COP_X"]].tolist() == [3, 7]
    body = "\t".join(map(str, range(1, 17)))
    header = "NO_OF_FRAMES\t2\nFREQUENCY\t100\nDATA_INCLUDED\t6D\nBODY_NAMES\tbat\tball\n"
    table = read("b.tsv", header + f"1\t0.0\t{body}\t\t{body}\n2\t0.01\t{body}\t\t{body}\n")
    assert table["ball"].iloc[0][["X", "Yaw", "Rot[8]"]].tolist() == [1, 6, 16]
    kinds = table.attrs["kinds"]
    assert Counter(kinds.values()) == {"angle": 6, "quality": 2, "rotation_matrix": 18}
    assert (kinds["bat Yaw"], kinds["ball Residual"]) == ("angle", "quality")


def test_motive_rigid_body(read):
    header = MOTIVE.partition("\n")[0] + "\n\n,Type" + ",Rigid Body" * 8 + "\n,Name" + ",bat" * 8
    header += "\n,ID" + ",1" * 8 + "\n," + ",Rotation" * 4 + ",Position" * 3 + ",Mean Marker Error"
    rows = "\nFrame,Time,X,Y,Z,W,X,Y,Z,\n0,0,0,0,0,1,0,0,0,\n1,0.01,0,0.6,0,0.8,4,5,6,0.1\n"
    table = read("a.csv", header + rows)
    assert table.iloc[0].isna().all()
    assert table["bat"].iloc[1].to_dict() == {"X": 4, "Y": 5, "Z": 6}
    rotation = {f"bat Rotation {part}": "quaternion" for part in "XYZW"}
    assert table.attrs["kinds"] == rotation | {"bat Mean Marker Error": "quality"}


def test_deeplabcut_has_frames_but_no_rate(read):
    table = read("poses.csv")
    assert table.columns[[0, 5]].tolist() == [("m1:nose", "x"), ("m2:nose", "likelihood")]
    assert table.index.tolist() == list(range(10, 40))
    assert set(table.attrs["kinds"].items()) == {
        (f"{mouse}:nose likelihood", "confidence") for mouse in ("m1", "m2")
    }
    with pytest.raises(ValueError, match="fs"):
        zerolag.LowpassIIR(6)(table)


def test_absent_animal_is_a_gap(read, tmp_path):
    content = FILES["poses.csv"] + "40,-1.0,-1.0,-1.0,-1.0,7.5,0.9\n"
    table = read("poses.csv", content)
    np.testing.assert_array_equal(table.loc[40], [np.nan] * 3 + [-1, 7.5, 0.9])
    zerolag.write(table, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == content


@pytest.mark.parametrize(
    "name", ["walk.trc", "blanks.trc", "trimmed.trc", "vicon.csv", "qtm.tsv", "motive.csv"]
)
@pytest.mark.parametrize("row", [0, 12])
def test_row_that_lost_a_middle_cell(read, name, row):
    before, after = re.split(rf"{XYZ[row, 1]:.3f}[\t,]", FILES[name], maxsplit=1)
    with pytest.raises(ValueError, match=f"line {before.count(chr(10)) + 1} .*'toe'.*lost a cell"):
        read(name, before + after)


@pytest.mark.parametrize("name", ["walk.trc", "qtm untimed.tsv", "qtm.tsv", "vicon.csv"])
def test_first_marker_named_with_a_digit(read, name):
    table = read(name, FILES[name].replace("heel", "5MT"))
    np.testing.assert_array_equal(table["5MT"], XYZ[:, :3])


def test_thinned_qualisys_channels_restate_their_rate(read, tmp_path):
    header = "TOT_NO_OF_CHAN\t2\nDATA_INCLUDED\tANALOG\nCHANNEL_NAMES\tVL\tRF\n"
    content = header + "CHANNEL_FREQUENCIES\t1000\t1000\nVL\tRF\n" + "0.5\t0.25\n" * 10
    zerolag.write(read("a.tsv", content).iloc[::2], tmp_path / "a.tsv")
    assert "CHANNEL_FREQUENCIES\t500\t500\n" in (tmp_path / "a.tsv").read_text()


def test_angles_are_stated_to_wrap(read):
    outputs = TRAJECTORIES.replace("Trajectories", "Model Outputs").replace("mm", "deg", 3)
    assert read("a.csv", outputs).attrs["kinds"] == {f"heel {axis}": "angle" for axis in "XYZ"}
    euler = MOTIVE.replace("Position", "Rotation", 3)
    assert set(read("a.csv", euler).attrs["kinds"].values()) == {"angle"}


def test_mot_with_a_gap_is_of_a_version_in_which_opensim_reads_it(read, tmp_path):
    table = read("angles.mot")
    table.iloc[3, 1] = np.nan
    zerolag.write(table, tmp_path / "a.mot")
    lines = (tmp_path / "a.mot").read_text().splitlines()
    assert {"version=3", "inDegrees=no", "A note."} <= set(lines)
    assert "version=1" not in lines


def test_changed_unit_reaches_the_header(read, tmp_path):
    for name in ("walk.trc", "vicon.csv", "motive.csv"):
        table = read(name) / 1000
        table.attrs["units"] = "m"
        zerolag.write(table, tmp_path / name)
        assert zerolag.read(tmp_path / name).attrs["units"] == "m"
    table = read("qtm.tsv") / 1000
    table.attrs["units"] = "m"
    with pytest.warns(ZerolagWarning, match="millimetres"):
        zerolag.write(table, tmp_path / "a.tsv")


def damaged(content, dice):
    pieces = ["", "", "\n", "\t", ",", ";", " ", '"', "#", "-", "x", "NaN", "1e999", "9" * 25]
    lines = content.splitlines(keepends=True)
    row = dice.randrange(dice.choice([12, len(lines)]))
    line = lines[row]
    start = dice.randrange(len(line))
    spoiled = line[:start] + dice.choice(pieces) + line[start + dice.choice([0, 1, 8, 99]) :]
    lines[row] = dice.choice([spoiled, spoiled, "", 2 * line])
    return "".join(lines)


@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
@pytest.mark.parametrize("name", FILES)
def test_damage_gives_a_table_or_a_message_about_the_file(read, name):
    dice = random.Random(name)
    for _ in range(8):
        try:
            outcome = read(name, damaged(FILES[name], dice)).attrs["source"]
        except ValueError as error:
            outcome = str(error)
        assert name in outcome
