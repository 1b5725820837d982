"""One job, from its inputs to the published folder. Each stage starts from what the one before it left on disk."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

from modmerge.jobs.destinations import destination_for
from modmerge.runtime.clock import Clock
from modmerge.runtime.errors import InputError
from modmerge.runtime.failures import storage_failures
from modmerge.runtime.options import Options
from modmerge.runtime.peaks import Peaks
from modmerge.runtime.progress import Reporter
from modmerge.runtime.resources import choose_budget
from modmerge.runtime.workshop import LOG, REFINEMENT, Shared, Workshop
from modmerge.staging.supply import Supply, clear_staged, find_supply, input_names
from modmerge.storage.destination import Destination
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import EDGES, VERTICES, Graph
from modmerge.storage.lineage import Lineage, find_lineage, follows
from modmerge.storage.manifest import new_manifest, seal

Kind = Literal["result", "graph"]
_DRAFTING = "modmerge.jobs.drafting"


class Outcome(NamedTuple):
    manifest: dict[str, Any]
    up_to_date: bool


def run_job(
    edges: object, output: str | os.PathLike[str], options: Options, reporter: Reporter, shared: Shared | None = None
) -> Outcome:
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
        supply = find_supply(edges, options)
        _spare_inputs(input_names(supply), destination)
        peaks = Peaks([destination.work, destination.draft])
        with destination.held(), peaks.watching():
            shop = Workshop(options, reporter, budget, destination.work, shared)
            lineage = find_lineage(options, destination)
            found = _graph_unless_current(kind, supply, destination, lineage, shop)
            if isinstance(found, Graph):
                destination.draft.mkdir(exist_ok=True)
                manifest = new_manifest(kind) | _draft(kind, found, lineage, destination.draft, shop, clock)
                manifest = seal(destination.draft, manifest | {"seconds": clock.seconds(), "peak": peaks.so_far()})
                outcome = Outcome(destination.publish(manifest), up_to_date=False)
            else:
                outcome = Outcome(found, up_to_date=True)
            for checkpoint in (LOG, REFINEMENT):
                (shop.folder / checkpoint).unlink(missing_ok=True)
            clear_staged(shop.folder)
    return outcome


def _graph_unless_current(
    kind: Kind, supply: Supply, destination: Destination, lineage: Lineage | None, shop: Workshop
) -> Graph | dict[str, Any]:
    """The staged graph, or else the manifest of a folder that is up to date."""
    identity = supply.identity()
    if current := _current(kind, destination, identity, lineage, shop.options):
        return current
    with ThreadPoolExecutor(1) as pool:
        if kind == "result" and _DRAFTING not in sys.modules:  # numba's import can pass while the graph is staged
            pool.submit(import_module, _DRAFTING)
        graph = supply.staged(identity, shop)
    if identity is None:  # the input could be read only once, so it is known by what it gave
        return _current(kind, destination, graph.manifest["input_digest"], lineage, shop.options) or graph
    return graph


def _spare_inputs(names: list[str], destination: Destination) -> None:
    folder = Path(destination.name).resolve()
    for name in names:
        path = Path(os.path.realpath(name))
        if path.parent == folder and path.name in (destination.existing() or {}).get("files", ()):
            raise InputError(f"{name} is a table of {destination.name}, so it would be replaced; name another --output")


def _current(
    kind: Kind, destination: Destination, identity: str | None, lineage: Lineage | None, options: Options
) -> dict[str, Any] | None:
    """The manifest of a folder that is up to date. Refuses to go on if another is in the way."""
    old = destination.existing()
    if old is not None and old["kind"] != kind:
        raise InputError(f"{destination.name} holds a {old['kind']}, not a {kind}; name another --output")
    if old is None or identity is None:
        return None
    same_input = old.get("input_digest") == identity
    then, now = (
        given.chosen("Method") | {"previous": None} for given in (Options.stored(old.get("options", {})), options)
    )
    same = same_input and then == now and follows(old, lineage)
    if not (same or options.overwrite):
        cause = "other options" if same_input else "other input or input options"
        raise InputError(f"{destination.name} holds a {kind} made from {cause}; give --overwrite to replace it")
    return old if same and destination.is_whole(old) else None


def _draft(
    kind: Kind, graph: Graph, lineage: Lineage | None, folder: Path, shop: Workshop, clock: Clock
) -> dict[str, Any]:
    if kind == "result":
        from modmerge.jobs.drafting import draft_result

        return draft_result(graph, lineage, folder, shop, clock)
    for name in (VERTICES, EDGES):
        link_or_copy(graph.folder / name, folder / name, link=shop.owns(graph.folder))
    return graph.description()
