"""`leader` and `density` are those of each community, and the measures of trust are such as searches can give."""

import numpy as np

from modmerge.spec.trust import STABLE
from modmerge.using.verifying.audit import Audit
from modmerge.using.verifying.streams import columns, links, store

_SLACK = 1e-9


def check_leaders(audit: Audit) -> None:
    with audit.scratch.another() as scratch:
        community, inside = (scratch.array("by-vertex", np.int64, audit.vertices) for _ in range(2))
        for vertex, own in columns(audit, "SELECT vertex_id, community FROM membership"):
            community[vertex] = own
        for _, source, target, units in links(audit):
            within = units * (community.take(source) == community.take(target))
            np.add.at(inside, source, within)
            np.add.at(inside, target, within)
        store(audit, "weights_inside", "vertex_id", inside=inside)
    pairs = "count(*) * (count(*) - 1)" if audit.objective.directed else "count(*) * (count(*) - 1) / 2"
    if audit.objective.two_mode:
        pairs = "count(*) FILTER (side = 'left') * count(*) FILTER (side = 'right')"
    wanted = f"""
        SELECT community, vertex AS leader, as_weight(inside) / greatest(pairs, 1) AS density
        FROM (
            SELECT community, arg_min(vertex_id, (-inside, vertex_id)) AS vertex_id, {pairs} AS pairs
            FROM membership JOIN weights_inside USING (vertex_id) GROUP BY community
        ) JOIN vertices USING (vertex_id) JOIN totals USING (community)"""
    audit.agree("communities", "community", wanted, ["leader"], ("density",))


def check_confidence(audit: Audit) -> None:
    """The searches are not repeated. But a vertex stays with itself, and the two measures bound each other.

    In one search, let the parts of a community have the shares s. Its members' mean confidence is the sum of their
    squares, and its Jaccard index is at most the largest of them.
    """
    audit.forbid(
        "membership: confidence is out of range at vertex_id",
        f"""SELECT vertex_id FROM membership JOIN totals USING (community)
            WHERE NOT confidence BETWEEN 1 / size - {_SLACK} AND 1""",
    )
    audit.forbid(
        "communities: stability does not go with its members' confidence at community",
        f"""SELECT community FROM communities
            JOIN (SELECT community, avg(confidence) AS mean FROM membership GROUP BY community) USING (community)
            WHERE NOT (stability > 0 AND stability <= 1 AND stability * stability <= mean + {_SLACK})""",
    )
    stable = audit.value(f"SELECT coalesce(sum(size), 0) FROM communities WHERE stability >= {STABLE}")
    audit.claims("stable_vertices", stable)
