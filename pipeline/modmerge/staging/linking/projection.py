"""Drives the kernel that links vertices by their shared values. Its memory goes by the rows and the vertices."""

import math
import shutil
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple, TypeVar

import numpy as np

from modmerge.reading.questions import stop
from modmerge.runtime.batches import ranges, shut_down
from modmerge.runtime.errors import ResourceError
from modmerge.runtime.memory.budget import size_text
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.source import SharedValues
from modmerge.staging.edges import Folded
from modmerge.staging.linking.rows import LinkedRows
from modmerge.staging.linking.values import Members, ValueCensus, count_pairs, count_values, find_members
from modmerge.storage.graph import Graph
from modmerge.storage.manifest.facts import Links
from modmerge_kernels.common.machine import Array
from modmerge_kernels.staging import projection
from modmerge_kernels.staging.projection import HOLDING, RADIX, RANK, SUM, VALUE, Holdings, Pairs, Sums

Done = TypeVar("Done")
# One call of a kernel takes about this many steps, each from a vertex to another member of one of its values.
TASK_STEPS = 1 << 19
# The least that a pair takes on disk: in the table of edges, and in the rows of its two ends.
_BYTES_A_PAIR = 12
_SUMS_A_VERTEX = SUM.itemsize + 8


class Task(NamedTuple):
    first: int
    end: int
    most_pairs: int


class Prepared(NamedTuple):
    """All that comes before the first pair."""

    table: Holdings
    rule: SharedValues
    census: ValueCensus
    facts: Links
    notices: list[Text]


def prepare(graph: Graph, rows: LinkedRows, scratch: Scratch) -> Prepared:
    rule = rows.source.shared_values
    assert rule is not None
    with rows.workspace.reporter.task("Finding the shared values"):
        members, notices = find_members(graph, rows, rule, scratch)
        census = count_values(members, rule)
        if rule.max_group is None and (question := census.question(rows.name)):
            stop([question])
        table = _holdings(members, graph.vertices, rule, scratch)
    passed_over = sum(int((sizes > rule.max_group).sum()) for _, sizes in members.sizes()) if rule.max_group else 0
    if passed_over:
        notices.append(
            Message(
                Option("max_group", rule.max_group), f" passed over {passed_over:,} of the {census.values:,} values"
            )
        )
    facts = Links(
        values=census.values, passed_over_values=passed_over, implied_pairs=count_pairs(members, rule.max_group)
    )
    return Prepared(table, rule, census, facts, notices)


