"""What another objective than modularity knows of each vertex: its mass, or the two parts of its degree."""

import numpy as np

from modmerge.spec.objectives import CPM, DIRECTED, SIGNED, TWO_MODE
from modmerge.using.verifying.arithmetic import define_potts
from modmerge.using.verifying.audit import Audit, FaultyRows, Numbers
from modmerge.using.verifying.streams import columns, links, store


def check_masses(audit: Audit) -> None:
    """Makes `parts`, with the column `mass`, or with the objective's `mass_columns`, in integer units."""
    if audit.objective is CPM:
        _check_potts(audit)
    elif halves := audit.objective.mass_columns:
        one, other = (audit.scratch.array(name, np.int64, audit.vertices) for name in halves)
        _add_halves(audit, one, other)
        store(audit, "parts", "vertex_id", **{halves[0]: one, halves[1]: other})
        wanted = ", ".join(f"as_weight({name}) AS {name}" for name in halves)
        audit.agree("vertices", "vertex_id", f"SELECT vertex_id, {wanted} FROM parts", list(halves))


def _check_potts(audit: Audit) -> None:
    mass = "mass" if audit.has_column("vertices", "mass") else "1::DOUBLE"
    bad = f"SELECT vertex_id FROM vertices WHERE {mass} <= 0 OR NOT isfinite({mass})"
    if audit.forbid("vertices: mass is not positive and finite at vertex_id", bad):
        define_potts(audit, mass)
        audit.db.execute(f"CREATE VIEW parts AS SELECT vertex_id, mass_units({mass}) AS mass FROM vertices")
        audit.masses = _by_vertex(audit, "SELECT vertex_id, mass FROM parts")


def _add_halves(audit: Audit, one: Numbers, other: Numbers) -> None:
    within = FaultyRows("edges: the ends are not one on each side at edge")
    if audit.objective is TWO_MODE:
        sides = _by_vertex(
            audit, "SELECT vertex_id, CASE side WHEN 'left' THEN 1 WHEN 'right' THEN -1 ELSE 0 END FROM vertices"
        )
    for first, source, target, units in links(audit):
        if audit.objective is SIGNED:
            for end in (source, target):
                np.add.at(one, end, np.maximum(-units, 0))
                np.add.at(other, end, np.maximum(units, 0))
            continue
        if audit.objective is not DIRECTED:
            within.add(first, sides.take(source) * sides.take(target) != -1)
            source, target = np.where(sides.take(source) == 1, (source, target), (target, source))
        np.add.at(one, source, units)
        np.add.at(other, target, units)
    audit.report(within)


def _by_vertex(audit: Audit, query: str) -> Numbers:
    found = audit.scratch.array("by-vertex", np.int64, audit.vertices)
    for vertex, values in columns(audit, f"SELECT #1, #2::BIGINT FROM ({query})"):
        found[vertex] = values
    return found
