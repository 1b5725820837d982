"""Objects that declare their vertices: NetworkX and igraph graphs, and SciPy sparse matrices."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from modmerge.reading.base import Batch, Context, Edges, Vertices
from modmerge.reading.meaning.directions import undirected
from modmerge.reading.meaning.matrices.mirror import are_close, first_column_of
from modmerge.reading.meaning.typed import SAMPLE_ROWS
from modmerge.reading.meaning.values import checked_edges, checked_ids, checked_weights
from modmerge.reading.objects.base import BATCH_ROWS, ObjectInput
from modmerge.reading.objects.ids import number_keys, weight_column
from modmerge.runtime.batches.arrays import text_column, to_arrow
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.storage.manifest.facts import InputRecord

_DIRECTED = Message(
    "the directions of the edges are ignored, so a,b and b,a are one pair; ",
    Option("objective", "directed"),
    " keeps them",
)


class GraphInput(ObjectInput):
    @abstractmethod
    def number_attributes(self) -> list[str]:
        """Those of the first edges that hold numbers, unless some edge has a `weight`."""

    def _attribute(self, context: Context, record: InputRecord, present: bool) -> str | None:
        """The attribute to read weights from. `present` says whether any edge has the one that is asked for."""
        if context.layout.attribute is not None and not present:
            raise InputError(
                f"{self.name}: no edge has the attribute {context.layout.attribute!r} that ", Option("weight"), " names"
            )
        attribute = (context.layout.attribute or "weight") if present and not context.source.unweighted else None
        record["weight"] = attribute
        return attribute

    def _batches(
        self, vertices: Iterable[Any], edges: Iterable[tuple[Any, Any, Any]], weighted: bool, context: Context
    ) -> Iterator[Batch]:
        if (is_directed := self.held.is_directed()) and not context.source.directed:
            context.notice(_DIRECTED)
        self.ids.order = order = [self.ids.text(vertex) for vertex in vertices]
        for start in range(0, len(order), BATCH_ROWS):
            texts = text_column(order[start : start + BATCH_ROWS])
            yield Vertices(checked_ids(texts, "vertex", lambda _: self.name), None)

        def where(row: int) -> str:
            return f"{self.name}, edge {rows[row][:2]!r}"

        edges = iter(edges)
        while rows := list(islice(edges, BATCH_ROWS)):
            source, target = (text_column(self.ids.text(row[end]) for row in rows) for end in (0, 1))
            weights = weight_column([1 if row[2] is None else row[2] for row in rows]) if weighted else None
            batch = checked_edges(source, target, weights, where, signed=context.source.signed)
            yield batch if is_directed else undirected(batch, context)


class NetworkxInput(GraphInput):
    def number_attributes(self) -> list[str]:
        found = number_keys(data for _, _, data in islice(self.held.edges(data=True), SAMPLE_ROWS))
        has_weights = "weight" in found or (
            found and any("weight" in data for _, _, data in self.held.edges(data=True))
        )
        return [] if has_weights else found

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        graph = self.held
        edges = graph.edges(data=context.layout.attribute or "weight")
        attribute = self._attribute(context, record, any(weight is not None for _, _, weight in edges))
        # Parallel edges weigh 1 each, as in the library's own modularity.
        weighted = attribute is not None or (graph.is_multigraph() and not context.source.unweighted)
        yield from self._batches(graph, edges, weighted, context)


class IgraphInput(GraphInput):
    def number_attributes(self) -> list[str]:
        edges = self.held.es
        return [] if "weight" in edges.attributes() else number_keys(edge.attributes() for edge in edges[:SAMPLE_ROWS])

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        graph = self.held
        attribute = self._attribute(context, record, (context.layout.attribute or "weight") in graph.es.attributes())
        names = self._names(context)
        edges = ((names[e.source], names[e.target], None if attribute is None else e[attribute]) for e in graph.es)
        weighted = attribute is not None or (graph.has_multiple() and not context.source.unweighted)
        yield from self._batches(names, edges, weighted, context)

    def _names(self, context: Context) -> Sequence[Any]:
        if "name" in self.held.vs.attributes():
            names: list[Any] = self.held.vs["name"]
            try:
                if len(set(names) - {None}) == len(names):
                    return names
            except TypeError:
                pass  # a name that cannot be hashed is no id either
            context.notice("the names do not tell all vertices apart, so the ids are the vertex indices")
        return range(self.held.vcount())


class SparseInput(ObjectInput):
    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        if context.layout.attribute is not None:
            raise InputError(f"{self.name}: ", Option("weight"), " does not apply, since the entries are the weights")
        if context.source.bipartite and not context.source.two_mode:
            raise InputError(
                f"{self.name}: ", Option("bipartite"), " does not apply; a matrix that is not square has two sides"
            )
        if self.held.ndim != 2 or self.held.dtype.kind not in "biuf":
            raise InputError(f"{self.name} must have two dimensions and real entries")
        matrix = self.held.tocsr()
        if not matrix.has_canonical_format:
            matrix = matrix.copy()  # the caller's is left as it is
            matrix.sum_duplicates()
        height, width = matrix.shape
        first_column = first_column_of(height, width, context, record)
        is_undirected = height == width and not (first_column or context.source.directed)
        symmetric = is_undirected and _is_symmetric(matrix)
        if is_undirected and not symmetric:
            context.notice(Message("the matrix is not symmetric; ", _DIRECTED))
        record["weight"] = None if context.source.unweighted else "entries"

        self.ids.order, self.ids.restore = range(first_column + width), int
        for start in range(0, first_column + width, BATCH_ROWS):
            stop = min(start + BATCH_ROWS, first_column + width)
            yield Vertices(to_arrow(np.arange(start, stop, dtype=np.int64)), None)

        def where(entry: int) -> str:
            return f"{self.name}, entry ({rows[entry]}, {columns[entry]})"

        for start in range(0, matrix.nnz, BATCH_ROWS):
            places = np.arange(start, min(start + BATCH_ROWS, matrix.nnz), dtype=matrix.indptr.dtype)
            rows = np.searchsorted(matrix.indptr, places, side="right").astype(np.int64) - 1
            columns, values = matrix.indices[places].astype(np.int64), matrix.data[places]
            kept = (values != 0) & ((rows <= columns) | (not symmetric))
            rows, columns, values = rows[kept], columns[kept], values[kept]
            if len(rows):
                numbers = to_arrow(values if values.dtype == np.float32 else values.astype(np.float64))
                weights = None if context.source.unweighted else checked_weights(numbers, where, context.source.signed)
                yield Edges(to_arrow(rows), to_arrow(columns + first_column), weights)


def _is_symmetric(matrix: Any) -> bool:
    """Whether a CSR matrix mirrors itself, within rounding if it holds floats."""
    unequal = (matrix != matrix.T).tocoo()
    if matrix.dtype.kind != "f":
        return not unequal.nnz
    for start in range(0, unequal.nnz, BATCH_ROWS):
        rows, columns = unequal.row[start : start + BATCH_ROWS], unequal.col[start : start + BATCH_ROWS]
        if not are_close(np.asarray(matrix[rows, columns]), np.asarray(matrix[columns, rows])):
            return False
    return True
