"""Notes: what there is to tell the user, kept as a cause with its fields until it is worded."""

import re
import sys
import warnings
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any, Self

# Frames in these packages stand between the user's call and ours.
_LIBRARIES = frozenset({"zerolag", "sklearn", "pandas", "xarray", "polars", "joblib"})
_ALTERNATIVES = re.compile(r"<([^<>|]*)\|([^<>|]*)>")

Spelling = Callable[[str, dict[str, Any]], str]
"""Spells a template's mention of a parameter, such as ``by={keys!r}``, given the note's fields."""


class ZerolagWarning(UserWarning):
    """The base of every warning that zerolag gives."""


class Note(str):
    """A cause with its fields. As a string, it is the message that a user of Python reads.

    A note is the argument of a warning, a `ValueError` or a `TypeError`. Code that must know what
    happened looks at `cause` and `fields`, and never at the text.

    The template is a format string with two more marks, which let the command word it too. A
    parameter stands in backticks, as `fs=` or `by={keys!r}` does. Advice that differs stands as
    ``<in Python|at the command line>``. A field may be another note.
    """

    cause: str
    template: str
    fields: dict[str, Any]

    def __new__(cls, cause: str, template: str, /, **fields: Any) -> Self:
        in_python = _ALTERNATIVES.sub(r"\1", template).replace("`", "")
        note = super().__new__(cls, in_python.format(**fields))
        note.cause, note.template, note.fields = cause, template, fields
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Note, self.cause, self.template, **self.fields), ()

    def for_command(self, spell: Spelling) -> str:
        """Word the note for the command line. Fields hold the user's text, which stays as it is."""
        fields = {
            name: value.for_command(spell) if isinstance(value, Note) else value
            for name, value in self.fields.items()
        }
        pieces = _ALTERNATIVES.sub(r"\2", self.template).split("`")
        return "".join(
            spell(piece, fields) if number % 2 else piece.format(**fields)
            for number, piece in enumerate(pieces)
        )


class Notes(dict[str, Note]):
    """The warnings that one call has gathered, by cause."""

    def add(self, *notes: Note | None) -> None:
        """Keep each note whose cause is new."""
        for note in notes:
            if note is not None:
                self.setdefault(note.cause, note)


def note_of(problem: BaseException) -> Note:
    """Return the note that an error or a warning carries, or else its text as one."""
    if problem.args and isinstance(problem.args[0], Note):
        return problem.args[0]
    return Note("other", "{text}", text=str(problem))


def unexpected(parameter: str, value: object, expected: str) -> Note:
    """Make the note for an argument that cannot be used."""
    template = "`{parameter}`: got {value}, expected {expected}."
    return Note("argument", template, parameter=parameter, value=repr(value), expected=expected)


def warn(*messages: str) -> None:
    """Issue each message as a `ZerolagWarning`, from the nearest caller outside the libraries."""
    for message in messages:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
            frame = frame.f_back
            level += 1
        warnings.warn(ZerolagWarning(message), stacklevel=level)
