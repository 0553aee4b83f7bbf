"""The `zerolag` command. The work is imported only once the flags are parsed, so help is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence

import typer

from zerolag._cli.commands import app
from zerolag._cli.messages import MISTAKES, complain, is_usage_error, report_error

_FAILED = 1
_MISUSED = 2
_INTERRUPTED = 130

# At Python's own threshold, the garbage collector takes a good part of the time of the imports.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 1 if a file failed, 2 for a wrong flag."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may be unable to spell a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:  # The process is ours.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # The last collections would walk through every module.
        arguments = None if sys.argv[1:] else ["--help"]
    status = _status_of(arguments)
    if status == _INTERRUPTED:
        report_error("interrupted")
    return status


def _status_of(arguments: Sequence[str] | None) -> int:
    try:
        return int(app(arguments, prog_name="zerolag", standalone_mode=False) or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except typer.Abort as abort:  # Typer takes any EOFError for the user's Ctrl-D.
        if not isinstance(abort.__cause__, Exception):
            return _INTERRUPTED
        complain(abort.__cause__)
        return _FAILED
    except Exception as error:
        complain(error)
        return _MISUSED if isinstance(error, MISTAKES) or is_usage_error(error) else _FAILED
