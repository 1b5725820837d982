"""A job, from its input to the published folder. Each step starts from what the one before it left on disk."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from modmerge.jobs.guides import Guide, read_guides
from modmerge.jobs.running import Outcome, Run, Shared, Staging, running
from modmerge.jobs.status import Output, State
from modmerge.reading.inputs import local_files
from modmerge.runtime.batches.held import HeldEdges
from modmerge.runtime.progress import Reporter
from modmerge.spec.job import Job
from modmerge.staging.graph_source import GraphSource, inputs_of
from modmerge.staging.spark.cluster.session import Cluster
from modmerge.staging.spark.engine import session_of
from modmerge.storage.destination import Location
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import StagedGraph
from modmerge.storage.lineage import Lineage, find_lineage
from modmerge.storage.manifest import Manifest

if TYPE_CHECKING:
    from modmerge.jobs.draft import Draft


def make_result(source: GraphSource, lineage: Lineage | None, run: Run) -> Outcome:
    """Stage the graph, search it, and publish the tables, unless the output is up to date."""
    guides = read_guides(run)
    run.workspace.held_edges = HeldEdges(run.workspace.allowance)
    with _cluster_for(source, run) as cluster:
        staging = Staging(source, run, then_import="modmerge.jobs.drafting", cluster=cluster)
        output = Output("result", staging, run, guides, lineage)

        status = output.settled_status()
        if status.state is State.UP_TO_DATE:
            return run.keep(status.manifest)
        graph = staging.graph()

        with _draft(graph, guides, output.lineage_for(status), run, cluster) as draft:
            result = draft.write_tables(draft.search() if graph.edges else None)
    manifest = Manifest.of_result(draft.graph_facts, draft.problem, result, run.usage())
    return run.publish(manifest, graph, draft.in_parts)._replace(largest=draft.largest)


def _cluster_for(source: GraphSource, run: Run) -> AbstractContextManager[Cluster | None]:
    if not run.job.problem.distributed:
        return nullcontext()
    inputs = inputs_of(source)
    return Cluster(session_of(inputs), sum(local_files(inputs).values()), run.destination.shared(), run.workspace)


def _draft(
    graph: StagedGraph, guides: Sequence[Guide], lineage: Lineage | None, run: Run, cluster: Cluster | None
) -> "Draft":
    if cluster is None or not graph.edges:
        from modmerge.jobs.drafting import LocalDraft  # these load numba, which an up-to-date job does without

        return LocalDraft(graph, guides, lineage, run)
    from modmerge.jobs.distributing import DistributedDraft

    return DistributedDraft(graph, guides, lineage, run, cluster.reach().executors)


def make_graph(source: GraphSource, run: Run) -> Outcome:
    """The same steps without the search."""
    staging = Staging(source, run, then_import="modmerge.staging.local.numbering")

    status = Output("graph", staging, run).settled_status()
    if status.state is State.UP_TO_DATE:
        return run.keep(status.manifest)
    graph = staging.graph()

    run.destination.draft.mkdir(exist_ok=True)
    for name in graph.files:
        link_or_copy(graph.folder / name, run.destination.draft / name)
    return run.publish(Manifest.of_graph(graph.facts, run.usage()), graph)


def run_job(edges: object, output: Location, job: Job, reporter: Reporter, shared: Shared | None = None) -> Outcome:
    with running(edges, output, job, reporter, shared) as (source, run):
        return make_result(source, find_lineage(job.problem.previous, run.destination), run)


def stage_job(edges: object, output: Location, job: Job, reporter: Reporter) -> Outcome:
    with running(edges, output, job, reporter) as (source, run):
        return make_graph(source, run)
