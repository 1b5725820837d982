"""Files with a row for each vertex: lists of vertices, and labels. They need not be laid out as the edges are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Input, blank_record
from modmerge.reading.deciding.columns.lists import find_listing
from modmerge.reading.deciding.files.grids import Family, ask_of_header
from modmerge.reading.deciding.files.looking import Look, Purpose, all_rows, look_at
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.files.edges import FileInput, VertexList
from modmerge.reading.meaning.columns import usual_ends
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import shown_row
from modmerge.reading.opening.finding import Part
from modmerge.reading.opening.sources import ByteSource
from modmerge.reading.questions import Unanswered, answer, ask
from modmerge.runtime.batches.arrays import text_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.spec.source import Layout

_TABLES = ("text", "table", "tuples", "parquet", "arrow", "jsonl", "xlsx")


def look_at_list(inputs: Sequence[Input], layout: Layout, edges: Sequence[Look], inquiry: Inquiry) -> Layout:
    """Decide how a list of vertices is read. No option applies to one that was found among the files of edges."""
    item, given = inputs[layout.input], inquiry.options
    assert isinstance(item, FileInput)
    is_found = not isinstance(item, VertexList)
    vertex, mass = (None, None) if is_found else (given.vertex_column, given.vertex_weight)
    try:
        look = _look_at(item, layout, inquiry.of_vertex_list(vertex))
    except Unanswered as error:
        if error.questions[0].kind in ("encoding", "header"):
            raise
        # The options that would answer it are about the edges.
        raise InputError(error.questions[0].text, " Save the list as CSV with a header, or as Parquet") from None
    if (sample := look.sample) is None:
        return look.layout
    ends = _some_ends(edges) if is_found or look.open_row else set()
    if look.open_row and vertex is None and ends.isdisjoint(look.open_row.fields):
        _check_first_row(look, inputs, edges, inquiry, is_found)
    listing = find_listing(sample, vertex, mass, ends if is_found else set())
    ids = sample.column(listing.vertex)
    if layout.member and (usual_ends(sample.names) or len(set(ids)) < len(ids)):
        raise InputError(f"{layout.path} is named like a list of vertices, and is none; give ", Option("member"))
    return replace(look.layout, listing=listing)


def table_of_list(source: ByteSource, inquiry: Inquiry) -> Table:
    """Open a file of labels as a table. A first row that the file leaves open is a question."""
    item = FileInput(Part(source))
    layout, sample, open_row, _ = _look_at(item, Layout(0, source.name, ""), inquiry)
    if sample is None:
        return Table([], lambda columns: ())
    if open_row and inquiry.options.source is None:
        ask_of_header(source.name, open_row, sample.first[1:], likelier=False)
    context = replace(inquiry.context(layout), notice=lambda text: inquiry.notice(Message(f"{source.name}: ", text)))
    tables: list[Table] = []

    def batches(columns: list[int]) -> Iterator[Sequence[pa.Array]]:
        with item.opened(context) as content:
            tables.append(item.table(content, context, blank_record()))
            yield from tables[-1].batches(columns)

    def where(row: int) -> str:
        return tables[-1].where(row) if tables[-1].where else source.name

    head = [sample.column(at) for at in range(len(sample.names))]
    return Table(sample.names, batches, lambda count: head, where if layout.grid else None)


def _look_at(item: FileInput, layout: Layout, inquiry: Inquiry) -> Look:
    look = look_at(item, layout, inquiry, Family(), Purpose(is_list=True))
    if look.layout.format not in _TABLES:
        raise InputError(f"{layout.path}: a table of vertices must be text or Parquet, not {look.layout.format}")
    return look


def _some_ends(edges: Sequence[Look]) -> set[str]:
    tables = [(look.sample, look.layout.columns) for look in edges]
    first = [(sample, columns) for sample, columns in tables if sample and columns and sample.first][:1]
    return {text for sample, columns in first for end in columns.ends for text in sample.deep_column(end)}


def _check_first_row(
    look: Look, inputs: Sequence[Input], edges: Sequence[Look], inquiry: Inquiry, is_found: bool
) -> None:
    """It is a vertex if an edge has it."""
    row = look.open_row
    assert row is not None and look.sample is not None
    for other in edges:
        if isinstance(item := inputs[other.layout.input], FileInput) and other.layout.grid:
            for rows in all_rows(item, other.layout, inquiry):
                if any(pc.any(pc.is_in(ids, text_column(row.fields[:1]))).as_py() for ids in rows.columns):
                    return
    if is_found:
        ask_of_header(look.layout.path, row, look.sample.first[1:], likelier=False)
    ask(
        "header",
        f"{look.layout.path}: is the first row a vertex, or a header?",
        answer("it is a vertex", vertex_column=1),
        answer("it is a header", vertex_column=row.fields[0]),
        rows=[shown_row(row.fields, row.line), *map(shown_row, look.sample.first[1:3])],
    )
