"""The first rows of a table as text, and what can be seen in a column of them."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import pyarrow as pa

from modmerge.reading.meaning.typed import SAMPLE_ROWS, Table, as_texts
from modmerge.reading.meaning.values import NUMBER, shown_row
from modmerge.spec.source import USUAL_MARKS, Layout

Fields = Sequence[Sequence[str]]  # row by row
Value = TypeVar("Value", bound=Hashable)

FIRST_ROWS = 20
# In a large graph whose rows are shuffled, it takes this many to see an id twice.
_DEEP_ROWS, _DEEP_CELLS = 1 << 14, 200_000
NO_VALUE = {"", "inf", "-inf", "infinity", *(mark.lower() for mark in USUAL_MARKS)}
_TIME = r"\d{4}[-/]\d\d[-/]\d\d([T ].*)?|\d\d?[-/.]\d\d?[-/.]\d{4}( .*)?|\d\d?/\d\d?/\d\d( .*)?|\d\d?:\d\d(:\d\d)?"


class Sample:
    """The first rows of a table, as text.

    `load` gives so many first rows, column by column. It is called only if the names leave something open.
    """

    def __init__(
        self, layout: Layout, names: Sequence[str], load: Callable[[int], Fields], first: Fields | None = None
    ) -> None:
        self.layout, self.name, self.names, self._load, self._first = layout, layout.path, list(names), load, first

    @classmethod
    def of(cls, layout: Layout, table: Table) -> "Sample":
        return cls(layout, table.names, lambda count: head_of(table, count))

    @property
    def first(self) -> Fields:
        return self.rows[:FIRST_ROWS] if self._first is None else self._first

    @cached_property
    def rows(self) -> list[list[str]]:
        return [list(row) for row in zip(*self._load(sample_size(len(self.names))), strict=True)]

    @cached_property
    def _deep(self) -> Fields:
        count = min(_DEEP_ROWS, _DEEP_CELLS // len(self.names))
        return self._load(count) if count > len(self.rows) and not self.is_whole else list(zip(*self.rows, strict=True))

    @property
    def is_whole(self) -> bool:
        return len(self.rows) < sample_size(len(self.names))

    def column(self, at: int) -> list[str]:
        return column(self.rows, at)

    def deep_column(self, at: int) -> list[str]:
        """More rows, with each whole number in one spelling."""
        return [text.removesuffix(".0") for text in self._deep[at]] if self._deep else []

    def shown(self) -> list[str]:
        has_header = self.layout.grid is None or self.layout.grid.has_header
        rows = [self.names, *self.first[:3]] if has_header else self.first[:3]
        return [shown_row(row) for row in rows]


def head_of(table: Table, count: int) -> list[list[str]]:
    return [as_texts(_shortened(values[:count])) for values in table.head(count)]


def _shortened(values: Any) -> Any:
    """A dictionary may repeat one long value in every row."""
    if isinstance(values, list) or not pa.types.is_dictionary(values.type):
        return values
    texts: list[str] = []
    for chunk in values.chunks if isinstance(values, pa.ChunkedArray) else [values]:
        used = chunk.indices.drop_null().unique()
        entries = as_texts((chunk.dictionary.cast(pa.string()) if _is_view(chunk) else chunk.dictionary).take(used))
        known = dict(zip(used.to_pylist(), entries, strict=True))
        texts += [known.get(index, "") for index in chunk.indices.to_pylist()]
    return texts


def _is_view(values: pa.Array) -> bool:
    """Arrow cannot take from views, which is how Polars stores its categories."""
    return bool(values.type.value_type == pa.string_view())


def sample_size(width: int) -> int:
    return min(SAMPLE_ROWS, 8 + 20_000 // max(width, 1))


def commonest(values: Iterable[Value]) -> Value:
    return Counter(values).most_common(1)[0][0]


def column(rows: Fields, at: int) -> list[str]:
    return [row[at] if at < len(row) else "" for row in rows]


def present(values: Iterable[str]) -> list[str]:
    return [text for text in values if text.lower() not in NO_VALUE]


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text) is not None


def are_numbers(rows: Fields, columns: Sequence[int] = (0, 1)) -> bool:
    """Whether these columns hold only numbers, apart from marks for missing."""
    values = [text for at in columns for text in column(rows, at) if text not in USUAL_MARKS]
    return bool(values) and all(map(is_number, values))


def counts_rows(values: Sequence[str]) -> bool:
    """Whether each is one more than the one before."""
    if len(values) < 3 or not values[0].isascii() or not values[0].isdigit() or len(values[0]) > 18:
        return False
    return all(text == str(number) for number, text in enumerate(values, int(values[0])))


def form(text: str) -> str:
    """What values of one kind have in common. Of text, that is its punctuation, and whether it has digits."""
    if is_number(text):
        return (
            "integer"
            if re.fullmatch(r"[-+]?(\d+(\.0*)?|\d(\.\d+)?e\+\d\d)", text) and _is_integer(text)
            else "fraction"
        )
    if re.fullmatch(_TIME, text):
        return "time"
    return "".join(sorted({"9" if mark.isdigit() else mark for mark in text[:100] if not mark.isalpha()} - {" ", "'"}))


def _is_integer(text: str) -> bool:
    return "e" not in text or float(text).is_integer()


def common_form(values: Sequence[str]) -> str:
    return commonest(map(form, present(values[:FIRST_ROWS]) or [""]))


def shared_ids(one: Iterable[str], other: Iterable[str]) -> set[str]:
    return set(present(set(one) & set(other)))


def surely_share_ids(one: Iterable[str], other: Iterable[str]) -> bool:
    """Whether two columns share an id other than a small number, since those meet by chance."""
    return any(not is_number(text) or (len(text) > 3 and form(text) == "integer") for text in shared_ids(one, other))
