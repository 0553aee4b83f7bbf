"""What each column was taken for, and what became of it."""

from typing import Any

import numpy as np
import pandas as pd

from zerolag._arrays import Floats
from zerolag._columns.kinds import LABEL, LEFT_ALONE, SIGNAL
from zerolag._columns.table import Block
from zerolag._filter.lazy import computed
from zerolag._filter.recording import Recording

_MISSING, _FILLED, _MASKED, _COMPARED, _SQUARES = range(5)


def report_of(recording: Recording, results: list[Any] | None, is_comparable: bool) -> pd.DataFrame:
    """Make the table that `report` gives. `results` are None if they have other rows."""
    schema, table = recording.schema, recording.table
    pairs = zip(
        recording.blocks, results or [block.values for block in recording.blocks], strict=True
    )
    lazily = [_tally(block, result, recording.periods_of(block)) for block, result in pairs]
    tallies, verdicts = computed(lazily, dict(schema.pending))
    refuted = {position for position, holds in verdicts.items() if not holds}
    kinds = [SIGNAL if i in refuted else kind for i, kind in enumerate(schema.kinds)]
    entries = table.entries(recording.blocks, kinds)
    labelled = np.ravel(table.kinds(kinds))
    changed = {i for i in schema.worked if not (i in verdicts and kinds[i] in LEFT_ALONE)}
    rows = []
    for number, (position, place) in enumerate(zip(entries.columns, entries.channels, strict=True)):
        tally = np.zeros(5)
        if place is None:
            tally[_MISSING] = computed(table.missing_in(number))[0]
        else:
            tally = np.reshape(tallies[place[0]][:, *np.index_exp[place[1]]], (5, -1)).sum(axis=1)
        removed = 0.0
        if position in changed:
            can_compare = is_comparable and tally[_COMPARED]
            removed = np.sqrt(tally[_SQUARES] / tally[_COMPARED]) if can_compare else np.nan
        reason = _reason(recording, position, position in refuted)
        rows.append((labelled[number], reason, *map(int, tally[:_COMPARED]), removed))
    return pd.DataFrame(
        rows, entries.index, ["kind", "reason", "missing", "filled", "masked", "removed"]
    )


def _tally(block: Block, result: Any, periods: Floats | None) -> Any:
    """Count and sum over time, for each channel. It is lazy if the block is."""
    was_missing, is_missing = np.isnan(block.values), np.isnan(result)
    removed = block.values - result.astype(np.float64)
    if periods is not None:  # A whole turn is no difference.
        removed = removed - np.nan_to_num(np.rint(removed / periods) * periods)
    is_compared = ~(was_missing | is_missing)
    terms = (
        was_missing,
        was_missing & ~is_missing,
        is_missing & ~was_missing,
        is_compared,
        np.where(is_compared, removed, 0) ** 2,
    )
    return np.stack([term.sum(axis=0, dtype=np.float64) for term in terms])


def _reason(recording: Recording, position: int | None, is_refuted: bool) -> str:
    schema = recording.schema
    if position is None:
        return "holds no numbers along time"
    if is_refuted:
        return (
            f"named like a {schema.kinds[position].replace('_', ' ')}, but its values do not agree"
        )
    reason = schema.reasons[position]
    if schema.kinds[position] == SIGNAL and position not in schema.chosen:
        return "not among the chosen columns"
    is_numeric = schema.header.dtypes[position] in "fiu"
    if schema.kinds[position] == LABEL and is_numeric and position not in schema.declared:
        values = recording.table.read(position)
        changes = int(computed((np.abs(values[1:] * 1.0 - values[:-1]) > 0).sum())[0])
        return f"{reason}; changes {changes} time{'s' * (changes != 1)}"
    return reason
