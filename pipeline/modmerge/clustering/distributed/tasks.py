"""What an executor does with a part of the edges, or with a block. Each task is a value that can be pickled.

A task reads only what it is sent, so it gives the same answer wherever and however often it runs.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.clustering.distributed.rows import (
    LANES,
    NO_LABELS,
    decoded,
    encoded,
    in_order,
    lanes_of,
    merged,
    pieces_of,
    rows_of_edges,
    tally_for,
)
from modmerge.clustering.trust.census import weight_classes
from modmerge.storage.cluster.graph import EdgeParts
from modmerge.storage.cluster.mailbox import Mailbox, Sent
from modmerge.storage.graph.weights import Scale
from modmerge.storage.manifest.facts import Part
from modmerge_kernels.common.adjacency import bits_for
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import PAIR
from modmerge_kernels.distributed.moves import PROPOSAL, Grouping, propose
from modmerge_kernels.distributed.rows import LINK, ROW_SUM, Rows, link_pieces, list_edges, sum_leaving

Columns = Sequence[pa.Buffer]


class PartSurvey(NamedTuple):
    ends: Array  # a sample of those of the edges that are no loops
    classes: Array  # of the weights of those edges
    counts: Array  # by class
    loops: Sent  # as sums of rows


@dataclass(frozen=True)
class Survey:
    parts: EdgeParts
    scale: Scale
    every: int  # so many ends stand behind each of the sample
    box: Mailbox

    def __call__(self, number: int, _: Columns) -> PartSurvey:
        source, target, weight = self.parts.read(number)
        is_loop, units = source == target, self.scale.units(weight)
        loops = np.zeros(np.count_nonzero(is_loop), ROW_SUM)
        loops["node"], loops["weight"] = source[is_loop], units[is_loop]
        ends = np.concatenate([source[~is_loop], target[~is_loop]], dtype=np.int32)
        counts = np.bincount(weight_classes(units[~is_loop]))
        classes = np.flatnonzero(counts)
        sample = np.sort(ends)[self.every // 2 :: self.every].copy()
        return PartSurvey(sample, classes, counts[classes], self.box.put(number, loops))


@dataclass(frozen=True)
class SplitEdges:
    parts: EdgeParts
    scale: Scale
    bounds: Array  # the first vertex of each block, and the end of the last

    def __call__(self, number: int, _: Columns) -> Iterator[tuple[int, pa.Buffer]]:
        source, target, weight = self.parts.read(number)
        if (is_edge := source != target).any():
            units = self.scale.units(weight[is_edge])
            rows = rows_of_edges(source[is_edge], target[is_edge], units, bits_for(int(self.bounds[-1])))
            yield from pieces_of(rows, self.bounds)


@dataclass(frozen=True)
class SplitByGroup:
    """The first half of a contraction: the rows of a block's members of one group become one."""

    groups: Sent  # by vertex
    bounds: Array

    def __call__(self, _: int, lanes: Columns) -> Iterator[tuple[int, pa.Buffer]]:
        rows, groups, count = decoded(lanes[:LANES], bits_for(self.groups.length)), self.groups.kept(), self.bounds[-1]
        contracted = merged(rows, in_order(groups.take(rows.nodes)), groups, int(count), bits_for(int(count)))[0]
        return pieces_of(contracted, self.bounds)


@dataclass(frozen=True)
class JoinRows:
    """Makes a block, whose columns are its lanes and then the number of its entries."""

    nodes: int  # of the level
    salt: int

    def __call__(self, _: int, pieces: Iterator[pa.Buffer]) -> list[pa.Buffer]:
        rows = decoded(pieces, bits := bits_for(self.nodes))
        order = in_order(rows.nodes)
        lanes, columns, total = lanes_of(order >> 32, self.salt), [], 0
        for lane in range(LANES):
            own, entries = merged(rows, order.compress(lanes == lane), NO_LABELS, self.nodes, bits)
            columns.append(encoded(own))
            total += entries
        return [*columns, pa.py_buffer(total.to_bytes(8))]


def count_entries(_: int, columns: Columns) -> int:
    return int.from_bytes(columns[0].to_pybytes())


@dataclass(frozen=True)
class BlockQuery(ABC):
    """A task whose answer is an array that goes back through a mailbox."""

    nodes: int
    box: Mailbox

    def __call__(self, number: int, lanes: Columns) -> Sent:
        return self.box.put(number, self.answer(decoded(lanes[:LANES], bits_for(self.nodes))))

    @abstractmethod
    def answer(self, rows: Rows) -> Array: ...


@dataclass(frozen=True)
class Propose(BlockQuery):
    masses: Sent
    labels: Sent
    group_masses: Sent
    fences: Sent
    scaled_resolution: float
    min_gain: float

    def answer(self, rows: Rows) -> Array:
        masses, labels, group_masses = (sent.kept() for sent in (self.masses, self.labels, self.group_masses))
        grouping = Grouping(masses, labels, group_masses, self.scaled_resolution, self.min_gain)
        tally = tally_for(int(np.diff(rows.adjacency.starts).max(initial=0)))
        proposals = np.empty(len(rows.nodes), PROPOSAL)
        return proposals[: propose(rows, grouping, self.fences.kept(), tally, proposals)]


@dataclass(frozen=True)
class SumLeaving(BlockQuery):
    labels: Sent

    def answer(self, rows: Rows) -> Array:
        sums = np.empty(len(rows.nodes), ROW_SUM)
        return sums[: sum_leaving(rows, self.labels.kept(), sums)]


@dataclass(frozen=True)
class LinkPieces(BlockQuery):
    labels: Sent
    pieces: Sent

    def answer(self, rows: Rows) -> Array:
        links = np.empty(len(rows.nodes), LINK)
        count = link_pieces(rows, self.labels.kept(), self.pieces.kept(), links)
        pairs = np.sort(links[:count].view(np.int64))
        distinct: Array = pairs.compress(np.diff(pairs, prepend=-1) != 0)
        return distinct.view(LINK)


@dataclass(frozen=True)
class ListEdges(BlockQuery):
    def answer(self, rows: Rows) -> Array:
        return _edges_of(rows)


@dataclass(frozen=True)
class WriteEdges:
    """Writes a part of `community_edges`, from a level whose nodes are the communities in the order of their ids."""

    ids: Sent
    scale: Scale
    box: Mailbox

    def __call__(self, number: int, lanes: Columns) -> list[Part]:
        edges, ids = _edges_of(decoded(lanes[:LANES], bits_for(self.ids.length))), self.ids.kept()
        source, target = ids.take(edges["pair"] >> 32), ids.take(edges["pair"] & 0xFFFFFFFF)
        columns = {"source": source, "target": target, "weight": self.scale.weights(edges["units"])}
        return self.box.put_part(f"community-edges-{number}", columns)


def _edges_of(rows: Rows) -> Array:
    """In order."""
    pairs = np.empty(len(rows.adjacency.packed), PAIR)
    pairs = pairs[: list_edges(rows, pairs)]
    return pairs.take(pairs["pair"].argsort())
