"""Where the command writes, and how it goes on after a file that fails."""

import gzip
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zerolag
from zerolag._cli import main


def test_bad_file_does_not_stop_the_rest(run, walk):
    Path("bad.trc").write_text(Path("walk.trc").read_text()[:-60])
    status, _, err = run("lowpass bad.trc gone.trc walk.trc -c 6 -o out")
    assert status == 1
    assert [path.name for path in Path("out").iterdir()] == ["walk.trc"]
    bad, gone, summary = err.splitlines()
    assert bad.startswith("error: bad.trc: line 306")
    assert gone == "error: gone.trc: No such file or directory"
    assert "2 of 3" in summary


def test_nothing_is_replaced_without_force(run, walk):
    before = Path("walk.trc").read_bytes()
    assert "--force" in run("lowpass walk.trc -c 6 -o walk.trc")[2]
    assert Path("walk.trc").read_bytes() == before
    assert run("lowpass walk.trc -c 6 -o walk.trc --force")[0] == 0
    assert Path("walk.trc").read_bytes() != before


def test_files_of_one_name_do_not_replace_each_other(run, walk):
    Path("b").mkdir()
    zerolag.write(walk * 0, "b/walk.trc")
    assert run("lowpass walk.trc b/walk.trc -c 6 -o out --force")[0] == 0
    assert not zerolag.read("out/b/walk.trc").any(axis=None)
    assert zerolag.read("out/walk.trc").any(axis=None)


def test_progress_bar_on_a_terminal(run, walk, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    zerolag.write(walk, "run.trc")
    _, out, err = run("lowpass walk.trc run.trc -c 6")
    assert "Filtering" in err
    assert "run_filtered.trc" in out


@pytest.mark.parametrize("bad", ["loop", "''", "x" * 5000, "a\0b", "~$a.xlsx", "walk.trc/a"])
@pytest.mark.parametrize("output", ["", "-o out"])
def test_one_bad_path_does_not_stop_the_rest(run, walk, bad, output):
    Path("loop").symlink_to("loop")
    status, out, err = run(f"lowpass {bad} walk.trc -c 6 {output}")
    assert (status, err.count("\n")) == (1, 2)
    assert out.startswith("walk.trc -> ")
    assert "unexpected" not in err


def test_a_file_in_the_home_folder_is_not_replaced_unasked(run, walk, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert run("lowpass ~/walk.trc -c 6")[0] == 0
    assert "--force" in run("lowpass ~/walk.trc -c 6")[2]


@pytest.mark.parametrize(
    ("flags", "made"),
    [("", "book_filtered.csv"), ("-o out", "out/book.csv"), ("-o b.mot", "b.mot")],
)
def test_a_workbook_becomes_csv(run, walk, flags, made):
    heel = walk["heel"].rename_axis("time")
    with pd.ExcelWriter("book.xlsx") as book:
        (0 * heel).to_excel(book, sheet_name="Rest")
        heel.to_excel(book, sheet_name="Walk")
    assert run(f"lowpass book.xlsx -c 6 --table Walk {flags}")[::2] == (0, "")
    np.testing.assert_allclose(zerolag.read(made), zerolag.LowpassIIR(6)(heel))


def test_text_that_is_only_named_as_a_workbook_keeps_its_name(run, walk):
    walk["heel"].to_csv("a.xls", sep="\t", index_label="time")
    assert run("lowpass a.xls -c 6")[0] == 0
    assert Path("a_filtered.xls").read_text().startswith("time\tX")


def test_a_packed_file_stays_packed(run, walk):
    Path("a.trc.gz").write_bytes(gzip.compress(Path("walk.trc").read_bytes()))
    out = run("lowpass a.trc.gz -c 6 --plot")[1]
    assert out.startswith("a.trc.gz -> a_filtered.trc.gz, a_filtered.png\n")
    assert gzip.decompress(Path("a_filtered.trc.gz").read_bytes()).startswith(b"PathFileType")


@pytest.mark.parametrize(
    ("fault", "expected", "words"),
    [
        (EOFError(), 1, "unexpected EOFError"),
        (ValueError(), 1, "unexpected ValueError"),
        (MemoryError(), 1, "not enough memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
@pytest.mark.parametrize("place", ["job.filter_tables", "settings.filter_of"])
def test_it_never_exits_silently(run, walk, monkeypatch, fault, expected, words, place):
    def fail(*_):
        raise fault

    monkeypatch.setattr(f"zerolag._cli.{place}", fail)
    status, _, err = run("lowpass walk.trc -c 6")
    assert status in (expected, 2)
    assert words in err
    assert not Path("walk_filtered.trc").exists()


def test_files_are_written_though_nobody_reads_the_output(run, walk, monkeypatch):
    zerolag.write(walk, "run.trc")
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as closed, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", closed)
        assert main(["lowpass", "walk.trc", "run.trc", "-c", "6"]) == 0
    assert Path("run_filtered.trc").exists()


def test_the_parse_that_write_reuses_does_not_follow_edits(run, walk):
    table = zerolag.read("walk.trc")
    table.iloc[5, 1] = 7.0
    for name in ("first.trc", "second.trc"):
        zerolag.write(table, name)
        np.testing.assert_array_equal(zerolag.read(name), table)
