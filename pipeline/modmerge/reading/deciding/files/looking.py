"""A first look at one file: its format, and for a table its names. Which columns are used comes later."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import pyarrow as pa

from modmerge.reading.base import blank_record
from modmerge.reading.deciding.columns import matrices
from modmerge.reading.deciding.files.dialect import asked_delimiter, find_dialect, head_of_text
from modmerge.reading.deciding.files.grids import Family, Totals, find_grid
from modmerge.reading.deciding.files.sheets import choose_sheet
from modmerge.reading.deciding.files.top import Likeness, Top, find_top
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.sample import FIRST_ROWS, Fields, Sample, are_numbers, head_of, sample_size
from modmerge.reading.files.edges import FileInput, is_database
from modmerge.reading.formats.detection import FORMATS, format_named, open_table
from modmerge.reading.formats.foreign import refuse_foreign
from modmerge.reading.formats.grids import GRID_FORMATS, open_grid
from modmerge.reading.formats.lists import separator_in
from modmerge.reading.formats.matrices.sniffing import could_be_metis
from modmerge.reading.meaning.typed import SAMPLE_ROWS
from modmerge.reading.meaning.values import checked_ids, shown, shown_row
from modmerge.reading.opening.content import Content
from modmerge.reading.questions import answer, ask
from modmerge.reading.text.attributes import has_dictionaries
from modmerge.reading.text.decoding import text_blocks
from modmerge.reading.text.printed import printed_rows
from modmerge.reading.text.rows import Row, Rows
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.spec.source import SPACES, Dialect, Grid, Layout

_TYPED_TABLES = ("parquet", "arrow", "jsonl", "numpy")
_MATRICES = ("parquet", "arrow", "xlsx", "table", "text")


class Look(NamedTuple):
    layout: Layout
    sample: Sample | None = None  # of a table that has columns
    open_row: Row | None = None  # see `FoundGrid`
    vertex_members: tuple[str, ...] = ()


class Purpose(NamedTuple):
    is_list: bool = False  # whether it has a row for each vertex
    is_for_query: bool = False  # which takes the columns as they are


class _First(NamedTuple):
    layout: Layout
    blank: Grid
    rows: list[Row]
    is_whole: bool
    inquiry: Inquiry  # with what the format says of a header


def look_at(item: FileInput, layout: Layout, inquiry: Inquiry, family: Family, purpose: Purpose) -> Look:
    """Find a file's format, and for a table its names. `layout` has the path, and any member of a zip."""
    options = inquiry.options
    layout = replace(layout, encoding=options.encoding, member=layout.member or options.member)
    with item.opened(inquiry.context(layout)) as content:
        layout = replace(layout, format=_format_of(content, inquiry), compression=content.compression)
        layout, members = replace(layout, member=content.member), tuple(content.vertex_members)
        if layout.format in GRID_FORMATS:
            first = _first_rows(content, layout, inquiry, purpose)
        elif layout.format in _TYPED_TABLES and not _is_numpy_matrix(content, layout, inquiry):
            names = _names_of(content, layout, inquiry)
            return Look(layout, sample_of(item, layout, names, inquiry) if names else None, None, members)
        else:
            return Look(_of_graph_format(content, layout, inquiry), vertex_members=members)
    has_attributes = first.layout.format == "tuples" and all(_ends_with_dictionary(row) for row in first.rows)
    if first.layout.format == "networkx" or has_attributes:
        return Look(first.layout, vertex_members=members)
    return _look_at_grid(item, first, family, purpose)._replace(vertex_members=members)


def sample_of(
    item: FileInput, layout: Layout, names: list[str], inquiry: Inquiry, first: Fields | None = None
) -> Sample:
    def load(count: int) -> Fields:
        context = inquiry.context(layout)
        with item.opened(context) as content:
            return head_of(item.table(content, context, blank_record()), count)

    return Sample(layout, names, load, first)


def all_rows(item: FileInput, layout: Layout, inquiry: Inquiry) -> Iterator[Rows]:
    """Stream all the rows, for the few matters that only a whole file settles."""
    context = inquiry.context(layout)
    with item.opened(context) as content:
        yield from open_grid(content, context, blank_record()).data()


def _format_of(content: Content, inquiry: Inquiry) -> str:
    options = inquiry.options
    if is_database(content.head):
        raise InputError(f"{content.name} is a DuckDB database, which must be a plain local file and the only input")
    if options.format is not None:
        asked = format_named(options.format).name
        return next(f.name for f in FORMATS if f.name in _MATRICES and f.sniff(content)) if asked == "matrix" else asked
    refuse_foreign(content)
    found = next(known.name for known in FORMATS if known.sniff(content))
    if found == "ntriples" and (options.query or any(map(str.isdigit, inquiry.asked_names))):
        return "text"  # whose columns the options count
    if found == "text" and could_be_metis(content):
        ask(
            "metis",
            f"{content.name}: is this an edge list, or a graph in the format of METIS?",
            answer("it is an edge list", format="text"),
            answer("it is METIS", format="metis"),
            rows=[shown(line) for line in content.text_head.splitlines()[:4]],
        )
    return found


