"""Executors link the vertices by their shared values. The driver has the rows of the table, but never the pairs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from modmerge.runtime.memory.scratch import Scratch
from modmerge.staging.edge_parts import WrittenPart, checked_parts, rows_of, write_part
from modmerge.staging.linking import Linked, linked_graph
from modmerge.staging.linking.projection import Task, new_sums, pairs_of, prepare, rank_pairs_of, tasks_of
from modmerge.staging.linking.rows import LinkedRows
from modmerge.storage.cluster import graph as cluster_graph
from modmerge.storage.cluster.executors import Executors
from modmerge.storage.cluster.mailbox import Mailbox, Sent, mailbox, read_in_order
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge.storage.graph import EDGES, Graph
from modmerge_kernels.staging.projection import RANK, Holdings

# However few pairs they give, so many of the kernel's tasks are enough for one of Spark's.
_MOST_TASKS = 256


def link_on_cluster(executors: Executors, shared: SharedFolder, graph: Graph, rows: LinkedRows) -> Linked:
    """As `link_vertices`, but the edges are written in parts."""
    if not rows.has_rows:
        return Linked(graph, None, [])
    reporter, box = rows.workspace.reporter, Mailbox.new(shared)
    with rows.workspace.scratch() as scratch, mailbox(shared) as passing:
        table, rule, _, facts, notices = prepare(graph, rows, scratch)
        arrays = {name: passing.put(name, value) for name, value in table._asdict().items() if np.ndim(value)}
        sent = _SentHoldings(arrays, {name: value for name, value in table._asdict().items() if name not in arrays})
        weakest = scratch.array("weakest", RANK, graph.vertices if rule.nearest else 0)
        if rule.nearest:
            with reporter.task("Ranking the pairs on Spark"):
                runs, done = _runs_of(tasks_of(table, only_larger=False)), 0
                for ranks in read_in_order(executors.numbered(len(runs)).map(_Rank(sent, runs, passing, rule.nearest))):
                    weakest[done : (done := done + len(ranks))] = ranks
        with reporter.task("Writing the pairs on Spark"):
            runs = _runs_of(tasks_of(table, only_larger=True))
            written = executors.numbered(len(runs)).map(_Link(sent, runs, box, passing.put("weakest", weakest)))
        parts = checked_parts(written, box, graph.folder, rows.name)
    if not parts.edges:
        return Linked(linked_graph(graph, 0), facts, notices)
    (graph.folder / EDGES).unlink()
    return Linked(linked_graph(graph, rows_of(parts.edges), parts), facts, notices)


def _runs_of(tasks: Iterable[Task]) -> list[list[Task]]:
    """Each makes one part."""
    runs, pairs = list[list[Task]](), 0
    for task in tasks:
        if not runs or pairs >= cluster_graph.PART_ROWS or len(runs[-1]) == _MOST_TASKS:
            runs.append([])
            pairs = 0
        runs[-1].append(task)
        pairs += task.most_pairs
    return runs


@dataclass(frozen=True)
class _SentHoldings:
    arrays: dict[str, Sent]
    numbers: dict[str, float]

    def table(self) -> Holdings:
        fields = self.numbers | {name: sent.kept() for name, sent in self.arrays.items()}
        return Holdings._make(fields[name] for name in Holdings._fields)


@dataclass(frozen=True)
class _Rank:
    holdings: _SentHoldings
    runs: list[list[Task]]
    box: Mailbox
    nearest: int

    def __call__(self, number: int, _: object) -> Sent:
        table, tasks = self.holdings.table(), self.runs[number]
        weakest = np.zeros(len(table.starts) - 1, RANK)
        with Scratch.in_memory() as scratch:
            sums = new_sums(len(weakest), scratch)
            for task in tasks:
                rank_pairs_of(table, weakest, self.nearest, task, sums)
        return self.box.put(number, weakest[tasks[0].first : tasks[-1].end])


@dataclass(frozen=True)
class _Link:
    holdings: _SentHoldings
    runs: list[list[Task]]
    box: Mailbox
    weakest: Sent

    def __call__(self, number: int, _: object) -> WrittenPart:
        table, weakest = self.holdings.table(), self.weakest.kept()
        with Scratch.in_memory() as scratch:
            sums = new_sums(len(table.starts) - 1, scratch)
            pairs = [pairs_of(table, weakest, task, sums) for task in self.runs[number]]
        source, target, weight = map(np.concatenate, zip(*pairs, strict=True))
        return write_part(self.box, number, (source, target, weight))
