"""Delimited text whose top has been judged: its names, and the rows below them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import pyarrow as pa

from modmerge.reading.base import HEADER_FILE, VERTEX_FILE, Context, Doubt, Family
from modmerge.reading.meaning.columns import position_names
from modmerge.reading.meaning.judge.signs import NUMBER, are_numbers, column
from modmerge.reading.meaning.judge.top import PLAIN, SURE, Row, Top, find_top, first_row
from modmerge.reading.meaning.typed import Table
from modmerge.reading.text.decoding import Block
from modmerge.reading.text.dialect import find_dialect
from modmerge.reading.text.quoting import SPACES, Dialect
from modmerge.reading.text.rows import Rows, split_rows
from modmerge.runtime.errors import InputError


class Text:
    """`top` is None if there are no rows. A list has a row for each vertex, and may have one column."""

    def __init__(
        self,
        blocks: Iterator[Block],
        name: str,
        context: Context,
        how: dict[str, Any],
        dialect: Dialect | None = None,
        is_list: bool = False,
    ) -> None:
        self.name, self.context, self.how, self._is_list = name, context, how, is_list
        if dialect is None:
            dialect, blocks = find_dialect(blocks, name, context)
            if is_list and dialect.delimiter == SPACES and context.options.delimiter is None:
                blocks = chain([first := next(blocks)], blocks)
                dialect = dialect if self._has_spaced_columns(first, dialect) else dialect._replace(delimiter="\t")
            how["delimiter"] = dialect.spelled or dialect.delimiter
            if (dialect.quote, dialect.escape) != ('"', ""):
                how.update(quote=dialect.quote, escape=dialect.escape, since_rules=3)
        self.dialect, how["header"] = dialect, False
        self.rest = split_rows(blocks, dialect, name, context)
        self.top: Top | None = None
        for rows in self.rest:
            self.first, self.sample = rows, rows.sample(name, is_list)
            is_alone = len(self.sample) == 1 and context.family.is_several and HEADER_FILE.search(name)
            own = context.under(header=True) if is_alone and context.options.header is None else context
            own = replace(own, family=Family()) if VERTEX_FILE.search(name) else own  # it follows no header of edges
            if top := find_top(self.sample, own, is_list):
                self.top = top
                break

    def begin(self, top: Top) -> None:
        """Take the top as it was judged."""
        context, row, family = self.context, top.row, self.context.family
        for text in top.notices:
            context.notice(text)
        self.width = max(len(top.names or row.fields), min(row.slots, max(map(len, top.edges), default=0)))
        # Rows of numbers may leave out a third field, as in Infomap's lists of links.
        self.may_be_short = top.points <= 0 and self.width <= 3 and are_numbers(top.edges) and not self._is_list
        self.width = max(self.width, 3 * (self.may_be_short and any(len(fields) == 3 for fields in top.edges)))
        self.names = position_names(self.width) if top.names is None else (top.names + [""] * self.width)[: self.width]
        self.how["header"] = top.names is not None and (top.points > 0 or top.names is not family.names)
        self.how.update({"since_rules": 2} if top.has_row_names else {})
        if top.points >= PLAIN and family.names is None and not (self._is_list or are_numbers([self.names], [0])):
            family.names, family.is_apart = self.names, not top.edges

    def body(self, top: Top, used: list[int]) -> Iterator[Rows]:
        """The rows below the header, without comments."""
        first = self.first.select(slice(top.row.place + (top.points > 0), None))
        self.is_numeric = are_numbers(top.edges, used[:2])
        return (rows for part in chain([first], self.rest) if (rows := self.without_comments(part, used)))

    def without_comments(self, rows: Rows, used: list[int]) -> Rows:
        if not (is_marked := rows.marked()).any():
            return rows
        marked, assumed = rows.select(is_marked), self.context.options.assumes("hash-ids")
        fits = (marked.count > max(used[:2])) & (marked.count <= self.width)
        for at in used if self.is_numeric else used[2:]:
            fits &= marked.matches(at, f"^{NUMBER}$") if at else True
        is_edge = fits & ~(is_plain := marked.comments(self._is_list)) & (assumed is not False)
        if self.is_numeric and 0 in used and not assumed:  # among numbers, `#5 7` is an edge that was commented out
            is_edge &= ~marked.matches(0, "" if self._is_list else f"^[#%]+({NUMBER})?$")
        ways = ("hash-ids", "no-hash-ids")
        if assumed is None and not self._is_list:
            if is_edge.any():
                self.context.notice(Doubt("lines that begin with # or % and are like edges are edges", assume=ways))
            elif (fits & ~is_plain).any():
                self.context.notice(Doubt("lines that begin with # or % are comments", assume=ways[::-1]))
        is_marked[is_marked.copy()] = ~is_edge
        return rows.select(~is_marked)

    def where(self, rows: Rows, row: int) -> str:
        return f"{self.name}, line {rows.line_of(row)}"

    def refuse_uneven(self, rows: Rows, may_be_short: bool, may_be_long: bool) -> None:
        # Between spaces an empty field leaves no trace, so the fields of a short row may have moved.
        fewest = self.width * (rows.is_spaced and self.width > 2 and not may_be_short)
        if (uneven := (rows.count < fewest) | ((rows.count > self.width) & (not may_be_long))).any():
            raise InputError(
                f"{self.where(rows, row := int(uneven.argmax()))}: {rows.count[row]} fields where the first row has "
                f"{self.width}; quote values that hold the separator, or name the right --delimiter or --quote"
            )

    def table(self) -> Table:
        """The columns as they are spelled, for what is not yet a list of edges."""
        if self.top and not self._is_list and all(row.slots < 2 for row in self.sample):
            self._is_list, self.top = True, find_top(self.sample, self.context, True)
        if (top := self.top) is None:
            return Table([], lambda columns: ())
        if 0 < top.points < PLAIN:  # no end can be looked for in the rest of the file
            row = first_row(top.row.fields[:2])
            if not self._is_list:
                top.notices.append(Doubt(f"{row} is taken for a header", header=(True, False)))
            elif self.context.options.source is None:
                top.notices.append(Doubt(f"{row} is data", vertex_column=(1, top.row.fields[0])))
            top = top._replace(points=0) if self._is_list else top._replace(points=SURE, names=top.row.fields)
        self.begin(top)
        used, latest = [0, 1][: 1 if self._is_list else self.width], [self.first]
        head = [top.row.fields] * (top.points == 0 and top.row.fields not in top.edges[:1]) + list(top.edges)

        def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
            for latest[0] in self.body(top, used):
                self.refuse_uneven(latest[0], self.may_be_short or self._is_list, False)
                yield list(map(latest[0].column, columns))

        columns = [column(head, at) for at in range(self.width)]
        return Table(self.names, batches, lambda count: columns, lambda row: self.where(latest[0], row))

    def _has_spaced_columns(self, first: Block, dialect: Dialect) -> bool:
        """`New York` is one id, and `7 red` an id and its group."""
        rows = next(split_rows([first], dialect, self.name, self.context), None)
        sample: list[Row] = [row for row in rows.sample(self.name) if not row.is_marked] if rows else []
        if len({row.slots for row in sample}) != 1 or (top := find_top(sample, self.context, True)) is None:
            return False
        has_numbers = any(are_numbers(top.edges, [at]) for at in range(top.row.slots))
        return top.points > SURE or (len({row.fields[0] for row in sample}) == len(sample) and has_numbers)
