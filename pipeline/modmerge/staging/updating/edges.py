"""Merges the edges and their repeats. A pair is the places of its two ends in one number, so pairs sort as edges do."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches import read_ahead
from modmerge.runtime.batches.arrays import Numbers, from_column, to_arrow
from modmerge.staging.updating.aligning import aligned
from modmerge.staging.updating.rows import Folding, PairError, PairRows
from modmerge.staging.updating.vertices import ABSENT, Places
from modmerge.storage.graph import Graph

LOW = 2**32 - 1

Table = Sequence[Numbers]  # sorted pairs, and further columns


class PairTables(NamedTuple):
    """The edges and the repeats of one graph, for a range of pairs."""

    edges: Table  # the pairs and their weights
    repeats: Table  # the pairs, their rows and their remainders

    @classmethod
    def of(cls, edges: pa.RecordBatch | None, repeats: pa.RecordBatch | None) -> "PairTables":
        none, no_weights = np.zeros(0, np.int64), np.zeros(0)
        return cls(
            [none, no_weights] if edges is None else list(map(from_column, edges.columns)),
            [none, none, no_weights] if repeats is None else list(map(from_column, repeats.columns)),
        )

    def rows_of(self, pairs: Numbers) -> PairRows:
        rows = PairRows(np.zeros(len(pairs)), np.zeros(len(pairs), np.int64), np.zeros(len(pairs)))
        at, is_there = _look_up(self.edges, pairs)
        rows.weight[is_there], rows.number[is_there] = self.edges[1].take(at[is_there]), 1
        at, is_there = _look_up(self.repeats, pairs)
        rows.number[is_there], rows.remainder[is_there] = (column.take(at[is_there]) for column in self.repeats[1:])
        return rows

    def with_rows(self, pairs: Numbers, rows: PairRows) -> "PairTables":
        return PairTables(
            _spliced(self.edges, [pairs, rows.weight], rows.weight != 0),
            _spliced(self.repeats, [pairs, rows.number, rows.remainder], rows.number > 1),
        )


@dataclass
class EdgeMerger:
    folding: Folding
    changed: Numbers  # by place: whether an edge of the vertex changed
    added_edges: int = 0
    removed_edges: int = 0
    reweighted_edges: int = 0
    changed_weight: float = 0.0
    # For each graph of removals, the numbers of its edges that the result lacks: how many, and the first.
    absent: list[tuple[int, int]] = field(default_factory=list)

    def merged(self, old: Graph, added: Graph | None, removed: Sequence[Graph], places: Places) -> Iterator[PairTables]:
        """Give the pairs in order, with rows removed first and then added. The `at` of a `PairError` is a pair."""
        self.absent = [(0, 0)] * len(removed)
        streams: list[Iterable[pa.RecordBatch]] = [read_ahead(_edges(old, places.old)), _repeats(old, places.old)]
        streams += [_edges(added, places.added), _repeats(added, places.added)]
        for number, (graph, own) in enumerate(zip(removed, places.removed, strict=True)):
            streams += [_edges(graph, own, numbered=True), _repeats(graph, own)]
            for one, other, _, first in _ends(graph, own):
                self._note_absent(number, first + np.flatnonzero((one == ABSENT) | (other == ABSENT)))
        has_weights = [graph.summary.weighted for graph in removed]
        for batches in aligned(*streams):
            held, *changes = map(PairTables.of, batches[::2], batches[1::2])
            touched = np.sort(np.concatenate([table[0] for part in changes for table in part]))
            touched = touched.compress(np.diff(touched, prepend=-1) != 0)
            before = after = held.rows_of(touched)
            try:
                for number, part in enumerate(changes[1:]):
                    if len(part.edges[0]):
                        self._note_absent(
                            number, part.edges[2][before.number[touched.searchsorted(part.edges[0])] == 0]
                        )
                    after = self.folding.less(after, part.rows_of(touched), has_weights[number])
                after = self.folding.more(after, changes[0].rows_of(touched))
            except PairError as error:
                error.at = int(touched[error.at])
                raise
            self._count(touched, before.weight, after.weight)
            yield held.with_rows(touched, after)

    def _count(self, pairs: Numbers, before: Numbers, after: Numbers) -> None:
        differs = before != after
        self.added_edges += int(np.count_nonzero(differs & (before == 0)))
        self.removed_edges += int(np.count_nonzero(differs & (after == 0)))
        self.reweighted_edges += int(np.count_nonzero(differs & (before != 0) & (after != 0)))
        self.changed_weight += float(np.abs(after - before).sum())
        self.changed[pairs[differs] >> 32] = self.changed[pairs[differs] & LOW] = True

    def _note_absent(self, graph: int, rows: Numbers) -> None:
        count, first = self.absent[graph]
        if len(rows):
            self.absent[graph] = count + len(rows), min(first, int(rows[0])) if count else int(rows[0])


def _ends(graph: Graph | None, places: Numbers) -> Iterator[tuple[Numbers, Numbers, Numbers, int]]:
    """In batches: the places of the two ends, the weights, and the number of the first edge."""
    if graph is None:
        return
    first, columns = 0, ["source_id", "target_id"]
    if not graph.all_ones:
        columns.append("weight")
    for batch in graph.edge_batches(columns):
        source, target, *weight = map(from_column, batch.columns)
        yield places.take(source), places.take(target), weight[0] if weight else np.ones(len(batch)), first
        first += len(batch)


def _edges(graph: Graph | None, places: Numbers, numbered: bool = False) -> Iterator[pa.RecordBatch]:
    for source, target, weight, first in _ends(graph, places):
        if numbered:
            yield _by_pair(source, target, weight, np.arange(first, first + len(weight)))
        else:
            yield _by_pair(source, target, weight)


def _repeats(graph: Graph | None, places: Numbers) -> Iterator[pa.RecordBatch]:
    for batch in graph.repeat_batches() if graph else ():
        source, target, *rest = map(from_column, batch.columns)
        yield _by_pair(places.take(source), places.take(target), *rest)


def _by_pair(source: Numbers, target: Numbers, *rest: Numbers) -> pa.RecordBatch:
    """Key the columns by their pairs, without those that have an end which the result lacks."""
    columns = [source.astype(np.int64) << 32 | target, *rest]
    if not (is_known := columns[0] >= 0).all():
        columns = [column.compress(is_known) for column in columns]
    return pa.RecordBatch.from_arrays(list(map(to_arrow, columns)), list(map(str, range(len(columns)))))


def _look_up(table: Table, pairs: Numbers) -> tuple[Numbers, Numbers]:
    """Where each pair belongs, and whether it is there."""
    at = table[0].searchsorted(pairs)
    return at, table[0].take(at, mode="clip") == pairs if len(table[0]) else at < 0


def _spliced(old: Table, touched: Table, stays: Numbers) -> Table:
    """The old pairs without those that were touched, and with those of them that stay."""
    at, was_there = _look_up(old, touched[0])
    is_untouched = np.ones(len(old[0]), np.bool_)
    is_untouched[at[was_there]] = False
    places = (at - (was_there.cumsum() - was_there))[stays]
    return [np.insert(all_[is_untouched], places, some[stays]) for all_, some in zip(old, touched, strict=True)]
