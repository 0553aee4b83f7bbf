"""What users pickled with a release opens, and works, in every later one.

`stored/` has two pickles of generated objects from each release: the usual ones, and rarer states
with the results that the release gave. Never replace one. To add those of the installed release:

    python tests/test_stored.py
"""

import io
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lab import whole_lab
from scipy import signal
from signals import FILTERS, close, may_leave_gaps, noisy
from sklearn.base import clone

import zerolag
from zerolag import Derivative, FilterDesigner, LowpassIIR

FOLDER = Path(__file__).with_name("stored")
CSV = "time,Fz (N),Mz (Nm)\n0.0,701.5,3.5\n0.5,698.5,4.5\n"

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def objects():
    """No DataFrames: pandas does not promise that its own pickles open in other versions."""
    x = noisy(120, 2)
    causal = LowpassIIR(6, fs=100, zero_phase=False, edges="zero").fit(x)
    stream = causal.stream()
    stream.push(x[:50])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "force.csv")
        path.write_text(CSV)
        attrs = zerolag.read(path).attrs
    return {
        "x": x,
        "fixed": [kind(cutoff, fs=100).fit(x) for kind, cutoff in FILTERS],
        "auto": LowpassIIR("auto", fs=100, family="bessel").fit(x),
        "derivative": Derivative(fs=100).fit(x),
        "cascade": FilterDesigner("butterworth", 4, 1).lowpass(6, fs=100),
        "causal": causal,
        "stream": stream,
        "attrs": attrs,
    }


def walk():
    """Two trials with a clock, an integer channel, an angle that wraps, and gaps."""
    time = np.arange(160) / 100
    x = noisy(160, 2)
    x[[*range(48, 53), *range(90, 115)], 0] = np.nan
    crank = (700 * time + 180) % 360 - 180
    counts = np.rint(x[:, 1]).astype(int)
    columns = {"time": time, "heel": x[:, 0], "adc": counts, "crank": crank}
    return pd.DataFrame(columns | {"trial": np.repeat([1, 2], 80)})


def markers():
    labels = pd.MultiIndex.from_product([["heel", "toe"], list("XYZ")], names=["marker", "axis"])
    return pd.DataFrame(noisy(20, 6), pd.Index(np.arange(20) / 100, name="time"), labels)


def states():
    """Objects in rarer states, each with what it gave or went on to give."""
    data = walk()
    angles = {"period": {"crank": 360}}
    estimators = [
        LowpassIIR(6, by="trial", gaps="fill", **angles),
        LowpassIIR("auto", by="trial", columns=["heel", "adc"], max_gap=0.02),
        LowpassIIR(6, family=zerolag.design.chebyshev2(4, 40), by="trial", **angles),
        Derivative(2, by="trial", **angles),
    ]
    single = data.drop(columns="trial")
    causal = LowpassIIR(6, zero_phase=False, gaps="fill", **angles).fit(single)
    streams = {}
    for stop in (0, 50, 110):  # Unused, inside a bridged gap, and inside a longer one.
        streams[stop] = causal.stream()
        if stop:
            streams[stop].push(single[:stop])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "walk.c3d")
        table = markers()
        table.attrs["units"] = "mm"
        zerolag.write(table, path)
        attrs = zerolag.read(path).attrs
    results = [own.fit(data).transform(data).to_numpy() for own in estimators]
    return {
        "estimators": list(zip(estimators, results, strict=True)),
        "unfitted": LowpassIIR(6, by="trial", **angles),
        "streams": streams,
        "streamed": causal.transform(single).to_numpy(),
        "c3d_attrs": attrs,
        "lab": lab_states(),
        "resampled": resampled_states(),
    }


def resampled_states():
    """A fitted `Resample` for each sort of target, with its result."""
    data = walk()
    targets = [40, "4ms", "5%", np.arange(20, 70) / 110]
    fitted = [zerolag.Resample(to, by="trial", period={"crank": 360}).fit(data) for to in targets]
    return [(own, own.transform(data).to_numpy(), own.describe()) for own in fitted]


def lab_states():
    """Estimators and a stream for a table with every kind of column, and their results."""
    lab = whole_lab().iloc[:130]
    causal = LowpassIIR("200ms", zero_phase=False)
    estimators = [causal, LowpassIIR(6), zerolag.MaskOutliers(), zerolag.AdaptiveLowpassIIR()]
    results = [own.fit(lab).transform(lab).to_numpy() for own in estimators]
    stream = causal.stream()
    stream.push(lab.iloc[:102])
    return {"estimators": list(zip(estimators, results, strict=True)), "stream": stream}


@pytest.fixture(params=sorted(FOLDER.glob("*[0-9].pickle")), ids=lambda path: path.stem)
def stored(request):
    return pickle.loads(request.param.read_bytes())


@pytest.fixture(params=sorted(FOLDER.glob("*-states.pickle")), ids=lambda path: path.stem)
def stored_states(request):
    return pickle.loads(request.param.read_bytes())


