"""The signs of a misread that show in the rows as they pass, and no longer in the graph."""

import os
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Columns, Doubt, Edges
from modmerge.reading.meaning.names import are_two_kinds
from modmerge.runtime.batches.arrays import flags, strings, to_numpy
from modmerge.runtime.options import Options

_SAMPLE_ROWS, _MOST_BATCHES = 1 << 14, 16
_MANY_ROWS = 20
_SALT = os.urandom(9).hex()[:17]


class Overlap:
    """Whether the two columns share an id, over all inputs: the first rows are held against the next million or so."""

    def __init__(self) -> None:
        self.found, self.rows, self._batches = False, 0, 0
        self._samples: list[pa.Array] = []

    def add(self, edges: Edges) -> None:
        ends = edges.source, edges.target
        self._samples = self._samples or [ids[:_SAMPLE_ROWS] for ids in ends]
        self.rows, self._batches = self.rows + len(edges.source), self._batches + 1
        if not self.found and self._batches <= _MOST_BATCHES:
            self.found = any(map(_meet, (*ends, ends[0]), (*self._samples[::-1], ends[1][:_SAMPLE_ROWS])))

    @staticmethod
    def matters(columns: Columns, options: Options) -> bool:
        """Whether any rows could raise a doubt."""
        return _must_share(columns, options) or _must_not_share(columns, options)

    def doubts(self, columns: Columns, options: Options) -> Iterator[Doubt]:
        source, target = (columns.labels[end] for end in columns.used[:2])
        if not self.found and _must_share(columns, options) and self.rows > 1 + (len(columns.unused) == 1):
            yield columns.doubt(f"columns {source} and {target} are taken for the ends, though they share no id")
        elif self.found and _must_not_share(columns, options):
            text = f"an id that is in both {source} and {target} is one vertex, and not two kinds of thing"
            yield Doubt(text, bipartite=(False, True))


def _must_share(columns: Columns, options: Options) -> bool:
    return not options.bipartite and columns.chosen_by == "position" and bool(columns.rival)


def _must_not_share(columns: Columns, options: Options) -> bool:
    return options.bipartite is None and are_two_kinds(*(columns.labels[end] for end in columns.used[:2]))


class Top:
    """Whether the first row of one input is no edge."""

    def __init__(self, edges: Edges) -> None:
        self._ends = edges.source[0].as_py(), edges.target[0].as_py()
        self._is_names = tuple(map(str, self._ends)) == ("0", "1")
        self._recurs, self._largest, self._skip = [False, False], -1, 1

    def add(self, edges: Edges) -> None:
        for ids in (edges.source[self._skip :], edges.target[self._skip :]):
            if len(ids) and ids.type == pa.int64():
                self._largest = max(self._largest, int(to_numpy(ids, np.int64).max()))
            for end in (0, 1) if self._is_names and not self._recurs[0] else ():
                self._recurs[end] |= _meet(ids, strings([b"%d" % end]).cast(ids.type))
        self._skip = 0

    def doubts(self, how: dict[str, Any], columns: Columns, options: Options) -> Iterator[Doubt]:
        if how.get("header") is not False or options.header is not None or how["rows"] < 2:
            return
        one, other = self._ends
        is_unused = not self._recurs[0] and (not self._recurs[1] or how["rows"] >= _MANY_ROWS)
        rivals = len(columns.unused) * (columns.chosen_by == "position")
        is_count = isinstance(one, int) and 0 <= one - self._largest <= 1
        if rivals > 2 and how["rows"] <= 3 and isinstance(one, int):
            yield columns.doubt("each of these few and long rows is one edge", "transpose the table")
        elif is_count and other in (how["rows"] - 1, one if rivals else -1):
            yield Doubt(f"the first row ({one}, {other}) is an edge, and no count of the rest", header=(False, True))
        elif self._is_names and how.get("delimiter") != " " and is_unused:
            yield Doubt("the first row (0, 1) is an edge, and not the names that pandas gives", header=(False, True))


def first_doubt(top: Top, overlap: Overlap, how: dict[str, Any], columns: Columns, options: Options) -> Doubt | None:
    return next(chain(top.doubts(how, columns, options), overlap.doubts(columns, options)), None)


def _meet(ids: pa.Array, sample: pa.Array) -> bool:
    if ids.type != sample.type:
        ids, sample = ids.cast(pa.string()), sample.cast(pa.string())
    for part in (ids[:_SAMPLE_ROWS], ids[_SAMPLE_ROWS:]):
        if len(part) and flags(pc.is_in(_salted(part), value_set=_salted(sample))).any():
            return True
    return False


def _salted(ids: pa.Array) -> pa.Array:
    """Arrow's hash of text has no secret, so ids could be chosen that all collide in it."""
    return pc.binary_replace_slice(ids, 0, 0, _SALT) if pa.types.is_string(ids.type) else ids
