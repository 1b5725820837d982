"""From inputs and options to their `Source`."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

from modmerge.reading.base import Context, Hints, Input, blank_record
from modmerge.reading.deciding.applying import WITH_ATTRIBUTES, check_options
from modmerge.reading.deciding.columns.edge_list import find_columns
from modmerge.reading.deciding.columns.links import find_links
from modmerge.reading.deciding.columns.matrices import find_matrix
from modmerge.reading.deciding.columns.objects import columns_of_triples, layout_of_graph, matrix_of_frame
from modmerge.reading.deciding.columns.partitions import check_unused_folders, folder_columns
from modmerge.reading.deciding.columns.weights import find_weight_attribute
from modmerge.reading.deciding.files.family import check_copies, check_first_rows, look_at_files, vertex_tables
from modmerge.reading.deciding.files.list_files import look_at_list
from modmerge.reading.deciding.files.looking import Look, Purpose, sample_of
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.sample import Sample, column
from modmerge.reading.files.edges import FileInput, VertexList
from modmerge.reading.files.partitions import partition_of
from modmerge.reading.meaning.typed import Table
from modmerge.reading.objects.frames import PandasInput
from modmerge.reading.objects.graphs import GraphInput
from modmerge.reading.objects.rows import ArrayInput, RowsInput
from modmerge.reading.objects.vectors import VectorMatrix
from modmerge.reading.text.decimals import shown_by_thousands
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.spec.source import Columns, Layout, LinkColumns, Source


@runtime_checkable
class Tabular(Protocol):
    """An input that is a typed table, and no file."""

    @property
    def format(self) -> str: ...

    def table(self, context: Context) -> Table: ...


@runtime_checkable
class OverFiles(Protocol):
    """An input that reads files in turn, as a query does."""

    def prepare(self, inquiry: Inquiry) -> list[Layout]:
        """Decide how those are read."""


def decide(inputs: Sequence[Input], inquiry: Inquiry) -> Source:
    """Decide the layout of each input: first its format and rows, then its columns, and last any lists of vertices."""
    files = {at: item for at, item in enumerate(inputs) if type(item) is FileInput}
    beneath = [layout for item in inputs if isinstance(item, OverFiles) for layout in item.prepare(inquiry)]
    if inquiry.options.is_linking:
        return _decide_linked(inputs, files, beneath, inquiry)
    looks = look_at_files(files, inquiry, Purpose())
    looks += [_look_at_other(item, at, inquiry) for at, item in enumerate(inputs) if not isinstance(item, FileInput)]
    found_lists = vertex_tables(looks, inquiry)
    looks = [look for look in looks if not any(look is other for other in found_lists)]
    check_first_rows([look for look in looks if look.layout.input in files], files, inquiry)
    chosen: dict[tuple[str, ...], Columns] = {}
    with_rows_first = sorted(looks, key=lambda look: bool(look.layout.grid and look.sample and not look.sample.first))
    looks = [_with_columns(inputs[look.layout.input], look, inquiry, chosen) for look in with_rows_first]
    looks.sort(key=lambda look: look.layout.input)
    if len(looks) > 1:
        check_copies(looks, inquiry)

    # The lists of vertices come last, and the edges may show which of their columns holds the ids.
    members = [
        Layout(look.layout.input, f"{look.layout.path}/{member}", "", member=member)
        for look in looks
        for member in look.vertex_members
    ]
    lists = [Layout(look.layout.input, look.layout.path, "") for look in found_lists] + members
    lists += [Layout(at, item.name, "") for at, item in enumerate(inputs) if isinstance(item, VertexList)]
    layouts = [look.layout for look in looks] + [look_at_list(inputs, layout, looks, inquiry) for layout in lists]
    has_content = any(
        look.sample or look.layout.matrix or look.layout.format not in ("text", "jsonl") for look in looks
    )
    if has_content and not inquiry.changing:  # whose options are partly those of another file
        check_options([*beneath, *layouts], inquiry)
    return replace(inquiry.rules, layouts=tuple(layouts))


def _decide_linked(
    inputs: Sequence[Input], files: dict[int, FileInput], beneath: list[Layout], inquiry: Inquiry
) -> Source:
    """Every input is then a table with the named columns, but for any matrix of vectors and any list of vertices."""
    has_matrix = any(isinstance(item, VectorMatrix) for item in inputs)
    looks = look_at_files(files, inquiry, Purpose(is_list=has_matrix, is_for_query=True))
    check_first_rows(looks, files, inquiry)
    for at, item in enumerate(inputs):
        if isinstance(item, VectorMatrix):
            looks.append(Look(Layout(at, item.name, item.format, links=LinkColumns())))
        elif isinstance(item, Tabular):
            layout = Layout(at, item.name, item.format)
            looks.append(Look(layout, Sample.of(layout, item.table(inquiry.context(layout)))))
        elif not isinstance(item, FileInput):
            raise InputError(f"{item.name} is a graph already, and no table to be linked")
    layouts = [_with_links(inputs[look.layout.input], look, inquiry, has_matrix) for look in looks]
    layouts.sort(key=lambda layout: layout.input)
    lists = [Layout(at, item.name, "") for at, item in enumerate(inputs) if isinstance(item, VertexList)]
    layouts += [look_at_list(inputs, layout, [], inquiry) for layout in lists]
    if any(layout.links for layout in layouts):
        check_options([*beneath, *layouts], inquiry)
    return replace(inquiry.rules, layouts=tuple(layouts))


def _with_links(item: Input, look: Look, inquiry: Inquiry, has_matrix: bool) -> Layout:
    layout, sample = look.layout, look.sample
    if sample is None:
        if not layout.links and layout.format not in ("text", "jsonl"):  # an empty part of an export has no columns
            raise InputError(f"{layout.path} has the format {layout.format}, and is no table to be linked")
        return layout
    if isinstance(item, FileInput):  # the names of folders may supply the ids
        lacking = inquiry.asked_names - {name.strip().casefold() for name in sample.names}
        if supplied := tuple(sorted(key for key in partition_of(item.part) if key.casefold() in lacking)):
            layout = replace(layout, folder_columns=supplied)
            sample = sample_of(item, layout, [*sample.names, *supplied], inquiry)
    return replace(layout, links=find_links(sample, inquiry, has_matrix))


def _look_at_other(item: Input, at: int, inquiry: Inquiry) -> Look:
    layout = Layout(at, item.name, item.format if isinstance(item, Tabular) else "python")
    if isinstance(item, GraphInput):
        return Look(layout_of_graph(item, layout, inquiry))
    if isinstance(item, PandasInput) and (matrix := matrix_of_frame(item, inquiry)):
        return Look(replace(layout, matrix=matrix))
    if isinstance(item, Tabular):
        return Look(layout, Sample.of(layout, item.table(inquiry.context(layout))))
    return Look(replace(layout, attribute=inquiry.options.weight))


def _with_columns(item: Input, look: Look, inquiry: Inquiry, chosen: dict[tuple[str, ...], Columns]) -> Look:
    """Tables with the same names are read alike, as the first one's rows decide."""
    layout, sample = look.layout, look.sample
    if isinstance(item, FileInput) and (sample or layout.format not in ("text", "jsonl")):
        if supplied := folder_columns(item.part, sample.names if sample else None, inquiry):
            assert sample is not None
            inquiry.notice(f"{layout.path}: the names of folders supply {' and '.join(supplied)}")
            layout = replace(layout, folder_columns=supplied)
            sample = sample_of(item, layout, [*sample.names, *supplied], inquiry)
        if layout.format in WITH_ATTRIBUTES and sample is None:
            layout = _with_attribute(item, layout, inquiry)
    if sample is None:
        return look._replace(layout=layout)
    if len(sample.names) < 2 and layout.grid:
        raise InputError(
            f"{layout.path}, line {layout.grid.first_line - layout.grid.has_header}: this is one field, and "
            "an edge has two ends; name the separator with ",
            Option("delimiter"),
        )
    may_be_matrix = layout.grid is None and not isinstance(item, PandasInput | RowsInput) and layout.format != "numpy"
    if (names := tuple(sample.names)) not in chosen:
        if may_be_matrix and (matrix := find_matrix(sample, inquiry)):
            return Look(replace(layout, matrix=matrix), vertex_members=look.vertex_members)
        of_triples = None
        if isinstance(item, RowsInput) and item.has_no_names:
            of_triples = columns_of_triples(sample, isinstance(item, ArrayInput), inquiry)
        chosen[names] = of_triples or find_columns(sample, inquiry)
        if isinstance(item, FileInput):
            check_unused_folders(item.part, sample, chosen[names], inquiry)
    columns = chosen[names]
    if layout.grid and layout.grid.decimal_comma is None and columns.weight is not None:
        decimal_comma = shown_by_thousands(column(sample.first, columns.weight))
        layout = replace(layout, grid=replace(layout.grid, decimal_comma=decimal_comma))
    return look._replace(layout=replace(layout, columns=columns), sample=sample)


def _with_attribute(item: FileInput, layout: Layout, inquiry: Inquiry) -> Layout:
    options = inquiry.options
    if options.weight is not None or options.unweighted:
        is_position = layout.has_raw_ids and options.weight == "3"
        return replace(layout, attribute="weight" if is_position else options.weight)
    context = replace(inquiry.context(layout), hints=Hints(), is_sample=True)
    deque(item.read(context, blank_record()), maxlen=0)
    attribute = find_weight_attribute(layout.path, sorted(context.hints.attributes.get(item.name, ())), inquiry)
    if attribute is not None:
        inquiry.notice(
            Message(
                f"{layout.path}: the attribute {attribute} is the weight; ", Option("unweighted", True), " ignores it"
            )
        )
    return replace(layout, attribute=attribute)
