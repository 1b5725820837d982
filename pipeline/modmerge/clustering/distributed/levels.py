"""The driver's hold on a level: the graph itself, or one in which groups of its vertices have become nodes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from modmerge.clustering.adjacency import masses_of
from modmerge.clustering.distributed import tasks
from modmerge.clustering.distributed.rows import LANES, NO_LABELS
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.clustering.trust.census import WEIGHT_CLASSES, census_from
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.cluster.executors import Blocks
from modmerge.storage.cluster.graph import ClusterGraph
from modmerge.storage.cluster.mailbox import Mailbox, Sent, mailbox, read_in_order
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.components import COMPONENT, find_all, unite

# About so many entries make a block, and a task is worth starting for as many. No result depends on either.
BLOCK_ENTRIES, TASK_ENTRIES = 1 << 22, 1 << 24
_SAMPLES_A_BLOCK = 256


@dataclass
class Costs:
    supersteps: int = 0
    driver_edges: int = 0


class ClusterLevel(ABC):
    masses: Array

    def __init__(self, nodes: int, depth: int, folder: SharedFolder, costs: Costs) -> None:
        self.nodes, self.depth, self.folder, self.costs = nodes, depth, folder, costs

    @property
    @abstractmethod
    def blocks(self) -> Blocks: ...

    @abstractmethod
    def nodes_of(self, vertices: slice) -> Array:
        """The node that holds each of these vertices."""

    @property
    def edges(self) -> int:
        """Without loops."""
        return sum(self._entries) // 2

    @cached_property
    def _entries(self) -> list[int]:
        return self.blocks.map(tasks.count_entries, LANES)

    def ask(self, query: Callable[[int, Mailbox], tasks.BlockQuery], lane: int | None = None) -> Iterator[Array]:
        """One superstep, for one lane or all. `query` puts what the tasks need into the mailbox."""
        self.costs.supersteps += 1
        entries = max(self._entries, default=0) / (1 if lane is None else LANES)
        with mailbox(self.folder) as box:
            yield from read_in_order(self.blocks.map(query(self.nodes, box), lane, entries / TASK_ENTRIES))

    def leaving(self, labels: Array) -> Iterator[Array]:
        """The sums of the entries that leave each node's community, for the nodes that have some."""
        return self.ask(lambda nodes, box: tasks.SumLeaving(nodes, box, box.put("labels", labels)))

    def pieces(self, labels: Array, scratch: Scratch) -> Array:
        """Labels for the connected pieces of each community, or without any `labels`, for the components.

        Each superstep links every piece that is not whole to another, so it at least halves their number.
        """
        pieces = scratch.array("pieces", np.int32, self.nodes)
        with scratch.another() as own, mailbox(self.folder) as lasting:
            unions, sent, is_whole = own.array("unions", COMPONENT, self.nodes), lasting.put("labels", labels), False
            while not is_whole:
                is_whole = True
                for first, end in ranges(self.nodes):
                    pieces[first:end] = np.arange(first, end)
                    find_all(unions, pieces[first:end])
                for links in self.ask(partial(_link_pieces, sent, pieces)):
                    unite(unions, *(read_only(links[end].astype(np.int64)) for end in ("one", "other")))
                    is_whole = False
        return pieces


def _link_pieces(labels: Sent, pieces: Array, nodes: int, box: Mailbox) -> tasks.BlockQuery:
    return tasks.LinkPieces(nodes, box, labels, box.put("pieces", pieces))


class _Survey(NamedTuple):
    bounds: Array  # the first vertex of each block, and the end of the last
    classes: Array  # how many edges that are no loops have each class of weight
    loops: int
    loop_weight: int


