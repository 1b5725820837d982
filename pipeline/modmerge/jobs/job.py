"""A job, from its input to the published folder. Each step starts from what the one before it left on disk."""

from modmerge.jobs.guides import read_guides
from modmerge.jobs.running import Outcome, Run, Shared, Staging, running
from modmerge.jobs.status import Output, State
from modmerge.runtime.batches.held import HeldEdges
from modmerge.runtime.progress import Reporter
from modmerge.spec.job import Job
from modmerge.staging.graph_source import GraphSource
from modmerge.storage.destination import Location
from modmerge.storage.folders import link_or_copy
from modmerge.storage.lineage import Lineage, find_lineage
from modmerge.storage.manifest import Manifest


def make_result(source: GraphSource, lineage: Lineage | None, run: Run) -> Outcome:
    """Stage the graph, search it, and publish the tables, unless the output is up to date."""
    problem, guides = run.job.problem, read_guides(run)
    run.workspace.held_edges = HeldEdges(run.workspace.allowance)
    staging = Staging(source, run, then_import="modmerge.jobs.drafting")
    output = Output("result", staging, run, guides, lineage)

    status = output.settled_status()
    if status.state is State.UP_TO_DATE:
        return run.keep(status.manifest)
    graph = staging.graph()

    from modmerge.clustering.search import search  # these load numba, which an up-to-date job does without
    from modmerge.jobs.drafting import Draft

    with Draft(graph, guides, output.lineage_for(status), run) as draft:
        found = search(draft.adjacency, problem, draft.start(), draft.work()) if graph.edges else None
        result = draft.write_tables(found)
    outcome = run.publish(Manifest.of_result(draft.graph_facts, draft.problem, result, run.usage()), graph)
    return outcome._replace(largest=draft.largest)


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
