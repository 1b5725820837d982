"""The usual graph, staged without DuckDB: no weights, and integer ids from 0 to 2^31 that lie close together.

The two ends of a row are packed into one number and sorted as they come, so there is no raw copy. At the first batch
that does not suit, all that was packed is handed back as rows.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Edges, Vertices
from modmerge.runtime.batches import to_arrow, to_numpy
from modmerge.runtime.progress import Advance
from modmerge.runtime.sorting import Integers, Sorter
from modmerge.staging.edges import Pairs
from modmerge.staging.rules import MOST_VERTICES, PAIR_BITS

_LOW = 2**PAIR_BITS - 1


class Packed:
    def __init__(self, edges: Sorter, declared: Sorter) -> None:
        self._edges, self._declared = edges, declared
        self.rows = self.loops = 0
        self.lost = self.lost_loops = 0  # the repeats that `as_batches` left out
        self.least, self.most = MOST_VERTICES, 0

    def take(self, batches: Iterable[Batch], advance: Advance) -> Iterator[Batch] | None:
        """Gives the batches from the first that does not suit, or None if all did."""
        rest = iter(batches)
        for batch in rest:
            if isinstance(batch, Edges):
                ends = None if batch.weight is not None else self._ids(batch.source, batch.target)
            else:
                ends = None if batch.label is not None else self._ids(batch.vertex)
            if ends is None:
                return chain([batch], rest)
            if len(ends) == 1:
                self._declared.add(ends[0])
            elif ends:
                pair = np.minimum(*ends)
                pair <<= PAIR_BITS
                pair |= np.maximum(*ends)
                self._edges.add(pair)
                self.rows, self.loops = self.rows + len(pair), self.loops + int(np.count_nonzero(ends[0] == ends[1]))
                advance(len(pair))
        return None

    def ids(self) -> Iterator[Integers]:
        """Every id, at least once."""
        for pair in self._edges.unordered():
            yield pair >> PAIR_BITS
            yield pair & _LOW
        yield from self._declared.unordered()

    def folded(self, keep_loops: bool) -> Iterator[Pairs]:
        for pair, _ in self._edges.ordered():
            kept = pair if keep_loops else pair[pair >> PAIR_BITS != pair & _LOW]
            yield kept, np.ones(len(kept))

    def as_batches(self) -> Iterator[Batch]:
        """The distinct rows and vertices so far."""
        self.lost, self.lost_loops = self.rows, self.loops
        for pair, _ in self._edges.ordered():
            source, target = pair >> PAIR_BITS, pair & _LOW
            self.lost, self.lost_loops = (
                self.lost - len(pair),
                self.lost_loops - int(np.count_nonzero(source == target)),
            )
            yield Edges(to_arrow(source), to_arrow(target), None)
        for ids, _ in self._declared.ordered():
            yield Vertices(to_arrow(ids), None)

    def _ids(self, *columns: pa.Array) -> list[Integers] | None:
        if len(columns[0]) == 0:
            return []
        if not pa.types.is_integer(columns[0].type):
            return None
        ends = [to_numpy(column) for column in columns]
        least, most = min(int(end.min()) for end in ends), max(int(end.max()) for end in ends)
        if least < 0 or most > MOST_VERTICES:
            return None
        self.least, self.most = min(self.least, least), max(self.most, most)
        return ends
