"""`modmerge explain`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from modmerge.cli.summary import count
from modmerge.runtime.progress.reporters import printable
from modmerge.spec.objectives import OBJECTIVES

if TYPE_CHECKING:
    from modmerge.using.explaining.vertex import Explanation, NamedVertex


def explain(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    vertex: Annotated[
        str, typer.Argument(metavar="VERTEX", help="Its id or its label. Put -- before one that starts with -.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Say where a vertex is, which communities pull on it, and what a move would cost."""
    from modmerge.storage.opening import open_result
    from modmerge.using.explaining.vertex import explain as explain_vertex

    found = explain_vertex(open_result(result), vertex)
    print(json.dumps(found, indent=2) if as_json else _summary(found))


def _summary(found: "Explanation") -> str:
    def name(row: "NamedVertex") -> str:
        return f"{row['vertex']}" + (f" ({row['label']})" if row.get("label") else "")

    title = OBJECTIVES[found["objective"]].title
    pulls = [
        f"community {pull['community']} of {count(pull['size'], 'vertex', 'vertices')}, weight {pull['weight']:g}; "
        f"a move would {'cost' if pull['cost'] >= 0 else 'gain'} {abs(pull['cost']):.3g} of {title}"
        for pull in found["pulls"]
    ]
    sections = {
        "Vertex": [name(found)],
        "Community": [f"{found['community']}, of {count(found['community_size'], 'vertex', 'vertices')}"],
        "Levels": [" > ".join(map(str, found["levels"]))] if len(found["levels"]) > 1 else [],
        "Inside": [f"weight {found['internal_weight']:g} of its degree {found['degree']:g}"],
        "Pulled by": pulls or ["no other community"],
        "Neighbours": [
            f"{name(row)}, in community {row['community']}, weight {row['weight']:g}" for row in found["neighbours"]
        ],
    }
    return "\n".join(
        f"{'' if at else heading:<12}{printable(line)}"
        for heading, lines in sections.items()
        for at, line in enumerate(lines)
    )
