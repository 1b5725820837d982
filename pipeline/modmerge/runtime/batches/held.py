"""The edges that were last written, kept where memory is plentiful, since the rows take several passes over them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.runtime.batches.arrays import Numbers, to_arrow
from modmerge.runtime.memory.allowance import Allowance

_MOST_SHARE = 1 / 16  # of the allowance
_TYPES = {"source_id": np.int64, "target_id": np.int64, "weight": np.float64}


class HeldEdges:
    def __init__(self, allowance: Allowance) -> None:
        self._allowance, self._bytes = allowance, 0
        self._batches: list[dict[str, Numbers]] | None = None  # None unless it has them all so far
        self._stamp: tuple[int, ...] | None = None

    def begin(self) -> None:
        self.release()
        self._batches = []

    def add(self, source: NDArray[np.int64], target: NDArray[np.int64], weight: NDArray[np.float64]) -> None:
        size = 16 * len(source)
        if self._batches is None:
            return
        if self._bytes + size > _MOST_SHARE * self._allowance.size or not self._allowance.like(size):
            self.release()
            return
        self._bytes += size
        self._batches.append(
            {"source_id": source.astype(np.int32), "target_id": target.astype(np.int32), "weight": weight}
        )

    def finish(self, path: Path) -> None:
        """They are now those of this file."""
        self._stamp = _stamp_of(path)

    def are_those_of(self, path: Path) -> bool:
        """The file may have been renamed since, or another may have taken its place."""
        return self._batches is not None and self._stamp == _stamp_of(path)

    def batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]:
        """As the file has them."""
        assert self._batches is not None
        for batch in self._batches:
            arrays = [to_arrow(batch[name].astype(_TYPES[name], copy=False)) for name in columns]
            yield pa.RecordBatch.from_arrays(arrays, columns)

    def release(self) -> None:
        self._allowance.like(-self._bytes)
        self._batches, self._stamp, self._bytes = None, None, 0


def _stamp_of(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
