"""Delimited text as columns of strings."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import pyarrow as pa

from modmerge.reading.base import Context, Doubt
from modmerge.reading.meaning.columns import END_NAMES, position_names
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.content import Content
from modmerge.reading.text.comments import plain_comments, without_comments
from modmerge.reading.text.decoding import Block, text_blocks
from modmerge.reading.text.dialect import SAMPLE_ROWS, find_dialect, is_number
from modmerge.reading.text.layout import Layout, find_layout
from modmerge.reading.text.rows import SPACES, Dialect, Rows, split_rows
from modmerge.runtime.errors import InputError

# Whether a first row holds a usual name.
IsHeader = Callable[[Sequence[str]], bool]


class TextTable:
    def __init__(self, content: Content, context: Context, how: dict[str, Any], is_header: IsHeader | None) -> None:
        self._name = content.name
        self._context = context.without_column_options()
        self._layout: Layout | None = None
        self._numeric = False
        dialect, blocks = find_dialect(text_blocks(content, context, how), content.name, context)
        first = next(blocks)
        if is_header and dialect.delimiter == SPACES and context.options.delimiter is None:
            dialect = dialect if self._has_spaced_columns(first, dialect, is_header) else Dialect("\t")
        self._delimiter = dialect.delimiter
        self._parts = split_rows(chain([first], blocks), dialect, content.name, context.notice)
        self.names: list[str] = []
        how.update(delimiter=dialect.spelled or dialect.delimiter, header=False)
        for rows in self._parts:
            if start := self._start(rows, is_header):
                names, how["header"], body = start
                self.names = names if how["header"] else position_names(len(names))
                self._parts = chain([body], self._parts)
                break

    def batches(self, columns: list[int]) -> Iterator[pa.RecordBatch]:
        for rows in self._parts:
            self._rows = rows = self._without_comments(rows)
            if not rows:
                continue
            uneven = (rows.count > len(self.names)) | (rows.count < (self._layout.fewest if self._layout else 0))
            if uneven.any():
                row = int(uneven.argmax())
                raise InputError(
                    f"{self.where(row)}: {rows.count[row]} fields where the first row has {len(self.names)}; "
                    "quote values that hold the separator"
                )
            yield pa.RecordBatch.from_arrays(list(map(rows.column, columns)), [self.names[at] for at in columns])

    def where(self, row: int) -> str:
        return f"{self._name}, line {self._rows.line_of(row)}"

    def _start(self, rows: Rows, is_header: IsHeader | None) -> tuple[list[str], bool, Rows] | None:
        """The first row, whether it is a header, and the rows of the body. None if these are all comments."""
        plain = rows.select(~plain_comments(rows, self._delimiter))
        if is_header is None and plain and plain.slots.max() > 1:
            return self._start_as_edges(rows)
        sample = _sample(rows := self._without_comments(rows))
        if not sample:
            return None
        top, below = sample[0], sample[1:]
        self._numeric = bool(below) and all(is_number(row[0]) for row in below)
        looks_so = (is_header or _names_an_end)(top) or (not any(map(is_number, top)) and _has_numbers(below))
        header = self._context.options.header
        if header is None and not looks_so and not any(map(is_number, top)):
            self._context.notice(
                Doubt(f"the first row ({shown(top[0])}) is read as data; if it is a header, give --header")
            )
        elif header is not None and header != looks_so:
            self._context.notice(f"the first row ({shown(top[0])}) is {'a header' if header else 'data'}, as was asked")
        header = looks_so if header is None else header
        width = int(rows.slots[0]) if header or self._delimiter != SPACES else len(top)
        return top + [""] * (width - len(top)), header, rows.select(slice(int(header), None))

    def _start_as_edges(self, rows: Rows) -> tuple[list[str], bool, Rows] | None:
        self._layout = layout = find_layout(rows, self._delimiter, self._name, self._context)
        if layout is None:
            return None
        names = list(layout.columns.labels)
        if layout.doubtful is not None:
            top = rows.fields(layout.doubtful)
            names[: len(top)] = top
            self._context.notice(
                Doubt(f"the first row ({shown(top[0])}) is taken for a header; if not, give --no-header")
            )
        return names, layout.header is not None or layout.doubtful is not None, rows.select(slice(layout.body, None))

    def _without_comments(self, rows: Rows) -> Rows:
        if layout := self._layout:
            return without_comments(rows, self._delimiter, layout.columns, self._context.notice, numeric=layout.numeric)
        comments = rows.marked()
        for row in comments.nonzero()[0].tolist():
            # In a list `#tag` is an id, and `# text` a comment.
            rest = rows.fields(row)[0].lstrip("#%")
            comments[row] = self._numeric or not rest or rest[0] in " \t"
        return rows.select(~comments)

    def _has_spaced_columns(self, first: Block, dialect: Dialect, is_header: IsHeader) -> bool:
        """`New York` is one id, and `7 red` an id and its group."""
        rows = next(split_rows([first], dialect, self._name, lambda text: None), None)
        sample = _sample(rows.select(~rows.marked())) if rows else []
        if len({len(row) for row in sample}) != 1:
            return False
        distinct = len({row[0] for row in sample}) == len(sample)
        return is_header(sample[0]) or (distinct and _has_numbers(sample[1:] or sample))


def _names_an_end(fields: Sequence[str]) -> bool:
    """The other end of a lone column may be in the name of its folder."""
    return fields[0].casefold() in END_NAMES


def _sample(rows: Rows) -> list[list[str]]:
    return [rows.fields(row) for row in range(min(len(rows), SAMPLE_ROWS))]


def _has_numbers(sample: list[list[str]]) -> bool:
    return any(all(map(is_number, column)) for column in zip(*sample, strict=False))
