"""The command on a folder of trials, against a loop of pandas and SciPy. Start-up is included.

The trials are copies of a real recording, from the folder that ZEROLAG_RECORDINGS names.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import print_table, timings

RECORDING = "trc/cortex_walk1.trc"
COPIES = 200

COMMAND = ["-m", "zerolag", "lowpass", "study", "--cutoff", "6", "-o", "ours", "--force"]
PEER = """
from pathlib import Path
import pandas as pd
from scipy.signal import butter, sosfiltfilt

sos = butter(2, 6, fs=150, output="sos")
Path("theirs").mkdir(exist_ok=True)
for path in Path("study").iterdir():
    table = pd.read_csv(path, sep="\\t", skiprows=6, header=None, index_col=[0, 1])
    filtered = pd.DataFrame(sosfiltfilt(sos, table, axis=0), table.index, table.columns)
    filtered.to_csv(Path("theirs", path.name), sep="\\t")
"""


def python(folder, arguments):
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)


def compared(folder, recording):
    (folder / "study").mkdir()
    for number in range(COPIES):
        shutil.copyfile(recording, folder / "study" / f"{number}.trc")
    ours, theirs = partial(python, folder, COMMAND), partial(python, folder, ["-c", PEER])
    seconds = timings({"ours": ours, "theirs": theirs}, rounds=3)
    return (
        f"{COPIES} copies of `{recording.name}`, {os.cpu_count()} cores",
        f"{seconds['ours']:.1f} s",
        f"{seconds['theirs']:.1f} s",
        f"{seconds['theirs'] / seconds['ours']:.1f}x",
    )


if __name__ == "__main__":
    if "ZEROLAG_RECORDINGS" not in os.environ:
        print("Skipped: ZEROLAG_RECORDINGS names no folder of recordings.")
        sys.exit()
    with tempfile.TemporaryDirectory() as name:
        row = compared(Path(name), Path(os.environ["ZEROLAG_RECORDINGS"], RECORDING))
    print_table(
        ["A study", "`zerolag lowpass`", "`read_csv`, `sosfiltfilt`, `to_csv`", "Speed"], [row]
    )
