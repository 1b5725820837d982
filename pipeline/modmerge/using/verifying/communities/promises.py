"""The communities have the sizes and the number asked for, and `community_merges` is the greedy above them."""

import math

from modmerge.storage.manifest.untyped import next_community
from modmerge.using.verifying.audit import Audit

SHAPING = ("max_size", "min_size", "communities")
_REPLAYED_ROWS = 3_000_000  # steps times pairs
_MOST_PAIRS = 1_000_000  # which are held in memory


def check_promises(audit: Audit) -> None:
    most, least, count = (audit.option(name) for name in SHAPING)
    if not all(value is None or type(value) is int for value in (most, least, count)):
        audit.faults.append("manifest: max_size, min_size or communities in options is no whole number")
        return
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
    total, (p, q) = sum(degree for _, degree in nodes.values()), audit.resolution.as_integer_ratio()
    score, first, budget = audit.modularity or 0.0, next_community(audit.manifest), _REPLAYED_ROWS

    def change(one: int, other: int) -> float:
        return float(2 * (q * total * rows[one][other] - p * nodes[one][1] * nodes[other][1]) / (q * total**2))

    columns = "step, left_id, right_id, merged_id, size, weight, delta_q, modularity, communities"
    for step, row in enumerate(audit.db.execute(f"SELECT {columns} FROM community_merges ORDER BY step").fetchall(), 1):
        one, other = names.pop(row[1], None), names.pop(row[2], None)
        if one is None or other not in rows[one]:
            audit.faults.append(f"community_merges: left_id and right_id are not two adjacent nodes at step {step}")
            return
        gain, size, budget = change(one, other), nodes[one][0] + nodes[other][0], budget - len(pairs)
        score, weight = score + gain, rows[one][other] * audit.unit[0] / audit.unit[1]
        slack = 1e-9 * max(1, p / q)
        right = (row[0], row[3], row[4], row[8]) == (step, first + step - 1, size, len(names) + 1) and row[1] < row[2]
        if not (right and math.isclose(row[5], weight) and abs(row[6] - gain) + abs(row[7] - score) <= slack):
            audit.faults.append(f"community_merges: the row is wrong at step {step}")
            return
        if budget > 0 and max(change(a, b) for a in rows for b in rows[a] if a < b) > gain + 1e-14 * max(1, p / q):
            audit.faults.append(f"community_merges: another pair was better at step {step}")
            return
        one, other = (one, other) if len(rows[one]) >= len(rows[other]) else (other, one)
        nodes[one], names[row[3]] = (size, nodes[one][1] + nodes[other][1]), one
        for neighbour, units in rows.pop(other).items():
            del rows[neighbour][other]
            if neighbour != one:
                rows[one][neighbour] = rows[neighbour][one] = rows[one].get(neighbour, 0) + units
    if any(rows.values()):
        audit.faults.append("community_merges: it ends while two nodes are still adjacent")
