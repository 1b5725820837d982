"""What the input said of the vertices beside their edges: their sides, and which of them were listed."""

from modmerge.spec.objectives import SIGNED, TWO_MODE
from modmerge.spec.trust import NO_BETTER
from modmerge.storage.manifest.facts import declares_vertices
from modmerge.using.verifying.audit import Audit


def check_sides(audit: Audit) -> None:
    """`graph` checks that each edge of a two-mode graph joins the two sides."""
    if not audit.has_column("vertices", "side"):
        audit.faults.append("vertices: there is no column side")
        return
    prefix = "nullif(regexp_extract(vertex::VARCHAR, '^(left|right):', 1), '')"
    if _has_sides_by_edges(audit):
        wrong = "degree = 0 AND side IS NOT NULL"
    else:
        wrong = f"side IS DISTINCT FROM coalesce({prefix}, side)"
    audit.forbid(
        "vertices: side is wrong at vertex_id",
        f"SELECT vertex_id FROM vertices WHERE side NOT IN ('left', 'right') OR ({wrong})",
    )


def _has_sides_by_edges(audit: Audit) -> bool:
    """A file that declares its vertices keeps their ids, which then do not show the side."""
    if audit.objective is not TWO_MODE:
        return False
    graph = audit.manifest.graph
    if graph.history is not None:
        return graph.history.origin.has_plain_sides
    return any(declares_vertices(record) and record["format"] != "matrix" for record in graph.inputs)


def check_declared(audit: Audit) -> None:
    if not audit.manifest.graph.options.largest_component:
        audit.forbid(
            "declared: the graph lacks the vertex",
            "SELECT vertex FROM declared ANTI JOIN (SELECT vertex::VARCHAR AS vertex FROM vertices) USING (vertex)",
        )
    if _has_only_ends_and_listed(audit):
        audit.forbid(
            "declared: the table lacks the vertex without edges",
            """FROM (SELECT vertex::VARCHAR AS vertex FROM vertices WHERE degree = 0)
                ANTI JOIN declared USING (vertex)""",
        )


def _has_only_ends_and_listed(audit: Audit) -> bool:
    """A row that gives no edge may leave a vertex too, as may a format that lists its own."""
    graph = audit.manifest.graph
    return (
        all("vertex" in record or record["source"] is not None for record in graph.inputs)
        and all(notice.startswith(NO_BETTER) for notice in graph.notices)
        and not graph.summary.zero_weights
        and graph.options.self_loops != "drop"
        and audit.objective is not SIGNED
    )
