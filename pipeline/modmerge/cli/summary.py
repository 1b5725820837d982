"""The lines that end a command."""

from typing import TYPE_CHECKING

from modmerge.runtime.memory.budget import size_text
from modmerge.runtime.progress.reporters import printable
from modmerge.spec.objectives import MODULARITY
from modmerge.spec.trust import STABLE
from modmerge.storage.description import describe
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import GraphFacts, Links, Previous, Update

if TYPE_CHECKING:
    from modmerge.jobs.estimation import Needs
    from modmerge.jobs.running import Outcome
    from modmerge.jobs.surveying import SharedValuesFound

_INPUTS_SHOWN, _LONGEST_NAME = 5, 60
_REPEATS = {"once": "counted once", "sum": "added up", "max": "largest weight kept"}
_SEARCHES = {"near": "near the change", "wide": "wide, to keep quality from drifting", "full": "in full"}


def summarize(outcome: "Outcome", output: str) -> str:
    """Say what a job read and found. It made a result or a staged graph."""
    manifest = outcome.manifest
    staged = manifest.kind == "graph"
    if outcome.up_to_date:
        return printable(f"{output} is up to date: {_graph(manifest) if staged else _found(manifest)}") + "\n"

    inputs, seconds = manifest.graph.inputs, manifest.usage.seconds
    lines = [("Read", describe(record)) for record in inputs[:_INPUTS_SHOWN]]
    if len(inputs) > _INPUTS_SHOWN:
        lines.append(("Read", f"{len(inputs) - _INPUTS_SHOWN:,} more, listed in the manifest"))
    stages = ", ".join(f"{stage} {spent:.2f} s" for stage, spent in seconds.items() if stage != "total")
    lines.append(
        ("Links", _links(manifest.graph.links)) if manifest.graph.links else ("Rows", _oddities(manifest.graph))
    )
    if staged:
        lines += [("Graph", _graph(manifest)), ("Time", f"{seconds['total']:.2f} s"), ("Staged", output)]
    else:
        lines += _change(manifest.result.update)
        lines += [("Graph", _graph(manifest)), ("Found", _found(manifest)), *_stable(manifest)]
        lines += [*_largest(outcome), *_since_previous(manifest.result.previous)]
        if costs := manifest.result.distributed:
            taken = f"the driver searched at most {count(costs.driver_edges, 'edge')}"
            lines.append(("Spark", f"{count(costs.supersteps, 'superstep')}; {taken}"))
        lines += [("Time", f"{seconds['total']:.2f} s: {stages}"), ("Result", output)]
    return table(lines)


def summarize_needs(needs: "Needs") -> str:
    full, least = size_text(needs["full_speed_memory_bytes"]), size_text(needs["least_memory_bytes"])
    size = f"{count(needs['vertices'], 'vertex', 'vertices')}, {count(needs['edges'], 'edge')}"
    return table(
        [
            ("Graph", f"{size}, from {count(needs['rows'], 'row')}"),
            *(shared_values(needs["shared_values"]) if "shared_values" in needs else ()),
            ("Disk", f"{size_text(needs['disk_bytes'])} at the peak"),
            ("Memory", f"{size_text(needs['memory_bytes'])} private, with this budget"),
            ("Budget", f"{full} for full speed; {least} is the least that works"),
            ("Cache", f"{size_text(needs['cache_bytes'])} more, as page cache, for full speed"),
            ("Time", f"roughly {_duration(needs['seconds'])}"),
        ]
    )


def shared_values(found: "SharedValuesFound") -> list[tuple[str, str]]:
    lines = [("Values", f"{found['values']:,}, which imply {count(found['pairs'], 'pair')}")]
    for at, own in enumerate(found["commonest"]):
        holders = count(own["vertices"], "vertex", "vertices")
        lines.append(("" if at else "Common", f"{own['column']} {own['value']!r}: {holders}"))
    for at, limit in enumerate(found["limits"]):
        lines.append(
            ("" if at else "Limits", f"--max-group {limit['max_group']} leaves {count(limit['pairs'], 'pair')}")
        )
    return lines


