"""Write docs/api.md from the signatures and docstrings of the public names.

Run ``python tools/api_page.py`` after changing either.
"""

import inspect
import re
from pathlib import Path

import zerolag
import zerolag.design
import zerolag.plot
from zerolag._estimators.base import SignalTransformer
from zerolag._estimators.iir import IIRFilter

PAGE = Path(__file__).parents[1] / "docs/api.md"

OPENING = """\
<!-- Generated from the docstrings by tools/api_page.py. Edit those, and run it. -->

# API reference

`help(zerolag.LowpassIIR)` shows the same text, with examples. Bad values raise `ValueError`, and
bad types `TypeError`. Names that are not listed here are private. Pickles also name
`zerolag.Source` and `zerolag.Units`, which `read` puts in a table's `attrs`."""

# The methods of these bases are listed once, and not under each estimator.
SHARED = {
    SignalTransformer: "Methods of every estimator",
    IIRFilter: "Methods of the four fixed filters",
}


def one_line(text):
    """Join wrapped lines, and give code the single backticks of Markdown."""
    return " ".join(text.split()).replace("``", "`")


def prose(text):
    """Return paragraphs and list items, each on one line."""
    return "\n\n".join(
        "\n".join(map(one_line, re.split(r"\n(?=- )", paragraph)))
        for paragraph in text.strip().split("\n\n")
    )


def entry(text, is_named):
    """Return one parameter, attribute, result or error as a list item."""
    head, _, meaning = text.partition("\n")
    names, _, kind = head.partition(" : ")
    item = ", ".join(f"`{name}`" for name in names.split(", ")) if is_named else names
    if kind:
        item += f" ({kind})"
    return one_line(f"- {item}: {meaning}" if meaning else f"- {item}")


def docstring(item):
    """Return a docstring of NumPy's style as Markdown, without its examples."""
    summary, *sections = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(item), flags=re.MULTILINE)
    parts = [prose(summary)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title != "Examples":
            is_named = title in ("Parameters", "Attributes")
            entries = re.split(r"\n(?=\S)", body.strip())
            parts += [f"**{title}**", "\n".join(entry(text, is_named) for text in entries)]
    return "\n\n".join(parts)


def call(name, item):
    """Return how a function or class is called, without annotations."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(item).parameters.values()
        if parameter.name != "self"
    ]
    return f"`{name}{inspect.Signature(parameters)}`"


def members(cls):
    """Return a list of the public methods and properties that a class itself defines."""
    items = []
    for name in vars(cls):
        if name.startswith("_") and name != "__call__":
            continue
        member = getattr(cls, name)
        if isinstance(member, property):
            items.append(f"- `{name}`: {one_line(docstring(member))}")
        elif inspect.isroutine(member):
            text = docstring(member).replace("\n\n- ", " ")
            items.append(f"- {call(name, member)}: {one_line(text)}")
    return "\n".join(items)


def section(item):
    """Yield the heading and the paragraphs for one public name."""
    yield f"### `{item.__name__}`"
    if item not in (zerolag.Stream, zerolag.ZerolagWarning):  # Users never make these.
        yield call(item.__name__, item)
    yield docstring(item)
    if inspect.isclass(item) and (listed := members(item)):
        yield from ("**Members**", listed)


def paragraphs():
    """Yield the page from top to bottom."""
    yield from (OPENING, "## `zerolag`")
    # The other estimators refer to the low-pass, so it comes first.
    names = sorted(zerolag.__all__, key=lambda name: (name != "LowpassIIR", "IIR" not in name))
    for name in [*names, "Stream"]:
        if name not in zerolag.design.__all__:
            yield from section(getattr(zerolag, name))
    for base, title in SHARED.items():
        yield from (f"### {title}", members(base))
    for module in (zerolag.design, zerolag.plot):
        yield from (f"## `{module.__name__}`", docstring(module))
        for name in module.__all__:
            yield from section(getattr(module, name))


def page():
    """Return the text of the page."""
    return "\n\n".join(paragraphs()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
