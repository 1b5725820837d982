"""From a staged graph to the tables of a result: a method finds the communities, and they are described."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from modmerge.clustering.above import write_community_merges
from modmerge.clustering.components import count_components
from modmerge.clustering.footprint import check_room, state_bytes
from modmerge.clustering.refining.shaping import check_possible
from modmerge.jobs.compiling import compiling_aloud
from modmerge.jobs.methods import method_for
from modmerge.jobs.methods.guides import Guide
from modmerge.jobs.methods.method import Draft, Method
from modmerge.jobs.methods.updated import UPDATED
from modmerge.publishing.communities import write_communities, write_membership
from modmerge.publishing.edgeless import write_edgeless
from modmerge.publishing.levels import write_levels
from modmerge.runtime.batches import alongside
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.options.objectives import CPM, MODULARITY
from modmerge.runtime.usage import Clock
from modmerge.runtime.workspace import Workspace
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.graph.whole import WholeGraph, density, make_whole
from modmerge.storage.lineage import Lineage


def draft_result(
    graph: Graph, lineage: Lineage | None, guides: Sequence[Guide], folder: Path, workspace: Workspace, clock: Clock
) -> dict[str, Any]:
    """Write the tables into the folder, and give the manifest's account of them."""
    # What needs no count of the components is checked at once.
    check_possible(
        replace(workspace.options, min_size=None), graph.vertices, *([] if graph.edges else [graph.vertices])
    )
    _need_resolution(graph, workspace.options)
    whole = make_whole(graph, workspace.options)
    for notice in whole.notices:
        workspace.reporter.notice(notice)
    method = UPDATED if lineage and lineage.update else method_for(workspace.options)
    workspace.allowance.expect(state_bytes(whole, method.needs))
    with compiling_aloud(workspace, method.kernels), workspace.scratch() as scratch:
        matches = {guide.option: guide.matched(graph, workspace, scratch) for guide in guides}
        if "pin" in matches and matches["pin"].groups is None:
            workspace = workspace.under(workspace.options.changed(pin=None))
        if graph.edges:
            draft = Draft(
                whole=whole,
                needs=method.needs,
                lineage=lineage,
                guided={option: match.groups for option, match in matches.items() if match.groups},
                guide_digests=[guide.digest for guide in guides],
                folder=folder,
                workspace=workspace,
                clock=clock,
                scratch=scratch,
                row_scratch=workspace.scratch(),
            )
            facts = _write_tables(draft, method)
        else:
            check_room(whole, workspace.folder)
            facts = write_edgeless(graph, lineage, folder, workspace)
    workspace.allowance.advise()
    for name in set(graph.files) - {VERTICES}:
        link_or_copy(graph.folder / name, folder / name)
    facts |= {option: match.facts for option, match in matches.items()}
    if lineage and lineage.update:
        facts.setdefault("update", lineage.update)  # a graph without edges has no search

    notices = [
        *whole.notices,
        *(text for match in matches.values() for text in match.notices),
        *facts.pop("notices", ()),
    ]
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
    if whole.potts and graph.edges and facts["communities"] == graph.vertices > 1:
        notices.append(f"every vertex is alone; give a lower --resolution. The graph's density is {density(graph):.3g}")
        workspace.reporter.notice(notices[-1])
    manifest: dict[str, Any] = {"vertices": graph.vertices, "edges": graph.edges} | facts | graph.description()
    for guide in guides:
        manifest["input_files"] = manifest.get("input_files", {}) | guide.files()
    return manifest | {
        "options": manifest["options"] | workspace.options.of_groups("Method"),
        "notices": [*manifest["notices"], *notices],
        "graph": manifest["graph"] | _weights(whole),
    }


def _need_resolution(graph: Graph, options: Options) -> None:
    if options.goal is CPM and not options.is_given("resolution"):
        raise InputError(
            "--objective cpm needs --resolution, the density at which a community holds together. The whole graph's "
            f"density is {density(graph):.3g}, so give more than that, or try several with "
            "`modmerge sweep --objective cpm`"
        )


def _weights(whole: WholeGraph) -> dict[str, float]:
    sums = {"total_weight": whole.total} | ({"negative_weight": whole.negative} if whole.negative else {})
    return {key: units // 2 * whole.scale.down / whole.scale.up for key, units in sums.items()}


def _write_tables(draft: Draft, method: Method) -> dict[str, Any]:
    whole, folder, workspace, options = draft.whole, draft.folder, draft.workspace, draft.workspace.options
    with draft.row_scratch:
        (partition, facts, greedy), pins = method.find(draft), draft.guided.get("pin")
        with workspace.reporter.task("Writing the communities"):
            if draft.succession:
                partition, line = draft.succession.hand_on(partition, folder)
                facts |= line
            with alongside(write_membership(whole, draft.rows, partition, greedy, folder, not method.dendrogram, pins)):
                facts = (
                    write_communities(whole, draft.rows, partition, folder, draft.row_scratch, method.refines, pins)
                    | facts
                )
    # Under other objectives this table is made on demand: CPM's many communities would make it half of the job.
    if method.refines and whole.objective is MODULARITY:
        with workspace.scratch() as above:
            trees = write_community_merges(whole, folder, facts, folder / "community_merges.parquet", above)
        facts |= {} if pins else {"components": trees}
    if "components" not in facts:
        facts["components"] = count_components(whole.graph, draft.scratch)
    if options.depth or options.split_above:
        facts["levels"] = write_levels(whole, partition, folder, workspace)
    if options.min_size and (small := int((partition.totals["size"] < options.min_size).sum())):
        facts["too_small"] = small
    return facts
