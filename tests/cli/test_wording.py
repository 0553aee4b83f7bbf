"""The library's messages, as the command words them."""

import ast
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import zerolag
from zerolag._cli.wording import in_flags

SOURCE = Path(zerolag.__file__).parent
# The command makes no stream, and has no container but a DataFrame.
OUT_OF_REACH = re.compile(r"stream|live|lazy|_containers/(?!pandas)|^plot/")
# Nor does it pass these arguments, or leave these mistakes to the library.
NEVER_SAID = re.compile(
    r"stream|this array|plain=True|Only LowpassIIR|0 feature|dtype is object|\['source'\]"
    r"|^\w+\(|\(\?|\[\^"  # A repr, or a regular expression.
)


def messages(path):
    """Each string of a module that is no docstring, with 'x' for whatever is put into it."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
    skipped |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(p.value if isinstance(p, ast.Constant) else "'x'" for p in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.value


def test_messages_name_only_flags_that_exist(run):
    flags = set(re.findall(r"--[a-z-]+", run("lowpass --help")[1]))
    checked = 0
    for path in SOURCE.rglob("*.py"):
        name = path.relative_to(SOURCE).as_posix()
        if OUT_OF_REACH.search(name) or name == "_cli/wording.py":
            continue
        for message in messages(path):
            if " " not in message or NEVER_SAID.search(message):
                continue
            said = message if name.startswith("_cli") else in_flags(message)
            named = set(re.findall(r"--[a-z][a-z-]+", said))
            assert named <= flags | {"--version"}, (name, said)
            python = r"(?<![\w-])[a-z_]+=(?![a-z\d])|attrs\[|MaskOutliers|[a-z]IIR|pandas\.to_"
            assert not re.search(python, said), (name, said)
            checked += bool(named)
    assert checked > 50


@pytest.mark.parametrize(
    ("message", "said"),
    [
        ("pass time=False and fs=.", "pass --no-time and --fs."),
        ("fs=99.5 Hz is used", "--fs 99.5 Hz is used"),
        ("max_gap: got -1. Raise max_gap.", "--max-gap: got -1. Raise --max-gap."),
        ("the file's gaps='raise' isn't by=", "the file's --gaps 'raise' isn't --by"),
        ("pass by=['a', 'b c'];", "pass --by a --by 'b c';"),
        ("pass time=('IMU', 't')", "pass --time 'IMU t'"),
        ("pass period={('hip', 'Z'): 360}", "pass --period 'hip Z'=360"),
        ("pass kinds={'a}': 'signal'}.", "pass --kinds 'a}'=signal."),
        ("Check axis= and by=.", "Check --by."),
    ],
)
def test_parameters_become_flags(message, said):
    assert in_flags(message) == said


PIECES = ["by=x", "time=False", "max_gap", "axis= and ", "attrs['rate']", "'", '"', "\\", " ", "\n"]


@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_quoted_text_is_never_rewritten(text):
    message = f"the file's column {text!r} and {text!r} need "
    assert in_flags(f"{message}fs=") == f"{message}--fs"
