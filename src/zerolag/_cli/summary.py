"""What is printed of a run: each of a few files in full, or many on one screen."""

from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from statistics import median

from zerolag._cli.job import Outcome
from zerolag._cli.messages import Message, report_error, report_warning, say
from zerolag._cli.outputs import Plan
from zerolag._cli.report import Account, some

_MOST_NAMED = 3
_MOST_LINES = 8
_MOST_ERRORS_ALIKE = 5
_HIGHEST_CUTOFF = 0.4  # This is a share of the rate.

_Group = dict[Path, str]
"""The files that have messages of one kind, each with its own text."""


def tell_each(outcome: Outcome) -> None:
    """Print all that there is to say of one file."""
    job = outcome.job
    if outcome.tables:
        say(f"{job.source} -> {', '.join(map(str, job.outputs()))}")
    for table in outcome.tables:
        has_title = len(outcome.tables) > 1
        if has_title:
            say(f"  {table.name}:")
        say(*("  " * (1 + has_title) + line.text for line in table.lines))
    for warning in outcome.warnings:
        report_warning(warning.text, job.source)
    if outcome.error:
        report_error(outcome.error.text, job.source)


def tell_together(outcomes: list[Outcome]) -> None:
    """Print each kind of line and of warning once, with its count, and then the errors."""
    lines = (
        (own, line._replace(kind=(table.name, line.kind), text=_titled(table.name, line.text)))
        for own in outcomes
        for table in own.tables
        for line in table.lines
    )
    groups = _grouped(lines)
    commonest = sorted(groups, key=len, reverse=True)[:_MOST_LINES]
    say(*(_counted(group) for group in groups if any(group is own for own in commonest)))
    if rarer := len(groups) - len(commonest):
        say(f"Rarer texts are left out ({rarer}); --report gives each file's rate and cutoff.")
    for group in _grouped((own, warning) for own in outcomes for warning in own.warnings):
        report_warning(_counted(group))
    for group in _grouped((own, own.error) for own in outcomes if own.error):
        errors = list(group.items())
        for path, text in errors[:_MOST_ERRORS_ALIKE]:
            report_error(text, path)
        if rest := [str(path) for path, _ in errors[_MOST_ERRORS_ALIKE:]]:
            report_error(f"likewise {some(rest, _MOST_NAMED)}")


def _grouped(messages: Iterable[tuple[Outcome, Message]]) -> list[_Group]:
    groups: dict[Hashable, _Group] = {}
    for outcome, message in messages:
        groups.setdefault(message.kind, {}).setdefault(outcome.job.source, message.text)
    return list(groups.values())


def _counted(group: _Group) -> str:
    path, text = next(iter(group.items()))
    if len(group) == 1:
        return f"{path}: {text}"
    example = "" if len(set(group.values())) == 1 else f", with details as in {path}"
    return f"{len(group)} files{example}: {text}"


def _titled(table: str, text: str) -> str:
    return f"[{table}] {text}" if table else text


def closing_lines(plan: Plan, outcomes: list[Outcome], is_many: bool) -> Iterator[str]:
    """Yield what was written and passed over, the cutoffs chosen, and what needs a look."""
    written = [own for own in outcomes if own.tables]
    if is_many and written:
        place = f"to {plan.place}" if plan.place else "beside the inputs"
        yield f"Wrote {_count(len(written), 'recording')} {place}."
    if plan.results:
        yield f"Passed over {_count(len(plan.results), 'earlier result')}."
    if plan.unsure:
        names = some(map(str, plan.unsure), _MOST_NAMED)
        yield f"Passed over {_count(len(plan.unsure), 'file')} in the output folder: {names}"
    # Those that had to be read come first, as they are the likeliest to have been meant.
    others = [own.job.source for own in outcomes if not own.tables and not own.error] + plan.others
    if others:
        names = some(map(str, others), _MOST_NAMED)
        yield f"Passed over {_count(len(others), 'other file')}: {names}"
    yield from _cutoffs([table for own in written for table in own.tables])
    if is_many:
        yield from _worst(written)


def _cutoffs(tables: list[Account]) -> Iterator[str]:
    """State the spread of the cutoffs that were chosen, and suggest one that suits every rate."""
    for name in dict.fromkeys(table.name for table in tables):
        choices = [table.choice for table in tables if table.name == name and table.choice]
        if len(choices) < 2:
            continue
        cutoffs, rates = zip(*choices, strict=True)
        middle = median(cutoffs)
        suggested = float(f"{min(middle, _HIGHEST_CUTOFF * min(rates)):.2g}")
        yield _titled(
            name,
            f"Each file got its own cutoff, from {min(cutoffs):.3g} to {max(cutoffs):.3g} Hz "
            f"(median {middle:.3g}). To compare trials, use one: --cutoff {suggested:g}",
        )


def _worst(written: list[Outcome]) -> Iterator[str]:
    worst = [(max(own.tables, key=lambda table: table.need), own.job.source) for own in written]
    worst.sort(key=lambda pair: -pair[0].need)
    if named := [(table, path) for table, path in worst[:_MOST_NAMED] if table.need]:
        yield "Most in need of a look:"
        yield from (f"  {path}: {_titled(table.name, table.worst)}" for table, path in named)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
