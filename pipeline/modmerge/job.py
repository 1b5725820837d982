"""One job, from its inputs to the published folder. Each stage starts from what the one before it left on disk."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

from modmerge.destination import Destination, destination_for
from modmerge.errors import InputError
from modmerge.estimation import check_room
from modmerge.failures import storage_failures
from modmerge.folders import link_or_copy
from modmerge.graph import EDGES, VERTICES, Graph, make_whole
from modmerge.manifest import new_manifest, seal
from modmerge.options import Options, resolution_fraction
from modmerge.peaks import Peaks
from modmerge.progress import Reporter
from modmerge.resources import choose_budget
from modmerge.staging.supply import clear_staged, find_supply, input_names
from modmerge.workshop import Workshop

LOG = "merges.log"
Kind = Literal["result", "graph"]


class Outcome(NamedTuple):
    manifest: dict[str, Any]
    up_to_date: bool


@dataclass
class _Clock:
    started: float
    joining: float = 0.0
    joined: float | None = None

    def seconds(self) -> dict[str, float]:
        now = time.perf_counter()
        spent = {"stage": (self.joined or now) - self.joining - self.started}
        if self.joined is not None:
            spent |= {"agglomerate": self.joining, "publish": now - self.joined}
        return {name: round(seconds, 4) for name, seconds in (spent | {"total": now - self.started}).items()}


def run_job(edges: object, output: str | os.PathLike[str], options: Options, reporter: Reporter) -> Outcome:
    return _job("result", _draft_result, edges, output, options, reporter)


def stage_job(edges: object, output: str | os.PathLike[str], options: Options, reporter: Reporter) -> Outcome:
    return _job("graph", _draft_graph, edges, output, options, reporter)


def _job(
    kind: Kind,
    draft: Callable[[Graph, Path, Workshop, _Clock], dict[str, Any]],
    edges: object,
    output: str | os.PathLike[str],
    options: Options,
    reporter: Reporter,
) -> Outcome:
    clock = _Clock(time.perf_counter())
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
            shop = Workshop(options, reporter, budget, destination.work)
            identity = supply.identity()
            current = _current(kind, destination, identity, options)
            if current is None:
                if kind == "result":
                    # Importing numba takes a quarter of a second, which can pass while DuckDB stages.
                    threading.Thread(target=import_module, args=("modmerge_kernels.greedy",)).start()
                graph = supply.staged(identity, shop)
                if identity is None:  # the input could be read only once, so it is known by what it gave
                    current = _current(kind, destination, graph.manifest["input_digest"], options)
            manifest = current
            if manifest is None:
                destination.draft.mkdir(exist_ok=True)
                manifest = new_manifest(kind) | draft(graph, destination.draft, shop, clock)
                manifest = seal(destination.draft, manifest | {"seconds": clock.seconds(), "peak": peaks.so_far()})
                manifest = destination.publish(manifest)
            (shop.folder / LOG).unlink(missing_ok=True)
            clear_staged(shop.folder)
    return Outcome(manifest, current is not None)


def _spare_inputs(names: list[str], destination: Destination) -> None:
    folder = Path(destination.name).resolve()
    for name in names:
        path = Path(os.path.realpath(name))
        if path.parent == folder and path.name in (destination.existing() or {}).get("files", ()):
            raise InputError(f"{name} is a table of {destination.name}, so it would be replaced; name another --output")


def _current(kind: Kind, destination: Destination, identity: str | None, options: Options) -> dict[str, Any] | None:
    """The manifest of a folder that is up to date. Refuses to go on if another is in the way."""
    old = destination.existing()
    if old is not None and old["kind"] != kind:
        raise InputError(f"{destination.name} holds a {old['kind']}, not a {kind}; name another --output")
    if old is None or identity is None:
        return None
    same_input = old.get("input_digest") == identity
    same = same_input and Options.stored(old.get("options", {})).chosen("Method") == options.chosen("Method")
    if not (same or options.overwrite):
        cause = "other options" if same_input else "other input or input options"
        raise InputError(f"{destination.name} holds a {kind} made from {cause}; give --overwrite to replace it")
    return old if same and destination.is_whole(old) else None


def _draft_graph(graph: Graph, folder: Path, shop: Workshop, clock: _Clock) -> dict[str, Any]:
    for name in (VERTICES, EDGES):
        link_or_copy(graph.folder / name, folder / name, link=graph.folder.is_relative_to(shop.folder))
    return graph.description()


def _draft_result(graph: Graph, folder: Path, shop: Workshop, clock: _Clock) -> dict[str, Any]:
    from modmerge.agglomeration import agglomerate
    from modmerge.merge_log import MergeLog
    from modmerge.publishing import write_tables
    from modmerge_kernels.compiling import on_compiling

    whole = make_whole(graph, resolution_fraction(shop.options.resolution), shop)
    for notice in whole.notices:
        shop.reporter.notice(notice)
    log = MergeLog(shop.folder / LOG, f"{graph.manifest['input_digest']} {whole.resolution} {whole.total}")
    if log.joins:
        shop.reporter.notice(f"carrying on from an earlier run: {log.joins:,} joins are logged")
    else:
        check_room(whole, shop.folder)
    with on_compiling(
        lambda: shop.reporter.notice("compiling the kernels, which takes about 20 s; later runs find them cached")
    ):
        clock.joining = agglomerate(whole, log, shop)
        clock.joined = time.perf_counter()
        facts = write_tables(whole, log, folder, shop)
    link_or_copy(graph.folder / EDGES, folder / EDGES, link=graph.folder.is_relative_to(shop.folder))

    manifest: dict[str, Any] = {"vertices": graph.vertices, "edges": graph.edges} | facts | graph.description()
    return manifest | {
        "options": manifest["options"] | shop.options.of_groups("Method"),
        "notices": [*manifest["notices"], *whole.notices],
        "graph": manifest["graph"] | {"total_weight": whole.total // 2 * whole.scale.down / whole.scale.up},
    }
