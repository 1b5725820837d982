"""How a result's input was read, which says what a change to it means."""

from collections.abc import Iterator

import pyarrow.compute as pc

from modmerge.reading.base import Changing, Spelling
from modmerge.reading.meaning.columns import id_space
from modmerge.spec.source import Columns, Form
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import Origin, declares_vertices
from modmerge.storage.parquet import read_batches


def origin_of(manifest: Manifest) -> Origin:
    graph = manifest.graph
    if graph.history:
        return graph.history.origin
    records = [record for record in graph.inputs if "vertex" not in record]
    declaring = {record["format"] for record in records if declares_vertices(record)}
    first = records[0] if records else None
    ends = [first["source"] or "1", first["target"] or "1"] if first else ["1"]
    return Origin(
        input_digest=graph.input_digest,
        ends=None if any(map(str.isdigit, ends)) else ends,
        is_headerless=first is not None and first.get("header") is False,
        declares=bool(declaring),
        was_listed=graph.options.vertices is not None,
        has_plain_sides=graph.options.two_mode and bool(declaring - {"matrix"}),
        first_column=(first and first.get("first_column")) or (None if graph.options.two_mode else 0),
        had_repeats=bool(graph.summary.repeats),
        query_types=first.get("types") if first else None,
    )


def id_spaces(origin: Origin) -> set[str]:
    """Those of Neo4j's ids."""
    return set(filter(None, map(id_space, origin.ends or ())))


def changing(parent: Graph, removing: bool) -> Changing:
    manifest, origin = parent.manifest, origin_of(parent.manifest)
    layouts = manifest.get("source", {}).get("layouts", ())
    stored = next((layout["columns"] for layout in layouts if "columns" in layout), None)
    columns = stored and Columns(tuple(stored["labels"]), stored["source"], stored["target"], stored.get("weight"))
    is_weighted = manifest["graph"]["weighted"] or not parent.edges
    spelling, types = spelling_of(parent), origin.query_types or {}
    return Changing(origin.ends, columns, origin.is_headerless, is_weighted, spelling, removing, types)


def spelling_of(graph: Graph) -> Spelling | None:
    if not graph.vertices:
        return None
    origin, is_text = origin_of(graph.manifest), graph.manifest["graph"]["ids"] == "text"
    form: Form = graph.manifest.get("source", {}).get("ids", {}).get("form", "text") if is_text else "whole"
    has_spaces = is_text and any(_beginning_with(graph, [f"{space}:" for space in id_spaces(origin)]))
    has_rows_and_columns = is_text and origin.declares and any(_beginning_with(graph, ["column:"]))
    return Spelling(form, has_spaces, has_rows_and_columns, origin.first_column)


def _beginning_with(graph: Graph, prefixes: list[str]) -> Iterator[bool]:
    for batch in read_batches(graph.folder / VERTICES, ["vertex"]) if prefixes else ():
        yield from (pc.any(pc.starts_with(batch[0], prefix)).as_py() for prefix in prefixes)
