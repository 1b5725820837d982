"""Several files as one edge list. Some may hold only the header, or no edges at all."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from modmerge.reading.base import HEADER_FILE, Batch, Context, Doubt, Input
from modmerge.reading.files.edges import FileInput
from modmerge.reading.files.vertex_list import VertexList
from modmerge.reading.meaning.judge.shapes import NoEdges
from modmerge.reading.opening.sources import StandardInput

Recorded = Iterator[tuple[Batch, dict[str, Any]]]


def in_order(inputs: Sequence[Input], context: Context) -> Iterator[Input]:
    """A header that has a file of its own comes first."""
    family = context.family
    family.is_several = sum(isinstance(item, FileInput) for item in inputs) > 1
    for item in sorted(inputs, key=lambda item: not (isinstance(item, FileInput) and HEADER_FILE.search(item.name))):
        source = item.part.source if isinstance(item, FileInput) else StandardInput()
        can_wait = not isinstance(source, StandardInput) and not getattr(source, "is_pipe", False)
        family.may_wait = family.is_several and can_wait and context.options.assumes("vertex-tables") is not False
        yield item
    family.may_wait = False


def read_family(inputs: Sequence[Input], read: Callable[[Input], Recorded], context: Context) -> Recorded:
    family, waiting = context.family, list[tuple[Any, NoEdges]]()
    for item in in_order(inputs, context):
        try:
            yield from read(item)
        except NoEdges as found:
            waiting.append((item, found))
    has_edges = len(waiting) < sum(isinstance(item, FileInput) for item in inputs)
    is_assumed = context.options.assumes("vertex-tables")
    for item, signs in waiting:
        is_list = has_edges and bool(signs.names not in family.chosen or signs.is_named_so)
        if is_list and signs.points < 4 and not is_assumed:
            doubt = Doubt("it lists vertices, and no edges", assume=("vertex-tables", "no-vertex-tables"))
            context.notice(doubt.about(item.name))
        yield from read(VertexList(item.part.source, is_found=True) if is_list else item)
    for source in family.lists:
        yield from read(VertexList(source, is_found=True))
    yield from _first_rows(context)


def _first_rows(context: Context) -> Recorded:
    """The parts of one export share their header. First rows that differ are edges, as in Spark's default output."""
    times, changing = Counter(row[0] for row in context.family.first_rows), context.changing
    for names, as_edge, how in context.family.first_rows:
        how["header"] = times[names] > 1 and not changing
        if not how["header"] and (edges := as_edge()):
            how["rows"] += 1
            yield edges, how
    for names, count in times.most_common(1):
        if count > 1 and not changing:
            context.notice(Doubt(f"{count} files begin with {names}, which is their header", header=(True, False)))
    for names in [names for names, _, how in context.family.first_rows if not how["header"]][:1]:
        if not (changing and changing.is_headerless):
            context.notice(Doubt(f"a first row such as {names} is an edge", header=(False, True)))
