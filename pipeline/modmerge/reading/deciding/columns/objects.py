"""What the caller holds in Python: a graph, a frame that may be a matrix, or rows without names."""

from dataclasses import replace

from modmerge.reading.deciding.columns import matrices
from modmerge.reading.deciding.columns.weights import find_weight_attribute
from modmerge.reading.deciding.contents import holds_clock_times
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.sample import Sample, sample_size
from modmerge.reading.objects.frames import PandasInput
from modmerge.reading.objects.graphs import GraphInput
from modmerge.reading.questions import answer, ask
from modmerge.runtime.messages import Message, Option
from modmerge.spec.source import Columns, Layout, Matrix


def layout_of_graph(item: GraphInput, layout: Layout, inquiry: Inquiry) -> Layout:
    """A graph object says itself what it is, so it raises no question."""
    if (attribute := inquiry.options.weight) is None and not inquiry.options.unweighted:
        attribute = find_weight_attribute(item.name, item.number_attributes(), inquiry, may_ask=False)
        if attribute is not None:
            inquiry.notice(
                Message(
                    f"{item.name}: the attribute {attribute} is the weight; ", Option("unweighted", True), " ignores it"
                )
            )
    return replace(layout, attribute=attribute)


def matrix_of_frame(item: PandasInput, inquiry: Inquiry) -> Matrix | None:
    """An adjacency frame, a crosstab or a pivot, with its index as the labels."""
    frame = item.held
    names = [str(name) for name in frame.columns]
    is_plain = all(axis.is_unique and axis.nlevels == 1 and len(axis) for axis in (frame.index, frame.columns))
    if not (is_plain and matrices.may_be_matrix(names, inquiry) and all(kind.kind in "biuf" for kind in frame.dtypes)):
        return None
    top = frame.iloc[: sample_size(len(names))]
    labels = range(len(top)) if frame.index.dtype.kind == "M" else top.index
    cells = top.to_numpy(float, na_value=0).tolist()
    rows = [[str(label), *map(repr, row)] for label, row in zip(labels, cells, strict=True)]
    table = matrices.LabelledTable(item.name, "", names, rows, is_index=True)
    if frame.columns.name is None and not matrices.is_matrix(table, inquiry):
        return None
    return replace(matrices.describe(table, None, inquiry), is_crosstab=frame.index.name != frame.columns.name)


def columns_of_triples(sample: Sample, is_array: bool, inquiry: Inquiry) -> Columns | None:
    """A third item is the weight, as NetworkX has it. None if options name the columns."""
    options = inquiry.options
    # The options of a change may be those of a file, whose names the items do not have.
    if any(name.isdigit() or not inquiry.changing for name in inquiry.asked_names):
        return None
    labels = tuple(sample.names)
    if len(labels) == 2 or options.unweighted:
        return Columns(labels, 0, 1)
    if len(sample.rows) == 2 and is_array and not inquiry.changing:
        ask(
            "ends",
            f"{sample.name} has 2 rows of 3 items. Is each row an edge with its weight, or each column an edge?",
            answer("each row is", weight=3),
            rows=sample.shown()[1:],
            remedy="give array.T",
        )
    if not inquiry.changing and holds_clock_times(sample, 2):
        ask(
            "weight",
            f"{sample.name}: the third item of each row is like a time. Is it the weight?",
            answer("it is", weight=3),
            answer("the edges have no weights", unweighted=True),
            rows=sample.shown()[1:],
        )
    inquiry.notice(
        Message(f"{sample.name}: the third item of each row is its weight; ", Option("unweighted", True), " ignores it")
    )
    return Columns(("source", "target", "weight"), 0, 1, 2)
