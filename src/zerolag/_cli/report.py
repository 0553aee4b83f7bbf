"""What is printed and drawn of each file that was filtered."""

import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import zerolag
from zerolag._cli.filtering import Result
from zerolag._cli.messages import Message, printable
from zerolag._cli.quality import Concern, concerns_of
from zerolag._columns.siblings import find_siblings
from zerolag._labels import flat
from zerolag._time.durations import spoken

_MOST_COLUMNS = 20
_MOST_POINTS = 5

_CHANNELS = 3
_LONGEST_PATH = 60


class Account(NamedTuple):
    """All that is said of one table."""

    name: str
    lines: list[Message]
    rows: pd.DataFrame | None
    """These are its rows of `--report`."""
    choice: tuple[float, float] | None
    """This is the cutoff, with the rate, if it was chosen from the data."""
    need: float
    """This ranks the tables by their need of a look."""
    worst: str
    """This names the column that most needs one, and says why."""


def account_of(result: Result, rows: pd.DataFrame | None, has_counts: bool) -> Account:
    """Gather what is said of a table, with or without its counts of samples and columns."""
    choice = (result.filter.cutoff_, result.filter.fs_) if _was_chosen(result.filter) else None
    need, worst = 0.0, ""
    if concerns := concerns_of(result):
        need = concerns[0].total + float(np.mean([own.total for own in concerns]))
        worst = _explained(concerns[0], result)
    return Account(result.name, list(_lines(result, has_counts)), rows, choice, need, worst)


def _lines(result: Result, has_counts: bool) -> Iterator[Message]:
    """Yield what was done, in the order that it was, and then what was not."""
    if result.mask is not None:
        yield _methods(result.mask)
        if has_counts:
            yield Message("masked", _masked(result))
    if result.filter is not None:
        yield _methods(result.filter)
    texts = [*_gaps(result), *_left_alone(result)] if has_counts else []
    yield from (Message(text, text) for text in [*texts, *_not_asked_for(result)])


def _methods(estimator: Any) -> Message:
    """Describe a step. Texts that differ only in a chosen cutoff are of one kind."""
    text = estimator.describe()
    if not _was_chosen(estimator):
        return Message(text, text)
    twin = estimator._shallow_copy()
    twin.cutoff_ = estimator.fs_ / 10
    return Message(twin.describe(), text)


def _was_chosen(estimator: Any) -> bool:
    return hasattr(estimator, "channel_cutoffs_")


def _explained(concern: Concern, result: Result) -> str:
    shares = {
        "missing": concern.missing,
        "masked": concern.masked,
        "of its spread removed": concern.removed,
    }
    reasons = (f"{_percent(share)} {what}" for what, share in shares.items() if share)
    return f"{flat(result.raw.columns[concern.position])}, {', '.join(reasons)}"


def _masked(result: Result) -> str:
    """Say how many samples were masked, and which points lost the largest share."""
    points = _points(result.raw.columns, result.worked)
    present = _fullest(result.raw, points)
    masked = present - _fullest(result.masked, points)
    if not masked.any():
        return "Masked: nothing"
    shares = masked / np.maximum(present, 1)
    ranked = [i for i in np.argsort(-shares, kind="stable") if masked[i]]
    worst = (f"{_name(result.raw.columns[points[i]])} {_percent(shares[i])}" for i in ranked)
    return (
        f"Masked: {masked.sum():,} of {present.sum():,} samples "
        f"({_percent(masked.sum() / present.sum())}). Worst: {some(worst, _MOST_POINTS)}"
    )


def _points(labels: pd.Index, filtered: list[int]) -> list[list[int]]:
    """Group the filtered columns by the point whose coordinates they are."""
    first = {
        position: point.coordinates[0]
        for point in find_siblings(tuple(labels), None).points
        for position in point.coordinates
    }
    points: dict[int, list[int]] = {}
    for position in filtered:
        points.setdefault(first.get(position, position), []).append(position)
    return list(points.values())


def _fullest(table: pd.DataFrame, points: list[list[int]]) -> np.ndarray:
    """Count each point's samples, in the coordinate that has most."""
    counts = table.count().to_numpy()
    return np.array([counts[point].max() for point in points])


def _name(coordinates: pd.Index) -> str:
    """Name a point by what its labels share, such as "heel" for "heel_x" and "heel_y"."""
    names = [flat(label) for label in coordinates]
    if len(names) == 1:
        return names[0]
    shared = os.path.commonprefix(names)  # noqa: RUF071 (they are not paths)
    return shared.rstrip(" _.:/-([") or "/".join(names)


