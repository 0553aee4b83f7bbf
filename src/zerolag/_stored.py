"""What a pickle holds, and how those of earlier releases are opened.

A pickle holds public classes, a format version and plain data. Those of format 1, from 0.1.0, also
name private modules and classes, which have stand-ins here.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any, TypeVar, cast

_State = dict[str, Any]


FORMAT = 3
State = dict[str, Any]

_Class = TypeVar("_Class", bound=type)


def _named(fields: str) -> type:
    """Make a stand-in for a named tuple, which unpickles as a dict."""

    def new(_: type, *values: Any) -> _State:
        return dict(zip(fields.split(), values, strict=True))

    return type("Named", (), {"__new__": new})


# No module may take these paths again. None stands for the public class of the same name.
_RETIRED: dict[str, dict[str, type | None]] = {
    "_containers.parts": {"Options": _named("axis time by columns")},
    "_cutoff.choice": {"CutoffChoice": SimpleNamespace},
    "_engine.live": {"LiveFilter": SimpleNamespace},
    "_engine.settings": {
        "Filter": _named("cascade sections causal edges gaps max_gap settling window smooth pad")
    },
    "_estimators.describe": {
        "Treatment": _named("zero_phase edges gaps max_gap unwrapped by_trial resampled")
    },
    "_io.table": {"Source": None, "Units": None},
    "_timebase.live": {"LiveClock": SimpleNamespace},
}


def stand_in_for_retired_modules() -> None:
    """Put modules where `pickle` will look for them."""
    for path, classes in _RETIRED.items():
        module = sys.modules[f"zerolag.{path}"] = ModuleType(f"zerolag.{path}")
        vars(module)["__getattr__"] = partial(_find, classes)


def _find(classes: dict[str, type | None], name: str) -> Any:
    if name not in classes:
        raise AttributeError(name)
    return classes[name] or getattr(import_module("zerolag"), name)


def _from_format_1(state: _State) -> _State:
    """Convert an object's attributes in 0.1.0 to its plain state in format 2."""
    if "_live" in state:
        return _stream(state)
    if "time_unit" in state:
        return _estimator(state)
    return state


def _estimator(old: _State) -> _State:
    state: _State = {**old, "kinds": None, "_kinds_treated": {}}
    state.pop("_untouched", None)
    if choice := old.get("_cutoff_choice"):
        state["_cutoff_choice"] = vars(choice)
    return state


def _stream(old: _State) -> _State:
    live, clock = old["_live"], old["_clock"]
    return {
        "filter": {key: old["_filter"][key] for key in ("cascade", "edges", "gaps", "max_gap")},
        "shape": old["_shape"],
        # It goes on with the channels that it had, in the order that it had them: by dtype.
        "options": {**old["_options"], "period": old["_period"], "kinds": "signal", "fitted": None},
        "by_position": False,
        "row": None,
        "bundles": {},
        "tick": old["_tick"],
        "periods": live and live._periods,
        "live": live and {"state": live._state, "missing": live._missing, "angles": live._angles},
        "clock": {"latest": clock._latest, "warned": clock._warned},
    }


def public(cls: _Class) -> _Class:
    """Have pickles of a class's objects give its public name, so that its module can move."""

    def reduce(self: Any, protocol: int) -> tuple[Any, ...]:
        new, arguments, *rest = cast(tuple[Any, ...], object.__reduce_ex__(self, max(protocol, 2)))
        if type(self) is not cls:  # A user's subclass goes by its own name.
            return new, arguments, *rest
        return unpickled, (cls.__name__, *arguments[1:]), *rest

    cls.__reduce_ex__ = reduce  # type: ignore[method-assign, assignment]
    return cls


def unpickled(name: str, *arguments: Any) -> Any:
    """Make a blank object of a public class. Pickles call this as ``zerolag.unpickled``."""
    cls = getattr(import_module("zerolag"), name)
    return cls.__new__(cls, *arguments)


unpickled.__module__ = "zerolag"


class Stored:
    """Pickled as its attributes. A class that keeps private objects converts or rebuilds them."""

    def _to_plain(self) -> State:
        return dict(vars(self))

    def _from_plain(self, state: State) -> None:
        vars(self).update(state)

    def __getstate__(self) -> State:
        return {"format": FORMAT, "state": self._to_plain()}

    def __setstate__(self, stored: State) -> None:
        if "format" not in stored:
            self._from_plain(_from_format_1(stored))
        elif stored["format"] <= FORMAT:
            self._from_plain(stored["state"])
        else:
            raise ValueError(
                f"This {type(self).__name__} was pickled by a later zerolag, in format "
                f"{stored['format']}; this one reads formats up to {FORMAT}. Upgrade zerolag."
            )