def _survey(graph: ClusterGraph, weights: IntegerWeights, degrees: Array) -> _Survey:
    """One pass over the parts. The degrees get what the loops add to them, since those are in no row."""
    parts, every = graph.edge_parts, max(1, BLOCK_ENTRIES // _SAMPLES_A_BLOCK)
    classes, loops, loop_weight = np.zeros(WEIGHT_CLASSES, np.int64), 0, 0
    with mailbox(parts.folder) as box:
        found = graph.executors.numbered(len(parts.parts)).map(tasks.Survey(parts, weights.scale, every, box))
        for sums in read_in_order(each.loops for each in found):
            degrees[sums["node"]] = 2 * sums["weight"]
            loops, loop_weight = loops + len(sums), loop_weight + int(sums["weight"].sum())
    for each in found:
        classes[each.classes] += each.counts
    ends = np.sort(np.concatenate([each.ends for each in found]))
    count = 1 + len(ends) * every // BLOCK_ENTRIES
    bounds = np.unique([0, *ends[np.arange(1, count) * len(ends) // count], graph.vertices])
    return _Survey(bounds, classes, loops, loop_weight)


class FirstLevel(ClusterLevel):
    """The graph itself. Making it adds up the degrees, and takes the census."""

    def __init__(self, graph: ClusterGraph, weights: IntegerWeights, seed: int, scratch: Scratch) -> None:
        parts, vertices, self._seed = graph.edge_parts, graph.vertices, seed
        super().__init__(vertices, 0, parts.folder, Costs())
        degrees = scratch.array("degrees", np.int64, vertices)
        survey = _survey(graph, weights, degrees)
        split, join = tasks.SplitEdges(parts, weights.scale, survey.bounds), self.join_rows(vertices, 0)
        self._blocks = graph.executors.numbered(len(parts.parts)).shuffled(
            split, join, len(survey.bounds) - 1, LANES + 1
        )
        self.lengths = scratch.array("lengths", np.int32, vertices)  # of the rows
        for sums in self.leaving(NO_LABELS):
            degrees[sums["node"]] += sums["weight"]
            self.lengths[sums["node"]] = sums["entries"]
        self.weighed = masses_of(graph, weights, read_only(degrees), scratch)
        self.masses, ends = self.weighed.masses, (self.lengths, self.lengths)
        self.census = census_from(graph, weights.objective, ends, survey.classes, survey.loops, survey.loop_weight)

    @property
    def blocks(self) -> Blocks:
        return self._blocks

    def nodes_of(self, vertices: slice) -> Array:
        return np.arange(vertices.start, vertices.stop, dtype=np.int32)

    def join_rows(self, nodes: int, depth: int) -> tasks.JoinRows:
        return tasks.JoinRows(nodes, int(np.random.default_rng([self._seed, depth]).integers(2**63)))

    @contextmanager
    def contracted(self, level: ClusterLevel, groups: Array, count: int, scratch: Scratch) -> Iterator[ClusterLevel]:
        """The level above this or a later one. Its nodes are so many groups of that level's."""
        with ExitStack() as closing, scratch.another() as own:
            yield _Contracted(self, level, groups, count, own, closing)

    def most_pieces(self) -> int:
        """That one row can come in, which is one for each block."""
        return len(self._entries)


class _Contracted(ClusterLevel):
    """It is made from the first level in one shuffle, so that no lineage has more than two.

    That waits until its blocks are needed, which a run that carries on may be spared.
    """

    def __init__(
        self, first: FirstLevel, below: ClusterLevel, groups: Array, count: int, scratch: Scratch, closing: ExitStack
    ) -> None:
        masses = scratch.array("masses", np.int64, count)
        for part in (slice(*part) for part in ranges(below.nodes)):
            np.add.at(masses, groups[part], below.masses[part])
        super().__init__(count, below.depth + 1, first.folder, first.costs)
        self.masses = read_only(masses)
        self._first, self._below, self._groups, self._scratch, self._closing = first, below, groups, scratch, closing

    def nodes_of(self, vertices: slice) -> Array:
        return self._groups.take(self._below.nodes_of(vertices))

    @cached_property
    def blocks(self) -> Blocks:
        first, runs = self._first, [slice(*part) for part in ranges(self._first.nodes)]
        with self._scratch.another() as own:
            loads = own.array("loads", np.int64, self.nodes)
            for run in runs:
                np.add.at(loads, self.nodes_of(run), first.lengths[run].astype(np.int64))
            np.cumsum(np.minimum(loads, first.most_pieces() * self.nodes, out=loads), out=loads)
            count = 1 + int(loads[-1]) // BLOCK_ENTRIES
            bounds = np.unique([0, *loads.searchsorted(np.arange(1, count) * (loads[-1] // count)), self.nodes])
        # It stays for as long as the blocks, since a lost executor's are made again from it.
        box = self._closing.enter_context(mailbox(self.folder))
        groups = box.put_batches("groups", map(self.nodes_of, runs), np.dtype(np.int32), first.nodes)
        join = first.join_rows(self.nodes, self.depth)
        blocks = first.blocks.shuffled(tasks.SplitByGroup(groups, bounds), join, len(bounds) - 1, LANES + 1)
        self._closing.callback(blocks.release)
        return blocks