def count(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def table(lines: list[tuple[str, str]]) -> str:
    return "".join(f"{label:<8}{printable(text)}\n" for label, text in lines)


def _duration(seconds: float) -> str:
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(1, seconds):,.0f} s"


def _found(manifest: Manifest) -> str:
    objective, result = manifest.problem.objective, manifest.result
    found = f"{count(result.communities, 'community', 'communities')}, {objective.title} = {result.quality:.6f}"
    if result.chance_modularity is not None:
        found += f" (by chance {result.chance_modularity:.3f})"
    if result.greedy_quality is not None:
        found += f", refined from {result.greedy_quality:.6f}"
    if objective is not MODULARITY and result.modularity is not None:
        found += f"; plain Q = {result.modularity:.6f}"
    return found


def _stable(manifest: Manifest) -> list[tuple[str, str]]:
    stable, vertices = manifest.result.stable_vertices, manifest.graph.vertices
    if stable is None or not vertices:
        return []
    return [("Stable", f"{stable / vertices:.1%} of the vertices are in communities of stability {STABLE} or more")]


def _largest(outcome: "Outcome") -> list[tuple[str, str]]:
    lines = []
    for community, size, leader in outcome.largest:
        name = leader if len(leader) <= _LONGEST_NAME else f"{leader[:_LONGEST_NAME]}..."
        lines.append(f"community {community}: {count(size, 'vertex', 'vertices')}, led by {name}")
    return [("" if at else "Largest", line) for at, line in enumerate(lines)]


def _since_previous(previous: Previous | None) -> list[tuple[str, str]]:
    if previous is None:
        return []
    if previous.run_id is None:
        return [("Ids", "new, since there is no previous result yet")]
    common = count(previous.common_vertices, "vertex", "vertices")
    return [("Ids", f"kept by {previous.kept_vertices:,} of the {common} also in the previous result")]


def _change(update: Update | None) -> list[tuple[str, str]]:
    if update is None:
        return []
    counts = update.counts
    edges = f"{counts.added_edges:,} added, {counts.removed_edges:,} removed, {counts.reweighted_edges:,} reweighted"
    vertices = f"{counts.added_vertices:,} added, {counts.removed_vertices:,} removed"
    return [("Change", f"edges: {edges}; vertices: {vertices}"), ("Search", _SEARCHES[update.drift.search])]


def _links(links: Links) -> str:
    if links.distinct_vectors is not None:
        found = "exact neighbours" if links.exact else f"recall {links.recall:.3f} on a sample"
        return f"{count(links.distinct_vectors, 'distinct vector')}, {found}"
    return f"{count(links.values or 0, 'value')}, {links.passed_over_values:,} of them passed over"


def _oddities(graph: GraphFacts) -> str:
    rows = graph.summary
    loops = "dropped" if graph.options.self_loops == "drop" else "kept"
    parts = [
        count(rows.repeats, "repeat") + (f" ({_REPEATS[rows.duplicates]})" if rows.repeats else ""),
        count(rows.self_loops, "self-loop") + (f" ({loops})" if rows.self_loops else ""),
    ]
    if rows.zero_weights:
        parts.append(f"{count(rows.zero_weights, 'zero weight')} (no edge)")
    return ", ".join(parts)


def _graph(manifest: Manifest) -> str:
    graph = manifest.graph
    edge = "directed edge" if graph.summary.directed else "edge"
    parts = [
        f"{count(graph.vertices, 'vertex', 'vertices')} with {graph.summary.ids} ids",
        count(graph.edges, f"weighted {edge}" if graph.summary.weighted else edge),
    ]
    if manifest.kind == "result":  # staging does not count them
        parts.append(count(manifest.result.components, "component"))
    return ", ".join(parts)
