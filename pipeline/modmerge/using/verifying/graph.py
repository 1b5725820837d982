"""`vertices` and `edges` are a graph, in the order that the tie rule relies on."""

from modmerge.runtime.errors import InputError
from modmerge.runtime.options import resolution_fraction
from modmerge.using.verifying.arithmetic import define_arithmetic
from modmerge.using.verifying.audit import Audit


def check_graph(audit: Audit) -> None:
    """Makes `links`, the edges in whole units, and `degrees`."""
    audit.vertices, audit.edges = (audit.value(f"SELECT count(*) FROM {table}") for table in ("vertices", "edges"))
    try:
        audit.resolution = resolution_fraction(audit.option("resolution"))
    except (InputError, TypeError, ValueError, OverflowError):
        audit.faults.append(f"manifest: {audit.option('resolution')!r} is no resolution")
        return
    if not audit.edges:
        audit.faults.append("edges: the table is empty")
        return
    if not _is_graph(audit):
        return
    define_arithmetic(audit)
    audit.db.execute("""
        CREATE VIEW links AS SELECT number, source_id, target_id, units(weight) AS units FROM edges;
        CREATE TABLE degrees AS
        SELECT vertex_id, sum(units)::BIGINT AS units FROM (
            SELECT source_id AS vertex_id, units FROM links UNION ALL SELECT target_id, units FROM links
            UNION ALL SELECT vertex_id, 0 FROM vertices
        ) GROUP BY vertex_id
    """)
    audit.agree("vertices", "vertex_id", "SELECT vertex_id, as_weight(units) AS degree FROM degrees", ["degree"])
    audit.claims("vertices", audit.vertices)
    audit.claims("edges", audit.edges)
    audit.claims("graph.total_weight", audit.value("SELECT fsum(weight) FROM edges"), tolerance=1e-6)


def _is_graph(audit: Audit) -> bool:
    findings = [
        audit.numbered("vertices", "vertex_id", 0, audit.vertices),
        audit.forbid(
            "vertices: vertex is repeated or out of order at vertex_id",
            "SELECT vertex_id FROM vertices QUALIFY vertex <= lag(vertex) OVER (ORDER BY vertex_id)",
        ),
        audit.forbid(
            "edges: the ends are not two vertex ids, the smaller first, at edge",
            f"SELECT number FROM edges WHERE source_id < 0 OR source_id > target_id OR target_id >= {audit.vertices}",
        ),
        audit.forbid(
            "edges: weight is not positive and finite at edge",
            "SELECT number FROM edges WHERE weight <= 0 OR NOT isfinite(weight)",
        ),
        audit.forbid(
            "edges: the pair is repeated or out of order at edge",
            """SELECT number FROM (SELECT number, source_id::HUGEINT * 4294967296 + target_id AS pair FROM edges)
               QUALIFY pair <= lag(pair) OVER (ORDER BY number)""",
        ),
    ]
    return all(findings)
