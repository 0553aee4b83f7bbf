"""The clock and the rate of plain text, as loggers state them. Every file is generated."""

import numpy as np
import pandas as pd
import pytest

import zerolag
from zerolag import HighpassIIR, LowpassIIR

N = 60
SIGNAL = np.round(np.sin(np.arange(N) / 3), 4)
STEPS = np.arange(N)


def rows(clock, sep=","):
    return "".join(f"{t}{sep}{x}{sep}{-x}\n" for t, x in zip(clock, SIGNAL, strict=True))


def dates(start, step, layout):
    return pd.date_range(start, periods=N, freq=step).strftime(layout)


UNTIMED = "a,b\n" + "".join(f"{x},{-x}\n" for x in SIGNAL)
AT_100_HZ = {
    "units row": '"sep=\t"\nUnit7_Timestamp_Unix_CAL\ta\tb\t\nms\tno_units\tm/(s^2)\t\n'
    + rows(1.6e12 + 10 * STEPS, "\t"),
    "unit in the name": "BoardTimeUS,a,b\n" + rows(5000 + 10_000 * STEPS),
    "Spanish": "Datos\n\n TIEMPO   FUERZA A   POS (B)\n mSeg   N-M   Grados\n"
    + rows(10 * STEPS, "   "),
    "comment": "# time, a, b\n" + rows(STEPS / 100, " "),
    "comment without a space": "#timestamp [ns],a,b\n" + rows(10**7 * STEPS),
    "comment with a key": "% Columns: time a b\n% Made by logger 2\n" + rows(STEPS / 100, " "),
    "nameless, from 1970": rows(1551178506 + STEPS / 100),
    "nameless dates": rows(dates("2024-05-01", "10ms", "%Y-%m-%d %H:%M:%S.%f")),
    "day first": "time,a,b\n" + rows(dates("2024-05-21", "10ms", "%d/%m/%Y %H:%M:%S.%f")),
    "midnight": "time,a,b\n" + rows(dates("2024-05-01 23:59:59.8", "10ms", "%H:%M:%S.%f")),
}


@pytest.mark.parametrize("content", AT_100_HZ.values(), ids=AT_100_HZ)
def test_clock_becomes_the_index_and_is_written_back(read_as, written, content):
    table = read_as("a.csv", content)
    np.testing.assert_allclose(table.index - table.index[0], STEPS / 100, atol=1e-6)
    np.testing.assert_array_equal(table, np.c_[SIGNAL, -SIGNAL])
    for edited in (table * 2, table.iloc[::2]):
        back = read_as("b.csv", written(edited, "b.csv"))
        pd.testing.assert_frame_equal(back, edited)
    assert written(table, "b.csv").replace("\t\n", "\n").split() == content.split()


def test_nameless_clock_with_dropped_samples(read_as):
    times = np.delete(np.arange(N + 2), [20, 41]) / 100
    np.testing.assert_array_equal(read_as("a.csv", rows(times)).index, times)


def test_date_beside_the_time_of_day(read_as):
    table = read_as("a.csv", "Date,Time,a,b\n" + rows(dates("2024-05-01", "18h", "%F,%T")))
    np.testing.assert_array_equal(table.index, 18 * 3600 * STEPS)


def test_clock_in_days(read_as, written):
    table = read_as("a.csv", "time (days),a,b\n" + rows(STEPS / 4))
    np.testing.assert_allclose(table.index, 6 * 3600 * STEPS)
    assert table.attrs["time_unit"] == "s"
    assert written(table * 2, "a.csv").splitlines()[2].startswith("0.25,")


@pytest.mark.parametrize("names", ["Time (%),a,b", "% gait cycle,a,b", "Time,a,b\n%,N,N"])
def test_share_of_a_cycle_is_not_seconds(read_as, tmp_path, names):
    table = read_as("a.csv", f"{names}\n" + rows(STEPS / 2))
    assert table.attrs["kinds"] == {names.partition(",")[0]: "clock"}
    assert "rate" not in table.attrs
    with pytest.raises(ValueError, match="fs"):
        LowpassIIR(0.1)(table)
    with pytest.raises(ValueError, match="needs a time"):
        zerolag.write(table, tmp_path / "a.mot")


