"""NetworkX's own functions against the same calls with backend="modmerge", conversion included. Each runs once."""

import json

from bench import tables
from bench.process import CHILDREN, run_python
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    rows = []
    calls = [("greedy_modularity_communities", bench.generated("social", 10_000))]
    for function, graph in calls + [("louvain_communities", graph) for graph in bench.given()]:
        (slow, their_q), (quick, our_q) = (
            json.loads(run_python(CHILDREN / "nx_call.py", function, graph.path, name).stdout)
            for name in ("networkx", "modmerge")
        )
        rows.append(
            [
                f"{function}, {graph.name}",
                f"{slow:.2f}",
                f"{quick:.2f}",
                f"{slow / quick:.1f}",
                f"{their_q:.4f}",
                f"{our_q:.4f}",
            ]
        )
    return [tables.table(["Call", "NetworkX, s", "The backend, s", "Ratio", "Its Q", "Our Q"], rows)]
