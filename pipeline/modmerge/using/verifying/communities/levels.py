"""`levels` starts with the membership, and each level divides the one before it."""

from modmerge.using.verifying.audit import Audit
from modmerge.using.verifying.communities.partition import check_connected, check_numbering
from modmerge.using.verifying.communities.subgraphs import check_subgraphs

_WORTH_JOINING = """
    WITH pairs AS MATERIALIZED (
        SELECT a.parent, least(a.community, b.community) AS one, greatest(a.community, b.community) AS other,
            sum(units) AS units
        FROM links JOIN layer AS a ON a.vertex_id = source_id JOIN layer AS b ON b.vertex_id = target_id
        WHERE a.parent = b.parent GROUP BY ALL
    ),
    parts AS (
        SELECT community, sum(units) AS degree FROM (SELECT unnest([one, other]) AS community, units FROM pairs)
        GROUP BY community
    ),
    parents AS (SELECT parent, 2 * sum(units) AS degree FROM pairs GROUP BY parent)
    SELECT one FROM pairs JOIN parents USING (parent)
    JOIN parts AS a ON a.community = one JOIN parts AS b ON b.community = other
    WHERE one <> other AND gain(parents.degree, units, a.degree, b.degree) > 0
"""


def check_levels(audit: Audit) -> None:
    stated, above = audit.manifest.result.levels, audit.problem.split_above
    depth = audit.problem.depth
    if above:
        depth = None if stated is None else stated.count
    rows = audit.value("SELECT count(*) FROM levels")
    if depth is None or rows != depth * audit.vertices:
        audit.faults.append(f"levels: {rows:,} rows are not one for each vertex at each level to depth {depth!r}")
        return
    wanted = "SELECT vertex_id, community, NULL::BIGINT AS parent FROM membership"
    for level in range(1, depth + 1):
        audit.db.execute(f"""
            CREATE OR REPLACE TABLE wanted AS {wanted};
            CREATE OR REPLACE TABLE layer AS
            SELECT vertex_id, community, parent FROM levels JOIN vertices USING (vertex) WHERE level = {level}
        """)
        name = f"levels: at level {level}"
        columns = ["parent", "community"] if level == 1 else ["parent"]
        if not audit.agree("layer", "vertex_id", "FROM wanted", columns, name=name):
            return
        if level > 1:
            _check_division(audit, name, refined=stated is not None and stated.refined)
        if above is not None:
            _check_sizes(audit, name, above, level, depth)
        wanted = "SELECT vertex_id, community AS parent FROM layer"


def _check_division(audit: Audit, name: str, refined: bool) -> None:
    audit.forbid(
        f"{name}: more than one parent holds community",
        "SELECT community FROM layer GROUP BY community HAVING min(parent) <> max(parent)",
    )
    check_numbering(audit, name, "layer", "community")
    if not audit.problem.pin:  # a pinned community that is not split goes on as it is
        check_connected(audit, name, "layer")
    if not refined:
        audit.forbid(f"{name}: a further join would raise its parent's Q at community", _WORTH_JOINING)
        check_subgraphs(audit, name)


def _check_sizes(audit: Audit, name: str, above: int, level: int, depth: int) -> None:
    if level > 1:
        audit.forbid(
            f"{name}: it is not just those above split_above that are split, at parent",
            f"SELECT parent FROM layer GROUP BY parent "
            f"HAVING (count(*) > {above}) <> (min(community) < max(community))",
        )
    if level == depth:
        audit.forbid(
            f"{name}: size is above split_above at community",
            f"SELECT community FROM layer GROUP BY 1 HAVING count(*) > {above}",
        )
