"""Graphs that are made from tables: by shared values beside a self-join, and by vectors beside scanpy.

`--tables FOLDER` holds the real ones: `baskets.parquet` with `basket_id` and `product_id`, and `fashion.parquet` with
`id`, `vector` and `class`.
"""

import json
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import modmerge
from bench import tables
from bench.jobs import Graph
from bench.process import CHILDREN, BenchmarkError, Finished, run_modmerge, run_python
from bench.suites.capped import describe_runs, measured
from bench.workbench import Workbench

SELF_JOIN = """
    WITH lines AS (
        SELECT *, count(*) OVER (PARTITION BY basket_id) AS size FROM (SELECT DISTINCT basket_id, product_id FROM edges)
    )
    SELECT a.product_id AS source, b.product_id AS target, sum(1 / (a.size - 1)) AS weight
    FROM lines a JOIN lines b ON a.basket_id = b.basket_id AND a.product_id < b.product_id GROUP BY ALL
"""
GROUPS, GROUP_SIZE, COMMUNITY_SIZE, STRANGERS = 54_000, 100, 10_000, 0.1
VECTORS, LENGTH, CLUSTERS = 1_000_000, 64, 100
MEMORY = 2 * 10**9


def real(bench: Workbench) -> list[str]:
    if bench.tables is None:
        raise BenchmarkError("the suite tables needs --tables")
    return [*_baskets(bench, bench.tables / "baskets.parquet"), *_fashion(bench, bench.tables / "fashion.parquet")]


def run(bench: Workbench) -> list[str]:
    header = ["Vectors", "Stage, s", "Whole job, s", "Private memory, MB", "Peak memory, MB", "Recall", "Q"]
    return [tables.table(header, [_many_vectors(bench, spanned) for spanned in (12, LENGTH)]), _many_pairs(bench)]


def _baskets(bench: Workbench, table: Path) -> list[str]:
    ways = {"--by": ["--link", "product_id", "--by", "basket_id"], "--query": ["--query", SELF_JOIN]}
    runs: dict[str, list[Finished]] = {way: [] for way in ways}
    for _ in range(bench.repeats):
        for way, flags in ways.items():
            with bench.scratch() as scratch:
                runs[way].append(run_modmerge("run", table, "-o", scratch / "out", "--json", "--no-dendrogram", *flags))
    found = {way: [json.loads(child.stdout) for child in own] for way, own in runs.items()}
    if len({own[0]["edges"] for own in found.values()}) != 1:
        raise BenchmarkError(f"{table}: the two ways gave different numbers of edges")
    whole = {way: median(child.seconds for child in own) for way, own in runs.items()}
    stage = {way: median(each["seconds"]["stage"] for each in own) for way, own in found.items()}
    rows = [
        [way, f"{own[0]['edges']:,}", f"{stage[way]:.1f}", f"{whole[way]:.1f}", _peak(runs[way]), _q(own[0])]
        for way, own in found.items()
    ]
    ratios = {"staging": stage, "whole job": whole}
    return [
        tables.table([table.name, "Edges", "Stage, s", "Whole job, s", "Peak memory, MB", "Q"], rows),
        tables.ratios({f"--query / --by, {name}": own["--query"] / own["--by"] for name, own in ratios.items()}),
    ]


def _fashion(bench: Workbench, table: Path) -> list[str]:
    classes = modmerge.Labels(table, "class", "id")
    flags = "--link", "id", "--vectors", "vector", "--no-dendrogram", "--json", "--force"
    ours, peers = list[Finished](), list[Finished]()
    with bench.scratch() as scratch:
        scanpy_job = CHILDREN / "scanpy_job.py", table, scratch / "scanpy.parquet"
        if bench.scanpy is not None:
            run_python(*scanpy_job, python=bench.scanpy)  # which fills its cache of compiled code
        for _ in range(bench.repeats):
            ours.append(run_modmerge("run", table, "-o", scratch / "out", *flags))
            if bench.scanpy is not None:
                peers.append(run_python(*scanpy_job, python=bench.scanpy))
        runs = {"modmerge": (ours, modmerge.compare(modmerge.load(scratch / "out"), classes))}
        if peers:
            runs["scanpy"] = peers, modmerge.compare(modmerge.Labels(scanpy_job[2], "community", "id"), classes)
    seconds = {tool: median(child.seconds for child in own) for tool, (own, _) in runs.items()}
    rows = [[tool, f"{seconds[tool]:.1f}", _peak(own), f"{scores['nmi']:.3f}"] for tool, (own, scores) in runs.items()]
    blocks = [
        tables.table([table.name, "Whole job, s", "Peak memory, MB", "NMI with the classes"], rows),
        f"Our recall is {json.loads(ours[0].stdout)['links']['recall']}.",
    ]
    if peers:
        blocks.append(tables.ratios({"scanpy / modmerge": seconds["scanpy"] / seconds["modmerge"]}))
    return blocks


def _many_vectors(bench: Workbench, spanned: int) -> list[str]:
    """Normal clouds that are well apart. The more dimensions they span, the harder a neighbour is to find."""
    count, random = max(CLUSTERS, round(VECTORS * bench.scale)), np.random.default_rng(1)
    centres = 3 * random.standard_normal((CLUSTERS, LENGTH), np.float32)
    axes = np.linalg.qr(random.standard_normal((LENGTH, LENGTH), np.float32))[0][:spanned]
    with bench.scratch() as scratch:
        offsets = random.standard_normal((count, spanned), np.float32) @ axes
        np.save(scratch / "vectors.npy", centres[random.integers(CLUSTERS, size=count)] + offsets)
        flags = "--vectors", scratch / "vectors.npy", "--no-dendrogram", "--json"
        child = run_modmerge("run", "-o", scratch / "out", *flags)
    found = json.loads(child.stdout)
    seconds = [f"{own:.1f}" for own in (found["seconds"]["stage"], child.seconds)]
    memory = [f"{found['peak']['memory_bytes'] / 1e6:,.0f}", _peak([child])]
    return [f"{count:,} of {LENGTH}, spanning {spanned}", *seconds, *memory, str(found["links"]["recall"]), _q(found)]


def _many_pairs(bench: Workbench) -> str:
    """Each value is held by members of one community, and by a few strangers."""
    groups, random = max(1, round(GROUPS * bench.scale)), np.random.default_rng(1)
    communities, shape = max(1, groups // 1080), (groups, GROUP_SIZE)
    home = np.repeat(random.integers(communities, size=(groups, 1)), GROUP_SIZE, axis=1)
    home = np.where(random.random(shape) < STRANGERS, random.integers(communities, size=shape), home)
    members = random.integers(COMMUNITY_SIZE, size=shape) * communities + home
    with bench.scratch() as scratch:
        table = Graph(f"{members.size:,} rows, --memory 2GB", scratch / "groups.parquet")
        pq.write_table(pa.table({"id": members.ravel(), "value": np.arange(groups).repeat(GROUP_SIZE)}), table.path)
        found = measured(table, scratch / "out", "--link", "id", "--by", "value", "--memory", "2GB", cap=MEMORY)
    return describe_runs({table.name: found})


def _peak(children: list[Finished]) -> str:
    return f"{max(child.peak_bytes for child in children) / 1e6:,.0f}"


def _q(manifest: dict[str, float]) -> str:
    return f"{manifest['modularity']:.4f}"
