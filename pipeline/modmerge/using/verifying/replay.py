"""Each merge was the best. The next join depends on the partition alone, so any step can be replayed by itself."""

from modmerge.using.verifying.audit import Audit

# Replaying a step reads every vertex and edge. These are limits on the rows read, in all and by one query.
_ROWS = 20_000_000
_ROWS_AT_ONCE = 500_000
_FEWEST_STEPS = 8


def check_greedy(audit: Audit) -> None:
    rows = audit.vertices + audit.edges
    steps = _sample(audit.steps or 0, audit.best_step, max(_FEWEST_STEPS, _ROWS // rows))
    at_once = max(1, _ROWS_AT_ONCE // rows)
    audit.db.execute("CREATE TABLE beaten (step BIGINT)")
    for first in range(0, len(steps), at_once):
        audit.db.execute(_replay(steps[first : first + at_once], audit.vertices))
    audit.forbid("merges: another pair was better, by its gain or by the tie rule, at step", "FROM beaten")
    audit.replayed = len(steps)


def _sample(steps: int, best_step: int, count: int) -> list[int]:
    """Evenly spaced from the first to the last, and the two around the best cut."""
    if steps <= count:
        return list(range(1, steps + 1))
    spaced = {1 + (steps - 1) * index // (count - 3) for index in range(count - 2)}
    return sorted(spaced | {max(best_step, 1), min(best_step + 1, steps)})


def _replay(steps: list[int], vertices: int) -> str:
    """All the edges between two communities come together in one step, so the best pair's must be the one replayed.

    The cuts are laid end to end. Each join then has one key, and the planner cannot choose to join on the step alone.
    Each large step is stored before the next, so that it can spill.
    """
    moments = f"(SELECT now, (now - {steps[0]}) * {vertices} AS shift FROM unnest({steps}::BIGINT[]) AS t(now))"
    return f"""
        CREATE TABLE cut AS
            SELECT shift + position AS place, units, sum((join_step IS NULL OR join_step >= now)::INTEGER)
                OVER (ORDER BY shift + position ROWS UNBOUNDED PRECEDING)::BIGINT AS community
            FROM {moments}, leaves;
        CREATE TABLE sums AS SELECT community, sum(units)::BIGINT AS degree FROM cut GROUP BY community;
        CREATE TABLE crossing AS
            WITH open AS (
                SELECT now, shift + low AS low, shift + high AS high, units, number, step
                FROM placed, {moments} WHERE step >= now
            )
            SELECT a.community AS one, b.community AS other, now, open.units, number, step
            FROM open JOIN cut AS a ON a.place = low JOIN cut AS b ON b.place = high;
        DROP TABLE cut;
        CREATE TABLE pairs AS
            SELECT one, other, min(now) AS now, sum(units)::BIGINT AS units, min(number) AS number, min(step) AS step
            FROM crossing GROUP BY one, other;
        DROP TABLE crossing;
        INSERT INTO beaten
            SELECT now FROM pairs JOIN sums AS a ON a.community = one JOIN sums AS b ON b.community = other
            GROUP BY now HAVING arg_max(step, (gain(total(), units, a.degree, b.degree), -number)) <> now;
        DROP TABLE pairs;
        DROP TABLE sums;
    """
