"""The Q of chance of any result. One of a release before 0.3.0 does not store it."""

from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import StagedGraph
from modmerge.storage.result import StoredResult, check_table


def chance_of(result: StoredResult, scratch: Scratch) -> float | None:
    manifest = result.manifest
    if manifest.states_chance or not manifest.graph.edges:
        return manifest.result.chance_modularity
    from modmerge.clustering.integer_weights import integer_weights  # these load numba
    from modmerge.clustering.trust.chance import chance_quality

    for table in ("vertices", "edges"):
        check_table(result, table)
    graph = StagedGraph.of(result.path, manifest)
    return chance_quality(graph, integer_weights(graph, manifest.problem), manifest.problem, scratch)
