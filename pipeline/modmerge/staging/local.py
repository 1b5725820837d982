"""Staging on this machine: DuckDB numbers the vertices, folds the repeats and sorts the edges."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from modmerge.batches import read_ahead, to_numpy
from modmerge.graph import EDGES, VERTICES, vertex_at
from modmerge.parquet import TableWriter
from modmerge.reading import Batch
from modmerge.sql import one_row, stream
from modmerge.staging.numbering import Numbering, number_vertices
from modmerge.staging.raw import load_raw
from modmerge.staging.rules import (
    CONFLICT,
    MOST_EDGES,
    MOST_TOTAL_WEIGHT,
    MOST_VERTICES,
    PAIR_BASE,
    Rules,
    check_size,
    check_total_weight,
    conflict_error,
)
from modmerge.workshop import Workshop


def stage_locally(batches: Iterable[Batch], names: str, folder: Path, shop: Workshop) -> dict[str, Any]:
    """Write the vertices and the edges into the folder, and give their part of the manifest."""
    with shop.scratch() as scratch, shop.database() as db:
        with shop.reporter.task("Reading", unit="rows") as advance:
            raw = load_raw(db, batches, advance)
        rules = Rules(shop.options, raw.weighted)
        counts = one_row(db, f"SELECT {rules.counts} FROM raw")
        rules.check_has_edges(counts, names)

        with shop.reporter.task("Numbering vertices"), TableWriter(folder / VERTICES) as out:
            numbering = number_vertices(db, raw, counts[0], out, scratch)
        check_size(numbering.vertices, MOST_VERTICES, "vertices", names)

        def aggregate(columns: str) -> tuple[Any, ...]:
            return one_row(db, f"SELECT {columns} FROM numbered WHERE {rules.is_edge}")

        with shop.reporter.task("Folding and sorting edges"):
            edges = _write_edges(db, rules.fold("numbered", aggregate, "HUGEINT"), numbering, folder, names)
    return {"vertices": numbering.vertices, "edges": edges, "graph": rules.facts(counts, edges, raw.text_ids)}


def _write_edges(db: DuckDBPyConnection, folded: str, numbering: Numbering, folder: Path, names: str) -> int:
    count, total = 0, 0.0
    with TableWriter(folder / EDGES) as out:
        for batch in read_ahead(stream(db, f"{folded} ORDER BY pair")):
            count += len(batch)
            check_size(count, MOST_EDGES, "edges", names)
            pair, weight = to_numpy(batch[0]), to_numpy(batch[1])
            source, target = numbering.finish(pair // PAIR_BASE), numbering.finish(pair & (PAIR_BASE - 1))
            for at in np.flatnonzero(weight == CONFLICT)[:1]:
                raise conflict_error(vertex_at(folder, int(source[at])), vertex_at(folder, int(target[at])), names)
            total += float((weight / MOST_TOTAL_WEIGHT).sum())
            check_total_weight(total, names)
            out.write(source_id=source, target_id=target, weight=batch[1])
    return count
