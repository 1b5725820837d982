"""The quality of each community and of all, by the formulas of docs/objectives.md."""

from modmerge.spec.objectives import CPM, MODULARITY, SIGNED
from modmerge.using.verifying.audit import ROUNDING, Audit


def check_quality(audit: Audit) -> None:
    """Under another objective than modularity, makes `qualities`."""
    if audit.objective is MODULARITY:
        audit.quality = audit.modularity
        if audit.has_column("communities", "quality"):
            audit.forbid(
                "communities: quality is wrong at community",
                "SELECT community FROM communities WHERE quality <> modularity",
            )
    else:
        names = audit.objective.mass_columns or ("mass",)
        sums = ", ".join(f"sum({name}) AS {name}" for name in names)
        if audit.objective is CPM:
            sums += ", sum(mass::HUGEINT * mass) AS squares"
        audit.db.execute(f"""
            CREATE TABLE qualities AS
            SELECT community, {", ".join(names)}, (inside - {_expected(audit)}) / (total() / 2) AS quality
            FROM totals JOIN (SELECT community, {sums} FROM membership JOIN parts USING (vertex_id) GROUP BY 1)
            USING (community)
        """)
        converted = ", ".join(f"as_{'mass' if name == 'mass' else 'weight'}({name}) AS {name}" for name in names)
        audit.agree(
            "communities",
            "community",
            f"SELECT community, quality, {converted} FROM qualities",
            list(names),
            rough=("quality",),
        )
        audit.quality = float(audit.value("SELECT fsum(quality) FROM qualities"))
    if audit.states_quality:
        audit.claims("objective", audit.objective.name)
        audit.claims("quality", audit.quality, ROUNDING, ROUNDING * audit.magnitude)


def _expected(audit: Audit) -> str:
    """SQL for the weight that is expected inside a community, in units."""
    resolution = f"'{float(audit.resolution)!r}'::DOUBLE"
    if audit.objective.mass_columns is None:
        return f"'{audit.factors[1] / audit.factors[0]!r}'::DOUBLE * (mass * mass - squares) / 2"
    one, other = audit.objective.mass_columns
    if audit.objective is not SIGNED:
        return f"{resolution} * {one} * {other} / (total() / 2)"
    negative, positive = (
        f"pow({name}, 2) / (2 * greatest((SELECT sum({name}) FROM parts), 1))" for name in (one, other)
    )
    return f"{resolution} * ({positive} - {negative})"
