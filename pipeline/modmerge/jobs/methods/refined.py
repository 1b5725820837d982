"""The default: Leiden from the greedy's best cut."""

from modmerge.clustering.footprint import REFINING
from modmerge.jobs.methods.greedy import GREEDY, best_cut, open_log
from modmerge.jobs.methods.method import Draft, Found, Method
from modmerge.publishing.partition import number_communities


def _find(draft: Draft) -> Found:
    log = open_log(draft)
    if draft.mending:
        greedy, cut = best_cut(draft, log)
        labels = draft.labels_to_mend()
    else:
        with draft.refiner() as refiner:
            refiner.scout_aside()
            greedy, cut = best_cut(draft, log)
            draft.clock.begin("refine")
            labels = refiner.finish((greedy.partition.labels, cut.quality), draft.previous_labels())
            draft.clock.begin("publish")
    facts = greedy.facts | {"greedy_modularity": cut.modularity, "greedy_quality": cut.quality}
    return Found(number_communities(labels, draft.scratch), facts, greedy.partition)


REFINED = Method(_find, dendrogram=True, refines=True, needs=REFINING, kernels=(*GREEDY.kernels, "refine"), effort=2)
