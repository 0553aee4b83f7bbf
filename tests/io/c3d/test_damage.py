"""Seeded damage to generated files gives the right table or a ValueError, in bounded memory."""

import tracemalloc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import zerolag
from zerolag import ZerolagWarning
from zerolag._io.formats.c3d import C3d, write_c3d

KINDS = [
    {},
    {"processor": "mips", "floats": False},
    {"processor": "dec", "segments": 1},
    {"markers": 0, "channels": 0, "segments": 2},
]
# The header's words for markers, analog values, last frame, data start and analog samples.
RESTATED = [2, 3, 4, 5, 8, 9, 16, 17, 18, 19]


def tables(trial):
    held = {"markers": trial.names, "analogs": trial.channels, "rotations": trial.rotations.size}
    return [name for name, items in held.items() if items]


def attempt(content, name):
    """The table and whether there was a warning; no table if there was a ValueError of ours."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ZerolagWarning)
        try:
            return C3d(content, name).table(), bool(caught)
        except ValueError as error:
            message = str(error)
    assert "C3D file" in message or "got table=" in message
    return None, False


def damaged(content, places, rng):
    content = bytearray(content)
    for place in places:
        choices = [0, 1, 127, 128, 255, content[place] ^ 1 << rng.integers(8), rng.integers(256)]
        content[place] = rng.choice(choices)
    return bytes(content)


def structure(content):
    """The bytes that chain the parameters and give their shapes, and the counts in the header."""
    places = [*RESTATED, 514]
    order = "big" if content[515] == 86 else "little"
    at = 516
    while content[at]:
        link = at + 2 + content[at]
        places += [at, link, link + 1]
        if content[at + 1] < 128:
            places += range(link + 2, link + 4 + content[link + 3])
        at = link + int.from_bytes(content[link : link + 2], order)
    return places


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_structure_is_never_misread_in_silence(generate, rng, kind):
    trial = generate(**kind)
    content = trial.content()
    expected = {name: C3d(content, name).table() for name in tables(trial)}
    recovered = 0
    for place in structure(content):
        name = rng.choice(list(expected))
        table, warned = attempt(damaged(content, [place], rng), name)
        if table is not None and not warned:
            assert table.equals(expected[name]), place
            assert table.attrs == expected[name].attrs, place
            recovered += 1
    assert recovered > 50


@pytest.mark.parametrize("kind", KINDS)
def test_cut_off_anywhere(generate, rng, kind):
    trial = generate(**kind)
    content = trial.content()
    expected = C3d(content, None).table()
    for length in [*range(2, len(content), 512), *rng.integers(2, len(content), 60)]:
        table, warned = attempt(content[:length], None)
        assert table is None or (table.equals(expected) and not warned), length


@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_any_damage_gives_a_table_that_survives_writing_or_a_value_error(generate, rng, kind):
    """A changed name or value cannot be told from a true one, since the format has no checksum."""
    trial = generate(**kind)
    content = trial.content()
    written = 0
    for _ in range(100):
        places = rng.integers(1, rng.choice([24, 2048, len(content)]), rng.integers(1, 8))
        name = rng.choice(tables(trial))
        broken = damaged(content, places, rng)
        table, _ = attempt(broken, name)
        if table is None:
            continue
        try:
            result = write_c3d(table, C3d(broken, name))
        except ValueError as error:
            message = str(error)
            assert "C3D file" in message
        else:
            assert C3d(result, name).table().equals(table)
            written += 1
    assert written > 20


def test_huge_claims_take_no_memory(trial):
    trial.header |= dict.fromkeys(["points", "analog_values", "last"], 65535)
    trial.parameters |= {"POINT:USED": 4e9, "ANALOG:USED": 4e9, "POINT:LONG_FRAMES": 4e9}
    content = bytearray(trial.content())
    at = content.index(b"LABELS") + 9
    content[at : at + 8] = bytes([7, 0, *[255] * 6])  # 255 to the sixth names of no letters.
    tracemalloc.start()
    try:
        assert attempt(bytes(content), None)[0] is None
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("length", [30, 600, -2000])
def test_message_for_a_cut_off_file(trial, length):
    trial.path.write_bytes(trial.content()[:length])
    with pytest.raises(ValueError, match=r"generated\.c3d: the C3D file is cut off"):
        zerolag.read(trial.path)


def break_parameter(trial, name):
    content = bytearray(trial.content())
    content[content.index(name) + len(name) + 3] = 200  # Its number of dimensions.
    trial.path.write_bytes(content)


def test_damaged_calibration_is_not_replaced_by_a_default(trial, out):
    break_parameter(trial, b"OFFSET")
    with pytest.raises(ValueError, match="damaged: its ANALOG:OFFSET"):
        zerolag.read(trial.path, table="analogs")
    markers = zerolag.read(trial.path)
    with pytest.raises(ValueError, match="damaged: its ANALOG:OFFSET"):
        zerolag.write(markers, out)


def test_damaged_parameter_that_no_table_needs(trial, out, by_ezc3d):
    break_parameter(trial, b"MASS")
    with pytest.warns(ZerolagWarning, match="will lack it"):
        zerolag.write(zerolag.read(trial.path), out)
    assert_array_equal(by_ezc3d(out).analogs, trial.analogs())


def test_parameters_that_run_into_the_data(trial, out, by_ezc3d):
    trial.parameters["SUBJECT:NOTES"] = ["." * 250] * 4
    content = bytearray(trial.content())
    start = (content[16] - 1) * 512
    del content[start - 512 : start]
    content[16] -= 1
    trial.path.write_bytes(content)
    assert_array_equal(zerolag.read(trial.path, table="analogs"), trial.analogs())
    with warnings.catch_warnings(action="ignore", category=ZerolagWarning):
        zerolag.write(zerolag.read(trial.path), out)
    assert_array_equal(by_ezc3d(out).markers, trial.markers())


def test_scale_that_is_no_number(trial):
    trial.scales[3] = np.nan
    with pytest.raises(ValueError, match="'Fz' has no finite scale"):
        trial.read("analogs")


@pytest.mark.parametrize("floats", [True, False])
@pytest.mark.parametrize("slip", [-4, -1, 1])
def test_bytes_lost_or_gained_among_the_frames(generate, floats, slip):
    trial = generate(floats=floats, markers=12, channels=0)
    trial.steps = trial.steps[0] + np.arange(50)[:, None, None]
    content = trial.content()
    at = (content[16] - 1) * 512 + 30 * 48 * (4 if floats else 2) + 5
    trial.path.write_bytes(content[: at + slip] + content[at:])
    with pytest.raises(ValueError, match=rf"(lost|gained) {abs(slip)} bytes? near frame 3[01] of"):
        zerolag.read(trial.path)
    trial.path.write_bytes((content + bytes(1))[: len(content) + slip])  # Only padding differs.
    assert_array_equal(zerolag.read(trial.path), trial.markers())


def test_lost_byte_in_a_file_that_was_padded_again(trial, rng):
    trial.steps = trial.steps + rng.random(trial.steps.shape)
    content = trial.content()
    trial.path.write_bytes(content[:-4000] + content[-3999:] + bytes(1))
    with pytest.warns(ZerolagWarning, match="may have lost a byte"):
        zerolag.read(trial.path)
