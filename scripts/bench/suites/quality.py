"""Q and NMI of our three ways and the peers; and how many ids last when 1% of the edges go.

Graphs may be in any format. Known groups are in a file beside the graph: `NAME.clusters` or `NAME.groups.*`.
"""

import json
from pathlib import Path
from typing import Any

from bench import tables
from bench.jobs import TOOLS, Graph
from bench.process import CHILDREN, run_modmerge, run_python
from bench.workbench import Workbench

PEERS = ("leiden", "plm", "leiden-10")
EDGES = """SELECT s.vertex AS source, t.vertex AS target FROM edges
JOIN vertices s ON s.vertex_id = source_id JOIN vertices t ON t.vertex_id = target_id"""
ORDER = "ORDER BY source_id, target_id"


def run(bench: Workbench) -> list[str]:
    scores, agreement, lasting = [], [], []
    for graph in [*bench.given(), *(Graph(path.name, path.absolute()) for path in bench.quality_files)] or [
        bench.generated("social", 100_000)
    ]:
        with bench.scratch() as scratch:
            refined = _refine(graph.path, scratch / "refine")
            run_modmerge("sql", scratch / "refine", f"{EDGES} {ORDER}", "-o", scratch / "edges.parquet")
            alone = _refine(graph.path, scratch / "alone", "--no-dendrogram")
            peers = [_peer(peer, scratch) for peer in PEERS]
            figures = [refined["greedy_modularity"], refined["modularity"], alone["modularity"], *peers]
            scores.append([graph.name, *(f"{q:.4f}" for q in figures)])
            if groups := _known_groups(graph.path):
                greedy = "SELECT vertex, greedy_community AS community FROM membership"
                run_modmerge("sql", scratch / "refine", greedy, "-o", scratch / "greedy.parquet")
                found = ["greedy.parquet", "refine", "alone", "leiden.parquet", "plm.parquet"]
                agreement.append([graph.name, *(_nmi(scratch / name, groups) for name in found)])
            if refined["edges"] >= 150_000 * bench.scale:
                lasting.append([graph.name, *_after_a_change(scratch)])
    names = ["Greedy", "--refine", "--no-dendrogram", *(TOOLS[peer] for peer in PEERS)]
    return [
        tables.table(["Q", *names], scores),
        tables.table(["NMI with the known groups", *names[:5]], agreement),
        tables.table(["1% of the edges removed", "Ids kept", "Q with --previous", "Q of a fresh run"], lasting),
    ]


def _refine(edges: Path, output: Path, *flags: str | Path) -> Any:
    return json.loads(run_modmerge("run", edges, "-o", output, "--unweighted", "--refine", "--json", *flags).stdout)


def _peer(peer: str, scratch: Path) -> float:
    child = run_python(CHILDREN / "peer.py", peer, scratch / "edges.parquet", scratch / f"{peer}.parquet")
    return float(json.loads(child.stdout)["modularity"])


def _known_groups(graph: Path) -> Path | None:
    stem = graph.name.partition(".")[0]
    beside = (
        path for path in sorted(graph.parent.iterdir()) if path.name.startswith((f"{stem}.clusters", f"{stem}.groups."))
    )
    return next(beside, None)


def _nmi(found: Path, groups: Path) -> str:
    return f"{json.loads(run_modmerge('compare', found, groups, '--json').stdout)['nmi']:.3f}"


def _after_a_change(scratch: Path) -> list[str]:
    fewer = scratch / "fewer.parquet"
    run_modmerge("sql", scratch / "refine", f"{EDGES} WHERE hash(source_id, target_id) % 100 > 0 {ORDER}", "-o", fewer)
    following, fresh = (
        _refine(fewer, scratch / "next", "--previous", scratch / "refine"),
        _refine(fewer, scratch / "fresh"),
    )
    kept = following["previous"]["kept_vertices"] / following["previous"]["common_vertices"]
    return [f"{kept:.2%}", f"{following['modularity']:.4f}", f"{fresh['modularity']:.4f}"]
