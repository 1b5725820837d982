"""Make edges of delimited text, in one pass."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Columns, Doubt, Edges, Vertices
from modmerge.reading.meaning.columns import asked_names, note_columns
from modmerge.reading.meaning.judge.ends import find_columns
from modmerge.reading.meaning.judge.shapes import doubt_adjacency, wait_if_a_list
from modmerge.reading.meaning.judge.top import PLAIN, SURE, Top, first_row
from modmerge.reading.meaning.values import checked_edges, checked_ids, with_gaps_marked
from modmerge.reading.text.decimals import DecimalCommas
from modmerge.reading.text.matrix import as_matrix
from modmerge.reading.text.rows import Rows
from modmerge.reading.text.table import Text
from modmerge.runtime.batches.arrays import flags, mask_of, text_column
from modmerge.runtime.errors import InputError


def read_text(text: Text) -> Iterator[Batch]:
    if text.top is not None:
        yield from as_matrix(text) or EdgeList(text, text.top).batches()


class EdgeList:
    def __init__(self, text: Text, top: Top) -> None:
        self._text, self._top, self._options = text, top, text.context.options
        self._notice, name = text.context.notice, text.name
        self._commas = DecimalCommas(self._options.assumes("decimal-comma"))
        text.begin(top)
        if top.row.slots < 2 and not text.context.family.may_wait:
            raise InputError(
                f"{text.where(text.first, top.row.place)}: {top.row.fields[0][:60]!r} is one field, and an edge has "
                "two ends; name the separator with --delimiter"
            )
        if top.names is None and self._options.format is None and not asked_names(self._options):
            doubt_adjacency(name, [top.row.fields] * (top.points > 0) + [*top.edges], text.may_be_short, text.context)
        if top.row.slots > text.width == 1:
            text.width, text.names = 2, [*text.names, "2" * (top.names is None)]
        if 0 < top.points < PLAIN:
            wait_if_a_list(name, top.row.fields, lambda: top.edges, text.context)
        self.columns: Columns = find_columns(name, text.names, lambda: top.edges, text.context)
        note_columns(name, self.columns, text.context, text.how)

    def batches(self) -> Iterator[Batch]:
        """A first row that may be the header waits until the rest has shown whether its ends occur again."""
        text, top, used = self._text, self._top, self.columns.used
        held = text.first.select(slice(top.row.place, top.row.place + 1))
        names = [top.row.fields[end] for end in used[:2] if end < len(top.row.fields) and 0 < top.points < SURE]
        recurs = False
        for rows in text.body(top, used):
            if self._options.missing is None and text.names[used[0]] == "_start" and "_id" in text.names:
                # Neo4j's APOC writes the vertices into the same table, with no ends.
                alone = rows.select(is_alone := rows.matches(used[0], "^$") & rows.matches(used[1], "^$"))
                if len(alone):
                    ids = checked_ids(alone.column(text.names.index("_id")), "_id", partial(text.where, alone))
                    yield Vertices(ids, None)
                rows = rows.select(~is_alone)
            if edges := self._edges(rows):
                recurs = recurs or _has_any(edges, names)
                yield edges
        if 0 < top.points < SURE and (recurs or not self._is_header(names, held)):
            if top.has_title:
                where = text.where(text.first, 0)
                raise InputError(f"{where}: neither an edge nor a title above a header; begin it with '# '")
            text.how.update(zip(("source", "target"), (str(end + 1) for end in used), strict=False), header=False)
            if recurs and (edges := self._edges(text.without_comments(held, used))):
                yield edges
        self._commas.finish(text.dialect.delimiter, self._notice)

    def _is_header(self, names: list[str], held: Rows) -> bool:
        """Of a first row whose ends never occur again. If it is none, it is left for the other files to settle."""
        context, how, top = self._text.context, self._text.how, self._top
        taken = f"{first_row(names)} is taken for a header, as these names never occur again"
        if top.points < PLAIN and not top.has_title and (context.family.is_several or context.changing):
            context.family.first_rows.append((tuple(names), lambda: self._edges(held), how))
            return False
        if top.points < PLAIN or context.changing:  # in a few rows, most ids occur once
            self._notice(Doubt(taken, header=(True, False)))
        else:
            self._notice(f"{taken}; if it is an edge, give --no-header")
        labels = (*top.row.fields, *self.columns.labels[len(top.row.fields) :])
        context.hints.columns[self._text.name] = self.columns._replace(labels=labels)
        how.update(zip(("source", "target"), names, strict=False), header=True)
        return True

    def _edges(self, rows: Rows) -> Edges | None:
        text, columns, options = self._text, self.columns, self._options
        if not (rows := self._without_repeated_headers(rows)):
            return None
        where, is_long = partial(text.where, rows), (rows.count > text.width).any()
        may_be_short = text.may_be_short or (self._top.names is None and text.is_numeric and columns.used == [0, 1])
        text.refuse_uneven(rows, may_be_short, bool(is_long) and self._may_run_on(rows))
        weight = None if columns.weight is None else self._commas.with_points(rows.column(columns.weight), where)
        if weight is not None and text.context.removing:
            weight = with_gaps_marked(weight, where, options.signed)
        elif weight is not None and rows.is_spaced and may_be_short and self._top.names and (rows.count == 2).any():
            self._notice("a link without a weight weighs 1, as in Infomap")
            weight = pc.if_else(mask_of(rows.count == 2), text_column(["1"])[0], weight)
        ends = rows.column(columns.source), rows.column(columns.target)
        edges = checked_edges(*ends, weight, where, options.missing, signed=options.signed)
        if not rows.is_spaced and edges.source.type == pa.string() and any(map(rows.is_padded, columns.used[:2])):
            self._notice("spaces round ids are dropped; quote an id to keep them")
        return edges

    def _may_run_on(self, rows: Rows) -> bool:
        """Whether a row with more fields than the first has them at its end, and not a separator within an id."""
        text, has_spare = self._text, self._text.width > max(self.columns.used) + 1
        if text.dialect.delimiter == "\t" or not ((rows.count > text.width) & (rows.slots > self._top.row.slots)).any():
            return True
        is_safe = text.is_numeric and (has_spare or text.dialect.delimiter != ",")
        if not is_safe and (has_spare or text.is_numeric) and None in (self._options.source, self._options.target):
            cause = "some rows have more fields than the first, and the last ones are not used"
            self._notice(self.columns.doubt(cause, "quote the ids that hold the separator"))
        return has_spare or text.is_numeric

    def _without_repeated_headers(self, rows: Rows) -> Rows:
        """Files joined end to end repeat their header, which would pass for an edge."""
        header, used = self._top.names, self.columns.used
        if header is None or len(header) <= max(used[:2]) or not rows or 0 < self._top.points < SURE:
            return rows
        names = [header[end] for end in used[:2]]
        # The search for a first byte alone is much the faster, and settles it for a block of numbers.
        if not all(name.encode()[:1] in rows.data for name in names) or names[0].encode() not in rows.data:
            return rows
        repeats, assumed = rows.count == len(header), self._options.assumes("repeated-headers")
        for at in used:
            repeats &= flags(pc.is_in(rows.column(at), value_set=text_column(header[at : at + 1])))
        if not repeats.any() or all(map(str.isdigit, names)) or assumed is False:
            return rows
        if assumed or self._text.is_numeric or len(used) > 2:
            self._notice("rows that repeat the header are skipped")
            return rows.select(~repeats)
        cause = f"line {rows.line_of(int(repeats.argmax()))} is an edge, though it repeats the header"
        self._notice(Doubt(cause, assume=("no-repeated-headers", "repeated-headers")))
        return rows


def _has_any(edges: Edges, names: list[str]) -> bool:
    if not names or edges.source.type != pa.string():
        return False
    return any(flags(pc.is_in(ids, value_set=text_column(names))).any() for ids in (edges.source, edges.target))
