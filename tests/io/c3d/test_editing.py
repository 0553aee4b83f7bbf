"""Crops, new clocks, new rates and force plates, judged by two other readers. All is generated."""

import ezc3d
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import zerolag
from zerolag import HighpassIIR, LowpassIIR, ZerolagWarning


@pytest.fixture
def walk(generate):
    """Three seconds of smooth markers from time 0, with events at 0.25 s and 0.5 s."""
    trial = generate(frames=300, first=1)
    phases = np.multiply.outer(np.arange(300) / 100, np.sqrt(np.arange(11, 20)).reshape(3, 3))
    trial.steps = np.round(2000 * np.sin(phases) + trial.steps / 1000).astype(int)
    trial.parameters["FORCE_PLATFORM:ZERO"] = np.array([1, 10])
    return trial


def rezeroed(table):
    return table.set_axis(table.index - table.index[0])


def reset(table):
    return table.reset_index(drop=True)


def renumbered(table):
    return table.set_axis(np.arange(len(table)) / table.attrs["rate"])


def delayed(table):
    """What a causal filter does to slow movement, at its most misleading."""
    return table.shift(3).bfill() + 0.01


def resampled(table, rate):
    count = int((table.index[-1] - table.index[0]) * rate + 1e-6) + 1
    times = table.index[0] + np.arange(count) / rate
    columns = [np.interp(times, table.index, column) for _, column in table.items()]
    result = pd.DataFrame(np.column_stack(columns), times, table.columns)
    result.attrs = table.attrs | {"rate": rate}
    return result


@pytest.mark.parametrize(
    ("change", "reindex"),
    [(pd.DataFrame.copy, how) for how in (rezeroed, reset, renumbered)]
    + [(LowpassIIR(6), rezeroed)],
)
def test_rows_with_a_new_clock_keep_their_forces(walk, out, by_c3d, by_ezc3d, change, reindex):
    table = reindex(change(walk.read().loc[1:2]))
    zerolag.write(table, out)
    for new in (by_c3d(out), by_ezc3d(out)):
        assert_allclose(new.markers, table, rtol=1e-7)
        assert_array_equal(new.analogs, walk.analogs().iloc[400:804])
    assert new.header["points"]["first_frame"] == 0
    assert new.header["events"]["events_time"][0] == -0.5
    assert new.parameters["EVENT:TIMES"]["value"].ravel().tolist() == [0, -0.75]


@pytest.mark.parametrize("reindex", [rezeroed, reset, renumbered])
@pytest.mark.parametrize("change", [HighpassIIR(10), delayed])
def test_rows_whose_place_is_in_doubt_are_refused(walk, out, change, reindex):
    with pytest.raises(ValueError, match="keep the index that read gave"):
        zerolag.write(reindex(change(walk.read()).loc[1:2]), out)


def test_rows_that_are_plainly_from_another_time_are_refused(walk, out):
    table = walk.read().loc[1:2]
    with pytest.raises(ValueError, match="keep the index that read gave"):
        zerolag.write(table.set_axis(table.index - 0.5), out)


@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize("change", [HighpassIIR(10), delayed, np.negative, lambda t: t * 0])
def test_an_index_that_was_kept_is_believed(walk, out, by_c3d, change, start):
    zerolag.write(change(walk.read()).iloc[start : start + 80], out)
    assert_array_equal(by_c3d(out).analogs, walk.analogs().iloc[4 * start :][:320])


def test_a_whole_table_needs_no_index(trial, out, by_ezc3d):
    zerolag.write(reset(HighpassIIR(10)(trial.read())), out)
    assert_array_equal(by_ezc3d(out).analogs, trial.analogs())
    assert_allclose(by_ezc3d(out).parameters["EVENT:TIMES"]["value"].ravel(), [0, 0.15], 1e-6)


@pytest.mark.parametrize("start", [1, 0.994])
@pytest.mark.parametrize("names", [["analogs"], ["forces"], ["markers", "forces"]])
def test_crops_keep_whole_frames(walk, out, by_ezc3d, names, start):
    zerolag.write([walk.read(name).loc[start:2] for name in names], out)
    assert_array_equal(by_ezc3d(out).markers, walk.markers().iloc[100:200])
    assert_array_equal(by_ezc3d(out).analogs, walk.analogs().iloc[400:800])


@pytest.mark.parametrize(
    ("rows", "zero"),
    [(np.s_[:50], [1, 10]), (np.s_[:6], [1, 6]), (np.s_[50:], [0, 0]), (np.s_[::2], [1, 5])],
)
def test_the_baseline_stays_on_unloaded_frames(walk, out, by_ezc3d, rows, zero):
    zerolag.write(walk.read().iloc[rows], out)
    assert by_ezc3d(out).parameters["FORCE_PLATFORM:ZERO"]["value"].tolist() == zero


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_the_centre_of_pressure_survives_metres(generate, out, rng, kind):
    trial = generate(channels=9)
    corners = np.array([[400.0, 0, 0, 400], [600, 600, 0, 0], [0, 0, 0, 0]])
    trial.parameters |= {
        "FORCE_PLATFORM:TYPE": np.array([kind]),
        "FORCE_PLATFORM:CHANNEL": np.arange(2, 10)[:, None],
        "FORCE_PLATFORM:CORNERS": corners[..., None],
        "FORCE_PLATFORM:CAL_MATRIX": (np.eye(6) + rng.normal(0, 0.01, (6, 6)))[..., None],
        "FORCE_PLATFORM:FPCOPPOLY": np.tile([1e-16, 1e-11, 1e-6, 1e-11, 1e-6, 1e-2], 2)[:, None],
    }
    metres = trial.read() / 1000
    metres.attrs["units"] = "m"
    zerolag.write([metres, trial.read("forces")], out)
    old, new = (
        ezc3d.c3d(str(path), extract_forceplat_data=True)["data"]["platform"][0]
        for path in (trial.path, out)
    )
    loaded = abs(old["force"][2]) > 500
    for key, factor in (("force", 1), ("moment", 1000), ("center_of_pressure", 1000)):
        assert_allclose(new[key][:, loaded] * factor, old[key][:, loaded], rtol=1e-3, atol=1e-3)


