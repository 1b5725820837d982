"""The lines that end a run."""

from typing import Any

from modmerge.reporters import printable

_INPUTS_SHOWN = 5
_REPEATS = {"once": "counted once", "sum": "added up", "max": "largest weight kept"}


def summarize(manifest: dict[str, Any], output: str, up_to_date: bool) -> str:
    found = f"{count(manifest['communities'], 'community', 'communities')}, Q = {manifest['modularity']:.6f}"
    if up_to_date:
        return printable(f"{output} is up to date: {found}") + "\n"

    from modmerge.reading import describe

    inputs, seconds = manifest["inputs"], manifest["seconds"]
    lines = [("Read", describe(record)) for record in inputs[:_INPUTS_SHOWN]]
    if len(inputs) > _INPUTS_SHOWN:
        lines.append(("Read", f"{len(inputs) - _INPUTS_SHOWN:,} more, listed in the manifest"))
    stages = ", ".join(f"{stage} {spent:.2f} s" for stage, spent in seconds.items() if stage != "total")
    lines += [
        ("Met", _met(manifest)),
        ("Graph", _graph(manifest)),
        ("Found", found),
        ("Time", f"{seconds['total']:.2f} s: {stages}"),
        ("Result", output),
    ]
    return "".join(f"{label:<8}{printable(text)}\n" for label, text in lines)


def count(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _met(manifest: dict[str, Any]) -> str:
    graph = manifest["graph"]
    loops = "dropped" if manifest["options"].get("self_loops") == "drop" else "kept"
    parts = [
        count(graph["repeats"], "repeat") + (f" ({_REPEATS[graph['duplicates']]})" if graph["repeats"] else ""),
        count(graph["self_loops"], "self-loop") + (f" ({loops})" if graph["self_loops"] else ""),
    ]
    if graph["zero_weights"]:
        parts.append(f"{count(graph['zero_weights'], 'zero weight')} (no edge)")
    return ", ".join(parts)


def _graph(manifest: dict[str, Any]) -> str:
    graph = manifest["graph"]
    return (
        f"{count(manifest['vertices'], 'vertex', 'vertices')} with {graph['ids']} ids, "
        f"{count(manifest['edges'], 'weighted edge' if graph['weighted'] else 'edge')}, "
        f"{count(manifest['components'], 'component')}"
    )
