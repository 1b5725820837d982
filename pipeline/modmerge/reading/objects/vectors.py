"""A matrix with a vector in each row: a NumPy array, or a .npy file, which is mapped and not read whole."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from modmerge.reading.base import Batch, Context, LinkedBy, Vertices
from modmerge.reading.meaning.links import check_vectors
from modmerge.reading.opening.sources import ByteSource, is_regular_file
from modmerge.runtime.batches.arrays import Numbers, to_arrow
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.storage.manifest.facts import InputRecord

_BATCH_NUMBERS = 1 << 21


class VectorMatrix:
    def __init__(self, file: ByteSource | None, held: object, gives_ids: bool) -> None:
        """Of a file, or else of an object. Unless it `gives_ids`, its row numbers, a table gives them, row for row."""
        self._held, self._gives_ids = held, gives_ids
        self.sources = [] if file is None else [file]
        self.name = self.sources[0].name if self.sources else f"<{type(held).__name__}>"
        self.format = "numpy" if self.sources else "python"

    def digest(self) -> str | None:
        return self.sources[0].digest() if self.sources else None

    @cached_property
    def matrix(self) -> Numbers:
        if self.sources and not is_regular_file(self.sources[0]):
            raise InputError(f"{self.name}: a matrix of vectors must be a local .npy file; copy it here")
        if hasattr(self._held, "columns"):  # any of which may be an id, as its index may
            raise InputError(
                "a frame is no matrix of vectors; give the columns that are, as frame[columns].to_numpy(), and for "
                "ids give the frame as the input, with ",
                Option("link"),
            )
        try:
            matrix = np.load(self.name, mmap_mode="r", allow_pickle=False) if self.sources else np.asarray(self._held)
        except (ValueError, EOFError) as error:
            raise InputError(f"{self.name} is no matrix of numbers, or is cut short: {error}") from None
        if (
            not isinstance(matrix, np.ndarray)
            or matrix.dtype.kind not in "biuf"
            or matrix.ndim != 2
            or not matrix.shape[1]
        ):
            raise InputError(
                f"{self.name} is no matrix of numbers with a vector in each row; make a dense NumPy array of it, "
                "as by numpy.stack or toarray"
            )
        return matrix

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        assert context.source.neighbours is not None
        (count, length), metric = self.matrix.shape, context.source.neighbours.metric
        step = max(1, _BATCH_NUMBERS // length)
        for first in context.sampled(range(0, count, step), 1):
            rows = np.arange(first, min(first + step, count))
            check_vectors(self.matrix[first : first + step], metric, partial(self._where, first))
            if self._gives_ids:
                yield Vertices(to_arrow(rows), None, linked=LinkedBy(rows, [], None))
            else:
                record["rows"] += len(rows)
        if not (self._gives_ids or context.is_sample) and count != context.hints.linked_rows:
            raise InputError(
                f"{self.name} has {count:,} vectors, and the table has {context.hints.linked_rows:,} rows; "
                "each row needs the vector at its own place"
            )

    def _where(self, first: int, row: int) -> str:
        return f"{self.name}, row {first + row + 1}"