@pytest.mark.parametrize(
    "stamps",
    [
        dates("2020-01-01", "MS", "%F"),
        dates("2020-01-01", "MS", "%F %T"),
        pd.date_range("2024-10-26 20:00", periods=N, freq="10min", tz="Europe/Paris").strftime(
            "%F %T"
        ),
        pd.date_range(
            "2024-03-10 01:00", periods=len(STEPS), freq="10min", tz="America/Denver"
        ).strftime("%F %T"),
    ],
    ids=["months", "months with a time", "an hour repeated", "an hour skipped"],
)
def test_dates_stay_where_seconds_would_mislead(read_as, stamps):
    assert read_as("a.csv", "time,a,b\n" + rows(stamps))["time"].tolist() == list(stamps)


def test_steady_first_column_of_any_name_is_never_filtered(read_as):
    table = read_as("a.csv", "ticks,a,b\n" + rows(320 * STEPS))
    assert table.attrs["kinds"] == {"ticks": "clock"}
    np.testing.assert_array_equal(HighpassIIR(6, fs=100)(table)["ticks"], 320 * STEPS)
    with pytest.raises(ValueError, match="time='ticks'"):
        HighpassIIR(6)(table)


@pytest.mark.parametrize("name", ["ticks", "tempo"])
def test_clock_is_stated_even_if_it_is_to_stay_a_column(read_as, name):
    table = read_as("a.csv", f"{name},a,b\n" + rows(STEPS / 100), time=False)
    assert (table.shape, table.attrs["kinds"]) == ((N, 3), {name: "clock"})


@pytest.mark.parametrize("name", ["sled_X", "distance (m)"])
def test_steady_measurement_is_no_clock(read_as, name):
    assert "kinds" not in read_as("a.csv", f"{name},a,b\n" + rows(STEPS / 8)).attrs


def test_seconds_are_stated_only_where_known(read_as):
    content = "time,a,b\n" + rows(STEPS / 100)
    assert "time_unit" not in read_as("a.csv", content).attrs
    assert read_as("a.csv", "Sample rate: 100\n" + content).attrs["time_unit"] == "s"


@pytest.mark.parametrize(
    "preamble",
    [
        "Sample rate: 90 Hz",
        "Gait of subject 3, at 90 Hz",
        "OutputRate:,90Hz",
        "BitDepth:,12,PreciseRate:,90.000000",
        "Recorded at 90 Hz and low-pass filtered at 20 Hz",
        "# Cutoff frequency: 6 Hz\n# The sampling frequency was 0.09 kHz",
        "Sampling rate (kHz),0.09",
        "samplingRate=90",
        "Video: 90 fps",
        "Abtastrate: 90 Hz",
        "Sample interval: 11.11111111111 ms",
        "90 Hz",
    ],
)
def test_rate_however_it_is_put(read_as, written, preamble):
    table = read_as("a.csv", f"{preamble}\n{UNTIMED}")
    assert (table.attrs["rate"], list(table.columns)) == (pytest.approx(90), ["a", "b"])
    thinned = read_as("a.csv", written(table.iloc[::2], "a.csv"))
    assert thinned.attrs["rate"] == pytest.approx(45)


@pytest.mark.parametrize(
    "preamble",
    [
        "Low-pass filtered at 6 Hz",
        "Hopping at 2.2 Hz",
        "Heart rate: 72",
        "Baud rate: 9600",
        "Mains frequency: 50 Hz",
        "EMG sample rate: 2000 Hz\nIMU sample rate: 148 Hz",
    ],
)
def test_other_frequencies_are_not_the_rate(read_as, preamble):
    assert "rate" not in read_as("a.csv", f"{preamble}\n{UNTIMED}").attrs


def test_clock_outweighs_a_loose_remark(read_as):
    assert read_as("a.csv", "Plate at 5 Hz\ntime,a,b\n" + rows(STEPS / 100)).attrs["rate"] == 100


def test_spreadsheet_dates_as_numbers_are_doubted(read_as):
    with pytest.warns(zerolag.ZerolagWarning, match=r"'time \(days\)'"):
        read_as("a.csv", "time,a,b\n" + rows(45433.5 + STEPS / 1440))
    assert read_as("a.csv", "time,a,b\n" + rows(45433.5 + STEPS / 100)).attrs["rate"] == 100


