"""One job, from its inputs to the published folder. Each stage starts from what the one before it left on disk."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from modmerge.jobs.destinations import destination_for
from modmerge.jobs.planning import Kind, Plan, plan_job
from modmerge.runtime import system
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options import GUIDES, Options
from modmerge.runtime.options.objectives import CPM
from modmerge.runtime.progress import Reporter
from modmerge.runtime.usage import Clock, Peaks
from modmerge.runtime.workspace import Shared, Workspace
from modmerge.staging.graph_source import GraphSource, clear_staged, find_graph_source, input_names
from modmerge.storage.destination import Destination
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import EDGES
from modmerge.storage.lineage import Lineage, find_lineage
from modmerge.storage.manifest import new_manifest, seal

if TYPE_CHECKING:
    from modmerge.jobs.methods.guides import Guide


class Outcome(NamedTuple):
    manifest: dict[str, Any]
    up_to_date: bool


class Hold(NamedTuple):
    """A destination that no other run can write, and what measures this one."""

    destination: Destination
    clock: Clock
    peaks: Peaks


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
        if destination.draft.parent.is_dir() or destination.work.is_dir():
            with destination.held():
                pass  # a kill while publishing may have taken an input out of the result; this puts it back
        source = find_graph_source(edges, options)
        spare_inputs(input_names(source), destination)
        with holding(destination, clock) as held:
            workspace = Workspace(options, reporter, budget, destination.work, shared)
            lineage = find_lineage(options, destination)
            outcome = carry_out(kind, source, held, lineage, workspace)
    return outcome


@contextmanager
def holding(destination: Destination, clock: Clock) -> Iterator[Hold]:
    peaks = Peaks([destination.work, destination.draft])
    with destination.held(), peaks.watching():
        yield Hold(destination, clock, peaks)


def carry_out(
    kind: Kind,
    source: GraphSource,
    held: Hold,
    lineage: Lineage | None,
    workspace: Workspace,
    revise: Callable[[Plan, dict[str, str]], Plan] = lambda plan, digests: plan,
) -> Outcome:
    """`revise` may change the plan once the graph is staged. It also gets the digests of `--start` and `--pin`."""
    destination, clock, peaks = held
    with workspace.scratch() as scratch:
        guides = _read_guides(workspace, scratch)
        digests = {guide.option: guide.digest for guide in guides}
        found = plan_job(kind, source, destination, lineage, digests, workspace)
        if isinstance(found, Plan):
            destination.draft.mkdir(exist_ok=True)
            facts = _draft(kind, revise(found, digests), guides, destination.draft, workspace, clock)
            facts |= {key: list(map(masked, facts[key])) for key in ("notices", "doubts") if key in facts}
            manifest = new_manifest(kind, facts) | {"seconds": clock.seconds(), "peak": peaks.so_far()}
            manifest = seal(destination.draft, manifest, known={EDGES: found.graph.manifest["checksums"][EDGES]})
            outcome = Outcome(destination.publish(manifest), up_to_date=False)
        else:
            outcome = Outcome(found, up_to_date=True)
    clear_work(workspace)
    return outcome


def clear_work(workspace: Workspace) -> None:
    system.memory.end_discarded()
    workspace.drop_checkpoints()
    clear_staged(workspace.folder)


def _read_guides(workspace: Workspace, scratch: Scratch) -> list["Guide"]:
    if not (given := [name for name in GUIDES if getattr(workspace.options, name) is not None]):
        return []
    from modmerge.jobs.methods.guides import Guide  # which loads LLVM

    return [Guide.read(name, workspace, scratch) for name in given]


def spare_inputs(names: list[str], destination: Destination) -> None:
    folder = Path(destination.name).resolve()
    for name in names:
        path = Path(os.path.realpath(name))
        if path.parent == folder and path.name in (destination.existing() or {}).get("files", ()):
            raise InputError(f"{name} is a table of {destination.name}, so it would be replaced; name another --output")


def _draft(
    kind: Kind, plan: Plan, guides: list["Guide"], folder: Path, workspace: Workspace, clock: Clock
) -> dict[str, Any]:
    if kind == "result":
        from modmerge.jobs.drafting import draft_result

        return draft_result(*plan, guides, folder, workspace, clock)
    for name in plan.graph.files:
        link_or_copy(plan.graph.folder / name, folder / name)
    return plan.graph.description()
