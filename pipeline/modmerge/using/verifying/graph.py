"""`vertices` and `edges` are a graph, in the order that the tie rule relies on."""

import math

import numpy as np

from modmerge.runtime.sql import one_row
from modmerge.spec.objectives import CPM, DIRECTED, SIGNED
from modmerge.spec.problem import LEAST_RESOLUTION, MOST_RESOLUTION
from modmerge.using.verifying.arithmetic import define_arithmetic
from modmerge.using.verifying.audit import Audit, FaultyRows
from modmerge.using.verifying.masses import check_masses
from modmerge.using.verifying.streams import links, store


def check_graph(audit: Audit) -> None:
    """Makes `links`, the edges in integer units, and `degrees`."""
    audit.vertices, audit.edges = (audit.value(f"SELECT count(*) FROM {table}") for table in ("vertices", "edges"))
    if not _is_resolution(audit):
        audit.faults.append(f"manifest: {audit.problem.resolution!r} is no resolution")
        return
    audit.claims("options.resolution", audit.problem.resolution)  # which is 1 where none is stored
    audit.resolution = audit.problem.exact_resolution
    if not audit.edges:
        audit.faults.append("edges: the table is empty")
        return
    findings = [
        audit.numbered("vertices", "vertex_id", 0, audit.vertices),
        audit.forbid(
            "vertices: vertex is repeated or out of order at vertex_id",
            "SELECT vertex_id FROM vertices QUALIFY vertex <= lag(vertex) OVER (ORDER BY vertex_id)",
        ),
        _check_edges(audit),
    ]
    if not all(findings):
        return
    audit.db.execute("CREATE VIEW links AS SELECT number, source_id, target_id, units(weight) AS units FROM edges")
    store(audit, "degrees", "vertex_id", units=audit.degrees)
    audit.agree("vertices", "vertex_id", "SELECT vertex_id, as_weight(units) AS degree FROM degrees", ["degree"])
    audit.claims("vertices", audit.vertices)
    audit.claims("edges", audit.edges)
    audit.claims("graph.total_weight", audit.total_weight, tolerance=1e-6)
    negative = audit.value("SELECT -fsum(weight) FROM edges WHERE weight < 0") if audit.has_negative else None
    audit.claims("graph.negative_weight", negative, tolerance=1e-6)
    audit.claims("graph.directed", audit.objective is DIRECTED or None)
    check_masses(audit)


def _is_resolution(audit: Audit) -> bool:
    resolution = audit.problem.resolution
    if audit.objective is CPM:  # a density, which has the scale of the weights
        return 0 <= resolution < math.inf
    return resolution == 0 or LEAST_RESOLUTION <= resolution <= MOST_RESOLUTION


def check_edgeless(audit: Audit) -> None:
    """Without edges, each vertex is a community, and nothing is joined."""
    audit.vertices, audit.modularity, audit.quality = audit.value("SELECT count(*) FROM vertices"), 0.0, 0.0
    audit.claims("edges", audit.value("SELECT count(*) FROM edges"))
    for key in ("vertices", "components", "communities"):
        audit.claims(key, audit.vertices)
    audit.agree("membership", "vertex_id", "FROM vertices", ["vertex"])
    audit.agree("communities", "community", "SELECT community, count(*) AS size FROM membership GROUP BY 1", ["size"])
    audit.forbid(
        "communities: without edges, size is not 1 at community", "SELECT community FROM communities WHERE size <> 1"
    )
    if audit.has_dendrogram:
        audit.steps = 0
        audit.forbid("merges: without edges, there is a step", "SELECT step FROM merges")


def _check_edges(audit: Audit) -> bool:
    """Check the ends, the weights and the order in one pass, which also adds up the degrees."""
    is_directed = audit.objective is DIRECTED
    ends = FaultyRows(f"edges: the ends are not two vertex ids{'' if is_directed else ', the smaller first,'} at edge")
    weights = _choose_arithmetic(audit)
    order = FaultyRows("edges: the pair is repeated or out of order at edge")
    audit.degrees = audit.masses = audit.scratch.array("degrees", np.int64, audit.vertices)
    last = (-math.inf, -math.inf)
    for first, source, target, units in links(audit):
        low, high = (np.minimum(source, target), np.maximum(source, target)) if is_directed else (source, target)
        ends.add(first, (low < 0) | (low > high) | (high >= audit.vertices))
        order.add(first, np.array([(source[0], target[0]) <= last]))
        order.add(first + 1, (source[1:] < source[:-1]) | (source[1:] == source[:-1]) & (target[1:] <= target[:-1]))
        last = source[-1], target[-1]
        if not ends.count:
            np.add.at(audit.degrees, source, units)
            np.add.at(audit.degrees, target, units)
    findings = [audit.report(faulty) for faulty in (ends, weights, order)]
    return all(findings)


def _choose_arithmetic(audit: Audit) -> FaultyRows:
    """Choose the unit of weight, and give the edges whose weights rule that out."""
    size, wanted = ("abs(weight)", "other than 0") if audit.objective is SIGNED else ("weight", "positive")
    fault = f"edges: weight is not {wanted} and finite at edge"
    smallest, largest, least, most = one_row(
        audit.db, f"SELECT min({size}), max({size}), min(weight), max(weight) FROM edges"
    )
    if not 0 < smallest <= largest < math.inf:  # to DuckDB, NaN is the largest
        audit.only_weight = 1.0  # so that the pairs can still be checked
        query = f"SELECT count(*), min(number) FROM edges WHERE {size} <= 0 OR NOT isfinite(weight)"
        return FaultyRows(fault, *one_row(audit.db, query))
    audit.only_weight, audit.has_negative = least if least == most else None, least < 0
    define_arithmetic(audit, largest)
    audit.total_weight = audit.value("SELECT fsum(weight * times) FROM weights")
    return FaultyRows(fault)
