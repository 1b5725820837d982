"""Rows of text fields, of any length: from delimited text by Arrow's reader, or from lists of cells."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from modmerge.reading.text.decoding import Block, count_lines
from modmerge.reading.text.tidying import MARKED, QUOTED, Tidier, Tidy, separator_of
from modmerge.runtime.batches.arrays import (
    Numbers,
    flags,
    mask_of,
    text_array,
    text_column,
    text_parts,
    to_arrow,
    to_numpy,
)
from modmerge.runtime.errors import InputError
from modmerge.spec.source import SPACES, Dialect

COLUMN_LIMIT = 100_000


class Row(NamedTuple):
    fields: list[str]  # up to the last that is not empty
    slots: int  # the count of all
    line: int
    quoted: tuple[bool, ...] = ()
    is_marked: bool = False  # whether it begins, unquoted, with # or %
    is_comment: bool = False  # whether that makes it a comment, whatever the columns are
    unfit: tuple[tuple[int, str], ...] = ()  # the cells of a sheet that would be no exact id, and why

    @classmethod
    def of(cls, fields: Sequence[str], line: int) -> "Row":
        """From cells that need no quotes to hold any text."""
        return cls(_without_empty_tail(fields), len(fields), line, (True,) * len(fields))


@dataclass(frozen=True)
class Rows:
    """Some rows that are not blank, as a fixed number of columns. A short row has empty fields at its end."""

    columns: list[pa.Array]
    count: Numbers  # for each row, its fields up to the last that is not empty
    slots: Numbers  # and all of them
    is_marked: Numbers
    place: Numbers  # among the rows of its block
    lines: Callable[[], Numbers]  # by place. Only messages need them
    unfit: Sequence[tuple[int, int, str]] = ()  # the place, the column and the fault
    was_padded: bool = False
    has_line_ends: bool = False  # within its fields

    def __len__(self) -> int:
        return len(self.place)

    def select(self, kept: Numbers) -> "Rows":
        if kept.all():
            return self
        columns = [column.filter(mask_of(kept)) for column in self.columns]
        numbers = {name: getattr(self, name)[kept] for name in ("count", "slots", "is_marked", "place")}
        return replace(self, columns=columns, **numbers)

    def line_of(self, row: int) -> int:
        return int(self.lines()[self.place[row]])

    def fields(self, row: int) -> list[str]:
        return [column[row].as_py() for column in self.columns[: self.count[row]]]

    def matches(self, column: int, pattern: str) -> Numbers:
        return flags(pc.match_substring_regex(self.columns[column], pattern))


def comment_pattern(dialect: Dialect | None, is_list: bool) -> str:
    """The first field of a marked row that is a comment whatever the columns are."""
    if dialect and dialect.delimiter == SPACES:
        return r"^[#%]+$"
    return r"^[#%]+([ \t]|$)" if is_list else r"^[#%]+[ \t]"


def split_rows(blocks: Iterable[Tidy], dialect: Dialect, width: int, name: str) -> Iterator[Rows]:
    for block in blocks:
        groups = _parse(block, dialect, width, name)
        total = sum(len(places) for places, _ in groups)
        count, slots = np.empty(total, np.int32), np.empty(total, np.int32)
        for places, columns in groups:
            count[places], slots[places] = _counts(columns), len(columns)
        columns = groups[0][1] if len(groups) == 1 else _in_order(groups, width)
        is_marked = np.zeros(total, np.bool_)
        if MARKED.encode() in block.data:
            is_marked = flags(pc.starts_with(columns[0], MARKED))
            columns[0] = pc.utf8_ltrim(columns[0], MARKED)
        may_span = any(mark and mark.encode() in block.data for mark in (dialect.quote, dialect.escape))
        spans = may_span and count_lines(block.data) > total
        lines = cache(lambda groups=groups, first=block.line: _lines(groups, first))
        rows = Rows(columns, count, slots, is_marked, np.arange(total), lines, (), block.was_padded, spans)
        yield rows.select(count > 0)


def split_sample(block: Block, dialect: Dialect, name: str, is_whole: bool, is_list: bool = False) -> list[Row]:
    """Every field of a few lines."""
    tidier, rows = Tidier(dialect, name, flags_quotes=True), []
    for tidy in tidier.blocks([block]):
        groups = _parse(tidy, dialect, 1, name)
        lines = _lines(groups, tidy.line).tolist()
        for places, columns in groups:
            for place, cells in zip(places, zip(*(c.to_pylist() for c in columns), strict=True), strict=True):
                fields = _without_empty_tail([cell.removeprefix(MARKED).removeprefix(QUOTED) for cell in cells])
                quoted = tuple(cell.startswith(QUOTED) for cell in cells)
                is_marked = cells[0].startswith(MARKED)
                is_plain = is_marked and bool(re.match(comment_pattern(dialect, is_list), fields[0]))
                is_comment = is_plain or (is_marked and len(cells) < 2 and not is_list)
                rows.append(
                    Row(fields, len(cells), lines[place], quoted, is_comment if is_list else is_marked, is_comment)
                )
    if is_whole:
        tidier.check_closed()
    return sorted((row for row in rows if row.fields), key=lambda row: row.line)


def gather_rows(rows: Sequence[Row], width: int) -> Rows:
    columns = [text_column(row.fields[at] if at < len(row.fields) else "" for row in rows) for at in range(width)]
    count, slots, lines = np.array([(len(row.fields), row.slots, row.line) for row in rows]).T
    unfit = [(place, column, fault) for place, row in enumerate(rows) for column, fault in row.unfit]
    return Rows(
        columns, count, slots, np.array([row.is_marked for row in rows]), np.arange(len(rows)), lambda: lines, unfit
    )


# The places of the rows that have one length, and their columns.
_Group = tuple[Numbers, list[pa.Array]]


def _parse(block: Tidy, dialect: Dialect, width: int, name: str) -> list[_Group]:
    """Arrow takes rows of one length, and hands back the others. The first group has the `width`."""
    others: defaultdict[int, list[pyarrow.csv.InvalidRow]] = defaultdict(list)

    def put_aside(row: pyarrow.csv.InvalidRow) -> str:
        others[row.actual_columns].append(row)
        return "skip"

    def read(data: bytes, width: int) -> list[pa.Array]:
        names = list(map(str, range(width)))
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=separator_of(dialect),
                quote_char=dialect.quote or False,
                escape_char=dialect.escape or False,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=put_aside,
            ),
            pyarrow.csv.ConvertOptions(check_utf8=False, default_column_type=pa.string()),
        )
        return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]

    even, groups = read(block.data, width), list[_Group]()
    is_even = np.ones(len(even[0]) + sum(map(len, others.values())), np.bool_)
    for length, rows in list(others.items()):
        if length > COLUMN_LIMIT:
            line = block.line + rows[0].number - 1
            raise InputError(f"{name}, line {line}: more than the limit of {COLUMN_LIMIT:,} columns")
        places = np.array([row.number - 1 for row in rows])
        is_even[places] = False
        groups.append((places, read("".join(f"{row.text}\n" for row in rows).encode(), length)))
    return [(np.flatnonzero(is_even), even), *groups]


def _counts(columns: list[pa.Array]) -> Numbers:
    count = np.zeros(len(columns[0]), np.int32)
    for at in reversed(range(len(columns))):
        if count.all():
            break
        count[(count == 0) & (np.diff(text_parts(columns[at])[1]) > 0)] = at + 1
    return count


def _in_order(groups: list[_Group], width: int) -> list[pa.Array]:
    def field(group: _Group, at: int) -> pa.Array:
        places, columns = group
        return columns[at] if at < len(columns) else text_array(b"", np.zeros(len(places) + 1, np.int32))

    order = to_arrow(np.concatenate([places for places, _ in groups]).argsort())
    return [pa.concat_arrays([field(group, at) for group in groups]).take(order) for at in range(width)]


def _lines(groups: list[_Group], first: int) -> Numbers:
    heights = np.ones(sum(len(places) for places, _ in groups), np.int64)
    for places, columns in groups:
        for column in columns:
            if np.isin(text_parts(column)[0], (10, 13)).any():
                heights[places] += to_numpy(pc.count_substring_regex(column, r"\r\n|\r|\n"), np.int32)
    return np.asarray(first + np.cumsum(heights) - heights)


def _without_empty_tail(fields: Sequence[str]) -> list[str]:
    return list(fields[: next((at + 1 for at in reversed(range(len(fields))) if fields[at]), 0)])
