"""The lines that end a command."""

from typing import Any

from modmerge.runtime.memory.budget import size_text
from modmerge.runtime.progress.reporters import printable
from modmerge.spec.objectives import MODULARITY
from modmerge.storage.description import describe
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.untyped import objective_of, quality_of

_INPUTS_SHOWN = 5
_REPEATS = {"once": "counted once", "sum": "added up", "max": "largest weight kept"}
_SEARCHES = {"near": "near the change", "wide": "wide, to keep quality from drifting", "full": "in full"}


def summarize(manifest: Manifest, output: str, up_to_date: bool) -> str:
    """Of a result or of a staged graph."""
    staged = manifest["kind"] == "graph"
    if up_to_date:
        return printable(f"{output} is up to date: {_graph(manifest) if staged else _found(manifest)}") + "\n"

    inputs, seconds = manifest["inputs"], manifest["seconds"]
    lines = [("Read", describe(record)) for record in inputs[:_INPUTS_SHOWN]]
    if len(inputs) > _INPUTS_SHOWN:
        lines.append(("Read", f"{len(inputs) - _INPUTS_SHOWN:,} more, listed in the manifest"))
    stages = ", ".join(f"{stage} {spent:.2f} s" for stage, spent in seconds.items() if stage != "total")
    lines += [("Rows", _oddities(manifest)), *_change(manifest), ("Graph", _graph(manifest))]
    if staged:
        lines += [("Time", f"{seconds['total']:.2f} s"), ("Staged", output)]
    else:
        lines += [("Found", _found(manifest)), *_since_previous(manifest)]
        lines += [("Time", f"{seconds['total']:.2f} s: {stages}"), ("Result", output)]
    return table(lines)


def summarize_needs(needs: dict[str, Any]) -> str:
    full, least = (size_text(needs[f"{name}_memory_bytes"]) for name in ("full_speed", "least"))
    size = f"{count(needs['vertices'], 'vertex', 'vertices')}, {count(needs['edges'], 'edge')}"
    return table(
        [
            ("Graph", f"{size}, from {count(needs['rows'], 'row')}"),
            ("Disk", f"{size_text(needs['disk_bytes'])} at the peak"),
            ("Memory", f"{size_text(needs['memory_bytes'])} private, with this budget"),
            ("Budget", f"{full} for full speed; {least} is the least that works"),
            ("Cache", f"{size_text(needs['cache_bytes'])} more, as page cache, for full speed"),
            ("Time", f"roughly {_duration(needs['seconds'])}"),
        ]
    )


def count(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def table(lines: list[tuple[str, str]]) -> str:
    return "".join(f"{label:<8}{printable(text)}\n" for label, text in lines)


def _duration(seconds: float) -> str:
    unit, scale = next((unit for unit in (("h", 3600), ("min", 60)) if seconds >= 2 * unit[1]), ("s", 1))
    return f"{max(1, seconds / scale):,.0f} {unit}"


def _found(manifest: Manifest) -> str:
    objective, found = objective_of(manifest), count(manifest["communities"], "community", "communities")
    found += f", {objective.title} = {quality_of(manifest):.6f}"
    if "greedy_modularity" in manifest:
        found += f", refined from {quality_of(manifest, 'greedy_'):.6f}"
    if objective is not MODULARITY and manifest["modularity"] is not None:
        found += f"; plain Q = {manifest['modularity']:.6f}"
    return found


def _since_previous(manifest: Manifest) -> list[tuple[str, str]]:
    if "previous" not in manifest:
        return []
    previous = manifest["previous"]
    if previous["run_id"] is None:
        return [("Ids", "new, since there is no previous result yet")]
    common = count(previous["common_vertices"], "vertex", "vertices")
    return [("Ids", f"kept by {previous['kept_vertices']:,} of the {common} also in the previous result")]


def _change(manifest: Manifest) -> list[tuple[str, str]]:
    if (update := manifest.get("update")) is None:
        return []
    edges = ", ".join(f"{update[f'{kind}_edges']:,} {kind}" for kind in ("added", "removed", "reweighted"))
    vertices = f"{update['added_vertices']:,} added, {update['removed_vertices']:,} removed"
    return [("Change", f"edges: {edges}; vertices: {vertices}"), ("Search", _SEARCHES[update["search"]])]


def _oddities(manifest: Manifest) -> str:
    graph = manifest["graph"]
    loops = "dropped" if manifest["options"].get("self_loops") == "drop" else "kept"
    parts = [
        count(graph["repeats"], "repeat") + (f" ({_REPEATS[graph['duplicates']]})" if graph["repeats"] else ""),
        count(graph["self_loops"], "self-loop") + (f" ({loops})" if graph["self_loops"] else ""),
    ]
    if graph["zero_weights"]:
        parts.append(f"{count(graph['zero_weights'], 'zero weight')} (no edge)")
    return ", ".join(parts)


def _graph(manifest: Manifest) -> str:
    graph = manifest["graph"]
    parts = [
        f"{count(manifest['vertices'], 'vertex', 'vertices')} with {graph['ids']} ids",
        count(manifest["edges"], "weighted " * graph["weighted"] + "directed " * ("directed" in graph) + "edge"),
    ]
    if "components" in manifest:  # staging does not count them
        parts.append(count(manifest["components"], "component"))
    return ", ".join(parts)
