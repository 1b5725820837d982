"""An external sort of 64-bit keys that folds repeats.

NumPy sorts plain integers several times as fast as DuckDB, and a sorted run takes just 8 bytes a key on disk.
"""

from collections.abc import Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime import batches
from modmerge.runtime.memory.scratch import Scratch

Integers = NDArray[np.int64]
# Of a merge: enough to be worth a read from each run, and little enough to sort in the processor's cache.
_MERGED_ROWS, _LEAST_READ = 1 << 20, 1 << 10


class Sorted(NamedTuple):
    keys: Integers
    sums: Integers | None


class Sorter:
    """Gives each key once, in order. With `summing`, each key comes with a value, and those of equal keys add up."""

    def __init__(self, scratch: Scratch, room: int, summing: bool = False) -> None:
        """`room` is the memory that it may use, in bytes."""
        self._scratch, self._summing = scratch, summing
        self._most_rows = max(1, room // (72 if summing else 34))
        self._waiting: list[Sorted] = []
        self._rows = 0
        self._spilling: Future[tuple[Path, int]] | None = None
        self._files: list[tuple[Path, int]] = []

    def add(self, keys: Integers, values: Integers | None = None) -> None:
        """The arrays are kept, so they must not change."""
        if len(keys):
            self._waiting.append(Sorted(keys, values))
            self._rows += len(keys)
        if self._rows >= self._most_rows:
            self._spill()

    def unordered(self) -> Iterator[Integers]:
        """Every key so far, at least once."""
        self._await_spill()
        yield from (part.keys for part in self._waiting)
        for path, rows in self._files:
            yield from (self._read(path, first, end).keys for first, end in batches.ranges(rows))

    def ordered(self) -> Iterator[Sorted]:
        """Batches that are not empty. This uses up the keys."""
        if (self._files or self._spilling) and self._rows:
            self._spill()
        self._await_spill()
        for keys, sums in self._folded():
            for first, end in batches.ranges(len(keys)):
                yield Sorted(keys[first:end], None if sums is None else sums[first:end])
        for path, _ in self._files:
            path.unlink()

    def _folded(self) -> Iterator[Sorted]:
        if self._files:
            yield from self._merged()
        elif self._rows:
            yield self._fold(self._waiting)

    def _spill(self) -> None:
        """Sort and write the waiting keys on another thread, while the next are gathered."""
        self._await_spill()
        self._spilling = self._scratch.helper().submit(self._write, self._waiting, self._scratch.file("sorted"))
        self._waiting, self._rows = [], 0

    def _write(self, parts: list[Sorted], path: Path) -> tuple[Path, int]:
        keys, sums = self._fold(parts)
        with path.open("wb") as file:
            file.write(keys.data if sums is None else np.stack([keys, sums], axis=1).data)
        return path, len(keys)

    def _await_spill(self) -> None:
        if self._spilling is not None:
            self._files.append(self._spilling.result())
            self._spilling = None

    def _merged(self) -> Iterator[Sorted]:
        """Nothing unread can come before the least of the last keys read, so all up to that can go out."""
        step = max(min(_MERGED_ROWS, self._most_rows) // len(self._files), min(_LEAST_READ, self._most_rows))
        done = dict.fromkeys(self._files, 0)
        heads: dict[tuple[Path, int], Sorted] = {}
        while done:
            for run in done.keys() - heads.keys():
                heads[run] = self._read(run[0], done[run], min(done[run] + step, run[1]))
            bound, parts = min(head.keys[-1] for head in heads.values()), []
            for run, (keys, sums) in list(heads.items()):
                if taken := int(keys.searchsorted(bound, "right")):
                    parts.append(Sorted(keys[:taken], None if sums is None else sums[:taken]))
                    done[run] += taken
                    del heads[run]
                if done[run] == run[1]:
                    del done[run]
            yield self._fold(parts)

    def _read(self, path: Path, first: int, end: int) -> Sorted:
        width = 2 if self._summing else 1
        rows = np.fromfile(path, np.int64, width * (end - first), offset=8 * width * first).reshape(end - first, width)
        return Sorted(np.ascontiguousarray(rows[:, 0]), rows[:, 1] if self._summing else None)

    def _fold(self, parts: list[Sorted]) -> Sorted:
        """Sort these parts into one, with each key once. This empties the list."""
        keys = np.concatenate([part.keys for part in parts])
        values = np.concatenate([part.sums for part in parts if part.sums is not None]) if self._summing else None
        parts.clear()
        if values is None:
            keys.sort()
        else:
            order = keys.argsort()
            keys, values = keys.take(order), values.take(order)
        fresh = np.ones(len(keys), np.bool_)
        np.not_equal(keys[1:], keys[:-1], out=fresh[1:])
        return Sorted(keys.compress(fresh), None if values is None else np.add.reduceat(values, np.flatnonzero(fresh)))
