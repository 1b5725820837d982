"""Read delimited text in one pass: decode, find the dialect, split into rows, find the header, check."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Changing, Context, Doubt, Edges, FirstRow
from modmerge.reading.meaning.names import are_column_names
from modmerge.reading.meaning.values import checked_edges, shown, with_gaps_marked
from modmerge.reading.opening.content import Content
from modmerge.reading.text.attributes import has_dictionaries, read_dictionaries
from modmerge.reading.text.comments import without_comments
from modmerge.reading.text.decimals import DecimalCommas
from modmerge.reading.text.decoding import Block, text_blocks
from modmerge.reading.text.dialect import find_dialect
from modmerge.reading.text.layout import Layout, find_layout
from modmerge.reading.text.matrix import is_matrix, read_labelled
from modmerge.reading.text.rows import SPACES, Rows, split_rows
from modmerge.runtime.batches.arrays import flags, text_column
from modmerge.runtime.errors import InputError


class Found(NamedTuple):
    """The columns of the two ends, and the line below any title and header."""

    ends: list[int]
    first_line: int


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    name = content.name
    blocks = text_blocks(content, context, how)
    top = next(blocks, Block(b"", 1))
    if has_dictionaries(top, context):
        yield from read_dictionaries(top, blocks, name, context, how)
        return
    dialect, blocks = find_dialect(chain([top], blocks), name, context)
    how["delimiter"] = dialect.spelled or dialect.delimiter
    yield from read_rows(split_rows(blocks, dialect, name, context.notice), dialect.delimiter, name, context, how)


def read_rows(
    parts: Iterator[Rows], delimiter: str, name: str, context: Context, how: dict[str, Any]
) -> Generator[Batch, None, Found | None]:
    how["header"] = False
    for top in parts:
        if is_matrix(top, delimiter, context):
            yield from read_labelled(top, parts, delimiter, name, context, how)
            return None
        if layout := find_layout(top, delimiter, name, context):
            break
    else:
        return None

    layout.columns.note(context, how)
    how.update({"header": layout.header is not None} | ({"since_rules": 2} if layout.has_row_names else {}))
    body = _Body(name, delimiter, layout, context)
    held = None if layout.doubtful is None else top.select(slice(layout.doubtful, layout.body))
    names = [held.fields(0)[column] for column in body.ends if column < held.count[0]] if held else []
    recurs = False
    for rows in chain([top.select(slice(layout.body, None))], parts):
        if edges := body.edges(rows):
            recurs = recurs or _has_any(edges, names)
            yield edges

    columns = layout.columns
    is_plain = bool(held) and are_column_names(names, top.fields(min(layout.body, len(top) - 1))[0])
    if held and not recurs and not layout.has_title and context.changing is not None:
        recurs = not _heads_a_change(names, is_plain, context.changing, context)
        how["header"], held = not recurs, held if recurs else None
    if held and not recurs and not layout.has_title and context.first_rows is not None:
        context.first_rows.append(FirstRow(tuple(names), lambda: body.edges(held), how))
    elif held and not recurs:
        fields = held.fields(0)
        text = f"the first row ({', '.join(map(shown, names))}) is taken for a header, as these names never occur again"
        context.notice((str if is_plain else Doubt)(f"{text}; give --header if so, or --no-header if it is an edge"))
        how["header"] = True
        columns = replace(columns, labels=(*fields, *columns.labels[len(fields) :]))
    elif held and layout.has_title:
        raise InputError(
            f"{name}, line {top.line_of(0)}: neither an edge nor a title above a header; begin it with '# '"
        )
    elif held and (edges := body.edges(held)):
        yield edges
    body.commas.finish(delimiter, context.notice)
    columns.report(context, how)
    return Found(body.ends, top.line_of(layout.body - 1) + 1 if layout.body else 1)


def _heads_a_change(names: list[str], is_plain: bool, changing: Changing, context: Context) -> bool:
    """In a few rows most ids occur once, so that is no sign of a header."""
    row = f"the first row ({', '.join(map(shown, names))})"
    if is_plain:
        context.notice(Doubt(f"{row} is taken for a header; give --header if so, or --no-header if it is an edge"))
    elif not changing.is_headerless:
        context.notice(Doubt(f"{row} is read as an edge; give --no-header if so, or --header if it is a header"))
    return is_plain


class _Body:
    """Makes edges of the rows below the header."""

    def __init__(self, name: str, delimiter: str, layout: Layout, context: Context) -> None:
        self._name = name
        self._delimiter = delimiter
        self._layout = layout
        self._notice, self._options = context.notice, context.options
        self._removing = context.removing
        self.ends = layout.columns.used[:2]
        self.commas = DecimalCommas()

    def edges(self, rows: Rows) -> Edges | None:
        layout, columns = self._layout, self._layout.columns
        rows = without_comments(rows, self._delimiter, columns, self._notice, numeric=layout.numeric)
        rows = self._without_repeated_headers(rows)
        if not rows:
            return None

        def where(row: int) -> str:
            return f"{self._name}, line {rows.line_of(row)}"

        width = len(columns.labels)
        long = (rows.count > width) & (rows.slots > layout.slots)
        uneven = (rows.count < layout.fewest) | (long if long.any() and not self._may_run_on() else False)
        if uneven.any():
            row = int(uneven.argmax())
            raise InputError(
                f"{where(row)}: {rows.count[row]} fields where the first row has {width}; "
                "quote ids that hold the separator, or name the right one with --delimiter"
            )
        weight = None if columns.weight is None else self.commas.with_points(rows.column(columns.weight), where)
        if weight is not None and self._removing:
            weight = with_gaps_marked(weight, where, self._options.signed)
        ends = rows.column(columns.source), rows.column(columns.target)
        edges = checked_edges(*ends, weight, where, self._options.missing, signed=self._options.signed)
        if self._delimiter != SPACES and edges.source.type == pa.string() and any(map(rows.is_padded, self.ends)):
            self._notice("spaces round ids are dropped; quote an id to keep them")
        return edges

    def _may_run_on(self) -> bool:
        """Whether a row with more fields than the first has them at its end, and not a separator within an id."""
        layout = self._layout
        has_spare = len(layout.columns.labels) > max(layout.columns.used) + 1
        if self._delimiter == "\t" or (layout.numeric and (has_spare or self._delimiter != ",")):
            return True
        if (has_spare or layout.numeric) and None in (self._options.source, self._options.target):
            self._notice(
                Doubt(
                    "some rows have more fields than the first, and the last ones are not used; if an id holds the "
                    "separator, quote it, and if none does, give --source and --target"
                )
            )
        return has_spare or layout.numeric

    def _without_repeated_headers(self, rows: Rows) -> Rows:
        """Files joined end to end repeat their header, which would pass for an edge."""
        header = self._layout.header
        if header is None or len(header) <= max(self.ends):
            return rows
        names = [header[column] for column in self.ends]
        # The search for a first byte alone is much the faster, and settles it for a block of numbers.
        if not all(text.encode()[:1] in rows.data for text in names) or names[0].encode() not in rows.data or not rows:
            return rows
        repeats = rows.count == len(header)
        for column in self._layout.columns.used:
            repeats &= flags(pc.is_in(rows.column(column), value_set=text_column(header[column : column + 1])))
        if not repeats.any() or all(text.isdigit() for text in names):
            return rows
        if self._layout.numeric or self._layout.columns.weight is not None:
            self._notice("rows that repeat the header are skipped")
            return rows.select(~repeats)
        self._notice(Doubt(f"line {rows.line_of(int(repeats.argmax()))} repeats the header, and is read as an edge"))
        return rows


def _has_any(edges: Edges, names: list[str]) -> bool:
    if not names or edges.source.type != pa.string():
        return False
    return any(flags(pc.is_in(ids, value_set=text_column(names))).any() for ids in (edges.source, edges.target))
