"""Writing, judged by two other readers. All files are generated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import zerolag
from zerolag import LowpassIIR, ZerolagWarning


@pytest.fixture
def markers(rng):
    columns = pd.MultiIndex.from_product([["heel", "große Zehe"], list("XYZ")])
    table = pd.DataFrame(rng.normal(500, 50, (20, 6)), np.arange(5, 25) / 50, columns)
    table.iloc[3, :3] = np.nan
    table.attrs["units"] = "mm"
    return table


def assert_reads_as(path, table, name=None):
    back = zerolag.read(path, table=name)
    assert_allclose(back, table, rtol=1e-7)
    assert_allclose(back.index, table.index, rtol=1e-12)
    assert back.columns.tolist() == table.columns.tolist()


def test_new_file_of_markers(markers, out, by_c3d, by_ezc3d):
    before = markers.copy()
    zerolag.write(markers, out)
    assert_reads_as(out, markers)
    assert zerolag.read(out).attrs["units"] == "mm"
    for oracle in (by_c3d, by_ezc3d):
        assert_allclose(oracle(out).markers, markers, rtol=1e-7)
    pd.testing.assert_frame_equal(markers, before)


def test_new_file_of_analogs(out, by_c3d, by_ezc3d):
    table = pd.DataFrame({"EMG": [1e-9, np.nan, 3], "on": [True, False, True]}, [0, 0.001, 0.002])
    table.attrs["units"] = {"EMG": "µV"}
    zerolag.write(table, out)
    assert_reads_as(out, table.astype(float))
    assert zerolag.read(out).attrs["units"] == {"EMG": "µV"}
    for oracle in (by_c3d, by_ezc3d):
        assert_allclose(oracle(out).analogs, table.astype(float), rtol=1e-7)


@pytest.mark.parametrize("floats", [True, False])
@pytest.mark.parametrize("name", ["markers", "analogs", "rotations"])
def test_unchanged_table_gives_the_same_bytes(generate, out, floats, name):
    trial = generate(floats=floats, segments=2)
    trial.parameters["POINT:LABELS"] = [b"\xe9paule", "", "knee", "surplus"]
    zerolag.write(trial.read(name), out)
    assert out.read_bytes() == trial.content()


@pytest.mark.parametrize("floats", [True, False])
@pytest.mark.parametrize("processor", ["intel", "dec", "mips"])
@pytest.mark.parametrize(("name", "other"), [("markers", "analogs"), ("analogs", "markers")])
def test_filtering_keeps_all_else(generate, out, by_c3d, by_ezc3d, processor, floats, name, other):
    plain = generate().save()
    old, old_parameters = by_c3d(plain), by_ezc3d(plain).parameters
    filtered = LowpassIIR(30)(generate(processor=processor, floats=floats).read(name))
    zerolag.write(filtered, out)
    for new in (by_c3d(out), by_ezc3d(out)):
        assert_allclose(getattr(new, name), filtered, atol=1e-6 * filtered.abs().max(axis=None))
        assert_array_equal(getattr(new, other), getattr(old, other))
    assert_array_equal(by_c3d(out).residuals, old.residuals)
    assert_array_equal(by_c3d(out).cameras, old.cameras)
    assert_equal(new.parameters, old_parameters)
    assert new.header["points"]["first_frame"] == 10
    assert new.header["events"]["events_time"][0] == 0.5
    assert new.header["events"]["events_label"][0].strip() == "RHS"


def test_cropped_with_a_marker_dropped_and_filled(trial, out, by_c3d):
    trial.parameters["TRIAL:ACTUAL_START_FIELD"] = np.array([11, 0])
    trial.parameters["TRIAL:ACTUAL_END_FIELD"] = np.array([60, 0])
    table = trial.read()[["toe"]].iloc[15:30].fillna(1.0)
    table.iloc[0, 1] = np.nan
    zerolag.write(table, out)
    assert_reads_as(out, trial.analogs().iloc[60:120], "analogs")
    new = by_c3d(out)
    residuals = trial.flags[15:30, 1] % 256 * trial.scale
    residuals[[0, 5, 6]] = -1, 0, 0
    assert_array_equal(new.residuals.ravel(), residuals)
    assert (new.reader.first_frame, new.reader.last_frame) == (26, 40)


def test_thinned_markers_keep_their_residuals(generate, out, by_c3d):
    trial = generate(channels=0)
    table = trial.read().iloc[::2]
    zerolag.write(table, out)
    assert_reads_as(out, table)
    assert_array_equal(by_c3d(out).residuals[:, 0], trial.flags[::2, 0] % 256 * trial.scale)


def test_analogs_alone_are_cropped_anywhere(generate, out, by_ezc3d):
    table = generate(markers=0, floats=False).read().iloc[3:18]
    zerolag.write(table, out)
    assert_reads_as(out, table)
    assert_array_equal(by_ezc3d(out).analogs, table)


def test_what_is_listed_by_marker_follows_it(trial, out, by_ezc3d):
    trial.parameters |= {"POINT:ANGLES": ["knee"], "POINT:ANGLE_UNITS": "deg"}
    zerolag.write(trial.read().rename(columns={"knee": "hip"}), out)
    table = zerolag.read(out)[["hip", "heel"]]
    for axis in "XYZ":
        table["new", axis] = 1.0
    zerolag.write(table, out)
    assert_reads_as(out, table)
    parameters = by_ezc3d(out).parameters
    assert parameters["POINT:DESCRIPTIONS"]["value"] == ["on the knee", "on the heel", ""]
    assert parameters["POINT:ANGLES"]["value"] == ["hip"]


def test_names_that_stay_keep_their_encoding(trial, out):
    trial.parameters["POINT:LABELS"] = [b"\xe9paule", "toe", "knee"]
    zerolag.write(trial.read().drop(columns="toe", level=0), out)
    assert b"\xe9paule" in out.read_bytes()


def test_plates_follow_their_channels(trial, out, by_ezc3d):
    table = trial.read("analogs").iloc[:, ::-1].assign(total=1.5)
    zerolag.write(table, out)
    new = by_ezc3d(out)
    assert_array_equal(new.analogs, table)
    assert new.parameters["FORCE_PLATFORM:CHANNEL"]["value"].ravel().tolist() == [6, 5, 4, 3, 2, 1]
    assert new.parameters["ANALOG:GAIN"]["value"].tolist() == [1, 0, 4, 3, 2, 1, 0, 0]
    assert new.parameters["ANALOG:UNITS"]["value"] == [*trial.units[::-1], ""]
    with pytest.warns(ZerolagWarning, match="lost a channel"):
        zerolag.write(table[["EMG"]], out)
    assert by_ezc3d(out).parameters["FORCE_PLATFORM:USED"]["value"] == 0


@pytest.mark.parametrize("stated", [True, False])
def test_unsigned_analogs_survive(generate, out, stated):
    trial = generate(floats=False)
    trial.counts += 31_000
    trial.offsets += 31_000
    if stated:
        trial.parameters["ANALOG:FORMAT"] = "UNSIGNED"
    zerolag.write(trial.read() / 3, out)
    assert_array_equal(zerolag.read(out, table="analogs"), trial.analogs())


@pytest.mark.parametrize(("offset", "factor"), [(2048, 1e-9), (-100, 1 / 3)])
def test_offset_gives_way_to_new_values(trial, out, by_ezc3d, offset, factor):
    trial.offsets[0] = offset
    trial.scales[1] = 0
    table = trial.read("analogs")
    table["EMG"] *= factor
    table["Fx"] = 2.5
    zerolag.write(table, out)
    assert_reads_as(out, table, "analogs")
    assert_allclose(by_ezc3d(out).analogs, table, rtol=1e-7)


@pytest.mark.parametrize("floats", [True, False])
def test_converting_to_metres(generate, out, by_c3d, by_ezc3d, floats):
    trial = generate(floats=floats, segments=1)
    metres = trial.read() / 1000
    metres.attrs["units"] = "m"
    zerolag.write(metres, out)
    assert_reads_as(out, metres)
    new = by_ezc3d(out)
    assert_allclose(new.analogs, trial.analogs() / [1, 1, 1, 1, 1000, 1000, 1000], rtol=1e-7)
    assert new.parameters["ANALOG:UNITS"]["value"][3:] == ["N", "Nm", "Nm", "Nm"]
    assert new.parameters["POINT:UNITS"]["value"] == ["m"]
    for key in ("FORCE_PLATFORM:CORNERS", "FORCE_PLATFORM:ORIGIN"):
        assert_allclose(new.parameters[key]["value"], trial.parameters[key] / 1000, rtol=1e-7)
    assert_allclose(new.rotations[:, 0, 2], [[0, 0, 1, 0.9]] * 50, rtol=1e-7)
    assert_allclose(by_c3d(out).residuals[0], trial.flags[0] % 256 * trial.scale / 1000, rtol=1e-6)


def test_correcting_a_wrong_unit_converts_nothing(trial, out, by_ezc3d):
    table = LowpassIIR(6)(trial.read())
    table.attrs["units"] = "cm"
    zerolag.write(table, out)
    key = "FORCE_PLATFORM:CORNERS"
    assert_array_equal(by_ezc3d(out).parameters[key]["value"], trial.parameters[key])


def test_new_units_of_outputs_and_channels(trial, out):
    trial.parameters |= {"POINT:ANGLES": ["knee"], "POINT:ANGLE_UNITS": "deg"}
    for name, units, label, expected in [
        ("markers", {"knee": "rad"}, ("knee", "X"), "rad"),
        ("markers", "m", ("knee", "X"), "deg"),
        ("analogs", {"EMG": "mV"}, "EMG", "mV"),
        ("analogs", {"EMG": "mV"}, "Fx", "N"),
    ]:
        table = trial.read(name)
        table.attrs["units"] = units
        zerolag.write(table, out)
        assert zerolag.read(out, table=name).attrs["units"][label] == expected


@pytest.mark.parametrize("rate", [23.976, 29.97, 59.94, 119.88, 239.76, 1000 / 3])
def test_ezc3d_reads_our_rates(generate, out, by_ezc3d, rate):
    for samples in (3, 7, 9, 10, 13, 15, 18, 36):
        trial = generate(rate=rate, samples=samples, frames=4)
        markers, analogs = trial.read(), trial.read("analogs")
        zerolag.write(markers, out)
        assert_array_equal(by_ezc3d(out).markers, markers)
        assert_array_equal(by_ezc3d(out).analogs, analogs)
        assert zerolag.read(out).index.equals(markers.index)
        tolerance = 2e-7 if rate == 1000 / 3 else 0
        assert_allclose(zerolag.read(out, table="analogs").index, analogs.index, rtol=tolerance)


def test_analog_rate_that_was_multiplied_in_32_bits(generate, out, by_ezc3d):
    trial = generate(rate=59.94, samples=10)
    trial.parameters["ANALOG:RATE"] = 599.39996
    assert trial.read("analogs").attrs["rate"] == 599.4
    zerolag.write(trial.read(), out)
    assert_array_equal(by_ezc3d(out).markers, trial.markers())


@pytest.mark.parametrize("samples", [7, 13, 14, 15])
def test_c3d_package_reads_rates_that_we_changed(generate, out, by_c3d, samples):
    trial = generate(rate=59.94, samples=samples)
    zerolag.write(trial.read(), out)
    assert_array_equal(by_c3d(out).analogs, trial.analogs())


@pytest.mark.parametrize(
    "missing", ["ANALOG:OFFSET", "ANALOG:SCALE", "ANALOG:RATE", "ANALOG", "POINT", ""]
)
def test_missing_parameters_are_supplied(trial, out, by_c3d, by_ezc3d, missing):
    trial.drop(missing)
    zerolag.write(trial.read(), out)
    for oracle in (by_c3d, by_ezc3d):
        assert_array_equal(oracle(out).markers, trial.markers())
        assert_array_equal(oracle(out).analogs, trial.read("analogs"))


def test_more_than_255_markers_and_channels(generate, out, by_ezc3d):
    trial = generate(markers=300, channels=600, frames=3, samples=1)
    for name in ("markers", "analogs"):
        table = trial.read(name).iloc[:, ::-1]
        zerolag.write(table, out)
        assert_array_equal(zerolag.read(out, table=name)[table.columns], table)
    assert_array_equal(by_ezc3d(out).analogs, table)


@pytest.mark.parametrize(("before", "frames"), [(0, 66_001), (65_500, 100), (200_000, 100)])
def test_frames_that_the_header_cannot_count(out, by_ezc3d, before, frames):
    table = pd.DataFrame({"EMG": np.arange(frames) + 1.0}, (before + np.arange(frames)) / 1000)
    zerolag.write(table, out)
    assert_reads_as(out, table)
    assert_array_equal(by_ezc3d(out).analogs, table)


@pytest.mark.parametrize("start", [-1, 1.7e9])
def test_start_that_is_no_frame_number(markers, out, start):
    markers.attrs["rate"] = 50
    zerolag.write(markers.set_axis(markers.index + start), out)
    assert_allclose(zerolag.read(out).index, np.arange(20) / 50)


def wide(columns, name):
    return pd.DataFrame(np.ones((2, columns)), [0, 0.1], [f"{name}{i}" for i in range(columns)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.rename(columns={"heel": "x" * 300}), "up to 255 bytes.*has 300"),
        (lambda t: t.rename(columns={"heel": "é" * 128}), "up to 255 bytes.*has 256"),
        (lambda t: t.rename(columns={"heel": "a\0b"}), "no NUL"),
        (lambda t: t * 1e40, "32-bit floats"),
        (lambda t: t.drop(t.index[5:9]), "evenly spaced"),
        (lambda t: t.iloc[:, :5], "X, Y and Z"),
        (lambda t: t["heel"].assign(side="left"), "only numbers"),
        (lambda t: wide(1000, "x" * 200), "bytes of names and parameters"),
    ],
)
def test_what_does_not_fit(markers, out, change, message):
    with pytest.raises(ValueError, match=message):
        zerolag.write(change(markers), out)
    assert not out.exists()


def test_more_samples_than_a_frame_holds(generate, out):
    table = generate(frames=1, channels=1, samples=40_000).read("analogs")
    with pytest.raises(ValueError, match="up to 65,535"):
        zerolag.write(table.assign(second=0.0), out)
