"""Finding the channels to compare, in any container."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._columns.kinds import LEFT_ALONE, SIGNAL
from zerolag._columns.options import Options
from zerolag._columns.table import Block, unit_in
from zerolag._containers import table_of
from zerolag._filter.recording import Recording
from zerolag._labels import as_labels, find
from zerolag.plot._axes import literal

_DEFAULT_CHANNELS = 3
_NAME_WIDTH = 20


class Channel(NamedTuple):
    label: Hashable
    source: Block
    place: tuple[int, ...]

    def samples(self) -> NDArray[np.float64]:
        return np.asarray(self.source.values[:, *self.place], dtype=float)


class Listing:
    """Every channel of a container that can be drawn, in the user's order."""

    def __init__(self, name: str, data: Any, options: Options, wanted: Any) -> None:
        self._name = name
        self._data = data
        self._options = options
        self.channels = _channels_of(_whatever_their_kind(data, options, wanted))
        if not self.channels or not len(self.channels[0].source.values):
            raise ValueError(
                f"{name}: got no numeric samples, expected at least one signal to plot."
            )
        if len(self.channels) == 1 and getattr(data, "name", None):
            self.channels = [self.channels[0]._replace(label=data.name)]
        self._keys = _unique_keys(self.channels)
        self._by_key = dict(zip(self._keys, self.channels, strict=True))

    def named(self, wanted: Any) -> list[int]:
        """Return the positions of the channels with these labels."""
        labels = [channel.label for channel in self.channels]
        found = [i for one in as_labels(wanted, labels) for i in find("channels", [one], labels)]
        if not found:
            raise ValueError("channels: got none, expected at least one label.")
        return found

    def signals(self) -> Iterator[int]:
        """Yield the positions of the channels that a filter would work on and that hold data."""
        labels = set(_signal_labels(_recording_of(self._data, self._options)))
        for position, channel in enumerate(self.channels):
            if channel.label in labels and not np.isnan(channel.samples()).all():
                yield position

    def periods(self) -> dict[Hashable, float]:
        """Return by label the full turn of each channel that a filter would unwrap."""
        recording = _recording_of(self._data, self._options)
        return {
            source.label(place): float(period)
            for source in recording.blocks
            if (periods := recording.periods_of(source)) is not None
            for place, period in np.ndenumerate(periods)
        }

    def counterpart(self, raw: "Listing", position: int) -> Channel:
        """Find the channel that matches one of `raw`, by label or, in an array, by position."""
        original = raw.channels[position]
        unlabelled = any(isinstance(own._data, np.ndarray | list) for own in (raw, self))
        if unlabelled and len(self.channels) != len(raw.channels):
            raise ValueError(
                f"{self._name}: got {len(self.channels)} channels, expected {len(raw.channels)} "
                "as in raw."
            )
        by_position = unlabelled or len(raw.channels) == len(self.channels) == 1
        counterpart = (
            self.channels[position] if by_position else self._by_key.get(raw._keys[position])
        )
        if counterpart is None:
            raise ValueError(
                f"{self._name}: it has no channel {original.label!r}, expected those of raw."
            )
        return counterpart

    def same_samples(self, raw: "Listing", position: int) -> NDArray[np.float64]:
        """Return the samples of the `counterpart`, which must be as many as in `raw`."""
        samples = self.counterpart(raw, position).samples()
        expected = raw.channels[position].source.rows.count
        if len(samples) != expected:
            raise ValueError(
                f"{self._name}: got {len(samples)} samples, expected {expected} as in raw."
            )
        return samples


def first_few(positions: Iterable[int]) -> list[int]:
    """Return as many of these channels as a figure shows by default, and at least one."""
    return list(islice(positions, _DEFAULT_CHANNELS)) or [0]


def name_of(label: Hashable) -> str:
    """Return a channel's name, ready to be drawn."""
    parts = label if isinstance(label, tuple) else (label,)
    text = " ".join(str(part) for part in parts if part not in (None, ""))
    is_named = any(isinstance(part, str) for part in parts)
    shown = literal(text)
    if len(shown) > _NAME_WIDTH:  # It would run into the name of the next panel.
        shown = textwrap.fill(shown, _NAME_WIDTH)
    return shown if is_named else f"Channel {text}".strip()


def unit_of(data: Any, label: Hashable) -> str:
    """Return the unit that a channel's variable or its container states, ready to be drawn."""
    unit = unit_in(getattr(data, "attrs", {}), label)
    variable = label[0] if isinstance(label, tuple) else label
    if variable in getattr(data, "data_vars", ()):
        unit = unit_in(data[variable].attrs, label) or unit
    return literal(unit)


def _recording_of(data: Any, options: Options) -> Recording:
    return Recording(table_of(data, options), options)


def _whatever_their_kind(data: Any, options: Options, wanted: Any) -> Recording:
    """Read every numeric column as a signal, except for the clocks that are not `wanted`."""
    recording = _recording_of(data, options._replace(kinds=SIGNAL))
    untouched = recording.table.untouched(recording.blocks)
    asked = [] if wanted is None else as_labels(wanted, untouched)
    if not any(label in untouched for label in asked):
        return recording
    labels = [channel.label for channel in _channels_of(recording)]
    labels += [label for label in asked if label in untouched]
    return _recording_of(data, options._replace(kinds=dict.fromkeys(labels, SIGNAL)))


def _channels_of(recording: Recording) -> list[Channel]:
    found: list[Channel] = []
    numbers = []
    for source in recording.blocks:
        shape = source.values.shape[1:]
        first = len(found)
        found += [Channel(source.label(place), source, place) for place in np.ndindex(shape)]
        numbers.append(np.arange(first, len(found), dtype=float).reshape(shape))
    # Sources are grouped by dtype. Labelling their numbers puts them back in the user's order.
    return (
        [
            found[int(number)]
            for number in np.ravel(recording.table.per_channel(recording.blocks, numbers))
        ]
        if found
        else []
    )


def _signal_labels(recording: Recording) -> Iterator[Hashable]:
    for source in recording.blocks:
        shape = source.values.shape[1:]
        is_signal = np.array([recording.schema.kinds[i] not in LEFT_ALONE for i in source.columns])
        spread = source.per_channel(is_signal)
        yield from (source.label(place) for place in np.ndindex(shape) if spread[place])


def _unique_keys(channels: list[Channel]) -> list[tuple[Hashable, int]]:
    seen: Counter[Hashable] = Counter()
    keys = []
    for channel in channels:
        seen[channel.label] += 1
        keys.append((channel.label, seen[channel.label]))
    return keys
