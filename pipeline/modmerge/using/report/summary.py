"""What the page says of the run. A page is passed on, so it gets no path and no text of the input."""

from typing import Any

import msgspec
from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import one_row
from modmerge.spec.objectives import MODULARITY
from modmerge.spec.trust import STABLE, beats_chance
from modmerge.storage.description import describe_form
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import DRAWN, LINES


def summary(db: DuckDBPyConnection, manifest: Manifest, chance: float | None) -> dict[str, Any]:
    graph, problem, result = manifest.graph, manifest.problem, manifest.result
    objective, parent = problem.objective, graph.inputs[0] if graph.inputs else None
    limits = {name: getattr(problem, name) for name in ("max_size", "min_size", "communities")}
    return {
        "vertices": graph.vertices,
        "on_left": one_row(db, "SELECT count(*) FROM members WHERE is_left")[0] if graph.options.bipartite else None,
        "edges": graph.edges,
        "components": result.components,
        "communities": result.communities,
        "graph": msgspec.to_builtins(graph.summary),
        "modmerge_version": manifest.modmerge_version,
        "objective": objective.name,
        "score": objective.title,
        "resolution": problem.resolution,
        "quality": result.quality,
        "modularity": result.modularity,
        "greedy_quality": result.greedy_quality,
        "chance": chance,
        "is_noise": chance is not None and not beats_chance(result.quality, chance, graph.edges),
        "stable_vertices": result.stable_vertices,
        "stable_from": STABLE,
        # The joins, and so their curve, go by plain modularity under an objective that has no greedy.
        "curve_score": objective.title if objective.has_greedy else MODULARITY.title,
        "method": problem.method.value,
        "best_step": result.best_step,
        "limits": {name: value for name, value in limits.items() if value},
        "pins": result.pin and {"vertices": result.pin.vertices, "groups": result.pin.groups},
        "drilled": {"community": parent["community"], "run_id": parent["run_id"]}
        if parent and "community" in parent
        else None,
        "has_lasting_ids": result.previous is not None,
        "depth": 1 if result.levels is None else result.levels.count,
        "inputs": _lines([describe_form(record) for record in graph.inputs]),
        "notices": len(graph.notices),
        "loops_dropped": graph.options.self_loops == "drop",
        "largest_component": graph.options.largest_component,
        "seconds": manifest.usage.seconds["total"],
        "drawn": DRAWN,
    }


def _lines(lines: list[str]) -> list[str]:
    rest = [f"{len(lines) - LINES:,} more, listed in the manifest"] if len(lines) > LINES else []
    return lines[:LINES] + rest
