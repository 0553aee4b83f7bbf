"""Notes in the command's terms: flags for parameters, and no Python."""

import re
import shlex
from collections.abc import Hashable
from typing import Any

from zerolag._notes import Note

# The parameters that have a flag of the same name.
_FLAGS = frozenset(
    [
        "by",
        "columns",
        "correction",
        "cutoff",
        "decimal",
        "edges",
        "encoding",
        "family",
        "fs",
        "gaps",
        "kinds",
        "mask_outliers",
        "max_duration",
        "max_gap",
        "min_confidence",
        "order",
        "passes",
        "period",
        "table",
        "time",
        "time_unit",
        "to",
    ]
)
_OWN_WORDS = {
    "time=False": "--no-time",
    "zero_phase=False": "--causal",
    "zero_phase=True": "--zero-phase",
    "attrs['rate']": "the file's rate",
}
_ONE_FIELD = re.compile(r"\{(\w+)!r\}")


def worded(note: Note) -> str:
    """Word a note on one line. The command names the file itself."""
    return " ".join(line.strip() for line in fault_of(note).for_command(_as_flag).split("\n"))


def fault_of(note: Note) -> Note:
    """Return a note without the file's name that `read` and `write` put before it."""
    return note.fields["fault"] if note.cause == "file" else note


def _as_flag(mention: str, fields: dict[str, Any]) -> str:
    if mention in _OWN_WORDS:
        return _OWN_WORDS[mention]
    name, _, value = mention.partition("=")
    name = name.format(**fields)
    if name not in _FLAGS:
        return mention.format(**fields)
    flag = f"--{name.replace('_', '-')}"
    field = _ONE_FIELD.fullmatch(value)
    if field and isinstance(given := fields[field[1]], dict | list | tuple):
        return " ".join(f"{flag} {text}" for text in _arguments(given))
    return f"{flag} {value.format(**fields)}" if value else flag


def _arguments(value: Any) -> list[str]:
    """Return what to type after a flag, each time that it is repeated."""
    if isinstance(value, dict):
        return [f"{_typed(label)}={own}" for label, own in value.items()]
    return [_typed(label) for label in (value if isinstance(value, list) else [value])]


def _typed(label: Hashable) -> str:
    from zerolag._labels import flat  # It loads NumPy, which `--help` does without.

    return shlex.quote(flat(label))