def test_moments_that_were_converted_are_not_converted_again(trial, out, by_ezc3d):
    metres, moments = trial.read() / 1000, trial.read("forces")[["Mx", "My", "Mz"]] / 1000
    metres.attrs["units"], moments.attrs["units"] = "m", "Nm"
    zerolag.write([metres, moments], out)
    assert_allclose(by_ezc3d(out).analogs[:, 4:], moments, atol=1e-6)


@pytest.mark.parametrize("floats", [True, False])
def test_markers_with_their_forces(generate, out, by_c3d, by_ezc3d, floats):
    trial = generate(floats=floats, channels=8)
    markers, forces = trial.read(), trial.read("forces")
    assert markers.attrs["other_tables"] == ["analogs"]
    pd.testing.assert_frame_equal(forces, trial.analogs().iloc[:, 1:7])
    assert (forces.attrs["rate"], forces.attrs["units"]["Mx"]) == (400, "Nmm")
    markers, forces = LowpassIIR(6)(markers), LowpassIIR(6)(forces)
    zerolag.write([forces.iloc[:, ::-1], markers], out)
    for new in (by_c3d(out), by_ezc3d(out)):
        assert_allclose(new.markers, markers, rtol=1e-7)
        assert_allclose(new.analogs[:, 1:7], forces, atol=1e-3)
        assert_array_equal(new.analogs[:, [0, 7]], trial.analogs().iloc[:, [0, 7]])
    assert new.parameters["ANALOG:UNITS"]["value"] == trial.units


def test_no_plates(generate):
    with pytest.raises(ValueError, match=r"no force plates.*'markers' or 'analogs'"):
        generate(channels=2).read("forces")


@pytest.mark.parametrize(
    "rates",
    [
        {"markers": 50},
        {"markers": 200},
        {"markers": 80},
        {"analogs": 100},
        {"analogs": 1000},
        {"markers": 60, "analogs": 180},
    ],
)
def test_new_rates(walk, out, by_c3d, by_ezc3d, rates):
    tables = {name: resampled(walk.read(name), rate) for name, rate in rates.items()}
    zerolag.write(list(tables.values()), out)
    for name, table in ({"markers": walk.markers(), "analogs": walk.analogs()} | tables).items():
        back = zerolag.read(out, table=name)
        assert back.index[-1] >= 2.96
        assert_allclose(back.index, table.index[: len(back)])
        for oracle in (by_c3d, by_ezc3d):
            assert_allclose(getattr(oracle(out), name), table.iloc[: len(back)], atol=1e-3)


def test_a_start_between_frames_moves_the_events_too(walk, out, by_ezc3d):
    with pytest.warns(ZerolagWarning, match=r"moved by -0\.01 s"):
        zerolag.write(resampled(walk.read().iloc[1:], 25), out)
    assert_array_equal(by_ezc3d(out).analogs[:100], walk.analogs().iloc[4:104])
    assert_allclose(by_ezc3d(out).parameters["EVENT:TIMES"]["value"].ravel(), [0, 0.24], 1e-6)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (lambda read: resampled(read(), 60), "400 Hz do not fill whole frames at 60 Hz"),
        (lambda read: resampled(read("analogs"), 50), "write them together"),
        (lambda read: resampled(read("forces"), 100), "resample table='analogs' instead"),
        (lambda read: read("analogs").iloc[1::2], "resample the tables from one start"),
        (lambda read: read().drop(1.0), "not evenly spaced"),
        (lambda read: read().reindex(np.arange(320) / 100), "go beyond"),
        (lambda read: read("forces").assign(total=0), "'total' is not one channel"),
        (lambda read: [read("forces"), read("analogs")], "a part of them"),
        (lambda read: [read(), read("markers")], "same table"),
        (lambda read: [read().loc[:1], read("forces").loc[2:]], "share no whole frame"),
        (lambda read: [rezeroed(read().loc[1:]), read("forces")], "different amounts"),
    ],
)
def test_what_cannot_be_put_together(walk, out, tables, message):
    with pytest.raises(ValueError, match=message):
        zerolag.write(tables(walk.read), out)
    assert not out.exists()


@pytest.mark.parametrize("markers", [0, 3])
def test_rotations_follow_new_rates(generate, out, by_ezc3d, markers):
    trial = generate(floats=False, markers=markers, segments=1, poses=2)
    analogs = resampled(trial.read("analogs"), 1000)
    zerolag.write([analogs, trial.read("rotations").iloc[::2]], out)
    new = by_ezc3d(out)
    assert_allclose(new.analogs, analogs.iloc[:490], atol=1e-3)
    assert_array_equal(new.rotations, by_ezc3d(trial.path).rotations[:98:2])
