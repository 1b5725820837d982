"""Real graphs from shared values, which are dense and have heavy hubs and fractional weights, beside libreville.

`--tables FOLDER` holds `baskets.parquet`, as for the suite tables. Each further graph is taken as a table too, in which
the neighbours of a vertex are a group. The pairs are sorted, as a query leaves them.
"""

from pathlib import Path

from bench import tables
from bench.jobs import Graph, Job
from bench.process import BenchmarkError, run_modmerge
from bench.workbench import Workbench

NAMED = """
    SELECT s.vertex AS source, t.vertex AS target, weight FROM edges
    JOIN vertices s ON s.vertex_id = source_id JOIN vertices t ON t.vertex_id = target_id"""
NEIGHBOURS = """
    SELECT source_id AS member, target_id AS hub FROM edges UNION ALL SELECT target_id, source_id FROM edges"""


def run(bench: Workbench) -> list[str]:
    if bench.tables is None:
        raise BenchmarkError("the suite dense needs --tables")
    with bench.scratch() as scratch:
        graphs = [_pairs("Baskets", bench.tables / "baskets.parquet", "product_id", "basket_id", scratch / "0")]
        for at, given in enumerate(bench.given(), 1):
            run_modmerge("run", given.path, "-o", result := scratch / f"graph-{at}", "--no-dendrogram")
            run_modmerge("sql", result, NEIGHBOURS, "-o", table := scratch / f"table-{at}.parquet")
            graphs.append(_pairs(f"Neighbours in {given.name}", table, "member", "hub", scratch / str(at)))
        found = [bench.measure(*(Job(tool, graph) for tool in ("alone", "refine", "libreville"))) for graph in graphs]
    rows = [tables.against(peer, own) for *ours, peer in found for own in ours]
    return [tables.measurements(each for own in found for each in own), tables.table(tables.AGAINST, rows)]


def _pairs(name: str, table: Path, link: str, by: str, result: Path) -> Graph:
    run_modmerge("run", table, "--link", link, "--by", by, "--max-group", "10000", "-o", result, "--no-dendrogram")
    run_modmerge("sql", result, f"{NAMED} ORDER BY 1, 2", "-o", path := result.with_suffix(".parquet"))
    return Graph(name, path, weighted=True)
