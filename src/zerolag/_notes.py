"""The package's warning class, and a `warn` that points at the user's own line."""

import sys
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from types import CodeType, FrameType
from typing import TypeVar

_Result = TypeVar("_Result")
_Heard = dict[CodeType, str]
"""The first message from each function."""

# Frames in these packages stand between the user's call and ours.
_LIBRARIES = frozenset({"zerolag", "sklearn", "pandas", "xarray", "polars", "joblib", "contextlib"})
_held: ContextVar[_Heard | None] = ContextVar("held", default=None)


class ZerolagWarning(UserWarning):
    """The base of every warning that zerolag gives."""


def warn(message: str) -> None:
    """Give a `ZerolagWarning`, attributed to the nearest caller outside the libraries."""
    _give({sys._getframe(1).f_code: message})


@contextmanager
def silenced() -> Iterator[_Heard]:
    """Within this, `warn` says nothing. Unlike `catch_warnings`, it spares other threads."""
    heard: _Heard = {}
    token = _held.set(heard)
    try:
        yield heard
    finally:
        _held.reset(token)


@contextmanager
def once_for_each_cause() -> Iterator[None]:
    """Within this, a function that calls `warn` is heard only the first time."""
    with silenced() as heard:
        yield
    _give(heard)


def cached_with_warnings(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """As `functools.lru_cache`, but a remembered call warns as the first one did."""

    @lru_cache(maxsize=256)
    def remembered(*arguments: Hashable) -> tuple[_Result, _Heard]:
        with silenced() as heard:
            return function(*arguments), heard

    def call(*arguments: Hashable) -> _Result:
        result, heard = remembered(*arguments)
        _give(heard)
        return result

    return call


def _give(messages: _Heard) -> None:
    held = _held.get()
    for cause, message in messages.items():
        if held is not None:
            held.setdefault(cause, message)
            continue
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
            frame = frame.f_back
            level += 1
        warnings.warn(message, ZerolagWarning, stacklevel=level)
