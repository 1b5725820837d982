"""An update: an ordinary job whose graph is a result's with a change, and which never applies that change twice."""

import os
from collections.abc import Callable
from typing import Any

from modmerge.jobs.destinations import destination_for
from modmerge.jobs.job import Hold, Outcome, carry_out, holding, spare_inputs
from modmerge.jobs.planning import Plan, differences_from
from modmerge.jobs.updating.request import (
    Request,
    check_query,
    inherited_options,
    inherits_pins,
    inputs_of,
    naming_the_inherited,
)
from modmerge.jobs.updating.retries import AGAIN, OF_ANY_UPDATE, is_latest, parts_of, place_of, retried
from modmerge.reading.files.edges import VertexList
from modmerge.reading.inputs import sources_of
from modmerge.reading.lakehouse.finding import find_parts_and_tables
from modmerge.runtime.batches import alongside
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.options import Options
from modmerge.runtime.progress import Reporter
from modmerge.runtime.urls import Url, is_url
from modmerge.runtime.usage import Clock
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import digest_of
from modmerge.staging.updating.change import stage_change
from modmerge.staging.updating.origin import Origin
from modmerge.staging.updating.source import Updated, check_parent
from modmerge.storage.graph import Graph
from modmerge.storage.lineage import Lineage, same_place
from modmerge.storage.manifest import history_of
from modmerge.storage.opening import open_result
from modmerge.storage.result import StoredResult

_REMEMBERED = 5000  # parts of changes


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
    check_query(manifest, name, [*add, *remove], workspace)
    spare_inputs([file.name for file in sources_of([*add, *remove])], hold.destination)
    with workspace.scratch() as scratch:
        with alongside(check_parent(parent, name)), naming_the_inherited(options, request):
            ignores_weights = bool(request.given.get("unweighted") or options.assumes("whole-pairs"))
            change = stage_change(add, remove, Graph(parent.path, manifest), ignores_weights, workspace, scratch)
        digests = change.digests(workspace) | {"tag": request.tag}
        digest = digest_of({key: value for key, value in digests.items() if value or key != "rows"})
        applied, parts = history_of(manifest).get("applied", []), parts_of(change, digests)
        files = digest_of([[place_of(file.name) for file in sources_of(rows)] for rows in (add, remove)])
        is_retry = in_place and is_latest(digests, files, manifest)
        if is_retry and (outcome := retried(manifest, name, bool(parts), hold, workspace)):
            return outcome
        for part in (parts[key] for key in parts if key in applied):
            raise InputError(f"{name} already holds {part}; leave that out, or, {AGAIN}")
        origin = Origin.of(manifest)
        origin = origin._replace(first_column=max(change.first_column, origin.first_column or 0) or origin.first_column)
        facts = {"parent": manifest["run_id"], **digests, "files": files, "origin": origin._asdict()}
        facts["applied"] = [*applied, *parts][-_REMEMBERED:]

        def revise(plan: Plan, guides: dict[str, str]) -> Plan:
            search = "full" if options.force or _asks_another_answer(manifest, options, guides) else "near"
            update = plan.graph.manifest["change"] | {"search": search} | facts
            return plan._replace(lineage=Lineage(parent, update=update))

        workspace = workspace.under(options.changed(overwrite=True)) if in_place else workspace
        return carry_out(
            "result", Updated(parent, name, change, digest, scratch), hold, Lineage(parent), workspace, revise
        )


def _asks_another_answer(parent: dict[str, Any], options: Options, guides: dict[str, str]) -> bool:
    differences = set(differences_from(parent, options, guides))
    has_new_pins = "--pin" in differences and options.pin is not None and not inherits_pins(options)
    return has_new_pins or bool(differences - OF_ANY_UPDATE - {"--seed", "--depth", "--split-above"})
