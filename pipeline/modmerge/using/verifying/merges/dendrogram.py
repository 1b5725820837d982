"""`merges` is a dendrogram of the whole graph, `vertices` lays it out, and its numbers are right."""

from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.sql import append
from modmerge.spec.objectives import CPM
from modmerge.using.verifying.audit import Audit, Numbers
from modmerge.using.verifying.merges.placing import Placing, place_edges
from modmerge.using.verifying.streams import columns

# A join's seam is the position of the leaf that has it as `join_step`. A leaf is its own seam.
_SPANS = """
    CREATE TABLE nodes AS
    SELECT vertex_id AS id, 1 AS size, leaf_position AS seam FROM vertices
    UNION ALL SELECT merged_id, size, leaf_position FROM merges JOIN vertices ON join_step = step;

    CREATE TABLE spans AS
    SELECT step, merged_id, own.seam, own.size,
        if(a.seam < b.seam, a.id, b.id) AS earlier, own.seam - if(a.seam < b.seam, a.size, b.size) AS start,
        if(a.seam < b.seam, b.id, a.id) AS later, own.seam + if(a.seam < b.seam, b.size, a.size) AS stop
    FROM merges JOIN nodes AS own ON own.id = merged_id
    JOIN nodes AS a ON a.id = left_id JOIN nodes AS b ON b.id = right_id;
    DROP TABLE nodes
"""
_MISPLACED = """
    WITH runs AS (
        SELECT vertex_id AS id, leaf_position AS start, leaf_position + 1 AS stop FROM vertices
        UNION ALL SELECT merged_id, start, stop FROM spans
    )
    SELECT step FROM spans JOIN runs AS a ON a.id = earlier JOIN runs AS b ON b.id = later
    WHERE a.stop <> seam OR b.start <> seam
"""
_CURVE = """
    CREATE TABLE curve AS
    SELECT *, sum(change) OVER (ORDER BY step ROWS UNBOUNDED PRECEDING) AS score FROM (
        SELECT step, units, 2 * gain(total(), units, one, other) AS change FROM sides
        UNION ALL SELECT 0, NULL, gain(total(), 2 * {loops}::HUGEINT, 0, 0) + sum(term(0, units)) FROM degrees
    )
"""
_POTTS_CURVE = """
    ALTER TABLE curve RENAME TO plain_curve;
    CREATE TABLE curve AS
    SELECT step, units, own AS change, sum(own) OVER (ORDER BY step ROWS UNBOUNDED PRECEDING) AS score,
        plain_curve.score AS plain
    FROM plain_curve JOIN (
        SELECT step, 2 * join_gain(units, one, other) AS own FROM sides
        UNION ALL SELECT 0, join_gain(2 * {loops}::HUGEINT, 0, 0)
    ) USING (step);
    DROP TABLE plain_curve
"""


def check_dendrogram(audit: Audit) -> None:
    """Makes `spans`: the run of positions that each join covers."""
    audit.steps = steps = audit.value("SELECT count(*) FROM merges")
    findings = [
        audit.numbered("merges", "step", 1, steps),
        audit.forbid(
            "merges: merged_id is wrong, or left_id and right_id are not two earlier nodes in order, at step",
            f"""SELECT step FROM merges WHERE merged_id <> {audit.vertices} + step - 1
                OR NOT (0 <= left_id AND left_id < right_id AND right_id < merged_id)""",
        ),
        audit.forbid(
            "merges: more than one step joins node",
            "SELECT id FROM (SELECT unnest([left_id, right_id]) AS id FROM merges) GROUP BY id HAVING count(*) > 1",
        ),
        audit.numbered("vertices", "leaf_position", 0, audit.vertices),
        audit.numbered("vertices", "join_step", 1, steps),
    ]
    if not all(findings):
        return
    audit.db.execute(_SPANS)
    if audit.forbid(
        "merges: size is not that of the two sides at step", "SELECT step FROM spans WHERE size <> stop - start"
    ):
        audit.forbid("vertices: leaf_position and join_step do not describe the merge at step", _MISPLACED)


def check_scores(audit: Audit) -> None:
    """Makes `curve`, which has the `score` after each step, and under CPM the `plain` Q beside it."""
    audit.placing = placing = place_edges(audit)
    is_cpm = audit.objective is CPM
    curves = [(placing.leaves.degree_before, _CURVE)]
    scores = ["delta_q", "modularity"]
    if is_cpm:
        curves.append((placing.leaves.before, _POTTS_CURVE))
        scores.append("quality")
    for before, curve in curves:
        _store_sides(audit, placing, before)
        audit.db.execute(curve.format(loops=placing.units[0]) + "; DROP TABLE sides")
    audit.db.execute("DROP TABLE spans")
    audit.forbid("merges: no edge joins the two sides at step", "SELECT step FROM curve WHERE units = 0")
    wanted = f"""
        SELECT step, as_weight(units) AS weight, {audit.vertices} - step AS communities,
            as_quality(change) AS delta_q, as_quality(score) AS quality,
            as_score({"plain" if is_cpm else "score"}) AS modularity
        FROM curve WHERE step > 0
    """
    audit.agree("merges", "step", wanted, ["weight", "communities"], tuple(scores))
    audit.best_step = audit.value("SELECT step FROM curve ORDER BY score DESC, step LIMIT 1")
    audit.claims("best_step", audit.best_step)
    audit.claims("components", audit.vertices - (audit.steps or 0))


def _store_sides(audit: Audit, placing: Placing, before: Numbers) -> None:
    """Makes `sides`: the weight that each step joins, and the degrees or masses of its two sides."""
    audit.db.execute("CREATE TABLE sides (step BIGINT, units BIGINT, one BIGINT, other BIGINT)")
    for step, *places in columns(audit, "SELECT step, start, seam, stop FROM spans"):
        start, seam, stop = (before[place] for place in places)
        rows = {"step": step, "units": placing.units[step], "one": seam - start, "other": stop - seam}
        append(audit.db, "sides", {name: to_column(values) for name, values in rows.items()})
