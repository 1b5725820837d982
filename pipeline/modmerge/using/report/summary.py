"""What the page says of the run. A page is passed on, so it gets no path and no text of the input."""

from typing import Any

from modmerge.spec.objectives import CPM, MODULARITY
from modmerge.storage.description import describe_form
from modmerge.storage.manifest.untyped import has_dendrogram, has_negative_weights, objective_of, quality_of
from modmerge.using.report.limits import LINES

_COPIED = ("vertices", "edges", "components", "communities", "modularity", "graph", "modmerge_version")


def summary(manifest: Any) -> dict[str, Any]:
    options, inputs = manifest["options"], manifest["inputs"]
    objective = objective_of(manifest)
    curved = "quality" if objective is CPM else "modularity"
    return {key: manifest[key] for key in _COPIED} | {
        "objective": objective.name,
        "score": objective.title,
        "quality": quality_of(manifest),
        "has_negative": has_negative_weights(manifest),
        "curve_score": (CPM if objective is CPM else MODULARITY).title,
        "inputs": _lines([describe_form(record) for record in inputs]),
        "notices": len(manifest["notices"]),
        "has_dendrogram": has_dendrogram(manifest),
        # The peak of the curve, which without a dendrogram starts from the communities.
        "best_step": manifest.get("best_step", 0),
        "peak": manifest.get(f"greedy_{curved}", manifest[curved]),
        "refined": bool(options.get("refine")),
        "depth": manifest.get("levels", {}).get("count") or options.get("depth") or 1,
        "resolution": options.get("resolution", 1.0),
        "loops_dropped": options.get("self_loops") == "drop",
        "largest_component": bool(options.get("largest_component")),
        "seconds": manifest["seconds"]["total"],
    }


def _lines(lines: list[str]) -> list[str]:
    rest = [f"{len(lines) - LINES:,} more, listed in the manifest"] if len(lines) > LINES else []
    return lines[:LINES] + rest
