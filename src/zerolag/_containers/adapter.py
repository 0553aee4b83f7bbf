"""What every adapter hands over: channels, their rows, and the way back."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._columns.axes import Slicing
from zerolag._columns.kinds import LEFT_ALONE
from zerolag._columns.options import Options
from zerolag._columns.schema import Survey
from zerolag._labels import listing
from zerolag._time.clocks import Rows


class Channels(NamedTuple):
    """Samples of one dtype that share a time axis."""

    values: Any
    """A NumPy or dask array with time on axis 0 and NaN where a sample is missing."""
    rows: Rows
    label: Callable[[tuple[int, ...]], Hashable]
    """The label of the channel at an index into the other axes."""
    columns: Sequence[int]
    """The positions in the survey of the columns that `slicing` gives."""
    slicing: Slicing = Slicing()


@dataclass
class Parts:
    """A container, taken apart."""

    channels: list[Channels]
    rebuild: Callable[[list[Any]], Any]
    """The container again, from new values for each of `channels`."""
    per_channel: Callable[[list[NDArray[np.float64]]], Any]
    """One number a channel, labelled in the container's own way."""
    survey: Survey
    kinds: Callable[[], Any]
    """Each column's kind, labelled likewise."""
    n_features: int
    features: Sequence[Hashable] | None = None
    """The labels of the columns or variables."""
    fixed_width: bool = False
    """Whether this is a table with time down its rows, whose columns scikit-learn holds fixed."""
    untouched: list[Hashable] = field(default_factory=list)
    is_bare: bool = False
    """Whether nothing but `axis` says where time runs."""
    notes: dict[str, str] = field(default_factory=dict)
    """Warnings, by cause."""

    @property
    def feature_names(self) -> NDArray[np.object_] | None:
        """scikit-learn's feature names, which must all be strings."""
        if self.features is None or not all(isinstance(label, str) for label in self.features):
            return None
        return np.array(self.features, object)

    @cached_property
    def places(self) -> dict[int, tuple[int, int]]:
        """For each column among `channels`, which of them has it, and as which of its columns."""
        return {
            position: (group, number)
            for group, channels in enumerate(self.channels)
            for number, position in enumerate(channels.columns)
        }


def axis_number(axis: Any, ndim: int, names: Sequence[Hashable] = ()) -> int:
    """The axis that is given by number, as "index" or "columns", or by one of `names`."""
    aliases = ["index", "columns"][:ndim]
    if axis is None:
        return 0
    if isinstance(axis, bool) or not isinstance(axis, Hashable | int) or isinstance(axis, float):
        raise TypeError(f"axis: got {axis!r}, expected an integer or the name of an axis.")
    if axis in names:
        return list(names).index(axis)
    if axis in aliases:
        return aliases.index(axis)
    if isinstance(axis, int | np.integer) and -ndim <= axis < ndim:
        return int(axis) % ndim
    valid = [*(name for name in names if name is not None), *aliases, *range(ndim)]
    raise ValueError(f"axis: got {axis!r}, expected one of {listing(valid)}.")


def attrs_for(attrs: Mapping[Any, Any], options: Options) -> dict[Any, Any]:
    """A copy of `attrs` for the result. The rate of an angle, say, is not an angle."""
    result = copy.deepcopy(dict(attrs))
    if (options.derivative or options.in_hertz) and isinstance(kinds := result.get("kinds"), dict):
        result["kinds"] = {name: kind for name, kind in kinds.items() if kind in LEFT_ALONE}
    if options.in_hertz:
        result.pop("source", None)
        result |= {"units": "Hz"} if "units" in result else {}
    return result
