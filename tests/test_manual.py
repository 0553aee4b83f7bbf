"""The manual's code blocks, the docstrings' examples and the example scripts all run."""

import doctest
import inspect
import re
import runpy
import shlex
import sys
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal, special
from signals import table

import zerolag
from zerolag import Derivative, HighpassIIR, LowpassIIR
from zerolag._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
GUIDES = ROOT / "docs/guides"
PUBLIC = {
    name: getattr(module, name)
    for module in (zerolag, zerolag.design, zerolag.plot)
    for name in module.__all__
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def blocks(page):
    """The line number, language and text of each fenced block."""
    text = page.read_text(encoding="utf-8")
    for found in re.finditer(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        yield text.count("\n", 0, found.start(2)), found[1], found[2]


def doctest_failures(test):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    return runner.run(test, clear_globs=False).failed


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def run_page(page):
    """Run a page's code, on the generated files if it asks for them, and return its variables."""
    if "python examples/make_samples.py" in page.read_text(encoding="utf-8"):
        runpy.run_path(str(ROOT / "examples/make_samples.py"), run_name="__main__")
    names = {}
    for line, language, code in blocks(page):
        assert language in ("python", "pycon", "console", "sh", "bat")
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), line)
            assert not doctest_failures(test)
        elif language == "console":
            for command in code.splitlines():
                assert main(shlex.split(command.removeprefix("$ zerolag"))) == 0, command
        else:  # The other lines install, test or run a benchmark.
            for arguments in re.findall(r"^\.venv/bin/zerolag (.*)", code, re.MULTILINE):
                assert main(shlex.split(arguments)) == 0, arguments
    return names


@pytest.mark.parametrize("page", [page for page in PAGES if page.parent != GUIDES], ids=name_of)
def test_code_blocks(page):
    run_page(page)


def test_the_windows_commands_are_the_same():
    lines = {"sh": [], "bat": []}
    for _, language, code in blocks(ROOT / "README.md"):
        lines.get(language, []).extend(code.splitlines())
    windows = [
        own.replace("python3", "py").replace("/bin/", "/Scripts/") for own in lines["sh"][:2]
    ]
    assert lines["bat"] == [own.replace("/", "\\") for own in windows]


def check_gait(markers, matched, stance, **_):
    assert markers.index[0] == 2
    assert matched.index.equals(markers.index)
    assert np.abs(stance["COPx"] - np.linspace(1300, 1520, 101)).max() < 10
    assert zerolag.read("samples/walk.trc").index[0] == 0
    assert zerolag.read("samples/walk_smooth.c3d", table="forces")["Fz"].iloc[:500].std() < 1


def check_emg(rms, slow, **_):
    assert rms["biceps"].loc[2.4:2.6].mean() == pytest.approx(0.3 * (430 / 1000) ** 0.5, rel=0.15)
    assert len(slow) == 600
    assert slow.min().min() > 0
    assert slow["biceps"].loc[3.3:3.7].max() < 0.01


def check_imu(height, **_):
    assert (height - 0.025 * np.sin(4 * np.pi * height.index.to_numpy())).loc[
        3:17
    ].abs().max() < 2e-3


def check_markerless(smooth, **_):
    assert np.abs(smooth["paw", "x"] - 300 - 80 * np.sin(np.arange(180) * np.pi / 36)).max() < 5


def check_tides(subtidal, **_):
    hours = np.arange(24 * 365)
    truth = 0.6 * np.exp(-(((hours - 400) / 40) ** 2)) + 0.15 * np.cos(2 * np.pi * hours / 8766)
    assert np.abs(subtidal["level"].to_numpy() - truth)[100:-100].max() < 0.02


def check_model(search, **_):
    assert search.best_params_ == {"lowpassiir__cutoff": 2}


def check_study(removed, by_subject, **_):
    assert removed.idxmax().endswith("walk2.trc")
    assert round(removed.max() / removed.median()) == 4
    assert by_subject.unstack().shape == (101, 3)


