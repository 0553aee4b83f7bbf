"""Matching, splitting and listing labels, which may be tuples."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from zerolag._notes import unexpected


def as_labels(given: Any, known: Sequence[Hashable]) -> list[Hashable]:
    """Return one label or several as a list. A tuple is one label if there is such a label."""
    if isinstance(given, tuple) and any(matches(label, given) for label in known):
        return [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    return list(given)


def matches(label: Hashable, wanted: Any) -> bool:
    """Say whether `label` is `wanted`, or lies below it in a hierarchy."""
    path = label if isinstance(label, tuple) else (label,)
    start = wanted if isinstance(wanted, tuple) else (wanted,)
    return path[: len(start)] == start


def find(parameter: str, given: Any, labels: Sequence[Hashable]) -> list[int]:
    """Return the positions of the `labels` that `given` names, or raise if one is not there."""
    places: dict[tuple[Hashable, ...], list[int]] = {}
    for position, label in enumerate(labels):
        path = label if isinstance(label, tuple) else (label,)
        for depth in range(len(path)):
            places.setdefault(path[: depth + 1], []).append(position)
    found = set()
    for wanted in as_labels(given, labels):
        if not isinstance(wanted, Hashable) or isinstance(wanted, bool | np.bool_):
            raise TypeError(unexpected(parameter, wanted, "a label or a list of labels"))
        path = wanted if isinstance(wanted, tuple) else (wanted,)
        if path not in places:
            tops = listing(path[0] for path in places if path[0] is not None)
            raise ValueError(unexpected(parameter, wanted, f"one of {tops or 'no names'}"))
        found.update(places[path])
    return sorted(found)


def flat(label: Hashable, joint: str = " ") -> str:
    """Join the levels of any column label into one name."""
    return joint.join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)


def words_of(label: Hashable) -> list[str]:
    """Return the lower-case words of a label, however they are joined."""
    parts = label if isinstance(label, tuple) else (label,)
    # pandas calls the blank cells of a header "Unnamed: 0_level_1", or leaves them NaN.
    texts = (str(part) for part in parts if part is not None and part == part)
    text = " ".join(text for text in texts if not text.startswith("Unnamed:"))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


def listing(labels: Iterable[Hashable], most: int = 20) -> str:
    """List up to `most` labels for a message, without repeats."""
    texts = list(dict.fromkeys(map(repr, labels)))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
