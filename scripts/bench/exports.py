"""Gives a generated graph the ids and the weights of a real export. Its pairs stay as they are."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

_BATCH_ROWS = 1 << 20
_UUID_GROUPS = (0, 8), (8, 12), (12, 16), (16, 20), (20, 32)


def _hashes(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Each step can be undone, so no two are equal."""
    mixed = numbers + np.uint64(1)
    for _ in range(2):
        mixed = mixed * np.uint64(0x9E3779B97F4A7C15)
        mixed = mixed ^ mixed >> np.uint64(29)
    return mixed


def _uuids(numbers: NDArray[np.uint64]) -> pa.Array:
    first = _hashes(numbers)
    digits = np.frombuffer(np.stack([first, _hashes(first)], axis=1).data.hex().encode(), np.uint8).reshape(-1, 32)
    text = np.full((len(numbers), 36), ord("-"), np.uint8)
    for dashes, (start, end) in enumerate(_UUID_GROUPS):
        text[:, start + dashes : end + dashes] = digits[:, start:end]
    return pa.Array.from_buffers(pa.binary(36), len(text), [None, pa.py_buffer(text)]).cast(pa.string())


IDS: dict[str, Callable[[NDArray[np.uint64]], pa.Array]] = {
    "hashed": lambda numbers: pa.array(_hashes(numbers).view(np.int64)),
    "uuid": _uuids,
}
WEIGHTS: dict[str, Callable[[np.random.Generator, int], NDArray[np.generic]]] = {
    "counts": lambda random, rows: random.integers(1, 10, rows),
    "cents": lambda random, rows: np.ceil(random.lognormal(8, 1, rows)) / 100,
    "real": lambda random, rows: 1 - random.random(rows),
}


def write_export(plain: Path, ids: str, weights: str, path: Path) -> None:
    random, draft, writer = np.random.default_rng([1, 1]), path.with_suffix(".draft"), None
    for batch in pq.ParquetFile(plain, pre_buffer=False).iter_batches(_BATCH_ROWS):
        ends = [IDS[ids](end.to_numpy().astype(np.uint64)) for end in batch.columns]
        rows = pa.table([*ends, WEIGHTS[weights](random, len(batch))], ["source", "target", "weight"])
        writer = writer or pq.ParquetWriter(draft, rows.schema)
        writer.write_table(rows)
    assert writer is not None
    writer.close()
    draft.rename(path)