@contextmanager
def make_pairs(
    graph: Graph, rows: LinkedRows, scratch: Scratch
) -> Iterator[tuple[Iterator[Folded], Links, list[Text]]]:
    """The pairs in order, what the manifest says of them, and notices. Any stop comes before a pair is made."""
    workspace, (table, rule, census, facts, notices) = rows.workspace, prepare(graph, rows, scratch)
    _check_disk(table, rule, census, graph)
    weakest = scratch.array("weakest", RANK, graph.vertices if rule.nearest else 0)
    threads = min(workspace.budget.threads, max(1, scratch.allowance.free // (_SUMS_A_VERTEX * graph.vertices)))
    idle: SimpleQueue[Sums] = SimpleQueue()
    for _ in range(threads):
        idle.put(new_sums(graph.vertices, scratch))
    if rule.nearest:
        rank = partial(rank_pairs_of, table, weakest, rule.nearest)
        with (
            workspace.reporter.task("Ranking the pairs", graph.vertices, "vertices") as advance,
            closing(_in_order(rank, tasks_of(table, only_larger=False), idle, threads)) as ranked,
        ):
            deque(map(advance, ranked), maxlen=0)
    make = partial(pairs_of, table, weakest)
    with closing(_in_order(make, tasks_of(table, only_larger=True), idle, threads)) as pairs:
        yield pairs, facts, notices


def new_sums(vertices: int, scratch: Scratch) -> Sums:
    neighbours, spare = (scratch.array("neighbours", np.int32, vertices) for _ in range(2))
    return Sums(scratch.array("sums", SUM, vertices), neighbours, spare, np.zeros(RADIX, np.int64))


def rank_pairs_of(table: Holdings, weakest: Array, nearest: int, task: Task, sums: Sums) -> int:
    """Fill in the weakest pair that each of the task's vertices keeps. Gives the number of those."""
    projection.rank_pairs(table, sums, np.zeros(min(nearest, len(weakest)), RANK), weakest, task.first, task.end)
    return task.end - task.first


def pairs_of(table: Holdings, weakest: Array, task: Task, sums: Sums) -> Folded:
    pairs = Pairs(*(np.empty(task.most_pairs, kind) for kind in (np.int64, np.int64, np.float64)))
    count = projection.make_pairs(table, sums, weakest, pairs, task.first, task.end)
    # Copies, since a view of a few pairs would hold on to all the room.
    return pairs.source[:count].copy(), pairs.target[:count].copy(), pairs.weight[:count].copy()


def _holdings(members: Members, vertices: int, rule: SharedValues, scratch: Scratch) -> Holdings:
    """The table by vertex, without the values that link nothing: those of one member, and those passed over."""
    columns, limit = len(rule.by), rule.max_group or vertices
    starts = scratch.array("starts", np.int64, vertices + 1)
    counts = scratch.array("counts", np.int32, vertices * columns if rule.similarity == "cosine" else 0)
    values = scratch.array("values", VALUE, len(members.columns))
    values["column"] = members.columns
    for first, end in ranges(len(members.vertices)):
        value = members.starts.searchsorted(np.arange(first, end), "right") - 1
        size, holders = members.starts[value + 1] - members.starts[value], members.vertices[first:end].astype(np.int64)
        np.add.at(starts, holders.compress((size > 1) & (size <= limit)) + 1, 1)
        if len(counts):
            np.add.at(counts, (holders * columns + members.columns[value]).compress(size <= limit), 1)
    one = _units_of_one(int(starts.max())) if rule.similarity == "newman" else 1
    for first, sizes in members.sizes():
        others = np.maximum(sizes - 1, 1)
        units = (one + others // 2) // others if rule.similarity == "newman" else 1
        values["units"][first : first + len(sizes)] = np.where((sizes > 1) & (sizes <= limit), units, 0)
    np.cumsum(starts, out=starts)
    held, factors = scratch.array("held", HOLDING, int(starts[-1])), np.array([each.factor for each in rule.by])
    table = Holdings(
        starts, held, members.starts, members.vertices, values, counts, factors, float(one), rule.min_shared
    )
    with scratch.another() as passing:
        cursors = passing.array("cursors", np.int64, vertices)
        cursors[:] = starts[:-1]
        for first, end in ranges(len(values)):
            projection.file_by_vertex(table, cursors, first, end)
    return table


def _units_of_one(most_values: int) -> int:
    """As many as leave room for the sum of so many values. All small numbers divide it, so that 3 thirds tie with 1."""
    room, one, divisor = 2**62 // max(most_values, 1), 1, 2
    while (larger := math.lcm(one, divisor)) <= min(room, 2**53):
        one, divisor = larger, divisor + 1
    return one << ((room // one).bit_length() - 1)


def tasks_of(table: Holdings, only_larger: bool) -> Iterator[Task]:
    """Runs of vertices."""
    vertices = len(table.starts) - 1
    for first, end in ranges(vertices):
        steps = np.zeros(end - first, np.int64)
        projection.count_steps(table, only_larger, steps, first)
        most_pairs, done = np.minimum(steps, vertices - 1 - np.arange(first, end)), np.cumsum(steps)
        start = 0
        while start < len(steps):
            before = int(done[start] - steps[start])
            until = max(start + 1, int(done.searchsorted(before + TASK_STEPS, "right")))
            yield Task(first + start, first + until, int(most_pairs[start:until].sum()))
            start = until


def _in_order(
    work: Callable[[Task, Sums], Done], tasks: Iterator[Task], idle: SimpleQueue[Sums], threads: int
) -> Generator[Done]:
    """Do the tasks on all threads, a few ahead of the one whose outcome is given."""

    def with_sums(task: Task) -> Done:
        sums = idle.get()
        try:
            return work(task, sums)
        finally:
            idle.put(sums)

    waiting: deque[Future[Done]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for task in tasks:
            waiting.append(pool.submit(with_sums, task))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        shut_down(pool, waiting)


def _check_disk(table: Holdings, rule: SharedValues, census: ValueCensus, graph: Graph) -> None:
    pairs = sum(task.most_pairs for task in tasks_of(table, only_larger=True))
    if rule.min_shared > 1:
        pairs = min(pairs, census.pairs // rule.min_shared)
    if rule.nearest:
        pairs = min(pairs, rule.nearest * graph.vertices)
    if (needed := _BYTES_A_PAIR * pairs) > (free := shutil.disk_usage(graph.folder).free):
        raise ResourceError(
            f"not enough disk: up to {pairs:,} pairs would take {size_text(needed)}, and {size_text(free)} is free. "
            "For fewer, give ",
            Option("max_group"),
            " or ",
            Option("nearest"),
            "; for another disk, ",
            Option("work_dir"),
            "".join(f"\n    {line}" for line in census.lines),
        )
