"""Between the caller's ids, which may be any hashable objects, and the integers or text that a result stores."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Number
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import text_column, to_arrow


class Ids:
    """What a result needs to answer in the caller's ids. It holds no edges, so the graph itself may be freed."""

    def __init__(self) -> None:
        # The stored ids in the caller's order of vertices, if the input has one.
        self.order: Sequence[int | str] | None = None
        # Undoes the storing of an id from a typed column, such as the text "7", which is stored as an integer.
        self.restore: Callable[[Any], Hashable] | None = None
        # A spelling that two unequal ids have, such as 1 and "1".
        self.clash: str | None = None
        self.joins_clashes = False  # whether those are one vertex
        self._plain: dict[str, str] = {}  # for the spelling that tells a later one of them apart, the shared one
        self._numbers: dict[str, Hashable] = {}  # for a shared one, the id that is a number
        self._texts: dict[Hashable, str] = {}
        self._owners: dict[str, Hashable] = {}

    def for_a_change(self) -> "Ids":
        """The same spellings, to which more may be added."""
        ids = Ids()
        ids.restore, ids._texts, ids._owners = self.restore, dict(self._texts), dict(self._owners)
        ids.joins_clashes, ids._plain, ids._numbers = self.joins_clashes, dict(self._plain), dict(self._numbers)
        return ids

    def text(self, vertex: Hashable) -> str:
        """The stored spelling. Ids share one only if Python holds them equal."""
        text = self._texts.get(vertex)
        if text is None:
            text = plain = _spelling(vertex)
            number = len(self._owners)
            while text in self._owners:
                text, number, self.clash = f"{plain} #{number}", number + 1, plain
            self._texts[vertex], self._owners[text] = text, vertex
            if text != plain:
                self._plain[text] = plain
                if isinstance(vertex, Integral):
                    self._numbers[plain] = vertex
        return self._plain.get(text, text) if self.joins_clashes else text

    def spelled(self, vertex: Hashable) -> str:
        """The stored spelling of an id that the caller gave before."""
        return (None if self.joins_clashes else self._texts.get(vertex)) or _spelling(vertex)

    def original(self, stored: int | str) -> Hashable:
        """An id that the caller's object did not hold, as from `vertices=`, stays as it is stored."""
        if self.joins_clashes and str(stored) in self._numbers:
            return self._numbers[str(stored)]
        if self.restore is None:
            return self._owners.get(str(stored), stored)
        try:
            return self.restore(stored)
        except ValueError:
            return stored


def _spelling(vertex: Hashable) -> str:
    if isinstance(vertex, Integral) or (isinstance(vertex, float | np.floating) and vertex.is_integer()):
        return str(int(vertex))
    if isinstance(vertex, frozenset):  # its own spelling follows the hash seed
        return "{" + ", ".join(sorted(map(repr, vertex))) + "}"
    return str(vertex).encode(errors="backslashreplace").decode() or "''"


def number_keys(attributes: Iterable[Mapping[Any, Any]]) -> list[str]:
    """The keys that have a number in any of these."""
    items = (item for own in attributes for item in own.items())
    return list({key: None for key, value in items if isinstance(key, str) and _is_number(value)})


def _is_number(value: object) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


def weight_column(weights: Sequence[Any]) -> pa.Array:
    """Anything but plain numbers goes as text, so that the usual checks name the row of a bad one."""
    if all(isinstance(weight, float) or (isinstance(weight, int) and abs(weight) < 2**63) for weight in weights):
        return to_arrow(np.array(weights, np.float64))
    return text_column(map(_weight_text, weights))


def _weight_text(weight: object) -> str:
    if weight is None:
        return ""
    if isinstance(weight, np.bool_ | bool) or hasattr(weight, "denominator"):
        try:
            return repr(float(weight))  # type: ignore[arg-type]
        except OverflowError:
            return "inf"
    return str(weight)
