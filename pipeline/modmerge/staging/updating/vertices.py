"""Merges the vertices. Until it is known which of them go, each has a place among those of the result and the added."""

from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.runtime.batches import ranges, read_ahead
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of, to_arrow, to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.staging.rules import check_vertices
from modmerge.staging.updating.aligning import aligned
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.parquet import TableWriter, read_batches

ABSENT = -1
_CARRIED = {"label": pa.string(), "side": pa.string(), "mass": pa.float64()}


class Places(NamedTuple):
    """The places of the vertices, by the vertex ids of each graph."""

    old: Numbers
    added: Numbers
    removed: list[Numbers]  # ABSENT for one that the result does not have
    total: int


def find_places(old: Graph, added: Graph | None, removed: Sequence[Graph], scratch: Scratch) -> Places:
    graphs = [old, added, *removed]
    places = [scratch.array("places", np.int32, graph.vertices if graph else 0) for graph in graphs]
    done, total = [0] * len(graphs), 0
    for parts in aligned(*(_rows(graph, ["vertex"]) for graph in graphs)):
        known = parts[0]
        ranks, found = zip(*(_look_up(known, part) for part in parts[1:]), strict=True)
        is_new = ~found[0]
        count = 0 if known is None else len(known)
        check_vertices(total + count + int(is_new.sum()), "the update")
        of_old = total + np.arange(count + 1) + np.bincount(ranks[0][is_new], minlength=count + 1).cumsum()
        of_added = total + ranks[0] + is_new.cumsum() - is_new
        of_removed = (np.where(has, of_old.take(rank), ABSENT) for rank, has in zip(ranks[1:], found[1:], strict=True))
        for at, values in enumerate([of_old[:-1], of_added, *of_removed]):
            places[at][done[at] : done[at] + len(values)] = values
            done[at] += len(values)
        total = int(of_old[-1])
    return Places(places[0], places[1], places[2:], total)


def _rows(graph: Graph | None, columns: list[str]) -> Iterator[pa.RecordBatch]:
    if graph and graph.vertices:
        yield from read_ahead(read_batches(graph.folder / VERTICES, list(filter(graph.has_column, columns))))


def _look_up(known: pa.RecordBatch | None, sought: pa.RecordBatch | None) -> tuple[Numbers, Numbers]:
    """For each that is sought, how many of the known are below it, and whether it is one of them."""
    if known is None or sought is None:
        count = 0 if sought is None else len(sought)
        return np.zeros(count, np.int64), np.zeros(count, np.bool_)
    ranks = pc.search_sorted(known[0], sought[0])
    numbers = np.frombuffer(ranks.buffers()[1], np.int64, len(ranks))
    return numbers, flags(pc.equal(known[0].take(to_arrow(np.minimum(numbers, len(known) - 1))), sought[0]))


def number_the_kept(is_kept: Numbers, scratch: Scratch) -> tuple[Numbers, int]:
    """The vertex id of each place, and how many there are."""
    numbers, count = scratch.array("numbers", np.int32, len(is_kept)), 0
    for first, end in ranges(len(is_kept)):
        numbers[first:end] = count - 1 + np.cumsum(is_kept[first:end])
        count = int(numbers[end - 1]) + 1
    return numbers, count


def write_vertices(
    old: Graph, added: Graph | None, places: Places, is_kept: Numbers, beside: dict[str, Numbers], path: Path
) -> Generator[int]:
    """Write the kept vertices, with the columns `beside`, by place. Each step gives how many lacked a mass."""
    graphs = [graph for graph in (old, added) if graph and graph.vertices]
    carried = {name: kind for name, kind in _CARRIED.items() if any(graph.has_column(name) for graph in graphs)}
    done, first, written = [0, 0], 0, 0
    with TableWriter(path) as out:
        for parts in aligned(*(_rows(graph, ["vertex", *carried]) for graph in (old, added))):
            # The added come first, so that their labels and masses replace the old.
            there = [(at, part) for at in (1, 0) if (part := parts[at]) is not None]
            own = [(places.old, places.added)[at][done[at] : done[at] + len(part)] for at, part in there]
            end = 1 + max(int(some[-1]) for some in own)
            kept = first + np.flatnonzero(is_kept[first:end])
            rows = []
            for some, (at, part) in zip(own, there, strict=True):
                row = np.full(end - first, ABSENT)
                row[some - first] = np.arange(len(part))
                rows.append(row.take(kept - first))
                done[at] += len(part)
            batches = [part for _, part in there]
            columns = {name: _picked(name, kind, batches, rows) for name, kind in carried.items()}
            if "mass" in columns:
                yield columns["mass"].null_count
                columns["mass"] = pc.coalesce(columns["mass"], to_arrow(np.ones(len(kept))))
            ids = pa.concat_arrays([batch[0] for batch in batches])
            row = np.where(rows[0] == ABSENT, len(batches[0]) + rows[-1], rows[0])
            columns |= {name: to_column(values.take(kept)) for name, values in beside.items()}
            if len(kept):
                out.write(vertex_id=written + np.arange(len(kept)), vertex=ids.take(to_arrow(row)), **columns)
            first, written = end, written + len(kept)
            yield 0
        if not written:
            out.write(**dict.fromkeys(("vertex_id", "vertex", *beside), np.zeros(0, int)))


def _picked(name: str, kind: pa.DataType, batches: list[pa.RecordBatch], rows: list[Numbers]) -> pa.Array:
    """For each vertex, the first value that is not null."""
    offers = [
        batch[name].take(to_column(row, row != ABSENT))
        for batch, row in zip(batches, rows, strict=True)
        if name in batch.schema.names
    ]
    return pc.coalesce(*offers, pa.nulls(len(rows[0]), kind))


def names_at(graph: Graph, places: Numbers, is_wanted: Numbers) -> Iterator[tuple[pa.Array, Numbers]]:
    """The ids of the graph's vertices whose places are wanted, as text, each with its place."""
    first = 0
    for batch in _rows(graph, ["vertex"]):
        own = places[first : first + len(batch)]
        first += len(batch)
        if (wanted := is_wanted.take(own)).any():
            yield batch[0].filter(mask_of(wanted)).cast(pa.string()), own.compress(wanted)
