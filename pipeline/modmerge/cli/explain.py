"""`modmerge explain`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from modmerge.cli.summary import count
from modmerge.runtime.progress.reporters import printable
from modmerge.spec.objectives import OBJECTIVES

if TYPE_CHECKING:
    from modmerge.using.explaining.path import Connection
    from modmerge.using.explaining.vertex import Explanation, NamedVertex


def explain(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    vertex: Annotated[
        str, typer.Argument(metavar="VERTEX", help="Its id or its label. Put -- before one that starts with -.")
    ],
    other: Annotated[
        str | None,
        typer.Argument(metavar="[OTHER]", help="A second vertex, to see why the two are linked.", show_default=False),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Say where a vertex is, which communities pull on it, and what a move would cost; or why two are linked."""
    from modmerge.storage.opening import open_result
    from modmerge.using.explaining.vertex import explain as explain_vertex

    if other is not None:
        from modmerge.jobs.explaining import explain_link

        connection = explain_link(open_result(result), vertex, other)
        print(json.dumps(connection, indent=2) if as_json else _path(connection))
        return
    found = explain_vertex(open_result(result), vertex)
    print(json.dumps(found, indent=2) if as_json else _summary(found))


def _name(row: "NamedVertex") -> str:
    return f"{row['vertex']}" + (f" ({row['label']})" if row.get("label") else "")


def _path(found: "Connection") -> str:
    places = [f"{_name(row)}, in community {row['community']}" for row in found["vertices"]]
    if not found["connected"]:
        return "\n".join(map(printable, [*places, "No path joins them."]))
    lines = [places[0]]
    for step, place in zip(found["steps"], places[1:], strict=True):
        lines.append(f"  | weight {step['weight']:g}")
        values = step.get("values", [])
        lines += [f"  | {own['column']} {own['value']!r}, which {own['vertices']:,} vertices hold" for own in values]
        if more := step.get("shared", 0) - len(values):
            lines.append(f"  | and {more:,} more")
        lines.append(place)
    if "without_values" in found:
        lines.append(f"The shared values are not shown: {found['without_values']}.")
    return "\n".join(map(printable, lines))


def _summary(found: "Explanation") -> str:
    title = OBJECTIVES[found["objective"]].title
    pulls = [
        f"community {pull['community']} of {count(pull['size'], 'vertex', 'vertices')}, weight {pull['weight']:g}; "
        f"a move would {'cost' if pull['cost'] >= 0 else 'gain'} {abs(pull['cost']):.3g} of {title}"
        for pull in found["pulls"]
    ]
    sureness = []
    if "confidence" in found:
        sureness.append(f"{found['confidence']:.2f}; its community's stability is {found['stability']:.2f}")
    sections = {
        "Vertex": [_name(found)],
        "Community": [f"{found['community']}, of {count(found['community_size'], 'vertex', 'vertices')}"],
        "Confidence": sureness,
        "Levels": [" > ".join(map(str, found["levels"]))] if len(found["levels"]) > 1 else [],
        "Inside": [f"weight {found['internal_weight']:g} of its degree {found['degree']:g}"],
        "Pulled by": pulls or ["no other community"],
        "Neighbours": [
            f"{_name(row)}, in community {row['community']}, weight {row['weight']:g}" for row in found["neighbours"]
        ],
    }
    return "\n".join(
        f"{'' if at else heading:<12}{printable(line)}"
        for heading, lines in sections.items()
        for at, line in enumerate(lines)
    )
