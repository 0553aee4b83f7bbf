"""Folders of trials, several tables, the summary and `--report`."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zerolag

TRIALS = ["s1/a.trc", "s1/deep/b.trc", "s2/a.trc", "s2/c.trc"]


@pytest.fixture
def study(run, walk):
    for number, name in enumerate(TRIALS):
        Path("study", name).parent.mkdir(parents=True, exist_ok=True)
        zerolag.write(walk + number, f"study/{name}")
    Path("study/notes.txt").write_text("Subject 2 came late.\nTrial 3 was repeated.\n")
    Path("study/subjects.csv").write_text("name,age,mass\ns1,24,70.5\ns2,31,64\n")
    Path("study/s1/a.mp4").write_bytes(b"video")


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.trc"))


@pytest.mark.parametrize("inputs", ["study", "study/s1 study/s2", "study/**/*.trc"])
def test_the_output_mirrors_the_tree(run, study, walk, inputs):
    if "*" not in inputs:
        Path("study/s1/loop").symlink_to(".")
    status, out, err = run(f"lowpass {inputs} -c 6 -o out")
    assert (status, err, files_in("out")) == (0, "", TRIALS)
    assert out.count("Butterworth") == 1
    assert out.startswith("4 files: Data sampled at 100 Hz")
    np.testing.assert_allclose(zerolag.read("out/s2/a.trc"), zerolag.LowpassIIR(6)(walk + 2))


def test_other_files_are_counted_but_a_damaged_recording_fails(run, study, walk):
    text = walk["heel"].to_csv(index_label="time")
    Path("study/cut.csv").write_text(text[:-45])
    status, out, err = run("lowpass study -c 6 -o out")
    assert (status, files_in("out")) == (1, TRIALS)
    assert "Passed over 3 other files" in out
    assert "study/cut.csv: line 301" in err
    assert "1 of 5 files failed" in err


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("study", "study -f"),
        ("study", "study -o elsewhere"),
        ("study/**/*.trc", "study/**/*.trc -f"),
        ("study -o study/out --plot", "study -o study/out --plot -f"),
        ("study -o study/out", "study -o study/other"),
        ("study/s1 study/s2 -o study/out", "study/s1 study/s2 study/out -o study/out -f"),
        ("study --report study/q.csv", "study --report study/q.csv -f"),
        ("study --report study/q.csv", "study -f"),
    ],
)
def test_a_second_run_takes_no_outputs_for_inputs(run, study, first, second):
    for line in (first, second):
        status, out, err = run(f"lowpass {line} -c 6")
        assert (status, err) == (0, "")
        assert "Wrote 4 recordings" in out
    assert "earlier result" in out


@pytest.mark.parametrize(
    "line",
    [
        "study -o study",
        "study/s1 study/s2 -o study",
        "study/s1/a.trc study/s2/a.trc -o study",
        "study/s1/a.trc study/s2/a.trc -o study/s2",
        "study -o study/s1",
        "study -o out --report study/subjects.csv",
    ],
)
def test_no_input_is_replaced(run, study, line):
    shutil.copy("walk.trc", "study/a.trc")
    before = {path: path.read_bytes() for path in Path("study").rglob("*.*")}
    assert run(f"lowpass {line} -c 6 --force")[0]
    assert before == {path: path.read_bytes() for path in before}


def test_many_warnings_and_errors_fit_one_screen(run, walk):
    for number in range(30):
        shutil.copy("walk.trc", f"{number}.trc")
    _, out, err = run("lowpass . -c 6 --fs 200")
    assert err.startswith("warning: 31 files: --fs 200")
    assert (out + err).count("\n") < 10
    status, _, err = run("lowpass . -c 6")
    assert (status, err.count("\n")) == (1, 7)
    assert "31 of 31 files failed" in err


def test_report_and_what_needs_a_look(run, study, walk):
    walk.iloc[100:160, 3:] = np.nan
    walk.iloc[20, :3] += 500
    zerolag.write(walk.rename(columns={"heel": "=1+1"}), "study/s2/c.trc")
    out = run("lowpass study -c 6 --mask-outliers --gaps fill -o out --report q.csv")[1]
    assert f"a look:\n  {Path('study/s2/c.trc')}: toe" in out
    assert "20% missing" in out
    report = pd.read_csv("q.csv")
    assert len(report) == 4 * 6
    assert (report[["rate", "cutoff"]] == [100, 6]).all(axis=None)
    last = report.iloc[-6:]
    assert last["column"].iloc[0] == "'=1+1 X"
    assert last["missing"].tolist() == [0, 0, 0, 60, 60, 60]
    assert last["masked"].tolist() == last["filled"].tolist() == [1, 1, 1, 0, 0, 0]
    removed = zerolag.read("study/s1/a.trc") - zerolag.read("out/s1/a.trc")
    np.testing.assert_allclose(report["removed"][:6], np.sqrt((removed**2).mean()))


def test_chosen_cutoffs_are_summed_up(run, study, walk, rng):
    zerolag.write(walk + rng.normal(0, 20, walk.shape), "study/s2/c.trc")
    out = run("lowpass study -c auto -o out --report q.csv")[1]
    cutoffs = pd.read_csv("q.csv")["cutoff"]
    assert out.count("Butterworth") == 1
    assert f"from {cutoffs.min():.3g} to {cutoffs.max():.3g} Hz" in out
    assert f"--cutoff {cutoffs.median():.2g}\n" in out


def test_figures_of_one_stem_do_not_clash(run, walk):
    zerolag.write(walk, "walk.mot")
    assert run("lowpass walk.trc walk.mot -c 6 -o out --plot")[0] == 0
    assert sorted(os.listdir("out")) == ["walk.mot", "walk.mot.png", "walk.png", "walk.trc"]


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("c3d/vicon_HC033A10.c3d", ["markers", "forces"]),
        ("vicon_csv/ViconSaqueTenisPlataformas-3.csv", ["Trajectories", "Devices"]),
    ],
)
def test_each_table_is_filtered_into_one_file(run, recordings, name, tables):
    source = recordings / name
    flags = " ".join(f"--table {table}" for table in tables)
    assert run(f"lowpass {source} -c 6 {flags} -o out --report q.csv")[0] == 0
    assert pd.read_csv("q.csv")["table"].unique().tolist() == tables
    for table in tables:
        expected = zerolag.LowpassIIR(6)(zerolag.read(source, table=table))
        result = zerolag.read(f"out/{source.name}", table=table)
        np.testing.assert_allclose(result, expected, rtol=1e-5, atol=1e-3)
    before, after = (zerolag.read(path, table="analogs") for path in (source, f"out/{source.name}"))
    others = before.columns.difference(result.columns)
    np.testing.assert_array_equal(after[others], before[others])


def test_a_name_need_be_in_only_one_table(run, recordings):
    source = recordings / "c3d/vicon_HC033A10.c3d"
    name = zerolag.read(source, table="forces").columns[2]
    line = f"lowpass {source} -c 6 --table markers --table forces --columns '{name}' -o a.c3d"
    assert run(line)[0] == 0
    np.testing.assert_array_equal(zerolag.read("a.c3d"), zerolag.read(source))
    before, after = (zerolag.read(path, table="analogs") for path in (source, "a.c3d"))
    assert before.columns[(before != after).any()].tolist() == [name]


def test_a_study_may_lack_a_table(run, study):
    status, _, err = run("lowpass study -c 6 --table markers --table forces -o out")
    assert (status, files_in("out")) == (0, TRIALS)
    assert err.startswith("warning: 4 files: A table was passed over: got --table 'forces'")


def test_a_pattern_takes_no_earlier_results(run, study):
    run("lowpass study -c 6")
    run("lowpass study -c 6 -o study/out")
    assert run("lowpass 'study/**/*.trc' -c 6 -o study/again")[0] == 0
    assert files_in("study/again") == TRIALS
    assert run("lowpass study -c 6 -o last")[0] == 0
    assert files_in("last") == TRIALS
    assert run("highpass 'study/out/**/*.trc' -c 1 -o chained")[0] == 0
    assert files_in("chained") == TRIALS


def test_a_pattern_replaces_no_recording(run, study):
    before = Path("study/s2/a.trc").read_bytes()
    status, _, err = run("lowpass 'study/s2/*.trc' -c 6 -o study/s2 -f")
    assert status != 0
    assert "among the inputs" in err
    assert Path("study/s2/a.trc").read_bytes() == before


def test_a_long_list_of_subjects_is_no_recording(run, study):
    rows = "".join(f"{number},{20 + number % 7},{60 + number / 2}\n" for number in range(40))
    Path("study/subjects.csv").write_text("id,age,mass\n" + rows)
    status, out, _ = run("lowpass study -c 6 -o out")
    assert status == 0
    assert "3 other files: study/notes.txt, study/subjects.csv".replace("/", os.sep) in out


def test_a_file_of_one_table_is_not_called_markers(run, study, walk):
    walk["heel"].add_prefix("emg").to_csv("study/emg.csv", index_label="time")
    _, _, err = run("lowpass study -c 6 --table markers --table forces -o out --report q.csv")
    assert "emg.csv: --table does not apply" in err
    assert pd.read_csv("q.csv").query("column == 'emgX'")["table"].isna().all()


def test_tables_with_their_own_cutoffs_get_a_warning(run, recordings):
    line = f"lowpass {recordings}/c3d/bmc_Gait.c3d -c auto --table markers --table forces -o a.c3d"
    assert "Each table got its own cutoff" in run(line)[2]
