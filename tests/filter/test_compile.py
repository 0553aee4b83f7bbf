"""Compiling, and the cache of compiled code."""

import errno
import gc
import io
import sys
import tempfile

import numba
import numpy as np
import pytest

from zerolag import _compile, _numba_internals


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def fresh_kernel():
    """As a new process would find it."""

    def doubled_first(values):
        return 2 * values[0]

    return _compile.kernel(doubled_first)


def comes_from_the_cache(dtype=float):
    compiled = fresh_kernel()
    assert compiled(np.array([21], dtype)) == 42
    return bool(compiled.stats.cache_hits)


def test_a_kernel_is_compiled_once(cache):
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    assert gc.isenabled()


DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "overwritten": lambda content: b"not a pickle" * 50,
    "zeroed inside": lambda content: content[:150] + bytes(100) + content[250:],
}


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_replaced(cache, files, damage):
    comes_from_the_cache()
    (path,) = cache.rglob(files)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]


def test_code_for_another_type_is_not_taken(cache):
    comes_from_the_cache(float)
    comes_from_the_cache(int)
    for_floats, for_integers = sorted(cache.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not comes_from_the_cache(float)


def refuse(*args, **kwargs):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_costs_only_the_cache(cache, monkeypatch):
    with monkeypatch.context() as full:
        full.setattr("numba.core.caching.os.replace", refuse)
        assert not comes_from_the_cache()
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]


def test_works_where_no_folder_can_be_written(cache, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # How Numba probes a folder.
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, False]


@pytest.mark.parametrize(("place", "lines"), [("terminal", 1), ("notebook", 1), ("pipe", 0)])
def test_compiling_is_announced_once_to_a_person(cache, monkeypatch, place, lines):
    stream = io.StringIO()
    stream.isatty = lambda: place == "terminal"
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", object())
    _numba_internals._announce.cache_clear()
    comes_from_the_cache(float)
    comes_from_the_cache(int)
    _numba_internals._announce.cache_clear()
    assert comes_from_the_cache(float)
    assert stream.getvalue().count("compiling") == lines