def _is_numpy_matrix(content: Content, layout: Layout, inquiry: Inquiry) -> bool:
    if layout.format != "numpy" or (inquiry.asked_names and not content.head.startswith(b"PK")):
        return False
    from modmerge.reading.formats.matrices.arrays import is_matrix

    return is_matrix(content)


def _names_of(content: Content, layout: Layout, inquiry: Inquiry) -> list[str]:
    if layout.format != "jsonl":
        return open_table(content, inquiry.context(layout), blank_record()).names
    from modmerge.reading.formats.tables.jsonl import open_jsonl

    options = inquiry.options
    may_be_document = None in (options.source, options.target) and not options.is_linking
    return open_jsonl(content, inquiry.context(layout), blank_record(), may_be_document).names


def _of_graph_format(content: Content, layout: Layout, inquiry: Inquiry) -> Layout:
    options = inquiry.options
    if layout.format in ("adjlist", "sif"):
        found = separator_in(content.ascii_head, layout.format == "sif")
        return replace(layout, delimiter=asked_delimiter(options.delimiter) or found)
    if layout.format == "pajek":
        return replace(layout, sheet=options.sheet, other_sections=bool(options.assumes("other-sections")))
    if layout.format == "node-link":
        return replace(layout, link_positions=options.assumes("link-positions"))
    return replace(layout, encoding=None) if layout.format == "numpy" else layout


def _first_rows(content: Content, layout: Layout, inquiry: Inquiry, purpose: Purpose) -> _First:
    options, context, record = inquiry.options, inquiry.context(layout), blank_record()
    blank = Grid((), is_list=purpose.is_list)
    if layout.format == "xlsx":
        title, first_column, rows = choose_sheet(content, inquiry)
        layout, blank = replace(layout, sheet=title, encoding=None), replace(blank, first_column=first_column)
        return _First(layout, blank, rows, len(rows) < SAMPLE_ROWS, inquiry)
    if layout.format != "text":
        rows = list(islice(printed_rows(content, context, record), SAMPLE_ROWS))
        # A rule below the first row makes it the header.
        is_ruled = layout.format == "table" and re.match(r"[^|│]*+[^\n]*\n(│.*\n)?[ |+:├╞]*[-─═]", content.text_head)
        if options.header is None and (is_ruled or layout.format != "table"):
            inquiry = inquiry.under(header=bool(is_ruled))
        return _First(replace(layout, encoding=record["encoding"]), blank, rows, len(rows) < SAMPLE_ROWS, inquiry)
    head = head_of_text(text_blocks(content, context, record))
    layout = replace(layout, encoding=record["encoding"])
    is_table = purpose.is_list or purpose.is_for_query or options.header or options.source or options.target
    if not is_table and has_dictionaries(head.block):
        return _First(replace(layout, format="networkx"), blank, [], False, inquiry)
    dialect = find_dialect(head, content.name, inquiry)
    rows = head.rows(dialect, content.name, purpose.is_list)
    if (
        purpose.is_list
        and dialect.delimiter == SPACES
        and options.delimiter is None
        and not _has_columns(rows, inquiry)
    ):
        dialect = replace(dialect, delimiter="\t")
        rows = head.rows(dialect, content.name, is_list=True)
    elif not purpose.is_list and all(row.slots < 2 for row in rows if not row.is_comment):
        blank = replace(blank, is_list=True)  # a folder may supply the other end
    blank = replace(blank, dialect=dialect, quote_is_named=options.quote is not None)
    return _First(layout, blank, rows, head.is_whole, inquiry)


def _ends_with_dictionary(row: Row) -> bool:
    return len(row.fields) == 3 and row.fields[2].startswith("{")


def _has_columns(rows: list[Row], inquiry: Inquiry) -> bool:
    """In a list, `New York` is one id, and `7 red` an id and its group."""
    rows = [row for row in rows if not row.is_marked]
    if len({row.slots for row in rows}) != 1 or (top := find_top(rows, inquiry, True)) is None:
        return False
    has_numbers = any(are_numbers(top.data(top.likeness > Likeness.DATA), [at]) for at in range(top.row.slots))
    return top.likeness is Likeness.KNOWN or (len({row.fields[0] for row in rows}) == len(rows) and has_numbers)


