"""The table among some rows, as their `Grid` describes it. A row that it does not describe is a stop."""

from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Context
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import NUMBER, shown_row
from modmerge.reading.questions import answer, ask
from modmerge.reading.text.decimals import DecimalCommas
from modmerge.reading.text.rows import Rows, comment_pattern
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of, text_column, text_parts
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.spec.source import SPACES, Grid


class GridReader:
    def __init__(self, parts: Iterable[Rows], grid: Grid, context: Context) -> None:
        self._parts, self._grid, self._context = parts, grid, context
        self._name, self._width, columns = context.layout.path, len(grid.names), context.layout.columns
        self._is_spaced = grid.dialect is not None and grid.dialect.delimiter == SPACES
        # The names of folders may supply further columns.
        first_columns = (0,) if grid.is_list else (0, 1)
        links = context.layout.links
        ends = columns.ends if columns else links.used if links else first_columns
        self._ends = [at for at in ends if at < self._width]
        self._weight = columns.weight if columns and columns.weight in range(self._width) else None
        self._is_linked = context.source.is_linked and not grid.is_list
        # The first field may then be any text, such as a note, so `# of tries` is no sign of a comment.
        self._begins_with_text = self._is_linked or not (0 in self._ends or self._is_spaced)

    def table(self) -> Table:
        """Either its `head` or its `batches` can be taken, once."""
        return Table(list(self._grid.names), self._batches, self._head, lambda row: self._where(self._latest, row))

    def _head(self, count: int) -> list[pa.ChunkedArray]:
        parts: list[Rows] = []
        for rows in self.data():
            parts.append(rows)
            if sum(map(len, parts)) >= count:
                break
        return [pa.chunked_array([rows.columns[at] for rows in parts], pa.string()) for at in range(self._width)]

    def data(self) -> Iterator[Rows]:
        """The rows below the top, without comments and without repeats of the header."""
        has_begun = self._grid.first_line == 1
        for rows in self._parts:
            if not has_begun:
                rows = rows.select(rows.lines()[rows.place] >= self._grid.first_line)
                has_begun = bool(rows)
            if rows := self._without_marked(self._without_header(self._without_comments(rows))):
                yield rows

    def _batches(self, columns: list[int]) -> Iterator[list[pa.Array]]:
        commas = DecimalCommas(self._grid.decimal_comma, self._grid.dialect)
        for rows in self.data():
            self._latest = rows
            self._check_lengths(rows)
            self._check_cells(rows)
            yield [self._weights(rows, commas) if at == self._weight else rows.columns[at] for at in columns]
        commas.finish()

    def _where(self, rows: Rows, row: int) -> str:
        return f"{self._name}, {'row' if self._context.layout.format == 'xlsx' else 'line'} {rows.line_of(row)}"

    def _shown(self, rows: Rows, chosen: Numbers) -> list[str]:
        return [shown_row(rows.fields(row), rows.line_of(row)) for row in np.flatnonzero(chosen)[:3]]

    def _without_comments(self, rows: Rows) -> Rows:
        if not rows.is_marked.any():
            return rows
        is_comment = rows.matches(0, comment_pattern(self._grid.dialect, self._grid.is_list))
        if self._begins_with_text:
            is_comment = is_comment & (rows.slots != self._width)
        return rows.select(~(rows.is_marked & (is_comment | ((rows.slots < 2) & (not self._grid.is_list)))))

    def _without_marked(self, rows: Rows) -> Rows:
        """Lines such as `#5 7` and `#ai,#ml`. One that could be no edge is a comment."""
        grid = self._grid
        if not rows.is_marked.any():
            return rows
        fits = rows.is_marked & (rows.count > max(self._ends, default=0)) & (rows.count <= self._width)
        numbers = [at for at in (*(self._ends if grid.numeric_ends else ()), self._weight) if at]
        if self._is_linked:  # where any cell may be empty
            fits, numbers = rows.is_marked & (rows.slots == self._width), []
        for at in numbers:
            fits &= rows.matches(at, f"^{NUMBER}$")
        if (
            grid.hash_ids is None
            and grid.numeric_ends
            and not self._begins_with_text
            and 0 in self._ends
            and fits.any()
        ):
            # Among numbers, `#5 7` is an edge that was commented out.
            self._context.notice("lines that begin with # or % are comments")
            fits &= ~rows.matches(0, "" if grid.is_list else f"^[#%]+({NUMBER})?$")
        if grid.hash_ids is None and not grid.is_list and fits.any():
            ask_of_marked_lines(self._name, self._shown(rows, fits))
        return rows.select(~rows.is_marked | (fits & (grid.hash_ids is not False)))

    def _without_header(self, rows: Rows) -> Rows:
        """Files that are joined end to end repeat their header."""
        grid = self._grid
        if not (grid.skips_repeated_header and len(rows) and self._ends):
            return rows
        repeats = np.ones(len(rows), np.bool_)
        for at in dict.fromkeys([*self._ends, *range(self._width)]):
            if not grid.names[at]:
                continue
            repeats &= flags(pc.equal(rows.columns[at], text_column([grid.names[at]])[0]))
            if not repeats.any():
                return rows
        self._context.notice("rows that repeat the header are skipped")
        return rows.select(~repeats)

    def _check_lengths(self, rows: Rows) -> None:
        # Between spaces an empty field leaves no trace, so the fields of a short row may have moved.
        needs_all_fields = self._is_spaced and self._width > 2 and not self._grid.short_rows
        if needs_all_fields and (is_short := rows.count < self._width).any():
            row = int(is_short.argmax())
            raise InputError(
                f"{self._where(rows, row)}: {rows.count[row]} fields where the first row has {self._width}; quote "
                "values that hold the separator, or name the right ",
                Option("delimiter"),
                " or ",
                Option("quote"),
            )
        if not self._grid.long_rows and (is_long := rows.count > self._width).any():
            row = int(is_long.argmax())
            ask(
                "long-row",
                f"{self._where(rows, row)}: {rows.count[row]} fields where the table has {self._width}. Are the "
                "further ones at its end, or does a field hold the separator?",
                answer("they are at its end, and do not matter", assume="extra-fields"),
                rows=[f"{text}, ..." for text in self._shown(rows, is_long)],
                remedy=Message(
                    "quote the values that hold the separator, or name the right ",
                    Option("delimiter"),
                    " or ",
                    Option("quote"),
                ),
                always_stops=self._width <= len({*self._ends, self._weight} - {None}) and not self._grid.numeric_ends,
            )

    def _check_cells(self, rows: Rows) -> None:
        for place, column, fault in rows.unfit:
            if column in self._ends and (row := np.flatnonzero(rows.place == place)).size:
                raise InputError(
                    f"{self._where(rows, row[0])}: the id {fault}; format the column as text and enter the ids again, "
                    "or give ",
                    Option("source"),
                    " and ",
                    Option("target"),
                    " if the ends are in other columns",
                )
        if rows.was_padded and any(text_parts(rows.columns[at])[0].max(initial=0) > ord("9") for at in self._ends):
            self._context.notice("spaces round fields are dropped; quote an id to keep them")
        if rows.has_line_ends and not self._grid.quote_is_named:
            self._check_quotes(rows)

    def _check_quotes(self, rows: Rows) -> None:
        """Two stray quotes make one field of the rows between them. Each of its lines then has a row's separators."""
        if (dialect := self._grid.dialect) is None or not dialect.quote:
            return
        spanning = [(at, rows.matches(at, r"[\r\n]")) for at in range(self._width)]
        cells = ((at, row) for at, spans in spanning for row in np.flatnonzero(spans))
        for at, row in cells:
            counts = [line.count(dialect.delimiter) for line in rows.columns[at][row].as_py().splitlines()]
            if counts != [self._width - 1 - at, *[self._width - 1] * (len(counts) - 2), at]:
                return
        if (swallows := np.any([spans for _, spans in spanning], axis=0)).any():
            ask(
                "quote",
                f"{self._name}: does one quoted field hold several lines, or are its quotes part of the text?",
                answer("it is one field", quote=dialect.quote),
                answer("they are part of the text", quote=""),
                rows=self._shown(rows, swallows),
            )

    def _weights(self, rows: Rows, commas: DecimalCommas) -> pa.Array:
        weights = commas.with_points(rows.columns[self._weight or 0], lambda row: self._where(rows, row))
        is_infomap = self._is_spaced and self._grid.short_rows and self._grid.has_header
        if is_infomap and not self._context.removing and (rows.count == 2).any():
            self._context.notice("a link without a weight weighs 1, as in Infomap")
            return pc.if_else(mask_of(rows.count == 2), text_column(["1"])[0], weights)
        return weights


def ask_of_marked_lines(name: str, rows: list[str], likelier_edges: bool = True) -> NoReturn:
    answers = [answer("it is data", assume="hash-ids"), answer("it is a comment", assume="no-hash-ids")]
    text = f"{name}: is a line that begins with # or % data, or a comment?"
    ask("hash-ids", text, *(answers if likelier_edges else reversed(answers)), rows=rows)
