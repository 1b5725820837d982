"""Reads a table that is linked by shared values, for those values and not for a graph. No pair is made."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypedDict, TypeVar

from modmerge.reading.base import Input
from modmerge.reading.inputs import unchanged
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.spec.source import SharedValues
from modmerge.staging.linking import Linked
from modmerge.staging.linking.rows import LinkedRows
from modmerge.staging.linking.values import ValueCensus, count_values, find_members
from modmerge.staging.stage import stage_inputs
from modmerge.storage.destination import make_folder
from modmerge.storage.graph import Graph

Seen = TypeVar("Seen")


class CommonValue(TypedDict):
    column: str
    value: str
    vertices: int


class GroupLimit(TypedDict):
    max_group: int
    pairs: int


class SharedValuesFound(TypedDict):
    """What `inspect` and `estimate` show. A pair counts once for each value that it shares."""

    values: int
    pairs: int
    commonest: list[CommonValue]
    limits: list[GroupLimit]


def survey(inputs: Sequence[Input], job: Job, look: Callable[[Graph, LinkedRows, SharedValues], Seen]) -> Seen | None:
    """What `look` finds in the rows, once their vertices are numbered. None if no row has a value."""
    seen: list[Seen] = []

    def link(graph: Graph, rows: LinkedRows) -> Linked:
        if rows.has_rows and rows.source.shared_values:
            seen.append(look(graph, rows, rows.source.shared_values))
        return Linked(graph, None, [])

    options, work_dir = replace(job.input, allow_empty=True), job.resources.work_dir
    if work_dir is not None:
        make_folder(work_dir, Option("work_dir"), private=False)
    with TemporaryDirectory(prefix="modmerge-values-", dir=work_dir) as folder, unchanged(inputs):
        stage_inputs(inputs, options, Path(folder), Workspace(job.resources, Reporter(), Path(folder)), link=link)
    return seen[-1] if seen else None


def census_of(inputs: Sequence[Input], job: Job) -> ValueCensus | None:
    def count(graph: Graph, rows: LinkedRows, rule: SharedValues) -> ValueCensus:
        with rows.workspace.scratch() as scratch:
            return count_values(find_members(graph, rows, rule, scratch)[0], rule)

    return survey(inputs, job, count)


def as_shown(census: ValueCensus) -> SharedValuesFound:
    return SharedValuesFound(
        values=census.values,
        pairs=census.pairs,
        commonest=[CommonValue(column=own.column, value=own.value, vertices=own.vertices) for own in census.commonest],
        limits=[GroupLimit(max_group=limit, pairs=pairs) for limit, pairs in census.pairs_by_limit.items()],
    )
