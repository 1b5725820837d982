"""The rows of a table that is to be linked. They wait in files until the vertices have their numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Vertices
from modmerge.runtime.batches.arrays import to_arrow
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import MB, RESIDENT_BYTES
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Option
from modmerge.runtime.sql import parquet_source
from modmerge.runtime.workspace import Workspace
from modmerge.spec.source import Source
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.manifest.facts import InputRecord
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array

# The search for neighbours keeps at least this many, since with fewer it misses the nearest.
LEAST_SEARCHED = 15
# Its bytes beside the vectors: for each vector, for each neighbour that it keeps, and of faiss itself.
_A_VECTOR, _A_NEIGHBOUR, _LIBRARY = 100, 40, 120 * MB


def bytes_for_vectors(count: int, length: int, nearest: int) -> int:
    return _LIBRARY + count * (4 * length + _A_VECTOR + _A_NEIGHBOUR * max(nearest, LEAST_SEARCHED))


class LinkedRows:
    """Under shared values, a row for each id, column and value. Under vectors, one for each id and its vector."""

    def __init__(
        self,
        source: Source,
        name: str,
        records: list[InputRecord],
        matrix: Array | None,
        workspace: Workspace,
        scratch: Scratch,
    ) -> None:
        """`matrix` has the vectors by row, unless a column has them. The records are complete once the rows are."""
        self.source, self.name, self.records, self.workspace = source, name, records, workspace
        self._matrix, self._path, self._vector_path = matrix, scratch.file("linked"), scratch.file("vectors")
        self._count, self._length = 0, 0
        self._room = workspace.allowance.free
        if matrix is not None:
            self._check_room(*matrix.shape)

    def taken(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        with TableWriter(self._path, lasting=False) as out, self._vector_path.open("wb") as vectors:
            for batch in batches:
                if isinstance(batch, Vertices) and batch.linked is not None:
                    ids = batch.vertex.cast(pa.string())
                    for column, (rows, values) in enumerate(batch.linked.values):
                        if len(rows):
                            out.write(vertex=ids.take(to_arrow(rows)), field=np.full(len(rows), column), value=values)
                    if self.source.neighbours:
                        place = batch.linked.rows if batch.linked.vectors is None else self._count + np.arange(len(ids))
                        out.write(vertex=ids, row=batch.linked.rows, place=place)
                    if (own := batch.linked.vectors) is not None:
                        self._count, self._length = self._count + len(own), own.shape[1]
                        if self._bytes(self._count, self._length) <= self._room:  # or else they are only counted
                            vectors.write(np.ascontiguousarray(own, np.float64).data)
                    batch = replace(batch, linked=None)
                yield batch
        self._check_room(self._count, self._length)

    def numbered(self, graph: Graph) -> str:
        """A table expression of the rows, with each `vertex_id`."""
        ids = f"SELECT vertex_id, vertex::VARCHAR AS vertex FROM {parquet_source(graph.folder / VERTICES)}"
        return f"(FROM {self.unnumbered} JOIN ({ids}) USING (vertex))"

    @property
    def unnumbered(self) -> str:
        return parquet_source(self._path)

    @property
    def has_rows(self) -> bool:
        return self._path.exists()

    def vectors(self) -> Array:
        """By their `place`."""
        if self._matrix is not None:
            return self._matrix
        return np.memmap(self._vector_path, np.float64, "r", shape=(self._count, self._length))

    def where(self, row: int) -> str:
        """Names the input and the row within it, for a row that is counted from 0 through all inputs."""
        for record in (record for record in self.records if "vertex" not in record):
            if row < record["rows"]:
                return f"{record['path']}, row {row + 1}"
            row -= record["rows"]
        return self.name

    def _bytes(self, count: int, length: int) -> int:
        return (
            bytes_for_vectors(count, length, self.source.neighbours.nearest) if self.source.neighbours and count else 0
        )

    def _check_room(self, count: int, length: int) -> None:
        if (needed := self._bytes(count, length)) > self._room:
            megabytes = -(-(needed + RESIDENT_BYTES) // (100 * MB)) * 100
            raise InputError(
                f"{self.name}: {count:,} vectors of {length:,} numbers are searched in memory, and need ",
                Option("memory", f"{megabytes}MB"),
                "; give that, or reduce their length first",
            )
