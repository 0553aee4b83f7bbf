"""An unfitted call on real trials, each freshly read, against what users write today.

    ZEROLAG_RECORDINGS=folder python benchmarks/trials.py

The peer is `butter`, `sosfiltfilt` and a new DataFrame. For a trial with gaps, it interpolates
first and masks the result again.
"""

import os
import statistics
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_table, timings
from scipy.signal import butter, sosfiltfilt

import zerolag
from zerolag import LowpassIIR

# The folders of marker, force and angle recordings.
FOLDERS = {"c3d", "dlc_csv", "force", "mot_sto", "motive_csv", "pairs", "qualisys_tsv", "trc"}
FOLDERS |= {"vicon_csv"}
ROUNDS = 15
SCRIPTS = {
    "peer": """
import sys, pandas, sklearn.base
from scipy.signal import butter, sosfiltfilt
raw = pandas.read_csv(sys.argv[1], sep="\\t", skiprows=5, header=None).dropna(axis=1)
pandas.DataFrame(sosfiltfilt(butter(2, 6, fs=150, output="sos"), raw, axis=0), raw.index)
""",
    "ours": "import sys, zerolag; zerolag.read(sys.argv[1]).pipe(zerolag.LowpassIIR(6))",
}


def by_hand(trial):
    sos = butter(2, 6, fs=trial.attrs["rate"], output="sos")
    return pd.DataFrame(sosfiltfilt(sos, trial.to_numpy(), axis=0), trial.index, trial.columns)


def by_hand_around_gaps(trial):
    return by_hand(trial.interpolate(limit_direction="both")).mask(trial.isna())


def piped(trial):
    return trial.pipe(LowpassIIR(6))


def is_comparable(trial):
    """Say whether the peer can filter it too: it holds only numbers, on an even clock."""
    steps = np.diff(trial.index)
    is_even = len(steps) > 30 and np.ptp(steps) < 0.5 * np.median(steps)
    is_numeric = all(dtype.kind in "fiu" for dtype in trial.dtypes)
    return is_even and is_numeric and trial.attrs.get("rate", 0) > 12


def speed_up(path, peer):
    """Time each call on a table of its own, read beforehand, with the two taking turns."""
    seconds = {peer: [], piped: []}
    trials = [zerolag.read(path) for _ in range(2 * ROUNDS + 2)]
    for call, trial in zip([peer, piped] * (ROUNDS + 1), trials, strict=True):
        start = time.perf_counter()
        call(trial)
        seconds[call].append(time.perf_counter() - start)
    theirs, ours = (statistics.median(own[1:]) for own in seconds.values())
    return theirs / ours, ours


def measured(folder):
    for path in sorted(folder.rglob("*.*")):
        if path.parent.name in FOLDERS and is_comparable(trial := zerolag.read(path)):
            has_gaps = bool(trial.isna().any(axis=None))
            ratio, seconds = speed_up(path, by_hand_around_gaps if has_gaps else by_hand)
            yield path.name, trial.shape, has_gaps, ratio, seconds


def whole_script(path):
    # An installed package has its bytecode, as the peer's libraries do.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    run = partial(subprocess.run, check=True, env=environment)
    calls = {name: partial(run, [sys.executable, "-c", SCRIPTS[name], path]) for name in SCRIPTS}
    seconds = timings(calls, rounds=9)
    return seconds["ours"] / seconds["peer"]


if __name__ == "__main__":
    if "ZEROLAG_RECORDINGS" not in os.environ:
        sys.exit("Skipped: set ZEROLAG_RECORDINGS to the folder of real recordings.")
    warnings.simplefilter("ignore", zerolag.ZerolagWarning)
    recordings = Path(os.environ["ZEROLAG_RECORDINGS"])
    rows = list(measured(recordings))
    print_table(
        ["Trial", "Shape", "Gaps", "Speed-up", "Microseconds"],
        ((*row[:3], f"{row[3]:.1f}", round(1e6 * row[4])) for row in rows),
    )
    clean, gappy = ([row[3] for row in rows if row[2] == gaps] for gaps in (False, True))
    print_table(
        ["Trials", "Count", "Median speed-up", "Slowest"],
        (
            (name, len(own), f"{statistics.median(own):.1f}", f"{min(own):.1f}")
            for name, own in (("No gaps", clean), ("With gaps", gappy))
        ),
    )
    ratio = whole_script(recordings / "trc" / "cortex_walk1.trc")
    print(f"\nA whole script takes {ratio:.2f} times as long as the peer's.")
