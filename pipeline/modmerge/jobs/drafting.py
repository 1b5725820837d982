"""From a staged graph to the tables of a result: agglomerate, lay out the dendrogram, refine, and describe."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from modmerge.clustering.above import write_community_merges
from modmerge.clustering.agglomeration import agglomerate, terms_of
from modmerge.clustering.footprint import check_room, is_roomy, state_bytes, stride_of
from modmerge.clustering.merge_log import MergeLog
from modmerge.clustering.refining.refiner import Refiner
from modmerge.clustering.refining.shaping import check_possible
from modmerge.clustering.rows import FrozenRows, build_rows
from modmerge.jobs.compiling import compiling_aloud
from modmerge.publishing.communities import Partition, number_communities, write_partition
from modmerge.publishing.dendrogram import BestCut, write_dendrogram
from modmerge.publishing.edgeless import write_edgeless
from modmerge.publishing.levels import write_levels
from modmerge.publishing.succession import Succession
from modmerge.runtime.memory.allowance import trim_heap
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options import resolution_fraction
from modmerge.runtime.usage import Clock
from modmerge.runtime.workspace import LOG, REFINEMENT, Workspace
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import EDGES, Graph, WholeGraph, make_whole
from modmerge.storage.lineage import Lineage
from modmerge.storage.manifest import next_community
from modmerge_kernels.common.machine import Array

_WORTH_A_THREAD = 50_000  # vertices


def draft_result(
    graph: Graph, lineage: Lineage | None, folder: Path, workspace: Workspace, clock: Clock
) -> dict[str, Any]:
    """Write the tables into the folder, and give the manifest's account of them."""
    # What needs no count of the components is checked at once.
    check_possible(
        replace(workspace.options, min_size=None), graph.vertices, *([] if graph.edges else [graph.vertices])
    )
    whole = make_whole(graph, resolution_fraction(workspace.options.resolution))
    for notice in whole.notices:
        workspace.reporter.notice(notice)
    log = MergeLog(workspace.folder / LOG, whole.identity)
    if log.joins:
        workspace.reporter.notice(f"carrying on from an earlier run: {log.joins:,} joins are logged")
    else:
        check_room(whole, workspace.folder)
    workspace.allowance.expect(state_bytes(whole, workspace.options.refine))
    with compiling_aloud(workspace):
        if graph.edges:
            facts = _write_tables(whole, log, lineage, folder, workspace, clock)
        else:
            facts = write_edgeless(graph, lineage, folder, workspace)
    workspace.allowance.advise()
    link_or_copy(graph.folder / EDGES, folder / EDGES)

    notices = [*whole.notices, *facts.pop("notices", ())]
    if small := facts.pop("too_small", 0):
        causes = (
            "a small component"
            + ", or --max-size" * bool(workspace.options.max_size)
            + ", or --communities" * bool(workspace.options.communities)
        )
        notices.append(
            f"{small:,} of the communities stay under --min-size {workspace.options.min_size}, because of {causes}"
        )
        workspace.reporter.notice(notices[-1])
    manifest: dict[str, Any] = {"vertices": graph.vertices, "edges": graph.edges} | facts | graph.description()
    return manifest | {
        "options": manifest["options"] | workspace.options.of_groups("Method"),
        "notices": [*manifest["notices"], *notices],
        "graph": manifest["graph"] | {"total_weight": whole.total // 2 * whole.scale.down / whole.scale.up},
    }


def _write_tables(
    whole: WholeGraph, log: MergeLog, lineage: Lineage | None, folder: Path, workspace: Workspace, clock: Clock
) -> dict[str, Any]:
    options = workspace.options
    with workspace.scratch() as scratch:
        with workspace.scratch() as own:
            rows = _rows_of(whole, workspace, own)
            greedy, final, succession, facts = _cluster(whole, rows, log, lineage, folder, workspace, scratch, clock)
            with workspace.reporter.task("Writing the communities"):
                if succession:
                    final, line = succession.hand_on(final, folder)
                    facts |= line
                modularity = write_partition(whole, rows, final, greedy if options.refine else None, folder, own)
                facts = {"communities": len(final.totals), "modularity": modularity} | facts
        if options.refine:
            with workspace.scratch() as above:
                write_community_merges(whole, folder, next_community(facts), folder / "community_merges.parquet", above)
        if options.depth or options.split_above:
            facts["levels"] = {"count": write_levels(whole, final, folder, workspace), "refined": options.refine}
        if options.min_size and (small := int((final.totals["size"] < options.min_size).sum())):
            facts["too_small"] = small
        return facts


def _rows_of(whole: WholeGraph, workspace: Workspace, scratch: Scratch) -> FrozenRows:
    """The jobs of a sweep share theirs, unless a resolution needs another unit of weight."""
    scratch, built = (scratch, {}) if workspace.shared is None else (workspace.shared.scratch, workspace.shared.rows)
    if whole.scale not in built:
        built.clear()
        scratch.release()
        with workspace.reporter.task("Building rows"):
            built[whole.scale] = build_rows(whole.graph.vertices, whole.batches, stride_of(whole), scratch)
        trim_heap()
    rows: FrozenRows = built[whole.scale]
    return rows


def _cluster(
    whole: WholeGraph,
    rows: FrozenRows,
    log: MergeLog,
    lineage: Lineage | None,
    folder: Path,
    workspace: Workspace,
    scratch: Scratch,
    clock: Clock,
) -> tuple[Partition, Partition, Succession | None, dict[str, Any]]:
    """Write the dendrogram. Gives the greedy's partition and the final one."""
    with ExitStack() as refining:
        refiner, previous_run = None, lineage.run_id if lineage else None
        mending = lineage is not None and lineage.mending
        if workspace.options.refine and not mending:
            refiner = Refiner(whole, rows, previous_run, workspace.folder / REFINEMENT, workspace, scratch)
            refining.enter_context(refiner.scouting())
        labels = scratch.array("labels", np.int32, rows.vertices)
        cut = _dendrogram(whole, rows, log, labels, folder, workspace, clock)
        check_possible(workspace.options, rows.vertices, rows.vertices - cut.steps)
        greedy = final = number_communities(labels, scratch)
        facts: dict[str, Any] = {"components": rows.vertices - cut.steps, "best_step": cut.best_step}
        succession = Succession(lineage, whole.graph, workspace, scratch) if lineage else None
        if refiner:
            clock.begin("refine")
            previous = succession.previous_labels() if succession and previous_run else None
            final = number_communities(refiner.finish(greedy.labels, cut.modularity, previous), scratch)
            facts["greedy_modularity"] = cut.modularity
            clock.begin("publish")
        elif succession and workspace.options.refine:  # the search that found them began from a result that is gone
            final = number_communities(succession.previous_labels(), scratch)
            facts["greedy_modularity"] = cut.modularity
    return greedy, final, succession, facts


def _dendrogram(
    whole: WholeGraph, rows: FrozenRows, log: MergeLog, labels: Array, folder: Path, workspace: Workspace, clock: Clock
) -> BestCut:
    """With a core and memory to spare, the merges are written while they are made."""
    clock.begin("agglomerate")
    with workspace.scratch() as scratch, ThreadPoolExecutor(1) as pool:
        writing = None
        with ExitStack() as following:
            if log.joins == 0 and rows.vertices > _WORTH_A_THREAD and is_roomy(whole, rows, workspace):
                coming = following.enter_context(log.followed())
                writing = pool.submit(write_dendrogram, whole, rows, coming, labels, folder, scratch)
            agglomerate(rows, terms_of(whole), log, workspace)
        clock.begin("publish")
        with workspace.reporter.task("Writing the dendrogram"):
            return writing.result() if writing else write_dendrogram(whole, rows, log, labels, folder, scratch)
