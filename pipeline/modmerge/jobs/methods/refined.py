"""`--refine`: Leiden from the greedy's best cut."""

from modmerge.clustering.footprint import REFINING
from modmerge.clustering.refining.refiner import Refiner
from modmerge.jobs.methods.greedy import GREEDY, best_cut, open_log
from modmerge.jobs.methods.method import Draft, Found, Method
from modmerge.publishing.communities import number_communities
from modmerge.runtime.workspace import REFINEMENT


def _find(draft: Draft) -> Found:
    log, workspace = open_log(draft), draft.workspace
    if draft.lineage and draft.lineage.mending:  # its search began from a result that is gone
        greedy, modularity = best_cut(draft, log)
        assert draft.succession is not None
        partition = number_communities(draft.succession.previous_labels(), draft.scratch)
    else:
        previous_run = draft.lineage.run_id if draft.lineage else None
        refiner = Refiner(
            draft.whole, draft.rows, previous_run, workspace.folder / REFINEMENT, workspace, draft.scratch
        )
        with refiner.scouting():
            greedy, modularity = best_cut(draft, log)
            succession = draft.succession
            draft.clock.begin("refine")
            previous = succession.previous_labels() if succession and previous_run else None
            partition = number_communities(refiner.finish(greedy.partition.labels, modularity, previous), draft.scratch)
            draft.clock.begin("publish")
    return Found(partition, greedy.facts | {"greedy_modularity": modularity}, greedy.partition)


REFINED = Method(
    _find, tables=(*GREEDY.tables, "community_merges"), needs=REFINING, kernels=(*GREEDY.kernels, "refine"), effort=2
)
