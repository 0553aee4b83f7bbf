"""`Resample` against SciPy's `resample_poly`: speed, and the error at the ends of real markers.

    ZEROLAG_RECORDINGS=folder python benchmarks/resampling.py

At the ends, each method's truth is its own result for the whole recording.
"""

import os

import numpy as np
from accuracy import MARKERS, recordings
from measure import frame_of, print_table, timings
from scipy.signal import resample_poly
from scipy.stats import gmean

from zerolag import Resample

RATIOS = [(1, 2), (1, 4), (3, 5), (2, 1)]
CROPS, ENDS = 60, [0, 1, 2, -3, -2, -1]


def speeds():
    for order in "CF":
        frame = frame_of(600_000, 16, 1000, order)
        for up, down in [(1, 10), (3, 25)]:
            seconds = timings(
                {
                    "scipy": lambda x=frame, p=up, q=down: resample_poly(x.to_numpy(), p, q),
                    "ours": lambda x=frame, p=up, q=down: Resample(1000 * p / q)(x),
                }
            )
            yield order, f"{1000 * up / down:g} Hz", f"{seconds['scipy'] / seconds['ours']:.1f}"


def end_error(resample, x, crops, up, down):
    """The RMS error of the first and last three samples of each crop."""
    truth = resample(x)
    errors = []
    for first, stop in crops:
        count = (stop - 1 - first) * up // down + 1
        errors.append((resample(x[first:stop])[:count] - truth[first * up // down :][:count])[ENDS])
    return np.sqrt(np.mean(np.square(errors)))


def end_ratios(up, down, rng):
    for _, fs, x in recordings(MARKERS):
        quarter = len(x) // 4
        if quarter >= 25:
            firsts = rng.integers(quarter // 2, quarter, CROPS) // down * down
            crops = list(
                zip(firsts, len(x) - rng.integers(quarter // 2, quarter, CROPS), strict=True)
            )
            ours = Resample(fs * up / down, fs=fs, axis=0, kinds="signal")
            errors = [
                end_error(own, x, crops, up, down)
                for own in (ours, lambda part: resample_poly(part, up, down, padtype="line"))
            ]
            yield errors[0] / errors[1]


if __name__ == "__main__":
    print_table(["600,000 x 16, in order", "From 1,000 Hz to", "SciPy's time over ours"], speeds())
    if "ZEROLAG_RECORDINGS" in os.environ:
        found = {ratio: list(end_ratios(*ratio, np.random.default_rng(0))) for ratio in RATIOS}
        print_table(
            ["New rate", "Recordings", "Our end error over SciPy's: geometric mean", "Worst"],
            (
                (f"{up}/{down}", len(own), f"{gmean(own):.2f}", f"{max(own):.2f}")
                for (up, down), own in found.items()
            ),
        )