@pytest.mark.parametrize("page", sorted(GUIDES.glob("*.md")), ids=name_of)
def test_a_guide_recovers_what_was_generated_and_draws_its_figure(page):
    globals()[f"check_{page.stem}"](**run_page(page))
    (figure,) = re.findall(r"\]\((\w+\.png)\)", page.read_text(encoding="utf-8"))
    assert plt.imread(figure).shape[:2] == plt.imread(GUIDES / figure).shape[:2]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_documented(name):
    assert inspect.getdoc(PUBLIC[name])


def test_docstring_examples():
    names = PUBLIC | {"np": np}
    find = partial(doctest.DocTestFinder().find, module=False, globs=names)
    tests = [test for item in PUBLIC.values() for test in find(item) if test.examples]
    tests += find(zerolag.design.__doc__, "design")
    assert len(tests) > 20
    assert not [test.name for test in tests if doctest_failures(test)]


def test_the_tables_of_families_and_orders():
    text = (ROOT / "docs/choosing.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(.+?)` \| (\d+)% \| (\d+)% \| ([\d.]+)% \|", text, re.MULTILINE)
    assert len(rows) == 5
    for setting, *stated in rows:
        is_family = "=" not in setting
        options = eval(f"dict({'family=' * is_family}{setting})")
        step = np.arange(-5000, 5000) > 0
        lowpass = LowpassIIR(1, fs=1000, **options).fit(step)
        gains = 100 * lowpass.cascade_.gain([0.5, 3 if is_family else 2])
        assert stated == [*(f"{g:.0f}" for g in gains), f"{100 * (lowpass(step).max() - 1):.1f}"]


RECIPES = {
    name: re.findall(r"`(.+?)`", filters)
    for name, filters in re.findall(
        r"^\| \[?([\w ]+).* \| (`\w+\(.*) \| .* \|$",
        (ROOT / "docs/choosing.md").read_text(encoding="utf-8"),
        re.MULTILINE,
    )
}


def follow(recipe, values, fs):
    """Apply the filters in one row of the table of recipes."""
    series = pd.Series(values, np.arange(len(values)) / fs)
    for code in RECIPES[recipe]:
        series = series.pipe(eval(code, dict(PUBLIC)))
    return series.to_numpy()


# Each row has a rate, some tones, and the least and the most that is kept of them.
GAINS = [
    ("Walking", 100, [1, 3], 0.97, 1.01),
    ("Running or jumping", 200, [3, 6], 0.97, 1.01),
    ("Surface EMG", 1000, [1, 5], 0, 0.01),
    ("Surface EMG", 1000, [50, 300], 0.98, 1.01),
    ("Mains hum", 1000, [49.5, 50, 50.5], 0, 0.02),
    ("Mains hum", 1000, [40, 60], 0.99, 1.01),
    ("Sea level", 1 / 3600, 1 / 3600 / np.array([12, 12.42, 23.93, 25.82, 26.87]), 0, 0.02),
    ("Sea level", 1 / 3600, [1 / 3600 / 72], 0.99, 1.01),
]


@pytest.mark.parametrize(("recipe", "fs", "tones", "least", "most"), GAINS)
def test_recipes_keep_what_they_say(recipe, fs, tones, least, most):
    for tone in tones:
        wave = np.sin(2 * np.pi * tone * np.arange(8000) / fs)
        kept = follow(recipe, wave, fs)[2000:-2000].std() / wave[2000:-2000].std()
        assert least <= kept <= most


def test_the_recipe_for_markerless_poses(rng):
    path = 300 + 80 * np.sin(np.arange(300) / 12)
    tracked = rng.normal(path, 1)
    tracked[50] += 100
    tracked[150:162] += 100
    assert np.abs(follow("Markerless poses", tracked, 60) - path).max() < 10


def test_the_recipe_for_impacts(rng):
    since = np.arange(-250, 250) / 500
    bell = np.exp(-((since / 0.012) ** 2) / 2) / np.sqrt(2 * np.pi)
    height = rng.normal(6 * (since * special.ndtr(since / 0.012) + 0.012 * bell), 5e-4)
    acceleration = Derivative(2, fs=500)(follow("Impacts", height, 500))
    assert acceleration.max() == pytest.approx(6 * bell.max() / 0.012, rel=0.15)
    assert acceleration[:150].std() < 1  # Unfiltered, it is 300.


