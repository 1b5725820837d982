"""`membership` is the partition that it should be, and `communities` and `community_edges` describe it."""

from modmerge.spec.objectives import CPM
from modmerge.using.verifying.audit import ROUNDING, Audit
from modmerge.using.verifying.communities.between import sum_between
from modmerge.using.verifying.communities.pieces import count_pieces
from modmerge.using.verifying.communities.quality import check_quality

_TOTALS = """
    CREATE TABLE totals AS
    SELECT community, size, degree, coalesce(units, 0)::HUGEINT AS inside
    FROM (
        SELECT community, count(*) AS size, sum(units) AS degree
        FROM membership JOIN degrees USING (vertex_id) GROUP BY 1
    )
    LEFT JOIN (FROM between_communities WHERE source = target) ON source = community
"""
_COMMUNITIES = """
    SELECT community, size, as_weight(inside) AS internal_weight, as_weight(degree) AS degree,
        as_score(term(inside, totals.degree)) AS modularity,
        (totals.degree - 2 * inside) / greatest(least(totals.degree, total() - totals.degree), 1) AS conductance
    FROM totals
"""


def check_membership(audit: Audit) -> None:
    labels = {table: "label" in audit.db.sql(f"FROM {table}").columns for table in ("membership", "vertices")}
    if len(set(labels.values())) > 1:
        audit.faults.append("membership: only one of it and vertices has the column label")
    columns = ["vertex", "label"] if all(labels.values()) else ["vertex"]
    audit.agree("membership", "vertex_id", "FROM vertices", columns)


def check_communities(audit: Audit) -> None:
    sum_between(audit)
    audit.db.execute(_TOTALS)
    sums = ["size", "internal_weight", "degree"]
    if audit.has_negative:
        undefined = f"SELECT * REPLACE (NULL AS modularity, NULL AS conductance) FROM ({_COMMUNITIES})"
        audit.agree("communities", "community", undefined, [*sums, "modularity", "conductance"])
    else:
        audit.agree("communities", "community", _COMMUNITIES, sums, ("modularity", "conductance"))
        audit.modularity = float(audit.value("SELECT as_score(sum(term(inside, degree))) FROM totals"))
    crossing = "SELECT source, target, as_weight(units) AS weight FROM between_communities WHERE source <> target"
    audit.agree("community_edges", "source, target", crossing, ["weight"])
    audit.claims("modularity", audit.modularity)
    check_quality(audit)
    audit.claims("communities", audit.value("SELECT count(*) FROM totals"))
    if not audit.problem.previous:
        check_numbering(audit, "membership", "membership", "community")
    if audit.problem.pin:
        _check_pins(audit)
    elif audit.is_refined:  # in a cut, each merge's edge shows it
        check_connected(audit, "membership", "membership")


def _check_pins(audit: Audit) -> None:
    pins = "(SELECT DISTINCT community, pin FROM membership WHERE pin IS NOT NULL)"
    audit.forbid(
        "membership: several communities have the pin", f"SELECT pin FROM {pins} GROUP BY 1 HAVING count(*) > 1"
    )
    if audit.forbid(
        "membership: several pins are in community", f"SELECT community FROM {pins} GROUP BY 1 HAVING count(*) > 1"
    ):
        audit.agree(
            "communities",
            "community",
            f"SELECT community, pin AS label FROM totals LEFT JOIN {pins} USING (community)",
            ["label"],
        )
    audit.claims("pin.vertices", audit.value("SELECT count(pin) FROM membership"))
    # A pinned community need not be connected, so its vertices are taken one by one.
    community = f"if(community IN (SELECT community FROM {pins}), -1 - vertex_id, community)"
    check_connected(audit, "membership", f"(SELECT vertex_id, {community} AS community FROM membership)")


def check_components(audit: Audit) -> None:
    """Count the components of a result without a dendrogram, which would show them."""
    audit.claims("components", count_pieces(audit, "(SELECT vertex_id, 0::BIGINT AS community FROM vertices)"))


def check_best_cut(audit: Audit) -> None:
    column = "greedy_community" if audit.is_refined else "community"
    audit.forbid(
        f"membership: {column} is not the best cut of the dendrogram, at community",
        f"""WITH cut AS (
                SELECT vertex_id, sum((join_step IS NULL OR join_step > {audit.best_step})::INTEGER)
                    OVER (ORDER BY leaf_position ROWS UNBOUNDED PRECEDING) AS part
                FROM vertices
            )
            SELECT {column} FROM (SELECT DISTINCT {column}, part FROM membership JOIN cut USING (vertex_id))
            QUALIFY count(*) OVER (PARTITION BY part) > 1 OR count(*) OVER (PARTITION BY {column}) > 1""",
    )
    if audit.is_refined:
        _check_refinement(audit)
        check_numbering(audit, "membership", "membership", column)


def _check_refinement(audit: Audit) -> None:
    best = f"(SELECT score FROM curve WHERE step = {audit.best_step})"
    quality = audit.value(f"SELECT as_quality({best})")
    if audit.objective is CPM:
        modularity = audit.value(f"SELECT as_score(plain) FROM curve WHERE step = {audit.best_step}")
        is_lower = audit.quality < quality - ROUNDING * audit.magnitude
    else:
        modularity, is_lower = quality, audit.value(f"SELECT sum(term(inside, degree)) < {best} FROM totals")
    audit.claims("greedy_modularity", modularity)
    if audit.states_quality:
        audit.claims("greedy_quality", quality)
    if is_lower and not audit.has_limits:
        audit.faults.append(f"membership: the refined partition has a lower {audit.objective.title} than the greedy's")


def check_numbering(audit: Audit, name: str, members: str, column: str) -> None:
    audit.forbid(
        f"{name}: {column} is not numbered from 0 by falling size, at",
        f"""SELECT {column} FROM {members} GROUP BY {column}
            QUALIFY {column} <> row_number() OVER (ORDER BY count(*) DESC, min(vertex_id)) - 1""",
    )


def check_connected(audit: Audit, name: str, members: str) -> None:
    if audit.has_negative:  # under which a community need not be
        return
    count, pieces = audit.value(f"SELECT count(DISTINCT community) FROM {members}"), count_pieces(audit, members)
    if pieces != count:
        audit.faults.append(f"{name}: a community is not connected: the {count:,} of them are in {pieces:,} pieces")
