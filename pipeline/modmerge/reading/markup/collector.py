"""Gather the vertices and edges that a parser meets into checked batches."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa

from modmerge.errors import InputError, ResourceError
from modmerge.reading.arrays import text_array, to_arrow
from modmerge.reading.base import Batch, Context, Edges, Vertices
from modmerge.reading.values import checked_edges, checked_ids, shown

TOKEN_LIMIT = 16 << 20
DEPTH_LIMIT = 200
TOO_LONG = f"a value, tag or comment is not closed, or is longer than the limit of {TOKEN_LIMIT >> 20} MiB"
TOO_DEEP = f"nested deeper than the limit of {DEPTH_LIMIT} levels"
SECOND_GRAPH = "a second graph begins; save each graph in a file of its own"

_SLOTS = 1 << 22
_NAMES_SHOWN = 8


class Collector:
    """An input is weighted if any edge has a weight, so edges wait on disk until one does or the file ends."""

    def __init__(self, name: str, context: Context, how: dict[str, Any]) -> None:
        self.context = context
        self._name = name
        self._how = how
        self._vertices: list[tuple[int, str, str | None]] = []
        self._edges: list[tuple[int, str, str, str]] = []
        self._other_names: set[str] = set()
        self._weighted = False
        self._spool: Path | None = None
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
            edges = self._take_edges()
            if self._weighted or self.context.options.unweighted:
                yield edges
            else:
                self._put_aside(edges)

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
        if self._spool is not None:
            with self._spool.open("rb") as file:
                while file.peek(1):
                    (batch,) = pa.ipc.open_stream(file)
                    yield Edges(batch[0], batch[1], to_arrow(np.ones(len(batch))) if self._weighted else None)

    def _take_vertices(self) -> Vertices:
        lines, ids, labels = zip(*self._vertices, strict=True)
        self._vertices = []
        self._declared[_slots(ids)] = True
        vertex = checked_ids(_texts(ids), "id", lambda row: f"{self._name}, line {lines[row]}")
        return Vertices(vertex, _texts(labels) if any(labels) else None)

    def _take_edges(self) -> Edges:
        lines, sources, targets, weights = zip(*self._edges, strict=True)
        self._edges = []
        self._used[_slots(sources + targets)] = True
        weight = _texts(weights) if self._weighted else None
        return checked_edges(_texts(sources), _texts(targets), weight, lambda row: f"{self._name}, line {lines[row]}")

    def _put_aside(self, edges: Edges) -> None:
        # A stream for each batch, since batches differ in the type of their ids.
        batch = pa.RecordBatch.from_arrays([edges.source, edges.target], ["source", "target"])
        try:
            self._spool = self._spool or self.context.scratch_file()
            with self._spool.open("ab") as file, pa.ipc.new_stream(file, batch.schema) as writer:
                writer.write_batch(batch)
        except OSError as error:
            raise ResourceError(f"{self._name}: cannot write its edges to the work folder: {error}") from error


def _slots(ids: Sequence[str]) -> list[int]:
    return [zlib.crc32(text.encode()) % _SLOTS for text in ids]


def _texts(values: Sequence[str | None]) -> pa.Array:
    encoded = [(value or "").encode() for value in values]
    texts = text_array(b"".join(encoded), np.cumsum([0, *map(len, encoded)]))
    if None not in values:
        return texts
    valid = pa.py_buffer(np.packbits([value is not None for value in values], bitorder="little"))
    return pa.Array.from_buffers(pa.string(), len(texts), [valid, *texts.buffers()[1:]])
