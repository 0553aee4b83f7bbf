"""The library's notes, as the command words them."""

import ast
import pickle
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import zerolag
from zerolag._cli.wording import worded
from zerolag._notes import Note

SOURCE = Path(zerolag.__file__).parent
# The command makes no stream, and has no container but a DataFrame.
OUT_OF_REACH = re.compile(r"stream|live|lazy|_containers/(?!pandas)|^plot/|_cli/wording|_notes")
# Nor does it pass these arguments, or leave these mistakes to the library.
NEVER_SAID = re.compile(
    r"stream|this array|plain=True|Only LowpassIIR|0 feature|dtype is object|\['source'\]"
    r"|chain filters|^'x', fs=|^\w+\(|\(\?|\[\^"  # A repr, or a regular expression.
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


def as_worded(message):
    """A template, or any other string, with 'x' for each of its fields."""
    return worded(
        Note("any", re.sub(r"\{[^{}]*\}", "'x'", message).replace("{", "").replace("}", ""))
    )


def test_messages_name_only_flags_that_exist(run):
    flags = set(re.findall(r"--[a-z-]+", run("lowpass --help")[1] + run("resample --help")[1]))
    checked = 0
    for path in SOURCE.rglob("*.py"):
        name = path.relative_to(SOURCE).as_posix()
        if OUT_OF_REACH.search(name):
            continue
        for message in messages(path):
            if " " not in message or NEVER_SAID.search(message):
                continue
            said = as_worded(message)
            named = set(re.findall(r"--[a-z][a-z-]+", said))
            assert named <= flags | {"--version"}, (name, said)
            python = r"(?<![\w-])[a-z_]+=(?![a-z\d])|attrs\[|MaskOutliers|[a-z]IIR|pandas\.to_"
            assert not re.search(python, said), (name, said)
            checked += bool(named)
    assert checked > 50


@pytest.mark.parametrize(
    ("template", "value", "in_python", "said"),
    [
        ("`time=False` and `fs=`.", None, "time=False and fs=.", "--no-time and --fs."),
        ("`fs={value:g}` Hz", 99.5, "fs=99.5 Hz", "--fs 99.5 Hz"),
        ("`{value}`: got -1", "max_gap", "max_gap: got -1", "--max-gap: got -1"),
        ("`by={value!r}`", ["a", "b c"], "by=['a', 'b c']", "--by a --by 'b c'"),
        ("`time={value!r}`", ("IMU", "t"), "time=('IMU', 't')", "--time 'IMU t'"),
        ("`kinds={value!r}`", {"a}": "signal"}, "kinds={'a}': 'signal'}", "--kinds 'a}'=signal"),
        ("Check <axis= and |>`by=`.", None, "Check axis= and by=.", "Check --by."),
        ("Or {value}.", Note("inner", "pass `fs=`"), "Or pass fs=.", "Or pass --fs."),
    ],
)
def test_a_note_is_worded_for_each_reader(template, value, in_python, said):
    note = pickle.loads(pickle.dumps(ValueError(Note("any", template, value=value)))).args[0]
    assert (note, worded(note)) == (in_python, said)


PIECES = ["by=x", "`time=False`", "<a|b>", "{0}", "attrs['rate']", "'", '"', "\\", " ", "\n"]


@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_the_users_text_is_never_rewritten(text):
    note = Note("any", "the column {name!r} needs `fs=`", name=text)
    assert worded(note) == f"the column {text!r} needs --fs"
