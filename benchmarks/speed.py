"""`transform` on a DataFrame of generated data, beside a peer and a plain copy in the same run.

    python benchmarks/speed.py [case numbers]

Intel IPP joins in where the `ipp` package is installed.
"""

import os
import sys
from functools import partial
from unittest import mock

import intel
import numpy as np
import pandas as pd
from measure import frame_of, print_table, timings, with_gaps
from scipy.signal import sosfiltfilt

from zerolag import HighpassIIR, LowpassIIR


def plain(sos, frame):
    return pd.DataFrame(
        sosfiltfilt(sos, frame.to_numpy(), axis=0), frame.index, frame.columns, copy=False
    )


def by_trial(sos, frame):
    return frame.groupby(level="trial", group_keys=False).apply(partial(plain, sos))


def around_gaps(sos, frame):
    return plain(sos, frame.interpolate(limit_direction="both")).mask(frame.isna())


def trials(order):
    index = pd.MultiIndex.from_product([range(2000), np.arange(300) / 100], names=["trial", "time"])
    return frame_of(600_000, 30, 100, order).set_axis(index)


def gappy(order):
    return with_gaps(frame_of(60_000, 120, 100, order), 50)


CASES = [
    ("1,000 x 120, order 2", partial(frame_of, 1000, 120, 100), LowpassIIR(6), plain),
    ("60,000 x 120, order 2", partial(frame_of, 60_000, 120, 100), LowpassIIR(6), plain),
    (
        "600,000 x 64, order 4",
        partial(frame_of, 600_000, 64, 2000),
        HighpassIIR(20, order=4),
        plain,
    ),
    ("10,000,000 x 1, order 4", partial(frame_of, 10**7, 1, 1000), LowpassIIR(20, order=4), plain),
    ("2,000 trials of 300 x 30", trials, LowpassIIR(6, by="trial"), by_trial),
    ("60,000 x 120, 50 gaps a channel", gappy, LowpassIIR(6), around_gaps),
    ("58,000 x 123, order 2", partial(frame_of, 58_000, 123, 100), LowpassIIR(6), plain),
]


def on_one_thread(estimator, frame):
    with mock.patch.dict(os.environ, NUMBA_NUM_THREADS="1"):
        return estimator.transform(frame)


def measure(name, frame, estimator, peer, order):
    estimator.fit(frame)
    contenders = {
        "peer": partial(peer, estimator.sos_, frame),
        "ours": partial(estimator.transform, frame),
        "one": partial(on_one_thread, estimator, frame),
        "copy": partial(frame.to_numpy().copy, "K"),
    }
    if peer is plain and order == "F" and intel.library():
        contenders["ipp"] = partial(intel.filtfilt, estimator.sos_, frame.to_numpy())
    seconds = timings(contenders, rounds=200 if frame.size < 10**6 else 7)
    ratios = [
        f"{seconds['peer'] / seconds[key]:.1f}" if key in seconds else ""
        for key in ("ours", "one", "ipp", "copy")
    ]
    return name, order, f"{seconds['peer'] * 1e3:.4g}", f"{seconds['ours'] * 1e3:.3g}", *ratios


if __name__ == "__main__":
    chosen = [CASES[int(number) - 1] for number in sys.argv[1:]] or CASES
    print_table(
        ["Case", "Order", "Peer (ms)", "zerolag (ms)", "Speed-up", "One thread", "IPP", "Copy"],
        (
            measure(name, make(order), estimator, peer, order)
            for name, make, estimator, peer in chosen
            for order in "CF"
        ),
    )
