"""Drill-down: an ordinary job whose graph is one community of a result."""

from modmerge.jobs.destinations import destination_for
from modmerge.options.job_file import refuse_empty
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.messages import Message, Option
from modmerge.runtime.numbers import whole_number
from modmerge.runtime.progress import Reporter
from modmerge.runtime.sql import one_row
from modmerge.runtime.urls import Url, is_url
from modmerge.spec.job import Job
from modmerge.staging.community import Community, nothing_inside
from modmerge.storage.destination import Location
from modmerge.storage.result import StoredResult
from modmerge.using.views import open_views, query_failures


def community_to_drill(
    result: StoredResult, community: int, output: Location | None, job: Job, reporter: Reporter, name: str | None = None
) -> Community:
    """The input of the job. `name` is the result's, if that is not its path."""
    name = str(Url.parse(name)) if name is not None and is_url(name) else str(result.path)
    refuse_empty(output)
    if output is not None and _holds(output, result, job):
        raise InputError(f"{output} holds the result that is drilled into; name another ", Option("output"))
    community = whole_number(community, Option("community"))
    _check_community(result, community, name)
    parent, problem = result.manifest.problem, job.problem
    if (
        problem.objective is parent.objective
        and parent.objective.by_density
        and problem.resolution <= parent.resolution
    ):
        reporter.notice(
            Message(
                "under CPM a community on its own mostly stays whole; to divide it, give a ",
                Option("resolution"),
                f" above {parent.resolution:g}",
            )
        )
    return Community(result, community, name, job)


def _holds(output: Location, result: StoredResult, job: Job) -> bool:
    """Whether the output is that result. The run's id tells, since one folder has many names."""
    with storage_failures():
        there = destination_for(output, job.resources.work_dir).existing()
    return there is not None and there.run_id == result.manifest.run_id


def _check_community(result: StoredResult, community: int, name: str) -> None:
    with open_views(result, ["communities"]) as db, query_failures():
        inside, least, most, count = one_row(
            db,
            f"SELECT max(internal_weight) FILTER (community = {community}), min(community), max(community), "
            "count(*) FROM communities",
        )
    if inside is None:
        ids = f"{least} to {most}" + (" with gaps" if count <= most - least else "")
        raise InputError(f"{name} has no community {community}; its table communities lists them, {ids}")
    if inside == 0 and not result.manifest.graph.summary.negative_weight:
        raise nothing_inside(community, name)
