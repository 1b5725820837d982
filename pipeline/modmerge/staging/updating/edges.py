"""Merges the edges. A pair is the places of its two ends in one number, so pairs sort as edges do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches import read_ahead
from modmerge.runtime.batches.arrays import Numbers, from_column, to_arrow
from modmerge.staging.updating.aligning import aligned
from modmerge.staging.updating.vertices import ABSENT, Places
from modmerge.storage.graph import Graph
from modmerge.storage.graph.weights import exact_sums

LOW = 2**32 - 1

Pairs = tuple[Numbers, Numbers]  # and their weights


class TooMuchError(Exception):
    """Its arguments are a pair, its weight, and what was to be taken off."""


class ConflictError(Exception):
    """Its argument is a pair that is added with another weight, where each counts once."""


@dataclass
class Merger:
    duplicates: str
    signed: bool
    changed: Numbers  # by place: whether an edge of the vertex changed
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(("added", "removed", "reweighted"), 0))
    changed_weight: float = 0.0
    # For each graph of removals, the numbers of its edges that the result lacks: how many, and the first.
    absent: list[tuple[int, int]] = field(default_factory=list)

    def merged(self, old: Graph, added: Graph | None, removed: Sequence[Graph], places: Places) -> Iterator[Pairs]:
        """Rows are removed first, and then added."""
        self.absent = [(0, 0)] * len(removed)
        streams = [_pairs(graph, own) for graph, own in zip(removed, places.removed, strict=True)]
        for number, graph in enumerate(removed):
            for rows in _with_unknown_ends(graph, places.removed[number]):
                self._note_absent(number, rows)
        for parts in aligned(read_ahead(_pairs(old, places.old)), _pairs(added, places.added), *streams):
            pairs, weights, _ = _columns(parts[0])
            touched = reduce(_union, (_columns(part)[0] for part in parts[1:]))
            at = pairs.searchsorted(touched)
            was_there = pairs.take(at, mode="clip") == touched if len(pairs) else at < 0
            before = np.zeros(len(touched))
            before[was_there] = weights.take(at[was_there])
            after = before.copy()
            for number, (graph, part) in enumerate(zip(removed, parts[2:], strict=True)):
                own, amounts, rows = _columns(part)
                some = touched.searchsorted(own)
                self._note_absent(number, rows.compress(~was_there.take(some)))
                after[some] = self._less(own, after.take(some), amounts) if graph.manifest["graph"]["weighted"] else 0
            own, amounts, _ = _columns(parts[1])
            some = touched.searchsorted(own)
            after[some] = self._more(own, after.take(some), amounts)
            self._count(touched, before, after)
            yield _spliced((pairs, weights), at, was_there, after != 0, (touched, after))

    def _less(self, pairs: Numbers, weights: Numbers, amounts: Numbers) -> Numbers:
        rest = np.where(weights == 0, 0, exact_sums(weights, -amounts))
        for at in np.flatnonzero(rest < 0)[: not self.signed]:
            raise TooMuchError(int(pairs[at]), float(weights[at]), float(amounts[at]))
        return rest

    def _more(self, pairs: Numbers, weights: Numbers, amounts: Numbers) -> Numbers:
        folded, is_repeat = amounts.copy(), weights != 0
        for pair in pairs[is_repeat & (weights != amounts)][: self.duplicates == "once"]:
            raise ConflictError(int(pair))
        fold = exact_sums if self.duplicates == "sum" else np.maximum
        folded[is_repeat] = fold(weights[is_repeat], amounts[is_repeat])
        return folded

    def _count(self, pairs: Numbers, before: Numbers, after: Numbers) -> None:
        differs = before != after
        for key, kind in (
            ("added", before == 0),
            ("removed", after == 0),
            ("reweighted", (before != 0) & (after != 0)),
        ):
            self.counts[key] += int(np.count_nonzero(differs & kind))
        self.changed_weight += float(np.abs(after - before).sum())
        self.changed[pairs[differs] >> 32] = self.changed[pairs[differs] & LOW] = True

    def _note_absent(self, graph: int, rows: Numbers) -> None:
        count, first = self.absent[graph]
        if len(rows):
            self.absent[graph] = count + len(rows), min(first, int(rows[0])) if count else int(rows[0])


def _ends(graph: Graph | None, places: Numbers) -> Iterator[tuple[Numbers, Numbers, Numbers, int]]:
    """In batches: the places of the two ends, the weights, and the number of the first edge."""
    first = 0
    for batch in graph.edge_batches(["source_id", "target_id"] + ["weight"] * (not graph.all_ones)) if graph else ():
        source, target, *weight = map(from_column, batch.columns)
        yield places.take(source), places.take(target), weight[0] if weight else np.ones(len(batch)), first
        first += len(batch)


def _pairs(graph: Graph | None, places: Numbers) -> Iterator[pa.RecordBatch]:
    for source, target, weight, first in _ends(graph, places):
        columns = [source.astype(np.int64) << 32 | target, weight, np.arange(first, first + len(weight))]
        if not (is_known := columns[0] >= 0).all():
            columns = [column.compress(is_known) for column in columns]
        yield pa.RecordBatch.from_arrays(list(map(to_arrow, columns)), ["pair", "weight", "number"])


def _with_unknown_ends(graph: Graph, places: Numbers) -> Iterator[Numbers]:
    return (
        first + np.flatnonzero((one == ABSENT) | (other == ABSENT)) for one, other, _, first in _ends(graph, places)
    )


def _columns(part: pa.RecordBatch | None) -> tuple[Numbers, Numbers, Numbers]:
    if part is None:
        return np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64)
    return from_column(part[0]), from_column(part[1]), from_column(part[2])


def _union(one: Numbers, other: Numbers) -> Numbers:
    both = np.sort(np.concatenate([one, other]))
    return both.compress(np.diff(both, prepend=-1) != 0)


def _spliced(old: Pairs, at: Numbers, was_there: Numbers, stays: Numbers, touched: Pairs) -> Pairs:
    """The old pairs without those that were touched, and with those of them that stay. `at` has where they belong."""
    is_untouched = np.ones(len(old[0]), np.bool_)
    is_untouched[at[was_there]] = False
    places = (at - (was_there.cumsum() - was_there))[stays]
    pairs, weights = (
        np.insert(all_[is_untouched], places, some[stays]) for all_, some in zip(old, touched, strict=True)
    )
    return pairs, weights
