"""Staging on this machine: number the vertices, fold repeats and sort the edges. DuckDB does what `packed` cannot."""

from collections.abc import Generator, Iterable
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from modmerge.reading.base import Batch
from modmerge.runtime.allowance import trim_heap
from modmerge.runtime.batches import read_ahead, to_numpy
from modmerge.runtime.resources import MB
from modmerge.runtime.sorting import Sorter
from modmerge.runtime.sql import one_row, stream
from modmerge.runtime.workshop import Workshop
from modmerge.staging.edges import Pairs, write_edges
from modmerge.staging.numbering import Numbering, is_dense, number_by_table, number_vertices
from modmerge.staging.packed import Packed
from modmerge.staging.raw import Raw, load_raw
from modmerge.staging.rules import MOST_VERTICES, PAIR, Rules, check_size
from modmerge.staging.small import held_if_small, stage_small
from modmerge.storage.graph import VERTICES

_MANY_REPEATS = 3
_MOST_SORTING_BYTES = 640 * MB  # longer runs would sort no faster


def stage_locally(batches: Iterable[Batch], names: str, folder: Path, shop: Workshop) -> dict[str, Any]:
    """Write the vertices and the edges into the folder, and give their part of the manifest."""
    batches = held_if_small(batches)
    if isinstance(batches, list) and (facts := stage_small(batches, names, folder, shop.options)):
        return facts
    rules = Rules(shop.options, weighted=False)
    with shop.scratch() as scratch:
        with shop.allowance.buffer(_MOST_SORTING_BYTES, 0.7) as room, shop.scratch() as packing:
            packed, raw = Packed(Sorter(packing, room), Sorter(packing, room // 8)), None
            with shop.reporter.task("Reading", unit="rows") as advance:
                rest = packed.take(batches, advance) if rules.all_ones else batches
                if rest is not None or not is_dense(packed.least, packed.most, packed.rows):
                    raw = load_raw(chain(packed.as_batches(), rest or ()), scratch, advance)
            if raw is None:
                return _stage_packed(packed, rules, names, folder, shop)
        trim_heap()
        return _stage_raw(raw, packed, names, folder, shop)


def _stage_packed(packed: Packed, rules: Rules, names: str, folder: Path, shop: Workshop) -> dict[str, Any]:
    keep_loops = shop.options.self_loops == "keep"
    counts = packed.rows, packed.rows - (0 if keep_loops else packed.loops), packed.loops, 0
    rules.check_has_edges(counts, names)
    with shop.scratch() as scratch:
        with shop.reporter.task("Numbering vertices"):
            numbers = scratch.array("numbers", np.int32, packed.most - packed.least + 1)
            numbering = number_by_table(packed.ids(), packed.least, numbers, folder / VERTICES)
        numbering = numbering._replace(finish=lambda ends: numbers.take(ends - packed.least))
        edges = _write(read_ahead(packed.folded(keep_loops)), numbering, names, folder, shop)
    return {"vertices": numbering.vertices, "edges": edges, "graph": rules.facts(counts, edges, text_ids=False)}


def _stage_raw(raw: Raw, packed: Packed, names: str, folder: Path, shop: Workshop) -> dict[str, Any]:
    rules = Rules(shop.options, raw.weighted)
    with shop.scratch() as scratch:
        dense = raw.span is not None and not raw.labelled and is_dense(*raw.span, raw.rows)
        numbers = scratch.array("numbers", np.int32, raw.span[1] - raw.span[0] + 1) if raw.span and dense else None
        with shop.database() as db:
            raw.define_views(db)
            rows, kept, loops, zeros = one_row(db, f"SELECT {rules.counts} FROM raw")
            lost_loops = packed.lost_loops
            counts = (
                rows + packed.lost,
                kept + packed.lost - lost_loops * (shop.options.self_loops == "drop"),
                loops + lost_loops,
                zeros,
            )
            rules.check_has_edges(counts, names)
            with shop.reporter.task("Numbering vertices"):
                numbering = number_vertices(db, raw, numbers, folder / VERTICES, scratch)
            with closing(_folded(db, rules, kept)) as folded:  # whose thread must end before the database closes
                edges = _write(folded if kept else [], numbering, names, folder, shop)
    return {"vertices": numbering.vertices, "edges": edges, "graph": rules.facts(counts, edges, raw.text_ids)}


def _write(folded: Iterable[Pairs], numbering: Numbering, names: str, folder: Path, shop: Workshop) -> int:
    check_size(numbering.vertices, MOST_VERTICES, "vertices", names)
    with shop.reporter.task("Folding and sorting edges", unit="edges") as advance:
        return write_edges(folded, numbering, folder, names, advance)


def _folded(db: DuckDBPyConnection, rules: Rules, rows: int) -> Generator[Pairs]:
    def aggregate(columns: str) -> tuple[Any, ...]:
        return one_row(db, f"SELECT {columns} FROM numbered WHERE {rules.is_edge}")

    # Grouping costs twice as much as sorting, so it pays only where it leaves much less to sort.
    if rules.all_ones and rows < _MANY_REPEATS * aggregate(f"approx_count_distinct({PAIR})")[0]:
        last = -1
        for batch in stream(db, f"SELECT {PAIR} AS pair FROM numbered WHERE {rules.is_edge} ORDER BY 1", ahead=True):
            pair = to_numpy(batch[0])
            fresh, last = pair[np.diff(pair, prepend=last) != 0], pair[-1]
            yield fresh, np.ones(len(fresh))
    else:
        for batch in stream(db, f"{rules.fold('numbered', aggregate, 'HUGEINT')} ORDER BY pair", ahead=True):
            yield to_numpy(batch[0]), to_numpy(batch[1])
