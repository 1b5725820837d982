"""Whether the Q of chance, stability and confidence are right, and what they cost.

Each graph of `--quality` is also rewired whole, by NetworKit's Curveball, with its weights shuffled. A name that begins
with one of `OBJECTIVES` is read under that objective.
"""

import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa

import modmerge
from bench import tables
from bench.process import run_modmerge
from bench.workbench import Workbench
from modmerge.clustering.integer_weights import integer_weights
from modmerge.clustering.trust.chance import chance_quality
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import StagedGraph

OBJECTIVES = {"polblogs": "directed", "wiki-Vote": "directed", "openflights": "two-mode", "bitcoin": "signed"}
VERTICES, GROUPS, MIXED = 20_000, 20, 0.3
TRADES = 20  # of each vertex, in Curveball
MEAN_STABILITY = "SELECT sum(size * stability) / sum(size) FROM communities"


def run(bench: Workbench) -> list[str]:
    noise = [_noise(bench, degree, weights) for degree in (4, 12) for weights in (None, "counts", "real", "cents")]
    real = [_beside_rewired(path) for path in bench.quality_files]
    return [
        tables.table(["Random graph", "Q", "By chance", "Notice", "Mean stability"], noise),
        tables.table(["Graph", "Objective", "Q", "By chance", "Rewired whole", "Notice"], real),
        _planted(max(5 * GROUPS, round(VERTICES * bench.scale))),
        _costs(bench),
    ]


def _has_notice(result: modmerge.Result) -> str:
    return "yes" if any("chance" in text for text in result.manifest["notices"]) else "no"


def _noise(bench: Workbench, degree: int, weights: str | None) -> list[str]:
    graph = bench.generated("random", VERTICES, degree, None if weights is None else ("hashed", weights))
    result = modmerge.run(graph.path, confidence=True, quiet=True)
    figures = (f"{value:.3f}" for value in (result.quality, result.chance_modularity))
    return [graph.name, *figures, _has_notice(result), f"{result.sql(MEAN_STABILITY)[0][0].as_py():.2f}"]


def _beside_rewired(path: Path) -> list[str]:
    import networkit

    objective = next((own for stem, own in OBJECTIVES.items() if path.name.startswith(stem)), "modularity")
    options: dict[str, Any] = {"objective": objective, "dendrogram": False, "quiet": True, "strict": False}
    result = modmerge.run(path, **options)
    source, target, weight = (column.to_numpy() for column in result.edges.columns)
    is_loop, has_order = source == target, objective in ("directed", "two-mode")  # whose left ids come first
    graph = networkit.Graph(result.manifest["vertices"], directed=has_order)
    graph.addEdges((source[~is_loop].astype(np.uint64), target[~is_loop].astype(np.uint64)))
    networkit.setSeed(1, False)
    trades = networkit.randomization.GlobalCurveball(graph, TRADES, degreePreservingShufflePreprocessing=True)
    ends = np.fromiter(trades.run().getGraph().iterEdges(), np.dtype((np.int64, 2)))
    columns = [np.append(end, source[is_loop]) for end in ends.T]
    shuffled = np.append(np.random.default_rng(1).permutation(weight[~is_loop]), weight[is_loop])
    whole = modmerge.run(pa.table([*columns, shuffled], ["source", "target", "weight"]), **options)
    figures = (f"{value:.3f}" for value in (result.quality, result.chance_modularity, whole.quality))
    return [path.name, objective, *figures, _has_notice(result)]


def _planted(vertices: int) -> str:
    """Of degree 5. A vertex is rightly placed if most of its community is of its group."""
    from scipy.stats import mannwhitneyu

    random, size = np.random.default_rng(1), vertices // GROUPS
    source = random.integers(size * GROUPS, size=5 * vertices // 2)
    anywhere, near = random.integers(size * GROUPS, size=len(source)), random.integers(size, size=len(source))
    target = np.where(random.random(len(source)) < MIXED, anywhere, source // size * size + near)
    result = modmerge.run(pa.table({"source": source, "target": target}), confidence=True, quiet=True)
    placed = result.sql(
        f"SELECT confidence, vertex // {size} = mode(vertex // {size}) OVER (PARTITION BY community) FROM membership"
    )
    confidence, is_right = (column.to_numpy() for column in placed.columns)
    area = mannwhitneyu(confidence[is_right], confidence[~is_right]).statistic / is_right.sum() / (~is_right).sum()
    row = [f"{vertices:,}", f"{is_right.mean():.1%}", f"{result.sql(MEAN_STABILITY)[0][0].as_py():.2f}", f"{area:.3f}"]
    return tables.table(["Planted vertices", "Rightly placed", "Mean stability", "Area under the ROC curve"], [row])


def _costs(bench: Workbench) -> str:
    rows = []
    for graph in (bench.generated("social", 1_000_000), bench.generated("random", 10_000, 6)):
        plain, confident, chance = [], [], []
        for _ in range(bench.repeats):
            with bench.scratch() as scratch:
                command = "run", graph.path, "--no-dendrogram", "--json", "-o"
                plain.append(run_modmerge(*command, scratch / "plain").seconds)
                confident.append(run_modmerge(*command, scratch / "confident", "--confidence").seconds)
                chance.append(_seconds_of_chance(scratch / "plain"))
        seconds = [median(own) for own in (plain, chance, confident)]
        ratios = f"{seconds[1] / seconds[0]:.1%}", f"{seconds[2] / seconds[0]:.2f}"
        rows.append([graph.name, *(f"{own:.3f}" for own in seconds), *ratios])
    header = ["Graph", "--no-dendrogram, s", "Of that, chance", "With --confidence", "Chance / run", "With / without"]
    return tables.table(header, rows)


def _seconds_of_chance(result: Path) -> float:
    """With a pass of its own over the edges, which a run does without."""
    graph = StagedGraph.open(result)
    weights, started = integer_weights(graph, graph.manifest.problem), time.perf_counter()
    chance_quality(graph, weights, graph.manifest.problem, Scratch.in_memory())
    return time.perf_counter() - started
