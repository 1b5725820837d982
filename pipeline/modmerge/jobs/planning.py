"""Decide whether the output is up to date, is in the way, or is to be made; and stage the graph if that takes it."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from typing import Any, Literal, NamedTuple

from modmerge.runtime.errors import InputError
from modmerge.runtime.options import GUIDES, Options, flag
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import GraphSource
from modmerge.storage.destination import Destination
from modmerge.storage.graph import Graph, graph_files, same_graph, same_rows
from modmerge.storage.lineage import Lineage, follows, for_mending, same_place
from modmerge.storage.manifest import facts_hold, history_of

Kind = Literal["result", "graph"]
Manifest = dict[str, Any]
_KERNELS = {"result": "modmerge.jobs.drafting", "graph": "modmerge.staging.local.numbering"}


class Plan(NamedTuple):
    graph: Graph
    lineage: Lineage | None


def plan_job(
    kind: Kind,
    source: GraphSource,
    destination: Destination,
    lineage: Lineage | None,
    guides: dict[str, str],
    workspace: Workspace,
) -> Plan | Manifest:
    """What to make, or else the manifest of a folder that is up to date. `guides` has the digest of each."""
    with ThreadPoolExecutor(1) as pool:

        @cache
        def load_kernels() -> None:
            """The imports of the later stages can pass while the input is hashed and read."""
            if _KERNELS[kind] not in sys.modules:
                pool.submit(import_module, _KERNELS[kind])

        return _plan(kind, source, destination, lineage, guides, workspace, load_kernels)


def _plan(
    kind: Kind,
    source: GraphSource,
    destination: Destination,
    lineage: Lineage | None,
    guides: dict[str, str],
    workspace: Workspace,
    load_kernels: Callable[[], None],
) -> Plan | Manifest:
    if (old := destination.existing()) is None:
        load_kernels()
    options, digest = workspace.options, source.identity()

    @cache
    def graph() -> Graph:
        load_kernels()
        return source.staged(digest, workspace)

    if old is not None:
        if old["kind"] != kind:
            raise InputError(f"{destination.name} holds a {old['kind']}, not a {kind}; name another --output")
        # Input that can be read only once is known by what it gives.
        same_input = old.get("input_digest") == (digest or graph().manifest["input_digest"])
        differences = differences_from(old, options, guides) or ["--previous"] * (not follows(old, lineage))
        same_method = not differences
        same = same_input and same_method
        if history_of(old) and not (same_input or options.force or source.holds_updates_of(old)):
            raise InputError(
                f"{destination.name} has been updated since it was made, and may be the only copy of its graph; "
                "to drop those changes, give --force"
            )
        if not (same or options.overwrite or options.force):
            if same_input and differences == ["--refine"] and options.refine and facts_hold(old):
                raise InputError(
                    f"{destination.name} holds a result of the greedy alone, and a run refines by default; "
                    "give --overwrite to replace it, or --no-refine to keep it"
                )
            cause = f"other options ({', '.join(differences)})" if same_input else "other input or input options"
            cause += "" if facts_hold(old) else ", or its manifest is damaged"
            raise InputError(f"{destination.name} holds a {kind} made from {cause}; give --overwrite to replace it")
        if not (same or lineage or options.force) and _has_the_only_ids(old, destination):
            raise InputError(
                f"{destination.name} holds lasting ids, which would all go; "
                f"give --previous {destination.name} to keep them, or --force"
            )
        is_unanswered = options.strict and bool(old.get("doubts")) and source.may_ask()
        if same and digest and (old.get("reading") != source.reading() or is_unanswered or options.force):
            same = same_graph(destination.tables(old, graph_files(old)), graph())
            if not same:
                workspace.reporter.notice(
                    f"the input is now read as another graph, so {destination.name} is made again"
                )
        elif same and not digest:  # what it gives is known by its edges, which do not tell their rows
            same = same_rows(destination.tables(old, graph_files(old)[2:]), graph())
        if same and not options.force and destination.is_whole(old):
            return old
        lineage = for_mending(lineage, old, options) if same else lineage
    destination.check_writable()
    if options.force:
        workspace.drop_checkpoints()
    return Plan(graph(), lineage)


def _has_the_only_ids(old: Manifest, destination: Destination) -> bool:
    """Whether it took its ids from a result that it replaced."""
    previous = old.get("options", {}).get("previous")
    return bool(old.get("previous", {}).get("run_id") and previous) and same_place(previous, destination.place)


def differences_from(old: Manifest, options: Options, guides: dict[str, str]) -> list[str]:
    """The flags of the method in which they differ. Groups count by their content, and `--previous` not at all."""

    def method(options: Options, digests: dict[str, str]) -> dict[str, Any]:
        return options.chosen("Method") | dict.fromkeys(("previous", *GUIDES)) | digests

    then = method(Options.stored(old.get("options", {})), {name: old[name]["digest"] for name in GUIDES if name in old})
    now = method(options, guides)
    if old["kind"] == "graph":  # which is the same for every method
        then["refine"] = now["refine"] = None
    return [flag(name) for name in then | now if then.get(name) != now.get(name)]
