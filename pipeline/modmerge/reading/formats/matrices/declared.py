"""The counts that a file declares, and the vertices that they stand for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Context, Edges, Vertices
from modmerge.reading.formats.matrices.lines import REPAIR_HELP, Lines
from modmerge.runtime.batches.arrays import Numbers, to_arrow
from modmerge.runtime.errors import InputError
from modmerge.storage.graph import MOST_VERTICES

# A few bytes can declare any number of isolated vertices, each of which costs time and disk.
UNMENTIONED_LIMIT = 10_000_000
PAGE = 1 << 16


class Side(NamedTuple):
    """The vertices from 1 to `size`. A prefix keeps the two sides of a bipartite graph apart."""

    size: int
    prefix: str = ""

    def ids(self, numbers: Numbers) -> pa.Array:
        ids = to_arrow(numbers)
        return pc.binary_replace_slice(ids.cast(pa.string()), 0, 0, self.prefix) if self.prefix else ids

    def pages(self) -> Iterator[Numbers]:
        for start in range(1, self.size + 1, PAGE):
            yield np.arange(start, min(start + PAGE, self.size + 1))

    def vertices(self) -> Iterator[Vertices]:
        for numbers in self.pages():
            yield Vertices(self.ids(numbers), None)


def edges_between(left: Side, right: Side, source: Numbers, target: Numbers, weight: Numbers | None) -> Iterator[Edges]:
    if len(source):
        yield Edges(left.ids(source), right.ids(target), None if weight is None else to_arrow(weight))


def declared_vertices(where: str, left: Side, right: Side, edges: int, context: Context) -> Iterator[Vertices]:
    """The vertices of both sides, which may be one and the same, once so many edges have been read."""
    sides = dict.fromkeys((left, right))
    check_mentioned(where, sum(side.size for side in sides), 2 * edges, context)
    if context.hints.is_cut:
        return
    for side in sides:
        yield from side.vertices()


def counts_in(line: Lines, words: list[bytes], lengths: tuple[int, ...], form: str) -> list[int]:
    good = len(words) in lengths and all(word.isdigit() and len(word) < 100 for word in words)
    line.require(np.array([good]), f"expected '{form}'")
    return [int(word) for word in words]


def check_size(line: Lines, vertices: int) -> None:
    if vertices > MOST_VERTICES:
        line.refuse(line.first[0], f"{vertices:,} vertices are declared, and the limit is {MOST_VERTICES:,}")


def check_count(where: str, declared: int, found: int, what: str, context: Context) -> None:
    if found != declared and not context.hints.is_cut:
        cause = "it is cut short, or the count is wrong" if found < declared else "the count is wrong"
        raise InputError(
            f"{where}: {declared:,} {what} are declared, but the file has {found:,}: {cause}; ", REPAIR_HELP
        )


def check_mentioned(where: str, vertices: int, mentions: int, context: Context) -> None:
    if vertices > mentions + UNMENTIONED_LIMIT and not context.hints.is_cut:
        raise InputError(
            f"{where}: {vertices:,} vertices are declared, of which more than the limit of {UNMENTIONED_LIMIT:,} "
            "never occur in the file; mend the count"
        )
