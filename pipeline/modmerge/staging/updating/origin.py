"""How a result's input was read, which says what a change to it means."""

from collections.abc import Iterator

import pyarrow.compute as pc

from modmerge.reading.base import Changing, Spelling
from modmerge.reading.meaning.columns import id_space
from modmerge.spec.source import Columns
from modmerge.storage.graph import VERTICES, Graph, StagedGraph
from modmerge.storage.manifest.facts import GraphFacts, InputRecord, Origin, declares_vertices
from modmerge.storage.parquet import read_batches


def origin_of(graph: GraphFacts) -> Origin:
    """What the input of the first run in a line of updates was like."""
    if graph.history:
        return graph.history.origin
    records = [record for record in graph.inputs if "vertex" not in record]
    declaring = {record["format"] for record in records if declares_vertices(record)}
    first = records[0] if records else None
    first_column = first.get("first_column") if first else None
    return Origin(
        input_digest=graph.input_digest,
        ends=_names_of_ends(first) if first else None,
        is_headerless=first is not None and first.get("header") is False,
        declares=bool(declaring),
        was_listed=graph.options.vertices is not None,
        has_plain_sides=graph.options.two_mode and bool(declaring - {"matrix"}),
        first_column=first_column or (None if graph.options.two_mode else 0),
        had_repeats=bool(graph.summary.repeats),
        query_types=first.get("types") if first else None,
    )


def _names_of_ends(record: InputRecord) -> list[str] | None:
    """The names of the two columns, or None if either is known only by its position."""
    source, target = record["source"], record["target"]
    if not source or not target or source.isdigit() or target.isdigit():
        return None
    return [source, target]


def id_spaces(origin: Origin) -> set[str]:
    """The spaces of Neo4j's ids that the names of the two columns declare."""
    return set(filter(None, map(id_space, origin.ends or ())))


def changing(parent: StagedGraph, removing: bool) -> Changing:
    """What the readers are to know of the graph that their rows change."""
    origin, source = origin_of(parent.facts), parent.facts.source
    layouts = source.layouts if source else ()
    stored = next((layout.columns for layout in layouts if layout.columns), None)
    columns = Columns(stored.labels, stored.source, stored.target, stored.weight) if stored else None
    is_weighted = parent.summary.weighted or not parent.edges
    spelling, types = spelling_of(parent), origin.query_types or {}
    return Changing(origin.ends, columns, origin.is_headerless, is_weighted, spelling, removing, types)


def spelling_of(graph: StagedGraph) -> Spelling | None:
    if not graph.vertices:
        return None
    origin, source = origin_of(graph.facts), graph.facts.source
    if not graph.has_text_ids:
        return Spelling("whole", False, False, origin.first_column)
    has_spaces = any(_beginning_with(graph, [f"{space}:" for space in id_spaces(origin)]))
    has_rows_and_columns = origin.declares and any(_beginning_with(graph, ["column:"]))
    return Spelling(source.ids.form if source else "text", has_spaces, has_rows_and_columns, origin.first_column)


def _beginning_with(graph: Graph, prefixes: list[str]) -> Iterator[bool]:
    for batch in read_batches(graph.folder / VERTICES, ["vertex"]) if prefixes else ():
        yield from (pc.any(pc.starts_with(batch[0], prefix)).as_py() for prefix in prefixes)
