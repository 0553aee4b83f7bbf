"""The library's messages in the command's terms: flags for parameters, and no Python."""

import ast
import re
import shlex
from collections.abc import Hashable

# The parameters that have a flag of the same name.
_PARAMETERS = (
    "by|columns|correction|cutoff|decimal|edges|encoding|family|fs|gaps|kinds|max_gap"
    "|min_confidence|order|passes|period|table|time_unit|time"
)
# Patterns, each with what to say instead.
_PHRASES = {
    r"time=False": "--no-time",
    r"zero_phase=False": "--causal",
    r"zero_phase=True": "--zero-phase",
    # A file's time always runs down its rows.
    r"If time runs along another axis, pass axis=; otherwise check": "Check",
    r"axis= and | and axis=": "",
    r" Transpose the data, or say where time runs with axis=\.": "",
    r"Make them gaps first, with MaskOutliers\(\)[^.]*": "Pass --mask-outliers",
    r"AdaptiveLowpassIIR": "--cutoff adaptive",
    r"give LowpassIIR a": "give a",
    r"give it a time index or column in seconds": "name a column of times with --time",
    r"Fit on longer": "Use longer",
    r"Convert text with pandas\.to_numeric, or choose": "Choose",
    r"Convert it first, for example with pandas\.[\w. ]*\w": "Correct the file",
    r", or convert them with pandas\.to_datetime and format=": "",
    r"give it its zone with tz_localize\(.*?\), or use UTC": "give the times in UTC",
    r"(give the table an index in seconds, or )?set table\.attrs\['rate'\] in Hz": "write a CSV",
    r" Set table\.attrs\['units'\] to be sure\.": "",
    r"attrs\['rate'\]": "the file's rate",
    r"attrs\['time_unit'\] says": "the file says",
    r", or delete attrs\['time_unit'\] if it is wrong|; if that is out of date, delete it": "",
    r"(?<=Leave )fs(?= out)": "--fs",
}

# As `repr` quotes it. An apostrophe follows a letter, and so opens nothing.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_VALUE = "|".join(
    [
        _QUOTED,
        rf"\{{(?:{_QUOTED}|[^{{}}'\"])*\}}",
        rf"\[(?:{_QUOTED}|[^\[\]'\"])*\]",
        rf"\((?:{_QUOTED}|[^()'\"])*\)",
        r"-?\w+(?:[.+-]\d+)*",
    ]
)
# One pass from left to right, so that nothing within quotes is ever matched.
_TOKEN = re.compile(
    "|".join(
        [
            *(f"(?P<phrase{number}>{pattern})" for number, pattern in enumerate(_PHRASES)),
            rf"(?<![\w/.-])(?P<parameter>{_PARAMETERS})=(?P<value>{_VALUE})?",
            rf"(?P<bare>^(?:{_PARAMETERS})(?=: )|\b(?:max_gap|min_confidence|time_unit)\b)",
            _QUOTED,
        ]
    )
)
_REPLACEMENTS = {f"phrase{number}": text for number, text in enumerate(_PHRASES.values())}


def in_flags(message: str) -> str:
    """`message` as the command says it. Quoted text is the user's, and stays as it is."""
    return _TOKEN.sub(_translated, message)


def _translated(token: re.Match[str]) -> str:
    if token["parameter"]:
        flag = _flag(token["parameter"])
        return " ".join(f"{flag} {text}" for text in _arguments(token["value"])) or flag
    if token["bare"]:
        return _flag(token["bare"])
    return _REPLACEMENTS.get(token.lastgroup or "", token[0])


def _flag(parameter: str) -> str:
    return f"--{parameter.replace('_', '-')}"


def _arguments(source: str | None) -> list[str]:
    """What to type after a flag, each time that it is repeated, for a value in Python."""
    if source is None:
        return []
    if source[0] not in "([{":
        return [source]
    try:
        value = ast.literal_eval(source)
    except (ValueError, SyntaxError):
        return [source]
    if isinstance(value, dict):
        return [f"{_typed(label)}={own}" for label, own in value.items()]
    return [_typed(label) for label in (value if isinstance(value, list) else [value])]


def _typed(label: Hashable) -> str:
    """A column's label as it is typed in a shell."""
    from zerolag._labels import flat  # It loads NumPy, which `--help` does without.

    return shlex.quote(flat(label))
