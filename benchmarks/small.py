"""An unfitted call on the small tables that most users have, and what the checks cost.

    python benchmarks/small.py

The peer is what users write today: `butter`, `sosfiltfilt`, and back into a DataFrame.
"""

import timeit
from functools import partial

import pandas as pd
from measure import frame_of, print_table, timings
from scipy.signal import butter, sosfiltfilt

from zerolag import LowpassIIR

SHAPES = [(300, 51), (1000, 3), (5000, 1), (1000, 120)]


def markers(rows, channels, order):
    names = [f"marker{number // 3}_{'xyz'[number % 3]}" for number in range(channels)]
    return frame_of(rows, channels, 100, order).set_axis(names, axis=1)


def by_hand(frame):
    sos = butter(2, 6, fs=100, output="sos")
    return pd.DataFrame(sosfiltfilt(sos, frame.to_numpy(), axis=0), frame.index, frame.columns)


def piped(frame):
    return frame.pipe(LowpassIIR(6))


def speed_up(peer, ours):
    seconds = timings({"peer": peer, "ours": ours}, rounds=300)
    return f"{seconds['peer'] / seconds['ours']:.1f}"


def speed_ups(rows, channels, order):
    frame = markers(rows, channels, order)
    peer, ours = partial(by_hand, frame), partial(piped, frame)
    repeated = [min(timeit.repeat(call, number=20, repeat=10)) for call in (peer, ours)]
    return (
        f"{rows:,} x {channels}",
        order,
        speed_up(peer, ours),
        f"{repeated[0] / repeated[1]:.1f}",
    )


def cost_of_checks(rows, channels, order):
    frame = markers(rows, channels, order)
    checked, unchecked = (LowpassIIR(6, kinds=kinds).fit(frame) for kinds in (None, "signal"))
    contenders = {"checked": partial(checked, frame), "unchecked": partial(unchecked, frame)}
    seconds = timings(contenders, rounds=300 if frame.size < 10**6 else 25)
    return f"{rows:,} x {channels}", order, f"{seconds['checked'] / seconds['unchecked'] - 1:.0%}"


if __name__ == "__main__":
    print_table(
        ["Shape", "Order", "Taking turns", "Repeated"],
        (speed_ups(*shape, order) for shape in SHAPES for order in "CF"),
    )
    shapes = [(1000, 120), (60_000, 120), (10**7, 1)]
    print_table(
        ["Shape", "Order", "Cost of the checks"],
        (cost_of_checks(*shape, order) for shape in shapes for order in "CF"),
    )
