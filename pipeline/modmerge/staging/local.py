"""Staging on this machine: DuckDB numbers the vertices, folds the repeats and sorts the edges."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from modmerge.reading.base import Batch
from modmerge.runtime.batches import read_ahead, to_numpy
from modmerge.runtime.sql import one_row, stream
from modmerge.runtime.workshop import Workshop
from modmerge.staging.edges import Pairs, write_edges
from modmerge.staging.numbering import number_vertices
from modmerge.staging.raw import load_raw
from modmerge.staging.rules import MOST_VERTICES, PAIR, Rules, check_size
from modmerge.storage.graph import VERTICES

_MANY_REPEATS = 3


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
            edges = write_edges(_folded(db, rules, counts[1]), numbering, folder, names, advance)
    return {"vertices": numbering.vertices, "edges": edges, "graph": rules.facts(counts, edges, raw.text_ids)}


def _folded(db: DuckDBPyConnection, rules: Rules, rows: int) -> Iterator[Pairs]:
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
