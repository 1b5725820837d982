"""What the objective expects between a vertex and some others, which a move must outweigh."""

from collections.abc import Mapping
from typing import Any

from modmerge.spec.objectives import CPM, SIGNED
from modmerge.storage.manifest.untyped import objective_of


def mass_columns(manifest: Any) -> tuple[str, ...]:
    """Of `communities`."""
    objective = objective_of(manifest)
    return objective.mass_columns or (("mass",) if objective is CPM else ("degree",))


def crowding(manifest: Any, vertex: Mapping[str, float], others: Mapping[str, float]) -> float:
    """As a share of twice the whole weight."""
    objective, resolution = objective_of(manifest), float(manifest["options"]["resolution"])
    total, negative = (2 * float(manifest["graph"].get(key, 0)) for key in ("total_weight", "negative_weight"))

    def product(one: str, other: str, whole: float) -> float:
        return resolution * (vertex[one] / total) * (others[other] / whole) if whole else 0.0

    if objective is CPM:
        return product("mass", "mass", 1)
    if objective.mass_columns is None:
        return product("degree", "degree", total)
    one, other = objective.mass_columns
    if objective is SIGNED:
        return product(other, other, total - negative) - product(one, one, negative)
    return product(one, other, total / 2) + product(other, one, total / 2)
