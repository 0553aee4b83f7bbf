"""What the headers of some loggers mean, which are otherwise plain text."""

import re
from collections import Counter

from zerolag._io.text.lines import Text

_CALIBRATIONS = {"CAL", "RAW", "UNCAL"}
_NOTES = re.compile(r"(?i)(comment|note|remark|annotation)s?")


def is_row_of_counts(text: Text, line: int) -> bool:
    """Say whether a first row is Biopac's count of the samples in each channel."""
    if not any(re.match(r"[\d.,]+ ?\w+/sample", above) for above in text.lines[: min(line, 5)]):
        return False
    cells = text.cells(line, 1)
    counts = list(filter(None, cells))
    if not counts or not all(re.fullmatch(r"[1-9]\d{0,11}", count) for count in counts):
        return False
    return not cells[0] or max(map(int, counts)) == len(text.rows(line + 1, text.end))


def are_calibrations(cells: list[str]) -> bool:
    """Say whether a row is the one that Shimmer puts between the names and the units."""
    return bool(cells) and _CALIBRATIONS.issuperset(cells)


def told_apart(names: list[str], calibrations: list[str], devices: list[str]) -> list[str]:
    """Add the calibration and the device to those of Shimmer's names that are repeated."""
    for extras, layout in ((calibrations, "{name} {extra}"), (devices, "{extra} {name}")):
        if len(extras) == len(names):
            pairs = list(zip(names, extras, strict=True))
            variants = Counter(name for name, _ in set(pairs))
            names = [layout.format(name=n, extra=e) if variants[n] > 1 else n for n, e in pairs]
    return names


def is_for_notes(name: object) -> bool:
    """Say whether a row may leave out a last column of this name, such as LabVIEW's "Comment"."""
    return isinstance(name, str) and _NOTES.fullmatch(name) is not None


def is_labview_clock(name: object, preamble: list[str]) -> bool:
    return name == "X_Value" and any(re.match(r"X_Dimension\WTime\b", line) for line in preamble)
