"""What the page says of the run. A page is passed on, so it gets no path and no text of the input."""

from typing import Any

import msgspec

from modmerge.spec.objectives import MODULARITY
from modmerge.storage.description import describe_form
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import LINES


def summary(manifest: Manifest) -> dict[str, Any]:
    graph, problem, result = manifest.graph, manifest.problem, manifest.result
    objective = problem.objective
    # The joins, and so their curve, go by plain modularity under an objective that has no greedy.
    if objective.has_greedy:
        curve_title = objective.title
        peak: float | None = result.quality if result.greedy_quality is None else result.greedy_quality
    else:
        curve_title, peak = MODULARITY.title, result.modularity
    return {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "components": result.components,
        "communities": result.communities,
        "modularity": result.modularity,
        "graph": msgspec.to_builtins(graph.summary),
        "modmerge_version": manifest.modmerge_version,
        "objective": objective.name,
        "score": objective.title,
        "quality": result.quality,
        "has_negative": bool(graph.summary.negative_weight),
        "curve_score": curve_title,
        "inputs": _lines([describe_form(record) for record in graph.inputs]),
        "notices": len(graph.notices),
        "has_dendrogram": problem.method.has_dendrogram,
        # The peak of the curve, which without a dendrogram starts from the communities.
        "best_step": result.best_step or 0,
        "peak": peak,
        "refined": problem.method.refines,
        "depth": 1 if result.levels is None else result.levels.count,
        "resolution": problem.resolution,
        "loops_dropped": graph.options.self_loops == "drop",
        "largest_component": graph.options.largest_component,
        "seconds": manifest.usage.seconds["total"],
    }


def _lines(lines: list[str]) -> list[str]:
    rest = [f"{len(lines) - LINES:,} more, listed in the manifest"] if len(lines) > LINES else []
    return lines[:LINES] + rest
