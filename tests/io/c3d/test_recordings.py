"""Public files, against their catalogue, two other readers, and what is known of the trials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import zerolag
from zerolag import LowpassIIR, ZerolagWarning

pytestmark = pytest.mark.filterwarnings("ignore:The C3D file scales its markers by 0.0551")

# Frames, their rate, markers, analog channels, their rate, and a library that reads the file.
FILES = {
    "c3d/bmc_Gait.c3d": (487, 100, 33, 28, 1000, "ezc3d"),
    "c3d/duplicate_labels.c3d": (1050, 100, 48, 0, 0, "ezc3d"),
    "c3d/kistler_CMJ_1plate.c3d": (800, 100, 0, 8, 1000, "ezc3d"),
    "c3d/vicon_HC033A10.c3d": (170, 100, 292, 24, 1000, "ezc3d"),
    "more/c3d/btk_shd01.c3d": (237, 250, 27, 6, 1000, "c3d"),
    "more/c3d/many_analogs.c3d": (710, 100, 32, 922, 100, "ezc3d"),
    "more/c3d/sample02_DEC_INT.C3D": (89, 50, 36, 16, 200, "ezc3d"),
    "more/c3d/sample02_pc_real.c3d": (89, 50, 36, 16, 200, "ezc3d"),
    "more/c3d/sample02_sgi_real.c3d": (89, 50, 36, 16, 200, "c3d"),
    "more/c3d/sample06_MACsample.c3d": (180, 60, 33, 16, 1020, None),
    "more/c3d/sample08_TESTDPI.c3d": (450, 50, 26, 16, 200, "ezc3d"),
    "more/c3d/sample13_Dance.c3d": (499, 65.053345, 40, 8, 65.053345, None),
    "more/c3d/sample20_phasespace_sample.c3d": (701, 30, 40, 0, 0, None),
    "more/c3d/sample22_BKINtechnologies.c3d": (5065, 1000, 2, 20, 1000, "c3d"),
    "more/c3d/sample24_MotionMonitor.c3d": (840, 140, 8, 16, 980, "ezc3d"),
    "more/c3d/sample28_type1.C3D": (296, 100, 28, 6, 100, "c3d"),
}


def assert_close(found, table):
    """To 32 bits of each column's peak."""
    peaks = table.abs().max().fillna(0).to_numpy() + 1e-30
    assert_allclose(np.asarray(found) / peaks, table / peaks, rtol=0, atol=1.1e-6)


@pytest.mark.filterwarnings("ignore:'Hips_rx'")  # Analog channels that are angles, and wrap.
@pytest.mark.filterwarnings("ignore:.*'Hips_cw'")  # Others of that file hold only 0 and 1.
@pytest.mark.parametrize("file", FILES)
def test_read_filtered_and_written_back(recordings, out, by_c3d, by_ezc3d, file):
    frames, rate, markers, channels, analog_rate, library = FILES[file]
    shapes = {"markers": (rate, 3 * markers), "analogs": (analog_rate, channels)}
    tables = {}
    for name, (table_rate, columns) in shapes.items():
        if columns:
            tables[name] = zerolag.read(recordings / file, table=name)
            assert tables[name].shape == (round(frames * table_rate / rate), columns)
            assert tables[name].attrs["rate"] == table_rate
    if library:
        oracle = (by_c3d if library == "c3d" else by_ezc3d)(recordings / file)
        for name, table in tables.items():
            assert_close(getattr(oracle, name), table)
    for name, table in tables.items():
        filtered = LowpassIIR(6)(table)
        zerolag.write(filtered, out)
        for other, expected in (tables | {name: filtered}).items():
            back = zerolag.read(out, table=other)
            assert back.index.equals(tables[other].index)
            assert back.columns.equals(expected.columns)
            assert back.attrs.get("units") == expected.attrs.get("units")
            assert_close(back, expected)
        # ezc3d cannot read the 163-letter description in this file, which we keep.
        oracle = by_c3d if "BKIN" in file else by_ezc3d
        assert_close(getattr(oracle(out), name), filtered)


def test_one_trial_from_three_processors(recordings):
    folder = recordings / "more/c3d"
    for name in ("markers", "analogs"):
        intel, dec, mips = (
            zerolag.read(folder / f"sample02_{file}", table=name)
            for file in ("pc_real.c3d", "DEC_INT.C3D", "sgi_real.c3d")
        )
        assert mips.equals(intel)
        assert_allclose(dec, intel, atol=0.282 if name == "markers" else 0)


def test_unsigned_offsets(recordings):
    analogs = zerolag.read(recordings / "more/c3d/btk_shd01.c3d", table="analogs")
    assert analogs["Fz"].mean() == pytest.approx(729.5, abs=0.05)


def test_of_two_scales_the_one_that_gives_a_human_height(recordings):
    with pytest.warns(ZerolagWarning, match="0.0551136 was taken"):
        markers = zerolag.read(recordings / "more/c3d/sample06_MACsample.c3d")
    assert 1300 < markers.iloc[:, 2].median() < 1600  # The right shoulder.


def test_theia(recordings, out, by_ezc3d):
    path = recordings / "more/c3d/theia_rotations.c3d"
    poses = zerolag.read(path)
    assert (poses.shape, poses.attrs["rate"], len(poses.attrs["kinds"])) == ((340, 252), 85, 189)
    pelvis = by_ezc3d(path).rotations[:, 1]
    assert_array_equal(poses["pelvis_4X4"][["R12", "Z"]], pelvis[:, [0, 2], [1, 3]])
    filtered = LowpassIIR(6)(poses)
    zerolag.write(filtered, out)
    assert zerolag.read(out).index.equals(poses.index)
    assert_close(zerolag.read(out), filtered)
    assert_close(by_ezc3d(out).rotations[:, 1, :3, 3], filtered["pelvis_4X4"][["X", "Y", "Z"]])
