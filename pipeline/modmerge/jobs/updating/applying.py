"""An update: an ordinary job whose graph is a result's with a change, and which never applies that change twice."""

import os
from collections.abc import Sequence
from dataclasses import replace

from msgspec import structs

from modmerge.jobs.destinations import destination_for
from modmerge.jobs.job import make_result
from modmerge.jobs.running import Outcome, Run, holding, spare_inputs
from modmerge.jobs.updating.inputs import check_query, inputs_of, naming_the_inherited
from modmerge.jobs.updating.retries import AGAIN, is_latest, parts_of, place_of, retried
from modmerge.options.inheriting import decide_resources, decide_update
from modmerge.options.job_file import UpdateRequest
from modmerge.reading.base import Input
from modmerge.reading.files.edges import VertexList
from modmerge.reading.inputs import sources_of
from modmerge.reading.lakehouse.finding import find_parts_and_tables
from modmerge.reading.objects.ids import Ids
from modmerge.runtime.batches import alongside
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.urls import Url, is_url
from modmerge.runtime.usage import Clock
from modmerge.staging.graph_source import digest_of
from modmerge.staging.updating.change import Change, stage_change
from modmerge.staging.updating.origin import origin_of
from modmerge.staging.updating.source import Updated, check_parent
from modmerge.storage.graph import StagedGraph
from modmerge.storage.lineage import Lineage, same_place
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import ChangeDigests, History
from modmerge.storage.opening import open_result
from modmerge.storage.result import StoredResult

_REMEMBERED = 5000  # parts of changes


def update_job(request: UpdateRequest, reporter: Reporter, ids: Ids | None = None) -> Outcome:
    """Apply a change to a result. `ids` is for a change that is made of Python's objects."""
    if request.output is None or not request.result:
        raise InputError("an update needs RESULT and ", Option("output"), ", which may be the same folder")
    clock, job = Clock(), decide_resources(request.given)
    with storage_failures():
        destination = destination_for(request.output, job.resources.work_dir)
        with holding(destination, job, reporter, clock) as run:
            # Only now, since a kill while publishing may have left the result aside.
            parent, name = request.result, os.fspath(request.result)
            if not isinstance(parent, StoredResult) or same_place(name, destination.place):
                parent = open_result(name)
            StagedGraph.open(parent.whole())  # which checks that the manifest describes one
            name = str(Url.parse(name)) if is_url(name) else name
            job = decide_update(parent, name, request.given)
            return _update(parent, name, request, ids, replace(run, job=job))


def _update(parent: StoredResult, name: str, request: UpdateRequest, ids: Ids | None, run: Run) -> Outcome:
    options, manifest, there = run.job.input, parent.manifest, run.destination.existing()
    in_place = there is not None and there.run_id == manifest.run_id
    add, remove = (inputs_of(rows, run.job, ids) for rows in (request.add, request.remove))
    if options.vertices is not None:
        add += [VertexList(part) for part in find_parts_and_tables([options.vertices], True)]
    check_query(manifest.graph, name, [*add, *remove], run)
    spare_inputs([file.name for file in sources_of([*add, *remove])], run.destination)
    whole_pairs = bool(options.assumes("whole-pairs"))
    ignores_weights = whole_pairs or bool(request.given.get("unweighted"))
    with alongside(check_parent(parent, name)), naming_the_inherited(run.job, request):
        graph = StagedGraph.of(parent.path, manifest)
        change = stage_change(add, remove, graph, run.job, run.workspace, run.scratch, ignores_weights=ignores_weights)

    digests = change.digests(run.workspace, whole_pairs=whole_pairs, files=_places(add, remove), tag=request.tag)
    parts = parts_of(change, digests)
    if in_place and is_latest(digests, manifest) and (outcome := retried(manifest, name, bool(parts), run)):
        return outcome
    applied = manifest.graph.history.applied if manifest.graph.history else []
    if held := [part for key, part in parts.items() if key in applied]:
        raise InputError(f"{name} already holds ", held[0], "; leave that out, or, ", AGAIN)

    lineage = Lineage(parent, change=_history(manifest, change, digests, [*applied, *parts]))
    source = Updated(parent, name, change, _identity(digests), run.job, run.scratch)
    return make_result(source, lineage, replace(run, job=replace(run.job, overwrite=True)) if in_place else run)


def _places(add: Sequence[Input], remove: Sequence[Input]) -> str:
    return digest_of([[place_of(file.name) for file in sources_of(rows)] for rows in (add, remove)])


def _identity(digests: ChangeDigests) -> str:
    """A digest of the change, wherever its files lie. Stored results are known by it, so its spelling must stay."""
    values = {"add": digests.add, "remove": digests.remove, "vertices": digests.vertices, "tag": digests.tag}
    if digests.rows:
        values["rows"] = digests.rows
    return digest_of(values)


def _history(parent: Manifest, change: Change, digests: ChangeDigests, applied: list[str]) -> History:
    origin = origin_of(parent.graph)
    if change.first_column > (origin.first_column or 0):
        origin = structs.replace(origin, first_column=change.first_column)
    return History(**structs.asdict(digests), parent=parent.run_id, origin=origin, applied=applied[-_REMEMBERED:])