def test_this_release_is_stored():
    for suffix in ("", "-states"):
        assert (FOLDER / f"{zerolag.__version__}{suffix}.pickle").exists()


def test_estimators_work_like_new_ones(stored):
    x = stored["x"]
    for fitted in stored["fixed"]:
        new = clone(fitted).fit(x)
        close(fitted.transform(x), new.transform(x))
        assert fitted.describe() == new.describe()
    close(stored["derivative"].transform(x)[1:-1], (x[2:] - x[:-2]) * 50)


def test_a_chosen_cutoff_is_kept(stored):
    x, auto = stored["x"], stored["auto"]
    close(auto.transform(x), LowpassIIR(auto.cutoff_, fs=100, family="bessel")(x))
    assert np.shape(auto.channel_cutoffs_) == (2,)


def test_a_design_keeps_its_response(stored):
    close(stored["cascade"].gain([0, 6]), [1, 0.5**0.5])


def test_a_stream_goes_on_where_it_stopped(stored):
    x = stored["x"]
    close(stored["stream"].push(x[50:]), signal.sosfilt(stored["causal"].sos_, x, axis=0)[50:])


def test_a_table_still_knows_its_file(stored, tmp_path):
    path = tmp_path / "force.csv"
    path.write_text(CSV)
    table = zerolag.read(path)
    table.attrs = stored["attrs"]
    assert table.attrs["units"]["Fz (N)"] == "N"
    zerolag.write(table, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == CSV


@may_leave_gaps
def test_trials_and_angles_give_the_same_results(stored_states):
    for fitted, result in stored_states["estimators"]:
        close(fitted.transform(walk()), result)
        close(pickle.loads(pickle.dumps(fitted)).transform(walk()), result)
    unfitted = stored_states["unfitted"]
    close(unfitted(walk()), clone(unfitted)(walk()))


def test_a_stream_goes_on_from_inside_a_gap(stored_states):
    for stop, stream in stored_states["streams"].items():
        rest = walk().drop(columns="trial")[stop:]
        for own in (pickle.loads(pickle.dumps(stream)), stream):
            close(own.push(rest), stored_states["streamed"][stop:])


def test_a_c3d_table_still_knows_its_file(stored_states, tmp_path):
    table = 2 * markers()
    table.attrs = stored_states["c3d_attrs"]
    assert table.attrs["source"] == "walk.c3d"
    zerolag.write(table, tmp_path / "again.c3d")
    again = zerolag.read(tmp_path / "again.c3d")
    close(again, table, 1e-6)
    assert again.attrs["units"] == "mm"


@pytest.mark.parametrize("name", [path.name for path in sorted(FOLDER.glob("*-states.pickle"))[1:]])
def test_kinds_give_the_same_results(name):
    """From 0.2.0, which brought them."""
    stored = pickle.loads((FOLDER / name).read_bytes())["lab"]
    lab = whole_lab().iloc[:130]
    for fitted, result in stored["estimators"]:
        # Later releases smooth a centre of pressure where its force is faint.
        firm = (np.abs(result[:, [lab.columns.get_loc("Fz")]]) > 90) | ~lab.columns.str.contains(
            "COP"
        )
        close(np.where(firm, fitted.transform(lab), 0), np.where(firm, result, 0), 1e-6)
    close(stored["stream"].push(lab.iloc[102:]), stored["estimators"][0][1][102:])


@pytest.mark.parametrize("name", [path.name for path in sorted(FOLDER.glob("*-states.pickle"))[2:]])
def test_resampling_gives_the_same_results(name):
    """From 0.3.0, which brought it."""
    for fitted, result, text in pickle.loads((FOLDER / name).read_bytes())["resampled"]:
        close(fitted.transform(walk()), result)
        assert fitted.describe() == text


class OnlyPublicNames(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith(("zerolag.", "pandas", "xarray")), f"{module}.{name}"
        return super().find_class(module, name)


@may_leave_gaps
def test_pickles_hold_no_private_class():
    loaded = OnlyPublicNames(io.BytesIO(pickle.dumps([objects(), states()]))).load()
    close(loaded[0]["cascade"].gain(0), 1)


@pytest.mark.parametrize(
    "convert", [lambda t: t, lambda t: xr.DataArray(t), lambda t: t.droplevel(1, axis=1)]
)
def test_labelled_attributes_are_rebuilt(convert):
    fitted = LowpassIIR("auto").fit(convert(markers()))
    loaded = OnlyPublicNames(io.BytesIO(pickle.dumps(fitted))).load()
    for name in ("kinds_", "channel_cutoffs_"):
        before, after = getattr(fitted, name), getattr(loaded, name)
        assert type(after) is type(before)
        assert after.equals(before)


def test_a_later_format_is_refused():
    state = LowpassIIR(6).__getstate__() | {"format": 99}
    with pytest.raises(ValueError, match="Upgrade zerolag"):
        LowpassIIR(6).__setstate__(state)


if __name__ == "__main__":
    for suffix, make in (("", objects), ("-states", states)):
        path = FOLDER / f"{zerolag.__version__}{suffix}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps(make(), protocol=4))
