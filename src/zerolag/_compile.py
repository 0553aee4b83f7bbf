"""How functions are compiled by Numba, and cached on disk."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

import numba

_internals: Any = None
with suppress(ImportError, AttributeError, TypeError):
    from zerolag import _numba_internals as _internals

if getattr(numba.config, "DISABLE_JIT", False):
    raise ImportError(
        "zerolag cannot run with NUMBA_DISABLE_JIT set, as its filters exist only as compiled "
        "code. Unset that variable for the processes that use zerolag."
    )

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Of fast math, only fused multiply-add: the rest would remove the checks for NaN.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}
_njit: Any = numba.njit


def routine(function: _Function) -> _Function:
    """Compile a function that only compiled code calls."""
    if _internals:
        return cast(_Function, _internals.routine(function, **_OPTIONS))
    return cast(_Function, _njit(**_OPTIONS)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL, and is cached if possible."""
    # Numba notices edits only to the kernel's own file, but names its cache after the function.
    function.__qualname__ += f"_{_checksum():08x}"
    if _internals:
        return cast(_Function, _internals.kernel(function, nogil=True, **_OPTIONS))
    with suppress(RuntimeError):  # No folder for the cache is writable.
        return cast(_Function, _njit(nogil=True, cache=True, **_OPTIONS)(function))
    return cast(_Function, _njit(nogil=True, **_OPTIONS)(function))


@cache
def _checksum() -> int:
    """Return a checksum of all compiled code, and of the files that decide how it is compiled."""
    files = sorted(_compiled_sources(), key=str)
    return zlib.crc32(b"".join(file.read_bytes() for file in files), bool(_internals))


def _compiled_sources() -> Iterator[Traversable]:
    """Yield the source files of compiled code, such as each feature's `kernel.py` or `kernel/`."""
    for entry in resources.files("zerolag").iterdir():
        if entry.name in ("_compile.py", "_numba_internals.py"):
            yield entry
        elif (entry / "kernel.py").is_file():
            yield entry / "kernel.py"
        elif (entry / "kernel").is_dir():
            yield from (file for file in (entry / "kernel").iterdir() if file.name.endswith(".py"))
