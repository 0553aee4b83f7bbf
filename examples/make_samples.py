"""Write the files that the guides read into the folder samples/. All of them are generated."""

import struct
from pathlib import Path

import numpy as np
import pandas as pd

import zerolag

FOLDER = Path("samples")
STRIDE = 1.1  # s
rng = np.random.default_rng(0)


def clock(seconds, fs):
    return np.arange(seconds * fs) / fs


def wave(time, period, phase=0):
    return np.sin(2 * np.pi * (time / period + phase))


def table(columns, time):
    return pd.DataFrame(columns, pd.Index(time, name="time"))


def markers(noise=2, lift=70):
    """Return three markers of a walk in mm, at 100 Hz. The heel is hidden for a moment."""
    time, paths = clock(3, 100), {}
    for name, height, swing in ("heel", 110, 1.0), ("knee", 500, 0.4), ("hip", 950, 0.1):
        rise = sum(lift * wave(time - 0.75, STRIDE / k, 0.25) / k**2 for k in (1, 2, 3))
        paths[name, "X"] = 1200 * time + 200 * swing * wave(time, STRIDE, 0.15)
        paths[name, "Y"] = 90 + 20 * wave(time, STRIDE)
        paths[name, "Z"] = height + swing * rise
    walk = table(paths, time)
    walk += rng.normal(0, noise, walk.shape)
    walk.loc[1.5:1.55, ["heel"]] = np.nan
    walk.attrs["units"] = "mm"
    return walk


def plate():
    """Return one step on a force plate at 1000 Hz, with the centre of pressure 0 in the air."""
    time = clock(3, 1000)
    stance = ((time - 1) / 0.68).clip(0, 1)
    load = 760 * (wave(stance, 2) + 0.3 * wave(stance, 2 / 3))
    force = rng.normal([-130 * wave(stance, 1), 0.04 * load, load], 6)
    centre = rng.normal([1300 + 220 * stance, 90 + 10 * stance], 1) * (load > 20)
    names = ["Fx", "Fy", "Fz", "COPx", "COPy", "Tz"]
    return table(dict(zip(names, [*force, *centre, 2 * force[1]], strict=True)), time)


def c3d_parameter(group, name, value):
    """Return the bytes of a number, or of a list of numbers or texts."""
    value = np.asarray(value)
    if value.dtype.kind == "U":
        value = value.astype("S")
        kind, shape, data = -1, (value.itemsize, *value.shape), value.tobytes().replace(b"\0", b" ")
    else:
        value = value.astype("<i2" if value.dtype.kind == "i" else "<f4")
        kind, shape, data = value.itemsize, value.shape[::-1], value.tobytes()
    return c3d_record(group, name, struct.pack("bB", kind, len(shape)) + bytes(shape) + data)


def c3d_record(group, name, body=b""):
    head = struct.pack("bb", len(name), group) + name.encode()
    return head + struct.pack("<h", len(body) + 3) + body + b"\0"


def c3d(walk, forces):
    """Return the bytes of a C3D file as a lab's software saves it, cropped to start at 2 s."""
    names, frames = list(walk.columns.unique(0)), len(walk)
    corners = [[[1700.0, 300, 0], [1100, 300, 0], [1100, -100, 0], [1700, -100, 0]]]
    groups = {
        "POINT": {"USED": 3, "FRAMES": frames, "DATA_START": 4, "SCALE": -1.0, "RATE": 100.0},
        "ANALOG": {"USED": 6, "RATE": 1000.0, "UNITS": ["N", "N", "N", "mm", "mm", "Nmm"]},
        "FORCE_PLATFORM": {"USED": 1, "TYPE": [1], "CHANNEL": [range(1, 7)], "CORNERS": corners},
    }
    groups["POINT"] |= {"LABELS": names, "UNITS": "mm"}
    groups["ANALOG"] |= {"LABELS": list(forces), "SCALE": [1.0] * 6, "OFFSET": [0] * 6}
    groups["ANALOG"] |= {"GEN_SCALE": 1.0}
    parameters = bytes([1, 80, 2, 84])  # They fill two blocks, and are for Intel processors.
    for number, (group, members) in enumerate(groups.items(), 1):
        parameters += c3d_record(-number, group)
        parameters += b"".join(c3d_parameter(number, *member) for member in members.items())
    header = struct.pack("<2B5Hf2Hf", 2, 80, 3, 60, 201, 200 + frames, 0, -1, 4, 10, 100)
    points = walk.to_numpy().reshape(frames, 3, 3)
    residuals = np.where(np.isnan(points[..., :1]), -1, 0)
    points = np.dstack([np.nan_to_num(points), residuals]).reshape(frames, -1)
    data = np.hstack([points, forces.to_numpy().reshape(frames, -1)]).astype("<f4")
    return header.ljust(512, b"\0") + parameters.ljust(1024, b"\0") + data.tobytes()


