"""The communities have the sizes and the number asked for, and `community_merges` is the greedy above them."""

import math
from typing import NamedTuple

from modmerge.using.verifying.audit import Audit

_REPLAYED_ROWS = 3_000_000  # steps times pairs
_MOST_PAIRS = 1_000_000  # which are held in memory


class _Merge(NamedTuple):
    """A row of `community_merges`."""

    step: int
    left_id: int
    right_id: int
    merged_id: int
    size: int
    weight: float
    delta_q: float
    modularity: float
    communities: int


def check_promises(audit: Audit) -> None:
    most, least, count = audit.problem.max_size, audit.problem.min_size, audit.problem.communities
    if most:
        audit.forbid(
            "communities: size is above max_size at community", f"SELECT community FROM totals WHERE size > {most}"
        )
    if count and (found := audit.value("SELECT count(*) FROM totals")) != count:
        audit.faults.append(f"communities: there are {found:,}, and {count:,} were asked for")
    if least and not count:  # which may forbid a join
        audit.forbid(
            "communities: size is under min_size, though a neighbour has room, at community",
            f"""SELECT DISTINCT if(a.size < b.size, source, target) FROM between_communities
                JOIN totals AS a ON a.community = source JOIN totals AS b ON b.community = target
                WHERE source <> target AND least(a.size, b.size) < {least}
                    AND a.size + b.size <= {most or audit.vertices}""",
        )


def check_community_merges(audit: Audit) -> None:
    """Replays it in Python. While that is cheap, each join is also held against every other pair."""
    if audit.value("SELECT count(*) FROM between_communities") > _MOST_PAIRS:
        audit.unchecked.append("community_merges")
        return
    nodes = {
        node: (size, degree)
        for node, size, degree in audit.db.execute("SELECT community, size, degree FROM totals").fetchall()
    }
    pairs = audit.db.execute("SELECT source, target, units FROM between_communities WHERE source < target").fetchall()
    rows: dict[int, dict[int, int]] = {node: {} for node in nodes}
    for source, target, units in pairs:
        rows[source][target] = rows[target][source] = units
    names = {node: node for node in nodes}  # of the row that holds each node of the dendrogram
    total = sum(degree for _, degree in nodes.values())
    p, q = audit.resolution.as_integer_ratio()
    score, first, budget = audit.modularity or 0.0, audit.manifest.result.first_unused_id, _REPLAYED_ROWS

    def change(one: int, other: int) -> float:
        return float(2 * (q * total * rows[one][other] - p * nodes[one][1] * nodes[other][1]) / (q * total**2))

    columns = ", ".join(_Merge._fields)
    for step, row in enumerate(audit.db.execute(f"SELECT {columns} FROM community_merges ORDER BY step").fetchall(), 1):
        stated = _Merge(*row)
        one, other = names.pop(stated.left_id, None), names.pop(stated.right_id, None)
        if one is None or other not in rows[one]:
            audit.faults.append(f"community_merges: left_id and right_id are not two adjacent nodes at step {step}")
            return
        gain, size = change(one, other), nodes[one][0] + nodes[other][0]
        weight = rows[one][other] * audit.unit[0] / audit.unit[1]
        score += gain
        budget -= len(pairs)
        slack = 1e-9 * max(1, p / q)
        is_right = (
            (stated.step, stated.merged_id) == (step, first + step - 1)
            and (stated.size, stated.communities) == (size, len(names) + 1)
            and stated.left_id < stated.right_id
            and math.isclose(stated.weight, weight)
            and abs(stated.delta_q - gain) + abs(stated.modularity - score) <= slack
        )
        if not is_right:
            audit.faults.append(f"community_merges: the row is wrong at step {step}")
            return
        if budget > 0 and max(change(a, b) for a in rows for b in rows[a] if a < b) > gain + 1e-14 * max(1, p / q):
            audit.faults.append(f"community_merges: another pair was better at step {step}")
            return
        one, other = (one, other) if len(rows[one]) >= len(rows[other]) else (other, one)
        nodes[one] = size, nodes[one][1] + nodes[other][1]
        names[stated.merged_id] = one
        for neighbour, units in rows.pop(other).items():
            del rows[neighbour][other]
            if neighbour != one:
                rows[one][neighbour] = rows[neighbour][one] = rows[one].get(neighbour, 0) + units
    if any(rows.values()):
        audit.faults.append("community_merges: it ends while two nodes are still adjacent")
