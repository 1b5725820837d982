"""The entries of a square matrix. If it mirrors itself, each edge is there twice and counts once.
In a directed graph, those are two edges.

That shows only at the end, so the entries wait in a scratch file.
"""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from modmerge.reading.base import Context
from modmerge.runtime.batches.arrays import Numbers
from modmerge.runtime.errors import InputError
from modmerge.storage.manifest.facts import InputRecord

Entries = tuple[Numbers, Numbers, Numbers]
_ENTRY = np.dtype([("row", "i4"), ("column", "i4"), ("weight", "f8")])
_BATCH = 1 << 17
_BUCKET = 1 << 19  # entries
_ROUNDING = 1e-6  # relative: some eight steps of a float32


class Mirror:
    def __init__(self, context: Context) -> None:
        self._path = context.scratch_file()
        self._path.write_bytes(b"")
        self._directed = context.source.directed
        # Sums of hashes, which are 0 if the entries mirror each other: with their weights, and by their places alone.
        self._balance, self._place_balance = np.zeros(1, np.uint64), np.zeros(1, np.uint64)
        self._has_fractions = False

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether it mirrors itself within rounding. Ask only once all entries are added."""
        if not self._balance[0]:
            return True
        return self._has_fractions and not self._place_balance[0] and self._pairs_are_close()

    def add(self, row: Numbers, column: Numbers, weight: Numbers) -> None:
        self._balance += signed_hashes(row, column, weight)[weight != 0].sum(keepdims=True)
        self._place_balance += signed_hashes(row, column, None)[weight != 0].sum(keepdims=True)
        self._has_fractions = self._has_fractions or not _is_integer(weight).all()
        entries = np.empty(len(row), _ENTRY)
        entries["row"], entries["column"], entries["weight"] = row, column, weight
        _append(self._path, entries)

    def edges(self, every: bool = False) -> Iterator[Entries]:
        is_halved = not (every or self._directed) and self.is_symmetric
        for entries in self._stored(_BATCH):
            if len(kept := entries[entries["row"] <= entries["column"]] if is_halved else entries):
                yield kept["row"].astype(np.int64), kept["column"].astype(np.int64), kept["weight"].copy()

    def _stored(self, count: int) -> Iterator[Numbers]:
        with self._path.open("rb") as file:
            while len(entries := np.frombuffer(file.read(count * _ENTRY.itemsize), _ENTRY)):
                yield entries

    def _pairs_are_close(self) -> bool:
        """Compare each entry with its mirror image. A hash puts the two into one file that is small enough to sort."""
        count = 1 + self._path.stat().st_size // (_BUCKET * _ENTRY.itemsize)
        paths = [self._path.with_name(f"{self._path.name}-{bucket}") for bucket in range(count)]
        try:
            for entries in self._stored(_BUCKET):
                entries = entries[(entries["row"] != entries["column"]) & (entries["weight"] != 0)]
                buckets = _mixed(_pair_keys(entries["row"], entries["column"])) % np.uint64(count)
                order = buckets.argsort()
                starts = buckets[order].searchsorted(np.arange(1, count, dtype=np.uint64))
                for path, part in zip(paths, np.split(entries[order], starts), strict=True):
                    _append(path, part)
            return all(_halves_are_close(np.fromfile(path, _ENTRY)) for path in paths)
        finally:
            for path in paths:
                path.unlink(missing_ok=True)


def are_close(one: Numbers, other: Numbers) -> bool:
    """Whether each pair of floats differs by no more than rounding. Two whole numbers must be equal."""
    is_near = np.isclose(one, other, rtol=_ROUNDING, atol=0) & ~(_is_integer(one) & _is_integer(other))
    return bool(((one == other) | is_near).all())


def _is_integer(values: Numbers) -> Numbers:
    return np.asarray(values == np.floor(values))


def _halves_are_close(entries: Numbers) -> bool:
    entries = entries[np.lexsort((entries["weight"], _pair_keys(entries["row"], entries["column"])))]
    is_upper = entries["row"] < entries["column"]
    upper, lower = entries["weight"][is_upper], entries["weight"][~is_upper]
    return len(upper) == len(lower) and are_close(upper, lower)


def _append(path: Path, entries: Numbers) -> None:
    with path.open("ab") as file:
        file.write(entries.data)


def _pair_keys(row: Numbers, column: Numbers) -> Numbers:
    """One number for an entry and its mirror image."""
    low, high = np.minimum(row, column).astype(np.uint64), np.maximum(row, column).astype(np.uint64)
    return np.asarray(low << np.uint64(32) | high)


def first_column_of(height: int, width: int, context: Context, record: InputRecord) -> int:
    """In a matrix without labels, the vertex of column 0. Rows are vertices from 0."""
    stored = context.spelling.first_column if context.spelling else None
    if context.spelling and not stored and (stored is None or height != width):
        raise InputError(
            f"{context.layout.path}: the result does not tell which vertices the rows and columns of this matrix are; "
            "give the change as an edge list of the result's ids"
        )
    if not stored and height == width and not context.source.two_mode:
        return 0
    first = record["first_column"] = max(height, stored or 0)
    cause = "the matrix is not square, so " if height != width else ""
    context.notice(f"{cause}column j is the vertex {first} + j")
    return first


def signed_hashes(row: Numbers, column: Numbers, weight: Numbers | None) -> Numbers:
    """An entry and its mirror image have hashes that cancel."""
    hashes = _mixed(_pair_keys(row, column))
    if weight is not None:
        hashes = _mixed(hashes ^ weight.view(np.uint64))
    return np.asarray(hashes * np.sign(column - row).view(np.uint64))


def _mixed(values: Numbers) -> Numbers:
    """The finaliser of SplitMix64, in place."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values ^= values >> np.uint64(shift)
        values *= np.uint64(factor)
    values ^= values >> np.uint64(31)
    return values
