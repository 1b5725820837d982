"""Edges for a table that has none: between vertices that share values, or whose vectors are near.

The ids are staged as any others, while the rest of each row waits in a file. The edges are then made in order.
"""

from importlib.util import find_spec
from typing import NamedTuple

from msgspec import structs

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option, Text
from modmerge.staging.edges import write_edges
from modmerge.staging.linking.rows import LinkedRows
from modmerge.storage.graph import Graph
from modmerge.storage.manifest.facts import GraphParts, Links


class Linked(NamedTuple):
    graph: Graph
    facts: Links | None
    notices: list[Text]


def link_vertices(graph: Graph, rows: LinkedRows) -> Linked:
    """Write the edges of a graph that has only its vertices so far."""
    if not rows.has_rows:
        return Linked(graph, None, [])
    if rows.source.shared_values:
        from modmerge.staging.linking.projection import make_pairs
    else:
        from modmerge.staging.linking.nearest import make_pairs  # which loads faiss
    with (
        rows.workspace.scratch() as scratch,
        make_pairs(graph, rows, scratch) as (pairs, facts, notices),
        rows.workspace.reporter.task("Writing the pairs", unit="edges") as advance,
    ):
        edges = write_edges(pairs, graph.folder, rows.name, advance, rows.workspace.held_edges)
    return Linked(linked_graph(graph, edges), facts, notices)


def linked_graph(graph: Graph, edges: int, parts: GraphParts | None = None) -> Graph:
    summary = structs.replace(graph.summary, rows=edges, weighted=True, duplicates="sum")
    return Graph(graph.folder, graph.vertices, edges, summary, parts=parts)


def need_faiss() -> None:
    if find_spec("faiss") is None:
        raise InputError(Option("vectors"), " needs faiss; run pip install 'modmerge[vectors]'")


def check_has_links(graph: Graph, name: str) -> None:
    if not graph.edges:
        raise InputError(
            f"{name}: no two vertices are linked; give ", Option("allow_empty", True), " if that may happen"
        )
