"""What the command says, and how."""

import subprocess
import sys
from pathlib import Path

import pytest

import zerolag


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lowpass walk.trc", "--cutoff"),
        ("lowpass walk.trc -c six", "expected Hz or auto"),
        ("lowpass walk.trc -c 60", "Nyquist"),
        ("bandpass walk.trc -c 6", "2 arguments"),
        ("lowpass walk.trc -c 6 --family cauer", "butterworth"),
        ("lowpass walk.trc -c 6 --columns knee", "'heel'"),
        ("lowpass walk.trc -c 6 --table analogs", "one table"),
        ("lowpass walk.trc -c 6 -o a.xlsx", "suffix"),
        ("lowpass walk.trc b.trc -c 6 -o a.trc", "expected a folder"),
        ("lowpass . -c 6 -o . --force", "the folder of inputs"),
        ("lowpass . -c 6 -o a.trc", "expected a folder"),
        ("lowpass *.c3d -c 6", "No such file"),
        ("lowpass walk.trc -c 6 --report a.txt", "ending in .csv"),
        ("lowpass walk.trc -c 6 --table markers --table forces", "one table"),
        ("lowpass walk.trc -c 6 --max-duration soon", "a duration such as 3h"),
        ("highpass walk.trc -c adaptive", "only lowpass"),
        ("bandpass walk.trc -c auto 9", "only lowpass"),
        ("lowpass walk.trc -c 0h", "longer than 0"),
        ("lowpass walk.trc -c 3M", "'months', 'min' or 'ms'"),
        ("lowpass walk.trc -c 6 --max-gap soon", "a duration such as 3h"),
        ("lowpass walk.trc -c 6 --max-gap -1", "--max-gap: got -1"),
        ("lowpass walk.trc -c 6 --kinds heel", "NAME=KIND"),
        ("lowpass walk.trc -c 6 --kinds heel=force", "pressure_centre"),
        ("lowpass walk.trc -c 6 --kinds knee=label", "'heel'"),
        ("lowpass walk.trc -c 6 --kinds heel=quaternion", "expected 4"),
        ("lowpass walk.trc -c 6 --kinds heel=angle", "--period 'heel X'=360"),
        ("lowpass walk.trc -c 6 --period 360 --period heel=90", "one value for all"),
        ("lowpass walk.trc -c 6 --mask-outliers --gaps raise", "makes gaps"),
        ("lowpass walk.trc -c 6 --min-confidence -1", "--min-confidence: got -1"),
        ("design lowpass -c 1h --fs 1h", "more than 2 h"),
        ("smooth walk.trc", "No such command"),
        ("design lowpass -c 6", "--fs"),
    ],
)
def test_a_mistake_gets_one_line(run, walk, line, message):
    status, out, err = run(line)
    assert status
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_warning_gets_one_line(run, walk):
    status, _, err = run("lowpass walk.trc -c 6 --fs 200")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("warning: walk.trc: --fs 200")


def test_version(run):
    assert run("--version") == (0, f"zerolag {zerolag.__version__}\n", "")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "zerolag", "lowpass", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--cutoff" in result.stdout
    assert "numpy" not in result.stderr


def test_control_characters_do_not_reach_the_terminal(run, walk):
    table = walk["heel"].assign(**{"note\x1b[2J\u202e": "a"})
    table.to_csv("a\x1b]0;\n.csv", index_label="time")
    _, out, err = run("lowpass 'a\x1b]0;\n.csv' 'gone\x07\x9b.csv' -c 6")
    assert all(line.isprintable() for line in (out + err).split("\n"))
    assert out.startswith(r"a\x1b]0;\n.csv -> ")
    assert r"gone\x07\x9b.csv" in err


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("lowpass 'my by=x.trc' -c 6", "error: my by=x.trc: No such"),
        ("lowpass walk.trc -c 6 -o 'a fs=1.doc'", "a fs=1.doc: got the suffix"),
        ("lowpass walk.trc -c 6 --columns 'a  time=False'", "'a  time=False'"),
        ("lowpass walk.trc -c 6 --table 'by=x'", "--table 'by=x'"),
        ("lowpass cell.trc -c 6", "'by=x'"),
    ],
)
def test_the_users_text_is_not_rewritten(run, walk, line, kept):
    text = Path("walk.trc").read_text()
    Path("cell.trc").write_text(text.replace(repr(float(walk.iloc[9, 2])), "by=x"))
    assert kept in run(line)[2]
