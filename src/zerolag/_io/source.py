"""The two entries of `attrs` that are more than plain data."""

from collections.abc import Hashable
from typing import Any, Self

from zerolag._labels import flat
from zerolag._stored import State, Stored, public


@public
class Source(Stored, str):
    """The file that a table came from, kept in `attrs["source"]` so that it can be written back.

    It is the file's name, with the content attached. As a string it survives being compared and
    saved as JSON, which pandas does to `attrs`, and it is shared instead of copied.
    """

    content: bytes
    options: dict[str, Any]  # As given to `read`.
    sampling: tuple[int, float | None] | None = None  # The rows and rate of a table with a clock.

    def _from_plain(self, state: State) -> None:
        self.content = state["content"]
        self.options = state["options"]
        self.sampling = state.get("sampling")

    def _identity(self) -> tuple[Any, ...]:
        return vars(self).get("content"), vars(self).get("options")

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        # Files of one name in different folders must not lend each other their headers.
        if isinstance(other, Source) and self._identity() != other._identity():
            return False
        return super().__eq__(other)

    __ne__ = object.__ne__
    __hash__ = str.__hash__


@public
class Units(dict[str, str]):
    """Units by column label. A (marker, axis) label is stored as one name, as JSON needs."""

    def __getitem__(self, label: Hashable) -> str:
        return super().__getitem__(flat(label))

    def __contains__(self, label: object) -> bool:
        return super().__contains__(flat(label))

    def get(self, label: Hashable, default: Any = None) -> Any:
        return super().get(flat(label), default)

    def __deepcopy__(self, memo: object) -> Self:
        return type(self)(self)
