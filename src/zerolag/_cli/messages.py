"""All that reaches the terminal: results, and errors and warnings as single lines."""

import os
import sys
import unicodedata
import warnings
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self, TextIO

from zerolag._cli.wording import fault_of, worded
from zerolag._notes import Note, ZerolagWarning, note_of

MISTAKES = (ValueError, TypeError, OSError, ImportError, MemoryError)

# Controls, marks that reorder or hide text, line breaks, and bytes that spell nothing.
_UNPRINTABLE = ("Cc", "Cf", "Zl", "Zp", "Cs")
_JOINERS = "\u200c\u200d"  # These are part of spelling, in Persian for one.


class CommandError(ValueError):
    """A mistake that is already put in the command's terms."""

    @classmethod
    def about(cls, path: Path, error: Exception) -> Self:
        """Word the library's `error` about a file other than the input."""
        return cls(f"{path}: {worded(note_of(error))}")


class Message(NamedTuple):
    """A line about a file. Of many files, those of one kind are printed once."""

    kind: Hashable
    text: str


def say(*lines: str) -> None:
    """Print results."""
    for line in lines:
        _print(line, sys.stdout)


def report_error(message: str, path: Path | None = None) -> None:
    """Print an error that is in the command's terms."""
    _report("error", message, path)


def report_warning(message: str, path: Path | None = None) -> None:
    """Print a warning that is in the command's terms."""
    _report("warning", message, path)


def complain(error: Exception) -> None:
    """Print any exception as one line, which is never empty."""
    report_error(_text_of(error, None))


def is_usage_error(error: Exception) -> bool:
    """Typer's usage errors have moved between packages, but have kept this method."""
    return hasattr(error, "format_message")


@contextmanager
def caught_warnings(moot: Collection[str] = ()) -> Iterator[list[Message]]:
    """List the warnings given within this as it ends, but for those whose causes are `moot`."""
    messages: list[Message] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ZerolagWarning)
        try:
            yield messages
        finally:
            notes = (note_of(own.message) for own in caught if isinstance(own.message, Warning))
            kept = (note for note in notes if note.cause not in moot)
            messages += dict.fromkeys(Message(_kind_of(note), worded(note)) for note in kept)


def message_of(error: Exception, path: Path) -> Message:
    """Word any exception that an input met with."""
    return Message(_kind_of(note_of(error)), _text_of(error, path))


def _kind_of(note: Note) -> str:
    """Notes that differ only in their fields are of one kind."""
    note = fault_of(note)
    return str(note) if note.cause == "other" else note.template


def _text_of(error: Exception, path: Path | None) -> str:
    if isinstance(error, CommandError):
        return str(error)
    if is_usage_error(error):
        return " ".join(error.format_message().split())  # type: ignore[attr-defined]
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.filename:
        is_input = path is not None and str(error.filename) == str(path)
        return str(error.strerror) if is_input else f"{error.filename}: {error.strerror}"
    if isinstance(error, MISTAKES) and str(error):
        return worded(note_of(error))
    return f"unexpected {error!r}. This is a fault in zerolag or in its installation."


def _report(level: str, message: str, path: Path | None) -> None:
    place = f"{path}: " if path else ""
    _print(f"{level}: {place}{message}", sys.stderr)


def _print(line: str, stream: TextIO) -> None:
    try:
        print(printable(line), file=stream, flush=True)
    except BrokenPipeError:  # Nobody reads on, as after `| head`, but the files are still wanted.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def printable(text: str) -> str:
    """Return `text` with escapes for what a terminal would obey instead of showing."""
    return text if text.isprintable() else "".join(map(_shown, text))


def _shown(character: str) -> str:
    if unicodedata.category(character) in _UNPRINTABLE and character not in _JOINERS:
        return character.encode("unicode_escape").decode()
    return character
