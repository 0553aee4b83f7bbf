"""The package works beside the tools that its users have, and when Numba's insides change."""

import inspect
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import sosfiltfilt
from signals import close, corrected_butterworth

import zerolag

PACKAGE = Path(zerolag.__file__).parent
FILTER = """
import numpy, zerolag
print(zerolag.__file__)
print(*zerolag.LowpassIIR(6, fs=100, edges="scipy")(numpy.arange(50.0) % 7))
"""


def python(code, folder, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def filtered(result):
    assert result.returncode == 0, result.stderr
    place, numbers = result.stdout.splitlines()
    close(numbers.split(), sosfiltfilt(corrected_butterworth(6, 100), np.arange(50.0) % 7))
    return place


def test_plain_numba_serves_if_its_internals_do_not_fit(tmp_path):
    moved = "import numba.core.codegen as own; del own.JITCodeLibrary"
    restored = "import zerolag._compile as c; assert not c._internals; own.JITCodeLibrary = kept"
    code = f"from numba.core.codegen import JITCodeLibrary as kept; {moved}; {restored}"
    filtered(python(code + FILTER, tmp_path))


def test_importing_from_a_zip(tmp_path):
    archive = tmp_path / "packed.zip"
    with zipfile.ZipFile(archive, "w") as packed:
        for path in PACKAGE.rglob("*.py"):
            packed.write(path, path.relative_to(PACKAGE.parent))
    result = python(FILTER, tmp_path, PYTHONPATH=str(archive), XDG_CACHE_HOME=str(tmp_path))
    assert "packed.zip" in filtered(result)


def test_a_disabled_compiler_is_explained(tmp_path):
    result = python(FILTER, tmp_path, NUMBA_DISABLE_JIT="1")
    assert "cannot run with NUMBA_DISABLE_JIT" in result.stderr.splitlines()[-1]


@pytest.mark.parametrize("name", zerolag.__all__)
def test_the_source_of_a_public_name_can_be_shown(name):
    assert f" {name}(" in inspect.getsource(getattr(zerolag, name))


class Mine(zerolag.LowpassIIR):
    pass


def test_a_subclass_is_pickled_as_itself(monkeypatch):
    monkeypatch.setattr(Mine, "__module__", "signals")
    monkeypatch.setattr("signals.Mine", Mine, raising=False)
    assert type(pickle.loads(pickle.dumps(Mine(6)))) is Mine


TYPED = """
from typing import assert_type
import numpy as np, pandas as pd, xarray as xr
from zerolag import Cascade, Derivative, LowpassIIR

def use(table: pd.DataFrame, array: xr.DataArray) -> None:
    assert_type(LowpassIIR(6)(table), pd.DataFrame)
    assert_type(Derivative().fit(array).transform(array), xr.DataArray)
    assert_type(LowpassIIR("40h").fit(table).cascade_, Cascade)
    assert_type(Derivative().fit(table).fs_, float)
    LowpassIIR(6, edges="mirror")  # type: ignore[arg-type]
"""


def test_type_checkers_see_the_types(tmp_path):
    api = pytest.importorskip("mypy.api")
    (tmp_path / "use.py").write_text(TYPED)
    flags = ["--warn-unused-ignores", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    out, _, status = api.run([*flags, "--config-file=", str(tmp_path / "use.py")])
    assert status == 0, out