def emg():
    """Return two muscles that take turns, in mV at 2000 Hz, with drift and 50 Hz hum."""
    time = clock(6, 2000)
    effort = 0.01 + 0.3 * wave(time[:, None], 2, np.array([0, 0.5])).clip(0) ** 2
    artefact = 0.2 * wave(time, 1.3) + 0.05 * wave(time, 1 / 50)
    return table(
        dict(zip(["biceps", "triceps"], rng.normal(artefact, effort.T), strict=True)), time
    )


def imu():
    """Return a tilted trunk sensor's acceleration in m/s², as it bounces 25 mm up and down."""
    time = clock(20, 100)
    upward = 9.81 - 0.025 * (4 * np.pi) ** 2 * wave(time, 0.5)
    tilt = 0.3 + 0.1 * wave(time, 30)
    axes = {"acc_x": np.sin(tilt), "acc_y": 0, "acc_z": np.cos(tilt)}
    return table({name: rng.normal(upward * part + 0.03, 0.1) for name, part in axes.items()}, time)


def pose():
    """Return a paw as DeepLabCut tracks it at 60 frames a second, with three faults."""
    time = clock(3, 60)
    x, y = rng.normal([300 + 80 * wave(time, 1.2), 200 + 30 * wave(time, 1.2, 0.25)], 1.5)
    likelihood = rng.uniform(0.9, 1, len(time))
    x[30] += 120  # A spike.
    x[80:88] -= 90  # A ghost, of which the tracker is sure.
    x[140:143], likelihood[140:143] = 350, 0.1  # A guess.
    levels = [["generated"], ["paw"], ["x", "y", "likelihood"]]
    columns = pd.MultiIndex.from_product(levels, names=["scorer", "bodyparts", "coords"])
    return pd.DataFrame(np.column_stack([x, y, likelihood]), columns=columns)


def sea():
    """Return a year of hourly sea level in m, with four tides, a surge and some lost readings."""
    hours = np.arange(24 * 365)
    tides = (12.4206, 1.0), (12.0, 0.3), (23.9345, 0.15), (25.8193, 0.1)
    level = sum(height * wave(hours, period) for period, height in tides)
    level += 0.6 * np.exp(-(((hours - 400) / 40) ** 2)) + 0.15 * wave(hours, 8766, 0.25)
    level = np.where(rng.random(len(hours)) < 0.02, np.nan, rng.normal(level, 0.01))
    return table({"level": level}, pd.date_range("2023", periods=len(hours), freq="h"))


def trials():
    """Return six trials of a noisy sensor, with the angle that it measures."""
    index = pd.MultiIndex.from_product([range(6), clock(2, 100)], names=["trial", "time"])
    trial, time = (index.get_level_values(name).to_numpy() for name in index.names)
    angle = 30 * wave(time, 0.8, trial / 6)
    return pd.DataFrame({"sensor": rng.normal(angle / 30, 0.5), "angle": angle}, index)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / ".gitignore").write_text("*\n")
    (FOLDER / "walk.c3d").write_bytes(c3d(markers(), plate()))
    for make in emg, imu, pose, sea, trials:
        make().round(5).to_csv(FOLDER / f"{make.__name__}.csv")
    for subject, lift in ("s1", 60), ("s2", 70), ("s3", 85):
        (FOLDER / "study" / subject).mkdir(parents=True, exist_ok=True)
        for number in 1, 2:
            noise = 8 if (subject, number) == ("s2", 2) else 2
            zerolag.write(markers(noise, lift), FOLDER / "study" / subject / f"walk{number}.trc")
    print(f"Wrote generated files to {FOLDER}/")
