"""An update: an ordinary job whose graph is a result's with a change, and which never applies that change twice."""

import os
from collections.abc import Callable
from typing import Any

from modmerge.jobs.destinations import destination_for
from modmerge.jobs.job import Hold, Outcome, carry_out, clear_work, holding, spare_inputs
from modmerge.jobs.planning import Plan, differences_from
from modmerge.jobs.updating.request import Request, inherited_options, inputs_of, naming_the_inherited
from modmerge.reading.files.edges import VertexList
from modmerge.reading.inputs import sources_of
from modmerge.reading.lakehouse.finding import find_parts_and_tables
from modmerge.runtime.batches import alongside
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.options import Held, Options
from modmerge.runtime.progress import Reporter
from modmerge.runtime.urls import Url, is_url
from modmerge.runtime.usage import Clock
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import digest_of
from modmerge.staging.updating.change import Change, Origin, stage_change
from modmerge.staging.updating.source import Updated, check_parent
from modmerge.storage.graph import Graph
from modmerge.storage.lineage import Lineage, same_place
from modmerge.storage.opening import open_result
from modmerge.storage.result import StoredResult

_REMEMBERED = 5000  # parts of changes
_AGAIN = "to apply it once more on purpose, give it a --tag of its own"


def update_job(request: Request, reporter_for: Callable[[Options], Reporter]) -> Outcome:
    if request.output is None or not request.result:
        raise InputError("an update needs RESULT and --output, which may be the same folder")
    clock, known = Clock(), Options().of_groups("Resources", "Job")
    own = Options.parse({name: value for name, value in request.given.items() if name in known})
    budget = choose_budget(own.memory, own.threads)
    with storage_failures(), holding(destination := destination_for(request.output, own.work_dir), clock) as hold:
        # Only now, since a kill while publishing may have left the result aside.
        name = os.fspath(request.result)
        parent = request.result
        if not isinstance(parent, StoredResult) or same_place(name, destination.place):
            parent = open_result(name)
        Graph.open(parent.path)  # which checks that the manifest describes one
        name = str(Url.parse(name)) if is_url(name) else name
        options = inherited_options(parent, name, request)
        return _update(parent, name, request, hold, Workspace(options, reporter_for(own), budget, destination.work))


def _update(parent: StoredResult, name: str, request: Request, hold: Hold, workspace: Workspace) -> Outcome:
    options, manifest = workspace.options, parent.manifest
    in_place = (hold.destination.existing() or {}).get("run_id") == manifest["run_id"]
    add, remove = (inputs_of(rows, options, request.ids) for rows in (request.add, request.remove))
    if options.vertices is not None:
        add += [VertexList(part) for part in find_parts_and_tables([options.vertices], True)]
    spare_inputs([file.name for file in sources_of([*add, *remove])], hold.destination)
    with workspace.scratch() as scratch:
        with alongside(check_parent(parent, name)), naming_the_inherited(options, request):
            change = stage_change(add, remove, manifest, bool(request.given.get("unweighted")), workspace, scratch)
        digests, last = change.digests(workspace) | {"tag": request.tag}, manifest.get("update", {})
        digest, applied, parts = digest_of(digests), last.get("applied", []), _parts(change, digests)
        is_latest = bool(last) and all(last[key] == value for key, value in digests.items())
        if in_place and is_latest and (outcome := _retried(manifest, name, bool(parts), hold, workspace)):
            return outcome
        for part in (parts[key] for key in parts if key in applied):
            raise InputError(f"{name} already holds {part}; leave that out, or, {_AGAIN}")
        facts = {"parent": manifest["run_id"], **digests, "origin": Origin.of(manifest)._asdict()}
        facts["applied"] = [*applied, *parts][-_REMEMBERED:]

        def revise(plan: Plan, guides: dict[str, str]) -> Plan:
            search = "full" if options.force or _asks_another_answer(manifest, options, guides) else "near"
            update = plan.graph.manifest["change"] | {"search": search} | facts
            return plan._replace(lineage=Lineage(parent, update=update))

        workspace = workspace.under(options.changed(overwrite=True)) if in_place else workspace
        return carry_out(
            "result", Updated(parent, name, change, digest, scratch), hold, Lineage(parent), workspace, revise
        )


def _parts(change: Change, digests: dict[str, str | None]) -> dict[str, str]:
    """By a short digest, each file that has rows, and all the rows of either kind. None may come twice."""
    parts = [
        (record["change"], record["digest"], f"the rows of {record['path']}")
        for record in change.told("inputs")
        if record["digest"] and record["rows"] and "vertex" not in record and digests[record["change"]]
    ]
    parts += [(kind, digests[kind], f"these rows of --{kind}") for kind in ("add", "remove") if digests[kind]]
    return {digest_of([kind, digest, digests["tag"]])[:16]: text for kind, digest, text in parts}


def _retried(manifest: dict[str, Any], name: str, has_rows: bool, hold: Hold, workspace: Workspace) -> Outcome | None:
    """For a result whose last change was this one. None if there is something to do, and no harm in it."""
    options = workspace.options
    others = [each for each in differences_from(manifest, options, {}) if each != "--pin"]
    if not has_rows and (others or options.force or (options.pin is not None and not _inherits_pins(options))):
        return None
    if others:
        raise InputError(
            f"{name} already holds this change. For {', '.join(others)} alone, leave the change out; {_AGAIN}"
        )
    if not hold.destination.is_whole(manifest):
        raise InputError(f"{name} already holds this change, but is damaged; restore it, or run on the whole graph")
    if has_rows:
        advice = "for a full search by --force, leave the change out" if options.force else _AGAIN
        workspace.reporter.notice(f"{name} already holds this change; {advice}")
    clear_work(workspace)
    return Outcome(manifest, up_to_date=True)


def _asks_another_answer(parent: dict[str, Any], options: Options, guides: dict[str, str]) -> bool:
    harmless = {"--start", "--dendrogram", "--refine", "--seed", "--depth", "--split-above"}
    return bool(
        set(differences_from(parent, options, guides)) - harmless - ({"--pin"} if _inherits_pins(options) else set())
    )


def _inherits_pins(options: Options) -> bool:
    return isinstance(options.pin, Held) and options.pin == options.previous
