"""One run, from its inputs to the published result. Each stage starts from what the one before it left on disk."""

import hashlib
import json
import os
import shutil
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from modmerge.destination import Destination
from modmerge.errors import InputError
from modmerge.failures import storage_failures
from modmerge.folders import clear, sync
from modmerge.graph import EDGES, VERTICES, Graph, make_whole
from modmerge.manifest import MANIFEST, new_manifest, read_manifest, seal
from modmerge.options import Options, resolution_fraction
from modmerge.progress import Reporter
from modmerge.reading import Input, find_inputs
from modmerge.result import Result
from modmerge.staging import stage_inputs
from modmerge.workshop import Workshop

_GRAPH, _STAGING, _LOG = "graph", "staging", "merges.log"


class Outcome(NamedTuple):
    result: Result
    up_to_date: bool


def run_job(edges: object, output: str | os.PathLike[str], options: Options, reporter: Reporter) -> Outcome:
    started = time.perf_counter()
    inputs = find_inputs(edges, options)
    destination = Destination(output, options.work_dir)
    with storage_failures(), destination.held():
        shop = Workshop(options, reporter, destination.work)
        digests = [item.digest() for item in inputs]
        identity = None if None in digests else _digest([digests, options.chosen("Input")])
        current = None if identity is None else _current(destination, identity, options)
        if current is None:
            # Importing numba takes a quarter of a second, which can pass while DuckDB stages.
            threading.Thread(target=import_module, args=("modmerge_kernels.greedy",)).start()
            graph = _staged(inputs, identity, shop)
            if identity is None:  # the input could be read only once, so it is known by what it gave
                current = _current(destination, graph.manifest["input_digest"], options)
        manifest = current or _draft_result(graph, destination, shop, started)
        if current is None:
            destination.publish()
        (shop.folder / _LOG).unlink(missing_ok=True)
        clear(shop.folder / _GRAPH)
    return Outcome(Result(destination.path, manifest), current is not None)


def _current(destination: Destination, identity: str, options: Options) -> dict[str, Any] | None:
    """The manifest of a result that is up to date. Refuses to go on if another result is in the way."""
    old = destination.existing()
    if old is None:
        return None
    same_input = old.get("input_digest") == identity
    same = same_input and Options.stored(old.get("options", {})).chosen("Method") == options.chosen("Method")
    if not (same or options.overwrite):
        cause = "other options" if same_input else "other input or input options"
        raise InputError(f"{destination.name} holds a result made from {cause}; give --overwrite to replace it")
    return old if same and destination.is_whole(old) else None


def _staged(inputs: Sequence[Input], identity: str | None, shop: Workshop) -> Graph:
    folder, draft = shop.folder / _GRAPH, shop.folder / _STAGING
    with suppress(InputError):
        if (manifest := read_manifest(folder))["input_digest"] == identity:
            shop.reporter.notice("carrying on from an earlier run: the graph is staged")
            return Graph(folder, manifest)
    # An earlier run's graph is kept until this one is whole, so that a mistyped command loses nothing.
    clear(draft)
    draft.mkdir(exist_ok=True)
    try:
        facts = stage_inputs(inputs, draft, shop)
        identity = identity or _digest([_file_digest(draft / name) for name in (VERTICES, EDGES)])
        manifest = (
            new_manifest("graph") | facts | {"input_digest": identity, "options": shop.options.of_groups("Input")}
        )
        manifest = seal(draft, manifest)
        clear(folder)
        folder.mkdir(exist_ok=True)
        for name in (VERTICES, EDGES, MANIFEST):
            (draft / name).rename(folder / name)
        sync(folder)
    finally:
        clear(draft)
    return Graph(folder, manifest)


def _draft_result(graph: Graph, destination: Destination, shop: Workshop, started: float) -> dict[str, Any]:
    from modmerge.agglomeration import agglomerate
    from modmerge.merge_log import MergeLog
    from modmerge.publishing import write_tables
    from modmerge_kernels.compiling import on_compiling

    whole = make_whole(graph, resolution_fraction(shop.options.resolution), shop)
    for notice in whole.notices:
        shop.reporter.notice(notice)
    log = MergeLog(shop.folder / _LOG, f"{graph.manifest['input_digest']} {whole.resolution} {whole.total}")
    if log.joins:
        shop.reporter.notice(f"carrying on from an earlier run: {log.joins:,} joins are logged")
    with on_compiling(lambda: shop.reporter.notice("compiling the kernels; later runs will find them cached")):
        joining = agglomerate(whole, log, shop)
        joined = time.perf_counter()
        destination.draft.mkdir(exist_ok=True)
        facts = write_tables(whole, log, destination.draft, shop)
    try:
        (destination.draft / EDGES).hardlink_to(graph.folder / EDGES)
    except OSError:
        shutil.copyfile(graph.folder / EDGES, destination.draft / EDGES)

    staged, ended = graph.manifest, time.perf_counter()
    seconds = {"stage": joined - joining - started, "agglomerate": joining, "publish": ended - joined}
    manifest = new_manifest("result") | {"vertices": graph.vertices, "edges": graph.edges} | facts
    manifest |= {
        "inputs": staged["inputs"],
        "input_digest": staged["input_digest"],
        "options": shop.options.of_groups("Input", "Method") | staged["options"],
        "notices": [*staged["notices"], *whole.notices],
        "graph": staged["graph"] | {"total_weight": whole.total // 2 * whole.scale.down / whole.scale.up},
        "seconds": {name: round(spent, 4) for name, spent in (seconds | {"total": ended - started}).items()},
    }
    return seal(destination.draft, manifest)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
