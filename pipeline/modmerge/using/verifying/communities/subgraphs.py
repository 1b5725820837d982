"""The merges inside a community are not kept, so small communities are divided again here, by brute force."""

from collections import Counter
from fractions import Fraction

from modmerge.using.verifying.audit import Audit

_WORK = 3_000_000  # vertices times edges, over the communities taken from one level
_MOST_EDGES = 100_000


def check_subgraphs(audit: Audit, name: str) -> None:
    """Takes the parents in `layer`, cheapest first."""
    inside = audit.db.execute(f"""
        WITH inside AS NOT MATERIALIZED (
            SELECT a.parent, number, source_id, target_id, units, a.community AS one, b.community AS other
            FROM links JOIN layer AS a ON a.vertex_id = source_id JOIN layer AS b ON b.vertex_id = target_id
            WHERE a.parent = b.parent
        ),
        chosen AS (
            SELECT parent FROM (SELECT parent, count(*) AS edges FROM inside GROUP BY parent)
            JOIN (SELECT parent, count(*) AS size FROM layer GROUP BY parent) USING (parent) WHERE size > 1
            WINDOW cheapest AS (ORDER BY size * edges, parent ROWS UNBOUNDED PRECEDING)
            QUALIFY sum(size * edges) OVER cheapest <= {_WORK} AND sum(edges) OVER cheapest <= {_MOST_EDGES}
        )
        SELECT parent, list([source_id, target_id, units, one, other] ORDER BY number)
        FROM inside SEMI JOIN chosen USING (parent) GROUP BY parent ORDER BY parent
    """).fetchall()
    wrong = [parent for parent, edges in inside if not _is_best_cut(edges, audit.resolution)]
    if wrong:
        more = f" and {len(wrong) - 1:,} more" if len(wrong) > 1 else ""
        audit.faults.append(f"{name}: the greedy gives another division of parent {wrong[0]}{more}")
    # A parent of one vertex has only one division.
    divisible = "SELECT parent FROM layer GROUP BY parent HAVING count(*) > 1"
    audit.divisions += audit.value(f"SELECT count(*) FROM ({divisible})")
    audit.divisions_replayed += len(inside)


def _is_best_cut(edges: list[list[int]], resolution: Fraction) -> bool:
    p, q = resolution.as_integer_ratio()
    stated: dict[int, int] = {}
    degree: Counter[int] = Counter()
    for source, target, units, one, other in edges:
        stated[source], stated[target] = one, other
        degree[source] += units
        degree[target] += units
    total, names = degree.total(), {vertex: vertex for vertex in stated}
    while True:
        pairs: Counter[tuple[int, int]] = Counter()  # in the order of their first edges, by which `max` breaks ties
        for source, target, units, _, _ in edges:
            a, b = names[source], names[target]
            if a != b:
                pairs[(a, b) if a < b else (b, a)] += units
        gains = {(a, b): q * total * units - p * degree[a] * degree[b] for (a, b), units in pairs.items()}
        if max(gains.values(), default=0) <= 0:
            break
        a, b = max(gains, key=gains.__getitem__)
        degree[a] += degree[b]
        names = {vertex: a if name == b else name for vertex, name in names.items()}
    matches = {(names[vertex], stated[vertex]) for vertex in names}
    return len(matches) == len(set(names.values())) == len(set(stated.values()))
