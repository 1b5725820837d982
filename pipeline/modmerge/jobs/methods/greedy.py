"""The exact greedy: the whole dendrogram, and its best cut."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np

from modmerge.clustering.agglomeration import agglomerate
from modmerge.clustering.footprint import Needs, check_room, is_roomy
from modmerge.clustering.merge_log import MergeLog
from modmerge.clustering.objectives import terms_of
from modmerge.clustering.refining.shaping import check_possible
from modmerge.jobs.methods.method import Draft, Found, Method
from modmerge.publishing.dendrogram import BestCut, write_dendrogram
from modmerge.publishing.partition import number_communities
from modmerge.runtime.workspace import LOG
from modmerge_kernels.common.machine import Array

_WORTH_A_THREAD = 50_000  # vertices


def open_log(draft: Draft) -> MergeLog:
    log = MergeLog(draft.workspace.folder / LOG, draft.whole.identity)
    if log.joins:
        draft.workspace.reporter.notice(f"carrying on from an earlier run: {log.joins:,} joins are logged")
    else:
        check_room(draft.whole, draft.workspace.folder)
    return log


def best_cut(draft: Draft, log: MergeLog) -> tuple[Found, BestCut]:
    """Write the dendrogram, and give its best cut with its scores."""
    vertices = draft.rows.vertices
    labels = draft.scratch.array("labels", np.int32, vertices)
    cut = _dendrogram(draft, log, labels)
    check_possible(draft.workspace.options, vertices, components := vertices - cut.steps)
    facts = {"components": components, "best_step": cut.best_step}
    return Found(number_communities(labels, draft.scratch), facts), cut


def _dendrogram(draft: Draft, log: MergeLog, labels: Array) -> BestCut:
    """With a core and memory to spare, the merges are written while they are made."""
    whole, rows, folder, workspace = draft.whole, draft.rows, draft.folder, draft.workspace
    draft.clock.begin("agglomerate")
    with workspace.scratch() as scratch, ThreadPoolExecutor(1) as pool:
        writing = None
        with ExitStack() as following:
            if log.joins == 0 and rows.vertices > _WORTH_A_THREAD and is_roomy(whole, rows, draft.needs, workspace):
                coming = following.enter_context(log.followed())
                writing = pool.submit(write_dendrogram, whole, rows, coming, labels, folder, scratch)
            agglomerate(rows, terms_of(whole), log, workspace)
        draft.clock.begin("publish")
        with workspace.reporter.task("Writing the dendrogram"):
            return writing.result() if writing else write_dendrogram(whole, rows, log, labels, folder, scratch)


def _find(draft: Draft) -> Found:
    return best_cut(draft, open_log(draft))[0]


GREEDY = Method(_find, dendrogram=True, refines=False, needs=Needs(), kernels=("plain",), effort=1)
