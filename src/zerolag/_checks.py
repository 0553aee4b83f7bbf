"""Checks of arguments. Each returns the value as a plain Python object, or says what is wrong."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zerolag._notes import Note, unexpected

MAX_ORDER = 24
MAX_PASSES = 32

Band = Sequence[float] | NDArray[Any]

_NOT_NUMBERS = (bool, np.timedelta64)  # Both pass for integers.


def check_count(name: str, value: object, limit: int) -> int:
    if isinstance(value, _NOT_NUMBERS) or not isinstance(value, int | np.integer):
        raise TypeError(unexpected(name, value, f"an integer from 1 to {limit}"))
    if not 1 <= value <= limit:
        raise ValueError(unexpected(name, int(value), f"an integer from 1 to {limit}"))
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str], other: str = "") -> str:
    if isinstance(value, str) and value in choices:
        return str(value)
    error = ValueError if isinstance(value, str) else TypeError
    raise error(unexpected(name, value, f"one of {', '.join(map(repr, choices))}{other}"))


def check_positive(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, _NOT_NUMBERS) or not isinstance(value, float | int | Real | Decimal):
        raise TypeError(unexpected(name, value, "a single positive number"))
    number = float(value)
    if not 0 < number < math.inf:
        template = "`{name}`: got {number:.10g}, expected a finite number above 0."
        raise ValueError(Note("argument", template, name=name, number=number))
    return number


def check_frequency(name: str, value: object, fs: float | None) -> float:
    """Return a frequency that is above zero and, if there is a sampling rate, below half of it."""
    frequency = check_positive(name, value)
    if fs is not None and frequency >= fs / 2:
        template = (
            "`{name}`: got {frequency:.10g} Hz, expected less than the Nyquist frequency, "
            "{limit:.10g} Hz (half of fs = {fs:.10g} Hz)."
        )
        fields = {"name": name, "frequency": frequency, "limit": fs / 2, "fs": fs}
        raise ValueError(Note("Nyquist", template, **fields))
    return frequency


def is_sequence(value: object) -> bool:
    if isinstance(value, int | float):  # The usual case, and much the fastest to test for.
        return False
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return getattr(value, "ndim", 0) > 0


def check_band(name: str, value: Any, fs: float | None) -> tuple[float, float]:
    if not is_sequence(value):
        raise TypeError(unexpected(name, value, "a pair of frequencies (low, high)"))
    if len(value) != 2:
        raise ValueError(unexpected(name, value, "a pair of frequencies (low, high)"))
    low, high = value
    low = check_frequency(f"{name} (low edge)", low, fs)
    high = check_frequency(f"{name} (high edge)", high, fs)
    if low >= high:
        template = (
            "`{name}`: got ({low:.10g}, {high:.10g}), expected edges in order, with low < high."
        )
        raise ValueError(Note("argument", template, name=name, low=low, high=high))
    return low, high


def check_numbers(name: str, values: ArrayLike, *, allow_complex: bool = False) -> NDArray[Any]:
    """Return `values` as float64, or as complex128 if that is allowed. Text is not parsed."""
    array = np.asarray(values)
    # Integers beyond 64 bits, such as a long Bessel polynomial's, arrive as objects.
    if array.dtype.kind == "O" and all(isinstance(item, Real) for item in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        expected = "numbers" if allow_complex else "real numbers"
        raise TypeError(f"{name}: got values of type {array.dtype}, expected {expected}.")
    return array.astype(complex if allow_complex else float)


def check_vector(name: str, values: ArrayLike, *, allow_complex: bool = False) -> NDArray[Any]:
    array = np.atleast_1d(check_numbers(name, values, allow_complex=allow_complex))
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(unexpected(name, values, "a flat sequence of finite numbers"))
    return array