@pytest.mark.parametrize("preamble", ["", "# Sample rate: 100 Hz\n"])
@pytest.mark.parametrize("time", [True, False])
@pytest.mark.parametrize("kind", ["noisy", "coarse", "bent"])
def test_measured_ramp_is_a_signal(read_as, rng, preamble, time, kind):
    ramp = {
        "noisy": (0.3 * STEPS + rng.normal(0, 0.002, N)).round(4),
        "coarse": (3 * STEPS + rng.normal(0, 0.02, N)).round(2),
        "bent": (STEPS + STEPS**2 / 13_000).round(2),
    }[kind]
    table = read_as("a.csv", f"{preamble}angle,a,b\n" + rows(ramp), time=time)
    expected = HighpassIIR(6, fs=100)(ramp)
    np.testing.assert_allclose(HighpassIIR(6, fs=100)(table)["angle"], expected, atol=1e-12)


@pytest.mark.parametrize(
    "clock",
    [
        (np.delete(np.arange(N + 2), [20, 41]) / 120).round(4),
        (STEPS * 32768 / 100).round().astype(int),
        1_700_000_000_000 + 10 * STEPS + STEPS % 3,
    ],
    ids=["rounded, with drops", "whole", "Unix"],
)
def test_exact_steps_show_a_clock_of_any_name(read_as, clock):
    assert read_as("a.csv", "c0,a,b\n" + rows(clock)).attrs["kinds"] == {"c0": "clock"}


@pytest.mark.parametrize("name", ["loggingTime", "epoch", "ts", "Timer"])
def test_clock_among_the_signals(read_as, name):
    stamps = 5000 + 100 * STEPS + STEPS % 3
    lines = "".join(f"{x},{t},{-x}\n" for t, x in zip(stamps, SIGNAL, strict=True))
    table = read_as("a.csv", f"a,{name},b\n{lines}")
    np.testing.assert_array_equal(HighpassIIR(1, fs=10)(table)[name], stamps)
    with pytest.raises(ValueError, match=f"time='{name}'"):
        HighpassIIR(1)(table)
    assert "kinds" not in read_as("a.csv", f"{name},c,b\n" + rows(SIGNAL)).attrs


def test_nameless_rising_column_against_a_stated_rate(read_as, rng):
    ramp = 0.013 * STEPS
    with pytest.warns(zerolag.ZerolagWarning, match=r"100 Hz.* 76.92 Hz.*for the clock"):
        table = read_as("a.csv", "# Sample rate: 100 Hz\n" + rows(ramp))
    np.testing.assert_array_equal(table.index, ramp)
    with pytest.warns(zerolag.ZerolagWarning, match=r"100 Hz.*for a signal"):
        table = read_as("a.csv", "# Sample rate: 100 Hz\n" + rows(ramp + rng.normal(0, 1e-4, N)))
    np.testing.assert_array_equal(table.index, STEPS / 100)
    assert list(table.columns) == [0, 1, 2]
    assert "kinds" not in table.attrs


@pytest.mark.parametrize(
    ("preamble", "rate"),
    [
        ("Sampling rate: 1,000 Hz", 1000),
        ("Sampling rate: 1 000 Hz", 1000),
        ("Sampling rate: 1'200 Hz", 1200),
        ("Sampling rate: 1,259.26 Hz", 1259.26),
        ("Sampling rate: 59,94 Hz", 59.94),
        ("Sampling frequency;1.000,0 Hz", 1000),
        ("Recorded at 2,048 Hz", 2048),
        ("Rate,100,100", 100),
        ("Rate 100 100 100", 100),
        ("Rate: 100 Channels: 2", 100),
        ("Sample rate: 100 (nominal)", 100),
        ("Sample rate: 2 kS/s", 2000),
        ("Sample rate: 0.5 ms", 2000),
        ("Sample rate,0.5,ms", 2000),
        ("Sample rate: 30000/1001 fps", 30000 / 1001),
        ("Rate: 10 samples/min", 1 / 6),
        ("Rate: 4 per hour", 1 / 900),
        ("dt = 1/250 s", 250),
        ("Logging interval: 00:00:10", 0.1),
        ("5 msec/sample", 200),
        ("Made by ActiGraph at 30 Hz\nEpoch Period (hh:mm:ss) 00:01:00", 1 / 60),
        ("Made by ActiGraph at 30 Hz\nEpoch Period (hh:mm:ss) 00:00:00", 30),
        ("Rate: 5 mm/min", None),
        ("Rate,5,mm/min", None),
        ("Rate: 72 bpm", None),
        ("Data rate: 9600 baud", None),
        ("Frequency: 20-450 Hz", None),
        ("Sample rate: 1 sample every 5 s", None),
        ("Fs = 1/250", None),
    ],
)
def test_number_and_unit_of_a_rate(read_as, written, preamble, rate):
    table = read_as("a.csv", f"{preamble}\n{UNTIMED}")
    assert (table.attrs.get("rate"), list(table.columns)) == (pytest.approx(rate), ["a", "b"])
    if rate:
        thinned = read_as("a.csv", written(table.iloc[::2], "a.csv"))
        assert thinned.attrs["rate"] == pytest.approx(rate / 2)


