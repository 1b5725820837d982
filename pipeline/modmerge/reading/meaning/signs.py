"""The signs of a misread that show in the rows as they pass, and no longer in the graph."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Doubt, Edges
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
        self._is_counter = False

    def add(self, edges: Edges) -> None:
        ends = edges.source, edges.target
        if not self._samples and len(edges.source) >= _MANY_ROWS and edges.source.type == pa.int64():
            source, target = (to_numpy(ids[:_SAMPLE_ROWS], np.int64) for ids in ends)
            self._is_counter = bool(source[0] in (0, 1) and (np.diff(source) == 1).all() and np.ptp(target - source))
        self._samples = self._samples or [ids[:_SAMPLE_ROWS] for ids in ends]
        self.rows, self._batches = self.rows + len(edges.source), self._batches + 1
        if not self.found and self._batches <= _MOST_BATCHES:
            self.found = any(map(_meet, (*ends, ends[0]), (*self._samples[::-1], ends[1][:_SAMPLE_ROWS])))

    def doubts(self, how: dict[str, Any], rivals: int, options: Options) -> Iterator[Doubt]:
        ends = f"{how['source']} and {how['target']}"
        has_rivals = rivals > 0 and self.rows > (2 if rivals == 1 else 1)
        if has_rivals and not options.bipartite and (self._is_counter or not self.found):
            sign = f"column {how['source']} counts the rows" if self._is_counter else f"columns {ends} share no id"
            yield Doubt(f"{sign}, so the ends may be elsewhere; name them with --source and --target")
        elif self.found and options.bipartite is None and are_two_kinds(how["source"] or "", how["target"] or ""):
            yield Doubt(
                f"columns {ends} may hold two kinds of thing, and an id that is in both is one vertex; give "
                "--bipartite to keep them apart, or --no-bipartite"
            )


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

    def doubts(self, how: dict[str, Any], rivals: int, options: Options) -> Iterator[Doubt]:
        if how.get("header") is not False or options.header is not None or how["rows"] < 2:
            return
        one, other = self._ends
        is_unused = not self._recurs[0] and (not self._recurs[1] or how["rows"] >= _MANY_ROWS)
        advice = "give --header to skip it, or --no-header if it is an edge"
        if rivals > 2 and how["rows"] <= 3 and isinstance(one, int):
            yield Doubt("so few rows of so many columns may be transposed; if not, give --source and --target")
        elif (
            isinstance(one, int) and 0 <= one - self._largest <= 1 and other in (how["rows"] - 1, one if rivals else -1)
        ):
            yield Doubt(f"the first row ({one}, {other}) may count the vertices and the edges; {advice}")
        elif self._is_names and how.get("delimiter") != " " and is_unused:
            yield Doubt(f"the first row (0, 1) may be the names that pandas gives to columns; {advice}")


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
