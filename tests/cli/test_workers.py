"""Files shared among processes."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from zerolag._cli import workers

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


def test_only_enough_work_starts_processes(monkeypatch):
    monkeypatch.setattr(workers, "thread_count", lambda _: 8)
    assert workers.worker_count([10**9]) == workers.worker_count([300_000] * 3) == 1
    assert workers.worker_count([300_000] * 200) == 8
    assert workers.worker_count([400_000_000] * 200) == 2


@pytest.mark.parametrize("method", ["fork", "spawn"] if sys.platform == "linux" else ["spawn"])
def test_processes_give_the_same_files_and_words(run, walk, monkeypatch, method):
    Path("in").mkdir()
    for name in "abc":
        shutil.copy("walk.trc", f"in/{name}.trc")
    Path("in/bad.trc").write_text(Path("walk.trc").read_text()[:-60])
    line = "lowpass in -c auto --fs 101 -o out --report out/q.csv -f"
    alone = run(line)
    written = {path: path.read_bytes() for path in Path("out").iterdir()}
    shutil.rmtree("out")
    monkeypatch.setattr("zerolag._cli.batch.worker_count", lambda _: 2)
    monkeypatch.setattr(workers, "_start_method", lambda: method)
    assert run(line) == alone
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == written


@pytest.mark.skipif(sys.platform != "linux", reason="Only a fork can run a local function.")
def test_a_death_costs_one_task(monkeypatch):
    monkeypatch.setattr(workers, "_start_method", lambda: "fork")
    results = workers.results_of(lambda n: os._exit(1) if n in (1, 2, 4) else -n, range(7), 2)
    assert list(results) == [0, None, None, -3, None, -5, -6]
    assert not multiprocessing.active_children()


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a process group.")
def test_ctrl_c_leaves_nothing_behind(run, walk):
    Path("in").mkdir()
    for number in range(1000):
        os.link("walk.trc", f"in/{number}.trc")
    command = [sys.executable, "-m", "zerolag", "lowpass", "in", "-c", "6", "-o", "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        while not Path("out/0.trc").exists() and process.poll() is None:
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate()[1] == b"error: interrupted\n"
    assert process.returncode == 130
    assert {path.suffix for path in Path("out").iterdir()} == {".trc"}