def _gaps(result: Result) -> Iterator[str]:
    """Say what became of the empty cells. The filter's description gives only the rule."""
    before = _empty_cells(result.masked, result.worked)
    after = _empty_cells(result.filtered, result.worked)
    if before or after:
        yield f"Empty cells: {before:,} before filtering, {after:,} after"


def _empty_cells(table: pd.DataFrame, positions: list[int]) -> int:
    return int((len(table) - table.count().to_numpy()[positions]).sum())


def _left_alone(result: Result) -> Iterator[str]:
    if alone := result.raw.columns.delete(result.worked).tolist():
        yield f"Left alone: {some(map(flat, alone), _MOST_COLUMNS)}"


def _not_asked_for(result: Result) -> Iterator[str]:
    if result.spared:
        yield "Rotations were left alone; --rotations filters them."
    if others := result.raw.attrs.get("other_tables"):
        names = some(map(repr, others), _MOST_COLUMNS)
        yield f"Other tables were not filtered: {names}. Choose one with --table."


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def some(texts: Iterable[str], most: int) -> str:
    items = list(texts)
    more = len(items) - most
    return ", ".join(items[:most]) + (f" and {more} more" if more > 0 else "")


def draw(results: list[Result], source: Path, suffix: str) -> bytes:
    """Return a figure of before and after, as the content of a file with this suffix."""
    import matplotlib

    matplotlib.use("Agg")  # No window, and so no need of a display.
    from matplotlib import pyplot

    shown = [own for own in results if own.worked or own.spared] or results
    channels = list(map(_channels, shown))
    heights = [0.9 + 1.9 * len(own) for own in channels]
    figure = pyplot.figure(figsize=(11, sum(heights)), layout="constrained")
    picture = io.BytesIO()
    try:
        parts: Any = figure.subfigures(len(shown), squeeze=False, height_ratios=heights)
        for result, own, part in zip(shown, channels, parts[:, 0], strict=True):
            part.suptitle(_title(result, source), parse_math=False)
            labels = result.raw.columns[own]
            drawn = ~result.raw.columns.isin(labels)  # Namesakes would be drawn too.
            drawn[own] = True
            zerolag.plot.compare(
                result.raw.loc[:, drawn],
                result.filtered.loc[:, drawn],
                list(labels.unique()),
                masked=result.masked.loc[:, drawn],
                fs=result.filter and result.filter.fs_,
                time=result.parameters["time"],
                time_unit=result.parameters["time_unit"],
                ax=part.subplots(len(own), 2, sharex=True, squeeze=False, width_ratios=(3, 2)),
            )
        figure.savefig(picture, format=suffix[1:].lower(), dpi=150)
    finally:
        pyplot.close(figure)
    return picture.getvalue()


def _title(result: Result, source: Path) -> str:
    """Name the file, with as many folders as fit, and the table and the cutoff."""
    path = printable(str(source))
    path = path if len(path) <= _LONGEST_PATH else f"...{path[-_LONGEST_PATH:]}"
    place = f"{path}, {result.name}" if result.name else path
    if result.filter is None:
        return f"{place}: not filtered"
    if isinstance(result.filter, zerolag.AdaptiveLowpassIIR):
        return f"{place}: low-pass with an adaptive cutoff"
    band = type(result.filter).__name__.removesuffix("IIR").lower()
    edges = np.atleast_1d(result.filter.cutoff_)
    cutoff = " to ".join(f"{edge:.3g}" for edge in edges) + " Hz"
    if result.filter._speaks_in_periods():
        cutoff = " to ".join(spoken(1 / edge) for edge in edges[::-1])
    chosen = " (chosen from the data)" * _was_chosen(result.filter)
    return f"{place}: {band[:-4]}-{band[-4:]} at {cutoff}{chosen}"


def _channels(result: Result) -> list[int]:
    """Choose those with data that most need a look, from different points if there are enough."""
    ranked = [concern.position for concern in concerns_of(result)] or result.spared
    held = result.raw.count().to_numpy()
    ranked = [position for position in ranked if held[position]] or ranked
    firsts = {point[0] for point in _points(result.raw.columns, ranked)}
    ranked = sorted(ranked, key=lambda position: position not in firsts)
    return ranked[:_CHANNELS]
