"""`--no-dendrogram`: Leiden alone, from single vertices or from given groups."""

from modmerge.clustering.components import count_components
from modmerge.clustering.footprint import REFINING, check_room
from modmerge.clustering.refining.shaping import check_possible
from modmerge.jobs.methods.method import Draft, Found, Method
from modmerge.publishing.partition import number_communities


def _find(draft: Draft) -> Found:
    whole, workspace = draft.whole, draft.workspace
    check_room(whole, workspace.folder)
    if workspace.options.communities is not None:
        check_possible(workspace.options, whole.graph.vertices, count_components(whole.graph, draft.scratch))
    if draft.mending:
        labels = draft.labels_to_mend()
    else:
        with draft.refiner() as refiner:
            draft.clock.begin("refine")
            labels = refiner.finish(None, draft.previous_labels(), draft.start_labels())
    draft.clock.begin("publish")
    return Found(number_communities(labels, draft.scratch), {})


LEIDEN = Method(
    _find,
    dendrogram=False,
    refines=True,
    needs=REFINING._replace(greedy=False),
    kernels=("refine",),
    effort=0.7,
)