def _look_at_grid(item: FileInput, first: _First, family: Family, purpose: Purpose) -> Look:
    layout, blank, rows, is_whole, inquiry = first
    size = sample_size(max((len(row.fields) for row in rows), default=1))
    rows, is_whole = rows[:size], is_whole and len(rows) <= size
    if (top := find_top(rows, inquiry, blank.is_list)) is None:
        return Look(layout)
    if purpose == Purpose() and (matrix := _as_matrix(top, layout, blank, is_whole, inquiry)):
        return Look(matrix)

    def totals(grid: Grid) -> Totals | None:
        return _totals(all_rows(item, replace(layout, grid=grid), inquiry))

    grid, data, open_row = find_grid(top, blank, layout.path, inquiry, family, totals)
    if layout.format == "ntriples":
        grid = replace(grid, names=("subject", "predicate", "object"))
    if purpose == Purpose() and not grid.has_header and not (inquiry.options.format or inquiry.asked_names):
        _check_shape(layout.path, [top.row, *top.below], data, blank.dialect, is_whole)
    layout = replace(layout, grid=grid)
    return Look(layout, sample_of(item, layout, list(grid.names), inquiry, data[:FIRST_ROWS]), open_row)


def _as_matrix(top: Top, layout: Layout, blank: Grid, is_whole: bool, inquiry: Inquiry) -> Layout | None:
    name, header, rows = layout.path, top.row.fields, [row.fields for row in top.below]
    options, is_asked = inquiry.options, matrices.is_asked(inquiry)
    is_bare = not options.header and matrices.is_bare_square([header, *rows], is_whole)
    if is_bare and not (options.format or inquiry.asked_names):
        ask(
            "matrix",
            f"{name}: this is a square of numbers without labels. Is it a matrix, or a list of edges?",
            answer("it is a matrix, whose rows are the vertices 0, 1 and so on", format="matrix"),
            answer("it lists edges", format="text") if blank.dialect else answer("it lists edges", source=1, target=2),
            rows=[shown_row(row.fields, row.line) for row in (top.row, *top.below[:2])],
        )
    if not matrices.may_be_matrix(header, inquiry):
        return None
    has_header, labels_at = not (is_asked and (is_bare or options.header is False)), None
    if not has_header:
        names, rows = [str(place) for place in range(top.row.slots)], [header, *rows]
    elif all(row.slots == top.row.slots for row in top.below) and matrices.lacks_row_labels(header, rows, is_whole):
        names = header
    else:
        lacks_corner = bool(rows) and top.below[0].slots == top.row.slots + 1  # as R writes it
        names, labels_at = ["", *header] if lacks_corner else header, 0
    if labels_at is None:
        table = matrices.LabelledTable(
            name, "", names, [[label, *row] for label, row in zip(names, rows, strict=False)]
        )
    else:
        table = matrices.LabelledTable(name, names[0], names[1:], rows)
        if not matrices.is_matrix(table, inquiry):
            return None
    first_line = top.row.line + has_header
    grid = replace(blank, names=tuple(names), first_line=first_line, has_header=has_header, hash_ids=True)
    matrix = matrices.describe(table, labels_at, inquiry)
    return replace(layout, grid=replace(grid, skips_repeated_header=False, short_rows=True), matrix=matrix)


def _check_shape(name: str, rows: list[Row], data: Fields, dialect: Dialect | None, is_whole: bool) -> None:
    """Text without a header may be an adjacency list, or have an edge in each column."""
    lengths, ids = {len(row) for row in data}, {text for row in data for text in row[:2]}
    further, shown_rows = [text for row in data for text in row[2:]], [shown_row(r.fields, r.line) for r in rows[:4]]
    if len(lengths) > 1 and further and len({row[0] for row in data}) == len(data) and dialect is not None:
        are_ids = 4 * sum(text in ids for text in further) >= len(further)
        if all(map(str.isdigit, further)) if all(map(str.isdigit, ids)) else are_ids:
            ask(
                "adjacency-list",
                f"{name}: the rows are of uneven length. Is each an edge, or a vertex and its neighbours?",
                answer("each is an edge", format="text"),
                answer("this is an adjacency list", format="adjlist"),
                rows=shown_rows,
                always_stops=lengths != {2, 3},
            )
    if is_whole and 1 < len(data) <= 3 and min(lengths) > 4 and all(map(str.isdigit, [*ids, *further])):
        ask(
            "ends",
            f"{name}: there are few rows, and they are long. Is each row an edge, or each column?",
            answer("each row is, with its ends first", source=1, target=2),
            rows=shown_rows,
            remedy="transpose the table",
        )


def _totals(parts: Iterator[Rows]) -> Totals | None:
    count, least, largest, has_1 = 0, 2**63, -(2**63), False
    for rows in parts:
        for column in rows.columns[:2]:
            try:
                ids = checked_ids(column, "id", str)
            except InputError:
                return None
            if ids.type != pa.int64():
                return None
            values = from_column(ids)
            least, largest = min(least, int(values.min())), max(largest, int(values.max()))
            has_1 = has_1 or bool((values == 1).any())
        count += len(rows)
    return Totals(count, least, largest, has_1)
