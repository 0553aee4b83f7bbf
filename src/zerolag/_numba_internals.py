"""Quicker compiling, and a cache that survives damage, by way of Numba's internals.

A Numba that these do not fit fails to import this module, and `_compile` then does without it.
"""

# mypy: allow-untyped-calls

import gc
import multiprocessing
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.serialize import dumps

# The newest Numba that the shortcuts are known to fit. With a later one, they are not taken.
_NEWEST_KNOWN = (0, 68)
_IS_KNOWN = numba.version_info.short <= _NEWEST_KNOWN
_NOTICE = "zerolag: compiling for this machine, which takes a few seconds the first time."

# Compiled code allocates nothing, so it needs no reference counts.
_OPTIONS = {"no_cfunc_wrapper": True, "_nrt": False} if _IS_KNOWN else {}
_njit: Any = numba.njit

# A method that Numba has renamed would be overridden in vain, so its absence must fail here.
_OVERRIDDEN = (
    Compiler.compile_extra,
    CompileResultCacheImpl.reduce,
    CompileResultCacheImpl.rebuild,
    FunctionCache.load_overload,
    FunctionCache.save_overload,
)


def routine(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function only as far as a kernel needs, to link it in."""
    if _IS_KNOWN:
        options |= {"no_cpython_wrapper": True, "pipeline_class": _RoutineCompiler}
    return _njit(**options, **_OPTIONS)(function)


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function with a cache whose faults cost only the time to compile again."""
    compiled = _njit(pipeline_class=_KernelCompiler, **options, **_OPTIONS)(function)
    with suppress(Exception):  # No folder for the cache is writable, or the source is in no file.
        compiled._cache = _ForgivingCache(function)
    return compiled


class _KernelCompiler(Compiler):
    """Numba's compiler, which runs only for what the cache lacks."""

    def compile_extra(self, func: Any) -> Any:
        _announce()
        collecting = gc.isenabled()
        gc.disable()  # Or a seventh of the time goes to searching pandas and the like for garbage.
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class _RoutineCompiler(Compiler):
    """Leaves optimising and making machine code to the kernel, which does both again anyway."""

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _LinkedOnly(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba uses this to tell machine code where its Python objects are. There is neither."""
        return SimpleNamespace(set_env=lambda name, environment: None)


@cache
def _announce() -> None:
    """Explain the wait, once, if a person is there to see it."""
    with suppress(AttributeError, OSError, ValueError):  # Standard error is absent or closed.
        watched = "ipykernel" in sys.modules or sys.stderr.isatty()
        if watched and multiprocessing.parent_process() is None:
            sys.stderr.write(_NOTICE + "\n")
            sys.stderr.flush()


class _CheckedEntries(CompileResultCacheImpl):
    """Entries with a checksum, as damaged machine code would crash or give wrong numbers."""

    def reduce(self, cres: Any) -> tuple[int, bytes]:
        content = dumps(super().reduce(cres))
        return zlib.crc32(content), content

    def rebuild(self, target_context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, content = payload
        if zlib.crc32(content) != checksum:
            raise OSError("The cached code is damaged.")
        return super().rebuild(target_context, pickle.loads(content))


class _ForgivingCache(FunctionCache):
    """A cache whose faults cost only the time to compile again."""

    _impl_class = _CheckedEntries

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first load all that it needs to compile, which takes a fifth of a second.
            load = self._load_overload if _IS_KNOWN else super().load_overload
            found = load(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None
        # Processes that save at the same moment can leave one entry under another's name.
        return found if found and found.signature.args == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # A full disk, or a damaged index that could not be replaced.
            super().save_overload(sig, data)
