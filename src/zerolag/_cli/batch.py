"""Files in, filtered files out. One that fails is reported, and the rest go on."""

import os
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from zerolag._cli.inputs import FILTERED, RESAMPLED
from zerolag._cli.job import Outcome, run
from zerolag._cli.messages import CommandError, Message, report_error, say
from zerolag._cli.outputs import Plan
from zerolag._cli.quality import write_report
from zerolag._cli.settings import Settings
from zerolag._cli.summary import closing_lines, tell_each, tell_together
from zerolag._cli.workers import results_of, worker_count

_MOST_TOLD_SINGLY = 3
_DIED = Message("died", "the process that worked on it was ended, perhaps for lack of memory")


def process_files(
    names: list[str],
    settings: Settings,
    *,
    output: str | None,
    report: str | None,
    force: bool,
    plot: bool = False,
) -> bool:
    """Work on every file that allows it, and say whether all did."""
    if plot and not find_spec("matplotlib"):
        raise CommandError("--plot needs matplotlib: pip install 'zerolag[plot]'")
    ending = RESAMPLED if settings.resamples else FILTERED
    plan = Plan(names, ending, output=output, report=report, force=force, plot=plot)
    plan.mark_outputs()
    is_many = bool(plan.folders) or len(plan.jobs) > _MOST_TOLD_SINGLY
    outcomes: list[Outcome] = []
    try:
        with closing(_outcomes(plan, settings, is_many)) as coming:
            verb = "Resampling" if settings.resamples else "Filtering"
            for outcome in _with_progress(coming, len(plan.jobs), verb):
                outcomes.append(outcome)
                if not is_many:
                    tell_each(outcome)
    finally:
        if is_many:
            tell_together(outcomes)
    say(*closing_lines(plan, outcomes, is_many))
    rows = [table.rows for own in outcomes for table in own.tables if table.rows is not None]
    if plan.report and rows:
        write_report(plan.report, rows)
        say(f"Report: {plan.report}")
    failures = sum(own.error is not None for own in outcomes)
    tried = failures + sum(bool(own.tables) for own in outcomes)
    if not tried:
        raise CommandError(f"found no recordings in {', '.join(names)}")
    if failures and tried > 1:
        report_error(f"{failures} of {tried} files failed")
    return not failures


def _outcomes(plan: Plan, settings: Settings, is_many: bool) -> Generator[Outcome, None, None]:
    work = partial(run, settings=settings, is_one_of_many=is_many, wants_rows=bool(plan.report))
    free = [job for job in plan.jobs if not job.obstacle]
    count = worker_count([_size(job.source) for job in free]) if free else 1
    with closing(results_of(work, free, count)) as results:
        for job in plan.jobs:
            if job.obstacle:
                yield Outcome(job, [], [], Message(job.obstacle.cause, str(job.obstacle)))
            else:
                yield next(results) or Outcome(job, [], [], _DIED)


def _size(path: Path) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0


def _with_progress(outcomes: Iterable[Outcome], total: int, verb: str) -> Iterator[Outcome]:
    console = Console(stderr=True, soft_wrap=True)
    if total == 1 or not console.is_terminal:
        yield from outcomes
        return
    # The bar gets no thread of its own, as that would make it unsafe to fork.
    with Progress(
        console=console, auto_refresh=False, transient=True, redirect_stdout=sys.stdout.isatty()
    ) as progress:
        bar = progress.add_task(verb, total=total)
        for outcome in outcomes:
            progress.update(bar, advance=1, refresh=True)
            yield outcome
