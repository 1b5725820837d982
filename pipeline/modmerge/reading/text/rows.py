"""Split delimited text into rows and fields, a block at a time, with array operations only.

Arrow's CSV reader does not serve: it has no runs of spaces, comments or short rows, it does not give a row's line,
and it reads `"a"b` as `ab`.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Context
from modmerge.reading.meaning.judge.signs import TITLE_ROWS, sample_size
from modmerge.reading.meaning.judge.top import Row
from modmerge.reading.text.decoding import LINE_LIMIT, Block, count_lines
from modmerge.reading.text.quoting import QUOTE, SPACES, Dialect, Quoting
from modmerge.runtime.batches.arrays import Numbers, flags, text_array, text_parts, to_arrow
from modmerge.runtime.errors import InputError

COLUMN_LIMIT = 100_000


@dataclass(frozen=True)
class Rows:
    """The rows of a block that are not blank or empty."""

    data: bytes
    line: int
    quoting: Quoting
    is_spaced: bool
    # For each field: its span in `data`, with its quotes and without its padding.
    starts: Numbers
    ends: Numbers
    # For each row: its first field, its fields up to the last that is not empty, and all of its fields.
    first: Numbers
    count: Numbers
    slots: Numbers

    def __len__(self) -> int:
        return len(self.first)

    def select(self, rows: Numbers | slice) -> "Rows":
        return replace(self, first=self.first[rows], count=self.count[rows], slots=self.slots[rows])

    def line_of(self, row: int) -> int:
        return self.line + count_lines(self.quoting.unmask(self.data[: self.starts[self.first[row]]]))

    def marked(self) -> Numbers:
        """Which rows begin, unquoted, as comments do."""
        if b"#" not in self.data and b"%" not in self.data:
            return np.zeros(len(self), np.bool_)
        lead = np.frombuffer(self.data, np.uint8)[self.starts[self.first]]
        return np.asarray((lead == ord("#")) | (lead == ord("%")))

    def comments(self, is_list: bool = False) -> Numbers:
        """Which rows are comments whatever the columns are: a mark and a space, or among edges a mark and one field."""
        if (plain := self.marked()).any():
            marked = self.select(plain)
            spaced = marked.matches(
                0, r"^[#%]+$" if self.is_spaced else r"^[#%]+([ \t]|$)" if is_list else r"^[#%]+[ \t]"
            )
            plain[plain.copy()] = spaced | ((marked.slots < 2) & (not is_list))
        return plain

    def matches(self, column: int, pattern: str) -> Numbers:
        return flags(pc.match_substring_regex(self.column(column), pattern))

    def sample(self, name: str, is_list: bool = False) -> list[Row]:
        """The first rows, with any comment just above them."""
        comments = self.comments(is_list)
        places = np.flatnonzero(~comments)[: sample_size(0)].tolist()
        if wide := [place for place in places if self.count[place] > COLUMN_LIMIT]:
            raise InputError(f"{name}, line {self.line_of(wide[0])}: more than the limit of {COLUMN_LIMIT:,} columns")
        places = places[: sample_size(int(self.count[places].max(initial=1)))]
        marked = comments if is_list else self.marked()
        rows = []
        for place in sorted({*places, *(place - 1 for place in places[:TITLE_ROWS] if place)}):
            span = slice(self.first[place], self.first[place] + self.count[place])
            texts = [self.data[a:b] for a, b in zip(self.starts[span].tolist(), self.ends[span].tolist(), strict=True)]
            fields = [self.quoting.unmask(text.strip(b'"')).decode() for text in texts]
            quoted = tuple(text[:1] == b'"' for text in texts)
            rows.append(Row(fields, int(self.slots[place]), place, quoted, bool(marked[place]), bool(comments[place])))
        is_set_off = len(self) > 2 and self.line_of(1) - self.line_of(0) > 1 == self.line_of(2) - self.line_of(1)
        return [row._replace(is_set_off=is_set_off and not row.place) for row in rows[:1]] + rows[1:]

    def cells(self, skip: int) -> tuple[Numbers, Numbers, pa.Array]:
        """Every field but the first `skip` of each row: its row, its place among them, and its text."""
        counts = np.maximum(self.count - skip, 0)
        row = np.repeat(np.arange(len(self)), counts)
        place = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        return row, place, replace(self, first=self.first[row] + skip + place, count=np.ones_like(row)).column(0)

    def is_padded(self, column: int) -> bool:
        """Whether spaces were dropped round any field of this column."""
        if b" " not in self.data:
            return False
        codes, fields = np.frombuffer(self.data, np.uint8), self.first + np.minimum(column, self.slots - 1)
        return bool(((codes[self.starts[fields] - 1] == 32) | (codes[self.ends[fields]] == 32)).any())

    def column(self, column: int) -> pa.Array:
        """One field of each row as strings, empty where the row is too short."""
        if not len(self):
            return pa.nulls(0, pa.string())
        short = self.count <= column
        fields = np.where(short, self.first, self.first + column) if short.any() else self.first + column
        spans = np.empty((len(self), 2), np.int32)
        spans[:, 0], spans[:, 1] = self.starts.take(fields), self.ends.take(fields)
        if b'"' in self.data:
            quoted = np.frombuffer(self.data, np.uint8).take(spans[:, 0]) == QUOTE
            spans[:, 0] += quoted
            spans[:, 1] -= quoted
        spans[short, 1] = spans[short, 0]
        # As offsets, the spans make an array of fields and the gaps between them, in turn.
        texts = text_array(self.data, spans.ravel()).take(to_arrow(np.arange(0, spans.size, 2, dtype=np.int32)))
        if self.data.isascii():
            return texts
        data, offsets = text_parts(texts)
        return text_array(self.quoting.unmask(data.tobytes()), offsets)


def split_rows(blocks: Iterable[Block], dialect: Dialect, name: str, context: Context) -> Iterator[Rows]:
    # Whoever names the quote has said that it is meant.
    quoting = Quoting(dialect, name, context.notice if context.options.quote is None else lambda text: None)
    rest, line = b"", 0
    for data, line in blocks:
        line -= count_lines(quoting.unmask(rest))
        text = rest + quoting.standard(_without_terminator(data, dialect.terminator))
        masked, rest = quoting.mask(Block(text, line))
        if masked:
            yield _split(_tidied(masked, dialect), line, dialect.separators, quoting)
        if rest:
            line += count_lines(text[: -len(rest)])
        if len(rest) > LINE_LIMIT:
            break
    if rest and not context.hints.is_cut:
        raise InputError(f"{name}, line {line}: a quote is never closed; if it is part of an id, give --quote ''")


def _without_terminator(data: bytes, terminator: bytes) -> bytes:
    if terminator:
        for end in (b"\n", b"\r"):
            data = data.replace(terminator + end, end) if end in data else data
    return data


def _tidied(data: bytes, dialect: Dialect) -> bytes:
    if b"\r" in data:
        codes = np.frombuffer(data, np.uint8)
        only_crlf = not ((codes[:-1] == 13) & (codes[1:] != 10)).any() and data.endswith(b"\n")
        data = data.translate(None, b"\r") if only_crlf else data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.endswith(
        (b" rows)\n", b" row)\n", b" affected)\n", b"```\n")
    ):  # the last line of psql or sqlcmd, or of a block in Markdown
        data = re.sub(rb"(?m)^(\(\d+ rows?( affected)?\)|```)\n\Z", b"\n", data)
    if dialect.delimiter == SPACES:
        if b"{" in data:
            # NetworkX writes an edge's attributes as a dictionary, which is one field.
            data = re.sub(rb"\{'[^\n{]*+(?<=\})", b"{...}", data)
        if b"#" in data:
            data = re.sub(rb"#(?<=[ \t]#)[ \t][^\n]*", b"", data)
    return data


def _split(data: bytes, line: int, separators: bytes, quoting: Quoting) -> Rows:
    codes = np.frombuffer(data, np.uint8)
    is_end = codes == 10
    for separator in separators:
        is_end |= codes == separator
    ends = np.flatnonzero(is_end)
    last = np.flatnonzero(codes.take(ends) == 10)
    ends = ends.astype(np.int32)
    starts, first = _following(ends), _following(last)
    if padding := [code for code in b" \t" if code not in separators and code in data]:
        _trim((codes == padding[0]) | (codes == padding[-1]), starts, ends)
    slots = last - first + 1

    filled = ends > starts
    if b'"' in data and len(separators) == 1:
        filled &= (ends - starts != 2) | (codes.take(starts) != QUOTE)
    if filled.all():
        return Rows(data, line, quoting, len(separators) > 1, starts, ends, first, slots, slots)
    if len(separators) > 1:
        totals = np.cumsum(filled, dtype=np.int32)[last]
        count = slots = np.diff(totals, prepend=0)
        starts, ends, first = starts[filled], ends[filled], totals - count
    else:
        reach = np.maximum.accumulate(np.arange(1, len(ends) + 1, dtype=np.int32) * filled)
        count = reach[last] - first
    return Rows(data, line, quoting, len(separators) > 1, starts, ends, first, count, slots).select(count > 0)


def _following(ends: Numbers) -> Numbers:
    starts = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    return starts


def _trim(is_padding: Numbers, starts: Numbers, ends: Numbers) -> None:
    leading, trailing = np.flatnonzero(is_padding[starts]), np.flatnonzero(is_padding[ends - 1])
    if len(leading) or len(trailing):
        # The places where runs of padding begin and end, in turn.
        turns = np.flatnonzero(np.diff(is_padding, prepend=False))
        starts[leading] = turns[np.searchsorted(turns, starts[leading], "right")]
        ends[trailing] = np.maximum(starts[trailing], turns[np.searchsorted(turns, ends[trailing]) - 1])
