"""Tell what the caller gave. A library is looked up among the loaded modules, and never imported."""

import os
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from modmerge.reading.objects.base import ObjectInput, SparkInput
from modmerge.reading.objects.frames import ArrowInput, PandasInput, PolarsInput, RelationInput
from modmerge.reading.objects.graphs import IgraphInput, NetworkxInput, SparseInput
from modmerge.reading.objects.rows import ArrayInput, PairsInput
from modmerge.runtime.errors import InputError

_KINDS: tuple[tuple[str, str, type[ObjectInput]], ...] = (
    ("pandas", "DataFrame", PandasInput),
    ("polars", "DataFrame", PolarsInput),
    ("polars", "LazyFrame", PolarsInput),
    ("duckdb", "DuckDBPyRelation", RelationInput),
    ("pyspark.sql", "DataFrame", SparkInput),
    ("numpy", "ndarray", ArrayInput),
    ("scipy.sparse", "sparray", SparseInput),
    ("scipy.sparse", "spmatrix", SparseInput),
    ("networkx", "Graph", NetworkxInput),
    ("igraph", "Graph", IgraphInput),
)


def recognized(edges: Any) -> object:
    if isinstance(edges, str | os.PathLike):
        return edges
    name = f"<{type(edges).__name__}>"
    for module, kind, reader in _KINDS:
        if _is(edges, module, kind):
            return reader(f"<{module} {type(edges).__name__}>", edges)
    if _is(edges, "pandas", "Series") and edges.index.nlevels > 1:
        levels = ["source", "target", *(f"level_{level}" for level in range(2, edges.index.nlevels))]
        raise InputError(
            "the index of a Series is not read; if its first two levels are the ends and its values the weights, "
            f"give series.rename_axis({levels}).reset_index(name='weight')"
        )
    if hasattr(edges, "__arrow_c_stream__") and not any(_is(edges, m, "Series") for m in ("pandas", "polars")):
        return ArrowInput(name, edges)
    if _is(edges, "networkx.classes.reportviews", "OutEdgeView"):
        return PairsInput(name, edges())  # a multigraph's view gives keys, which would pass for weights
    if not isinstance(edges, Iterable) or isinstance(edges, bytes | Mapping) or hasattr(edges, "read"):
        raise InputError(
            "edges must be a path, a list of paths, a table, an array, pairs, a sparse matrix, "
            f"or a NetworkX or igraph graph, not {type(edges).__name__}"
        )
    rest: Iterator[Any] = iter(edges)
    head = list(islice(rest, 1))
    if not head or isinstance(head[0], str | os.PathLike):
        return [*head, *rest]
    return PairsInput(name, edges if isinstance(edges, Collection) else chain(head, rest))


def _is(value: object, module: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))