@pytest.mark.parametrize(("number", "rate"), [("100,000", 100), ("1.000,0", 1000), ("1.000", None)])
def test_rate_above_decimal_commas(read_as, number, rate):
    data = UNTIMED.replace(",", ";").replace(".", ",")
    assert read_as("a.csv", f"Sampling rate;{number} Hz\n{data}").attrs.get("rate") == rate


def test_dropped_rows_leave_the_rate_as_it_is(read_as, written):
    times = np.delete(np.arange(N + 6), np.s_[9::10])[:N] / 100
    table = read_as("a.csv", "time,m_X,m_Y\n" + rows(times)).assign(m_Z=0.0)
    assert table.attrs["rate"] == LowpassIIR(6).fit(table).fs_ == 100
    table.attrs["units"] = "m"
    assert float(written(table, "a.trc").splitlines()[2].split()[0]) == 100


@pytest.mark.parametrize("jitter", [0, 1e-4])
def test_stamps_in_bursts_keep_their_mean_rate(read_as, rng, jitter):
    steps = np.arange(800)
    times = np.sort(steps // 20 * 0.2 + steps % 20 * 6e-4 + rng.uniform(0, jitter, 800)).round(6)
    lines = "".join(f"{time},{np.sin(step / 9)}\n" for time, step in zip(times, steps, strict=True))
    table = read_as("a.csv", "time,a\n" + lines)
    assert table.attrs["rate"] == pytest.approx(100, rel=1e-3)
    for own in (table, pd.DataFrame(table.to_numpy(), table.index)):
        with pytest.warns(zerolag.ZerolagWarning, match="bursts"):
            smooth = LowpassIIR(6)(own)
        np.testing.assert_allclose(smooth.iloc[:, 0], np.sin(steps / 9), atol=0.02)


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize(
    "name", ["loggingTime", "Milliseconds", "epoc (ms)", "Unnamed: 0", "ticks", "frame", "time_ms"]
)
def test_both_readers_lead_to_the_same_clocks(tmp_path, name, place):
    columns = {"a": SIGNAL, "b": -SIGNAL}
    stamps = STEPS if name in ("Unnamed: 0", "frame") else 5000 + 10 * STEPS
    table = pd.DataFrame(columns)
    table.insert(place, name, stamps)
    table.to_csv(tmp_path / "a.csv", index=False)
    for own in (pd.read_csv(tmp_path / "a.csv"), zerolag.read(tmp_path / "a.csv", time=False)):
        highpass = HighpassIIR(6, fs=100).fit(own)
        assert highpass.kinds_[name] == "clock"
        np.testing.assert_array_equal(highpass.transform(own)[name], stamps)


def test_a_rate_without_its_clock_and_rows_may_be_stale(read_as):
    table = read_as("a.csv", "time,a,b\n" + rows(STEPS / 100))
    thinned = table.iloc[::2].reset_index(drop=True)
    with pytest.warns(zerolag.ZerolagWarning, match="30 of the 60 rows.*may be stale"):
        LowpassIIR(6)(thinned)
    expected = LowpassIIR(6)(table.iloc[::2]).to_numpy()
    np.testing.assert_array_equal(LowpassIIR(6, fs=50)(thinned), expected)
    thinned.attrs["rate"] = 50
    np.testing.assert_array_equal(LowpassIIR(6)(thinned), expected)
    assert LowpassIIR(6).fit(table.reset_index(drop=True)).fs_ == 100
