"""One job, from its inputs to the published folder. Each stage starts from what the one before it left on disk."""

import os
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from modmerge.jobs.destinations import destination_for
from modmerge.jobs.planning import Kind, Plan, plan_job
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.options import Options
from modmerge.runtime.options.objectives import CPM
from modmerge.runtime.progress import Reporter
from modmerge.runtime.usage import Clock, Peaks
from modmerge.runtime.workspace import Shared, Workspace
from modmerge.staging.graph_source import clear_staged, find_graph_source, input_names
from modmerge.storage.destination import Destination
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import EDGES, VERTICES, Graph
from modmerge.storage.lineage import Lineage, find_lineage
from modmerge.storage.manifest import new_manifest, seal


class Outcome(NamedTuple):
    manifest: dict[str, Any]
    up_to_date: bool


def run_job(
    edges: object, output: str | os.PathLike[str], options: Options, reporter: Reporter, shared: Shared | None = None
) -> Outcome:
    if options.vertex_weight is not None and options.goal is not CPM:
        raise InputError(f"--vertex-weight has no meaning with --objective {options.objective}; give --objective cpm")
    return _job("result", edges, output, options, reporter, shared)


def stage_job(edges: object, output: str | os.PathLike[str], options: Options, reporter: Reporter) -> Outcome:
    return _job("graph", edges, output, options, reporter)


def _job(
    kind: Kind,
    edges: object,
    output: str | os.PathLike[str],
    options: Options,
    reporter: Reporter,
    shared: Shared | None = None,
) -> Outcome:
    clock = Clock()
    budget = choose_budget(options.memory, options.threads)
    with storage_failures():
        destination = destination_for(output, options.work_dir)
        if destination.draft.parent.is_dir():
            with destination.held():
                pass  # a kill while publishing may have taken an input out of the result; this puts it back
        source = find_graph_source(edges, options)
        _spare_inputs(input_names(source), destination)
        peaks = Peaks([destination.work, destination.draft])
        with destination.held(), peaks.watching():
            workspace = Workspace(options, reporter, budget, destination.work, shared)
            lineage = find_lineage(options, destination)
            found = plan_job(kind, source, destination, lineage, workspace)
            if isinstance(found, Plan):
                destination.draft.mkdir(exist_ok=True)
                manifest = new_manifest(kind, _draft(kind, *found, destination.draft, workspace, clock))
                manifest |= {"seconds": clock.seconds(), "peak": peaks.so_far()}
                manifest = seal(destination.draft, manifest, known={EDGES: found.graph.manifest["checksums"][EDGES]})
                outcome = Outcome(destination.publish(manifest), up_to_date=False)
            else:
                outcome = Outcome(found, up_to_date=True)
            workspace.drop_checkpoints()
            clear_staged(workspace.folder)
    if kind == "result" and (ending := Path(destination.name).suffix.lower()) in (".csv", ".json", ".txt", ".xlsx"):
        reporter.notice(
            f"{destination.name} is a folder of tables; for one file of the communities, run "
            f'`modmerge sql {shlex.quote(destination.name)} "FROM membership" -o membership{ending}`'
        )
    return outcome


def _spare_inputs(names: list[str], destination: Destination) -> None:
    folder = Path(destination.name).resolve()
    for name in names:
        path = Path(os.path.realpath(name))
        if path.parent == folder and path.name in (destination.existing() or {}).get("files", ()):
            raise InputError(f"{name} is a table of {destination.name}, so it would be replaced; name another --output")


def _draft(
    kind: Kind, graph: Graph, lineage: Lineage | None, folder: Path, workspace: Workspace, clock: Clock
) -> dict[str, Any]:
    if kind == "result":
        from modmerge.jobs.drafting import draft_result

        return draft_result(graph, lineage, folder, workspace, clock)
    for name in (VERTICES, EDGES):
        link_or_copy(graph.folder / name, folder / name)
    return graph.description()
