"""Gather the vertices and edges that a parser meets into checked batches."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context, Edges, Vertices
from modmerge.reading.meaning.late_weights import LateWeights
from modmerge.reading.meaning.values import checked_edges, checked_ids, on_lines, shown
from modmerge.runtime.arrays import strings, with_nulls
from modmerge.runtime.errors import InputError

TOKEN_LIMIT = 16 << 20
DEPTH_LIMIT = 200
TOO_LONG = f"a value, tag or comment is not closed, or is longer than the limit of {TOKEN_LIMIT >> 20} MiB"
TOO_DEEP = f"nested deeper than the limit of {DEPTH_LIMIT} levels"
SECOND_GRAPH = "a second graph begins; save each graph in a file of its own"

_SLOTS = 1 << 22
_NAMES_SHOWN = 8


class Collector:
    def __init__(self, name: str, context: Context, how: dict[str, Any]) -> None:
        self.context = context
        self._name = name
        self._how = how
        self._vertices: list[tuple[int, str, str | None]] = []
        self._edges: list[tuple[int, str, str, str]] = []
        self._other_names: set[str] = set()
        self._weighted = False
        self._late = LateWeights(name, context)
        # Hashes of ids, in fixed memory: a slot that is used and not declared proves an undeclared vertex.
        self._declared = np.zeros(_SLOTS, np.bool_)
        self._used = np.zeros(_SLOTS, np.bool_)
        if context.options.source is not None or context.options.target is not None:
            context.notice("the format names the ends of each edge, so --source and --target are not used")

    def refuse(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self._name}, line {line}: {cause}") from None

    def vertex(self, line: int, vertex: str | None, label: str | None) -> None:
        if not vertex:
            self.refuse(line, "a node has no id")
        self._vertices.append((line, vertex, label or None))

    def edge(self, line: int, source: str | None, target: str | None, weight: tuple[str, str] | None) -> None:
        """`weight` is the name of an attribute and its value."""
        if not source or not target:
            self.refuse(line, f"an edge has no {'target' if source else 'source'}")
        if weight is not None and not self._weighted:
            self._weighted, self._how["weight"] = True, weight[0]
        self._edges.append((line, source, target, "1" if weight is None else weight[1]))

    def other_attribute(self, name: str) -> None:
        """Note an attribute of edges that --weight could name."""
        if len(self._other_names) < _NAMES_SHOWN:
            self._other_names.add(shown(name))

    def batches(self) -> Iterator[Batch]:
        """What can be given of all that was gathered since the last call."""
        if self._vertices:
            yield self._take_vertices()
        if self._edges:
            yield from self._late.add(self._take_edges())

    def finish(self) -> Iterator[Batch]:
        yield from self.batches()
        options, names = self.context.options, ", ".join(sorted(self._other_names))
        if not self._weighted and options.weight is not None:
            known = f"name one of {names} with --weight" if names else "leave out --weight"
            raise InputError(f"{self._name}: no edge has an attribute {shown(options.weight)}; {known}")
        if not self._weighted and not options.unweighted and names:
            self.context.notice(f"no edge has a weight; to use another attribute ({names}), give --weight")
        if (self._used > self._declared).any():
            self.context.notice("some edges name ids that no node declares; these are kept as vertices")
        yield from self._late.finish()

    def _take_vertices(self) -> Vertices:
        lines, ids, labels = zip(*self._vertices, strict=True)
        self._vertices = []
        self._declared[_slots(ids)] = True
        vertex = checked_ids(_texts(ids), "id", on_lines(self._name, lines))
        return Vertices(vertex, _texts(labels) if any(labels) else None)

    def _take_edges(self) -> Edges:
        lines, sources, targets, weights = zip(*self._edges, strict=True)
        self._edges = []
        self._used[_slots(sources + targets)] = True
        weight = _texts(weights) if self._weighted else None
        return checked_edges(_texts(sources), _texts(targets), weight, on_lines(self._name, lines))


def _slots(ids: Sequence[str]) -> list[int]:
    return [zlib.crc32(text.encode()) % _SLOTS for text in ids]


def _texts(values: Sequence[str | None]) -> pa.Array:
    texts = strings([(value or "").encode() for value in values])
    return with_nulls(texts, [value is not None for value in values]) if None in values else texts
