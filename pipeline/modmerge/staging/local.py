"""Staging on this machine: DuckDB numbers the vertices, folds the repeats and sorts the edges."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from modmerge.batches import read_ahead, to_numpy
from modmerge.graph import EDGES, VERTICES, vertex_at
from modmerge.parquet import TableWriter
from modmerge.progress import Advance
from modmerge.reading import Batch
from modmerge.sql import one_row, stream
from modmerge.staging.numbering import Numbering, number_vertices
from modmerge.staging.raw import load_raw
from modmerge.staging.rules import (
    CONFLICT,
    MOST_EDGES,
    MOST_TOTAL_WEIGHT,
    MOST_VERTICES,
    PAIR,
    PAIR_BITS,
    Rules,
    check_size,
    check_total_weight,
    conflict_error,
)
from modmerge.workshop import Workshop

_MANY_REPEATS = 3
_Pairs = tuple[NDArray[np.int64], NDArray[np.float64]]


def stage_locally(batches: Iterable[Batch], names: str, folder: Path, shop: Workshop) -> dict[str, Any]:
    """Write the vertices and the edges into the folder, and give their part of the manifest."""
    with shop.scratch() as scratch, shop.database() as db:
        with shop.reporter.task("Reading", unit="rows") as advance:
            raw = load_raw(db, batches, scratch, advance)
        rules = Rules(shop.options, raw.weighted)
        counts = one_row(db, f"SELECT {rules.counts} FROM raw")
        rules.check_has_edges(counts, names)

        with shop.reporter.task("Numbering vertices"):
            numbering = number_vertices(db, raw, counts[0], folder / VERTICES, scratch)
        check_size(numbering.vertices, MOST_VERTICES, "vertices", names)

        with shop.reporter.task("Folding and sorting edges", unit="edges") as advance:
            edges = _write_edges(_folded(db, rules, counts[1]), numbering, folder, names, advance)
    return {"vertices": numbering.vertices, "edges": edges, "graph": rules.facts(counts, edges, raw.text_ids)}


def _folded(db: DuckDBPyConnection, rules: Rules, rows: int) -> Iterator[_Pairs]:
    def aggregate(columns: str) -> tuple[Any, ...]:
        return one_row(db, f"SELECT {columns} FROM numbered WHERE {rules.is_edge}")

    # Grouping costs twice as much as sorting, so it pays only where it leaves much less to sort.
    if rules.all_ones and rows < _MANY_REPEATS * aggregate(f"approx_count_distinct({PAIR})")[0]:
        last = -1
        for batch in read_ahead(stream(db, f"SELECT {PAIR} AS pair FROM numbered WHERE {rules.is_edge} ORDER BY 1")):
            pair = to_numpy(batch[0])
            fresh, last = pair[np.diff(pair, prepend=last) != 0], pair[-1]
            yield fresh, np.ones(len(fresh))
    else:
        for batch in read_ahead(stream(db, f"{rules.fold('numbered', aggregate, 'HUGEINT')} ORDER BY pair")):
            yield to_numpy(batch[0]), to_numpy(batch[1])


def _write_edges(folded: Iterable[_Pairs], numbering: Numbering, folder: Path, names: str, advance: Advance) -> int:
    count, total = 0, 0.0
    with TableWriter(folder / EDGES) as out:
        for pair, weight in folded:
            count, total = count + len(pair), total + float((weight / MOST_TOTAL_WEIGHT).sum())
            check_size(count, MOST_EDGES, "edges", names)
            check_total_weight(total, names)
            source, target = numbering.finish(pair >> PAIR_BITS), numbering.finish(pair & (2**PAIR_BITS - 1))
            for at in np.flatnonzero(weight == CONFLICT)[:1]:
                raise conflict_error(vertex_at(folder, int(source[at])), vertex_at(folder, int(target[at])), names)
            out.write(source_id=source, target_id=target, weight=weight)
            advance(len(pair))
    return count