def test_the_recipe_for_landing_forces():
    assert follow("Landing forces", 2000.0 * (np.arange(400) > 200), 400).min() > -1e-9


def test_the_recipe_for_inverse_dynamics():
    height = np.sin(2 * np.pi * 5 * np.arange(400) / 200)
    force = -((2 * np.pi * 5) ** 2) * np.sin(2 * np.pi * 5 * np.arange(2000) / 1000)
    acceleration = Derivative(2, fs=200)(follow("Walking", height, 200))
    filtered = follow("Forces for inverse dynamics", force, 1000)[::5]
    assert np.abs(filtered - acceleration)[50:-50].max() < 0.01 * force.max()


def test_the_recipe_for_rectified_emg(rng):
    fading = np.abs(rng.normal(size=2000)) * np.sin(np.linspace(0, np.pi, 2000))
    assert follow("Rectified EMG", fading, 2000).min() > 0


def test_the_recipe_for_feedback(rng):
    whole = rng.normal(size=500)
    early = follow("Feedback and control", whole[:100], 200)
    np.testing.assert_allclose(early, follow("Feedback and control", whole, 200)[:100], atol=1e-12)


def test_every_recipe_is_followed():
    source = Path(__file__).read_text(encoding="utf-8")
    assert len(RECIPES) == 11
    assert all(f'("{name}",' in source for name in RECIPES)


def test_a_low_pass_and_a_high_pass_do_not_add_up():
    wave = np.cos(2 * np.pi * 6 * np.arange(1000) / 100)
    both = LowpassIIR(6, fs=100)(wave) + HighpassIIR(6, fs=100)(wave)
    np.testing.assert_allclose(both[200:-200], 2**0.5 * wave[200:-200], atol=1e-9)


def test_the_row_for_mne(rng):
    """MNE runs four poles both ways, over an odd reflection that lasts as long as they ring."""
    text = (ROOT / "docs/reproduce.md").read_text(encoding="utf-8")
    options = eval("dict({})".format(re.search(r"^\| MNE .* `(.+)` \|", text, re.MULTILINE)[1]))
    x = rng.normal(size=600)
    theirs = signal.sosfiltfilt(signal.butter(4, 6, fs=100, output="sos"), x, padlen=100)
    np.testing.assert_allclose(LowpassIIR(6, fs=100, **options)(x), theirs, atol=1e-4)


def run_example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")


# What each script is meant to show, as it prints it.
EXAMPLES = {
    "against_filtfilt.py": r"Saved against_filtfilt.png",
    "emg_classifier.py": r"Best cutoff: [248] Hz",
    "gait.py": r"100 Hz.*Missing samples: 192 before, 192 after.*Saved gait.png",
    "landing_forces.py": r"Butterworth: lowest -\d\d N.*Critically damped: lowest 0 N",
    "live_stream.py": r"all at once: (0.0e\+00|\S+e-1\d)",
    "markers_and_forces.py": r"raw: \d\d\d N.*filtered: \d\d N",
    "recipe_studies.py": r"(pass( +10\.0\d| +9\.9\d){4}\n[^\n]*){6}",
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name, monkeypatch, capsys):
    run_example(name, monkeypatch)
    printed = capsys.readouterr().out
    assert re.search(EXAMPLES[name], printed, re.DOTALL)
    for saved in re.findall(r"Saved (\S+)", printed):
        assert Path(saved).stat().st_size > 10_000


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_every_example_is_run_by_some_test(name):
    assert any(f'{name}"' in path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))


def test_the_gait_example_takes_a_file(monkeypatch, capsys):
    zerolag.write(table(fs=120), "mine.csv")
    run_example("gait.py", monkeypatch, "mine.csv", "--cutoff", "8")
    assert re.search(r"400 frames.*120 Hz.*cutoff of 8 Hz", capsys.readouterr().out, re.DOTALL)
