"""Groups that Python holds outside a table: a mapping, a list of sets, or one label for each vertex in turn."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.reading.meaning.values import shown
from modmerge.reading.objects.ids import Ids
from modmerge.runtime.batches import BATCH_ROWS
from modmerge.runtime.batches.arrays import text_column
from modmerge.runtime.errors import InputError
from modmerge.storage.manifest import Manifest
from modmerge.storage.parquet import read_batches
from modmerge.storage.result import StoredResult, same_run, table_file

# Ids and their labels, both as text.
Pairs = Iterator[tuple[pa.Array, pa.Array]]


class LabelsInTurn(list[Any]):
    """A label for each vertex, and the ids of the run's input, which know its order once it has been read."""

    def __init__(self, labels: Iterable[Any], ids: Ids | None) -> None:
        super().__init__(labels)
        self.ids = ids


def is_mapping(source: object) -> bool:
    """A pandas Series is one too."""
    return isinstance(source, Mapping) or (hasattr(source, "items") and getattr(source, "ndim", None) == 1)


def is_sets(source: object) -> bool:
    """As `Result.sets` gives them."""
    if not isinstance(source, Collection) or is_mapping(source) or hasattr(source, "__arrow_c_stream__"):
        return False
    return all(isinstance(group, Set) for group in source) and len(source) > 0


def is_positional(source: object) -> bool:
    """As `Result.labels` gives them."""
    is_list = isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim == 1)
    return is_list and not is_sets(source)


class ResultWithIds(StoredResult):
    """A result that was made from Python's objects, and so knows them."""

    def __init__(self, path: str | os.PathLike[str], manifest: Manifest, keep: object, ids: Ids) -> None:
        super().__init__(path, manifest, keep)
        self.ids = ids


def order_of(result: StoredResult) -> Sequence[object]:
    """The vertices in the order of `Result.labels`. A `Result` that `run` gave knows a graph object's own."""
    if isinstance(result, ResultWithIds) and result.ids.order is not None:
        return list(result.ids.order)
    with same_run(result), table_file(result, "vertices") as path:
        return [vertex for batch in read_batches(path, ["vertex"]) for vertex in batch[0].to_pylist()]


def object_pairs(source: Any, name: str, order: Sequence[object] | None) -> Pairs:
    """Without an `order`, the ids of labels that stand in turn are their positions."""
    if is_mapping(source):
        return _pairs((source if isinstance(source, Mapping) else source.dropna()).items(), name)
    if is_sets(source):
        return _pairs(((vertex, group) for group, members in enumerate(source) for vertex in members), name)
    if any(isinstance(label, list | tuple | Set) for label in source):
        raise InputError(f"{name} may hold groups or pairs; give each group as a set, or the pairs as a dict")
    if order is not None and len(order) != len(source):
        raise InputError(
            f"{name} has {len(source):,} labels for {len(order):,} vertices; "
            "give one for each, or a mapping from vertex to group, as to_dict() gives"
        )
    return _pairs(zip(range(len(source)) if order is None else order, source, strict=True), name)


def _pairs(given: Iterable[tuple[Any, Any]], name: str) -> Pairs:
    ids, groups = Ids(), Ids()

    def text(vertex: object, label: Any) -> str:
        if isinstance(label, list | set | dict):
            raise InputError(
                f"{name}: {shown(str(vertex))} maps to a {type(label).__name__}; map a vertex to one group"
            )
        return "" if label in (None, "") or label != label else groups.text(label)

    items = iter(given)
    while batch := list(islice(items, BATCH_ROWS)):
        yield text_column(ids.text(vertex) for vertex, _ in batch), text_column(text(*item) for item in batch)
