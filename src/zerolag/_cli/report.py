"""What is printed and drawn of each file that was filtered."""

import io
import os
from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

import zerolag
from zerolag._cli.filtering import Result
from zerolag._columns.siblings import find_siblings
from zerolag._labels import flat

_MOST_COLUMNS = 20
_MOST_POINTS = 5

_CHANNELS = 3


def lines(result: Result) -> Iterator[str]:
    """What was done, in the order that it was, and then what was not."""
    if result.mask is not None:
        yield result.mask.describe()
        yield _masked(result)
    if result.filter is not None:
        yield result.filter.describe()
        yield from _gaps(result)
    yield from _left_alone(result)


def _masked(result: Result) -> str:
    """How many samples of points were masked, and the points that lost the largest share."""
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
        f"({_percent(masked.sum() / present.sum())}). Worst: {_some(worst, _MOST_POINTS)}"
    )


def _points(labels: pd.Index, filtered: list[int]) -> list[list[int]]:
    """The filtered columns, with the coordinates of each point together."""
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
    """For each point, the samples in the coordinate that has most."""
    counts = table.count().to_numpy()
    return np.array([counts[point].max() for point in points])


def _name(coordinates: pd.Index) -> str:
    """What the labels of a point's coordinates have in common: "heel", for "heel_x" and so on."""
    names = [flat(label) for label in coordinates]
    if len(names) == 1:
        return names[0]
    shared = os.path.commonprefix(names)  # noqa: RUF071 (they are not paths)
    return shared.rstrip(" _.:/-([") or "/".join(names)


def _gaps(result: Result) -> Iterator[str]:
    """What became of the empty cells. The filter's description gives only the rule."""
    before = _empty_cells(result.masked, result.worked)
    after = _empty_cells(result.filtered, result.worked)
    if before or after:
        yield f"Empty cells: {before:,} before filtering, {after:,} after"


def _empty_cells(table: pd.DataFrame, positions: list[int]) -> int:
    return int((len(table) - table.count().to_numpy()[positions]).sum())


def _left_alone(result: Result) -> Iterator[str]:
    if alone := result.raw.columns.delete(result.worked).tolist():
        yield f"Left alone: {_some(map(flat, alone), _MOST_COLUMNS)}"
    if result.spared:
        yield "Rotations were left alone; --rotations filters them."
    if others := result.raw.attrs.get("other_tables"):
        names = _some(map(repr, others), _MOST_COLUMNS)
        yield f"Other tables were not filtered: {names}. Choose one with --table."


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _some(texts: Iterable[str], most: int) -> str:
    items = list(texts)
    more = len(items) - most
    return ", ".join(items[:most]) + (f" and {more} more" if more > 0 else "")


def draw(result: Result, suffix: str) -> bytes:
    """Before and after, as the content of a file with this suffix."""
    import matplotlib

    matplotlib.use("Agg")  # No window, and so no need of a display.
    from matplotlib import pyplot

    picture = io.BytesIO()
    try:
        zerolag.plot.compare(
            result.raw,
            result.filtered,
            _channels(result),
            masked=result.masked,
            fs=result.filter and result.filter.fs_,
            time=result.parameters["time"],
            time_unit=result.parameters["time_unit"],
        )
        pyplot.savefig(picture, format=suffix[1:].lower(), dpi=150)
    finally:
        pyplot.close()
    return picture.getvalue()


def _channels(result: Result) -> list[Hashable]:
    """Those that lost most to masking, or else the first that hold data."""
    positions = result.worked or result.spared
    held = result.raw.count().to_numpy()
    lost = held - result.masked.count().to_numpy()
    with_data = [position for position in positions if held[position]] or positions
    ranked = sorted(with_data, key=lambda position: -lost[position])
    return list(result.raw.columns[ranked[:_CHANNELS]])
