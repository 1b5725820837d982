"""Links each vertex to those whose vectors are nearest, which faiss finds.

Of equal vectors only the first is searched, so that they do not fill each other's lists. Each of the others has one
light edge, to that first, which it therefore follows into any community.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import faiss
import numpy as np

from modmerge.reading.meaning.values import shown
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Text
from modmerge.runtime.sql import stream
from modmerge.spec.source import Neighbours
from modmerge.staging.edges import Folded
from modmerge.staging.linking.rows import LEAST_SEARCHED, LinkedRows, bytes_for_vectors
from modmerge.storage.graph import Graph
from modmerge.storage.manifest.facts import Links
from modmerge_kernels.common.machine import Array

# Up to this many distinct vectors, each is compared with every other.
MOST_EXACT = 10_000
_RECALL_SAMPLE, _LOW_RECALL = 500, 0.9
_BATCH_NUMBERS, _MOST_SORTING_BYTES = 1 << 20, 1 << 29


class Nearest(NamedTuple):
    neighbours: Array  # by vector, its nearest, or -1 where there are too few
    recall: float
    is_exact: bool


@contextmanager
def make_pairs(
    graph: Graph, rows: LinkedRows, scratch: Scratch
) -> Iterator[tuple[Iterator[Folded], Links, list[Text]]]:
    """The pairs in order, what the manifest says of them, and notices."""
    rule = rows.source.neighbours
    assert rule is not None
    vertex_ids, places = _places(graph, rows, scratch)
    vectors = rows.vectors()
    with scratch.allowance.buffer(bytes_for_vectors(len(places), vectors.shape[1], rule.nearest), share=1):
        # The vectors are written into the index's own memory, so that they are held only once.
        index = faiss.IndexFlatL2(vectors.shape[1])
        index.codes.resize(4 * len(places) * index.d)
        held = faiss.rev_swig_ptr(index.get_xb(), len(places) * index.d).reshape(len(places), index.d)
        with rows.workspace.reporter.task("Loading the vectors"):
            _load(vectors, places, rule, held)
            firsts = _first_equal(held)
            distinct = np.flatnonzero(firsts == np.arange(len(firsts)))
            for batch in _batches(len(distinct), index.d):
                held[batch] = held[distinct[batch]]
            index.ntotal = len(distinct)
        found = _search(index, held[: len(distinct)], rule.nearest, rows)
        del index, held, vectors
    notices: list[Text] = []
    if found.recall < _LOW_RECALL:
        notices.append(
            f"only {found.recall:.0%} of a sample's nearest neighbours were found; shorter vectors would do better"
        )
    facts = Links(distinct_vectors=len(distinct), exact=found.is_exact, recall=found.recall)
    with scratch.allowance.buffer(_MOST_SORTING_BYTES, share=0.5) as room:
        yield (
            _pairs(vertex_ids, firsts, distinct, found.neighbours, Sorter(scratch, room, summing=True)),
            facts,
            notices,
        )


def _places(graph: Graph, rows: LinkedRows, scratch: Scratch) -> tuple[Array, Array]:
    """The vertices that have a vector, in order, and the place of each one's."""
    vertex_ids, places = scratch.spool("vertices", np.int64), scratch.spool("places", np.int64)
    with rows.workspace.database() as db:
        repeats = f"FROM {rows.unnumbered} QUALIFY row_number() OVER (PARTITION BY vertex ORDER BY row) = 2"
        for batch in stream(db, f"SELECT vertex_id, place FROM {rows.numbered(graph)} ORDER BY ALL"):
            vertex_ids.append(from_column(batch[0]))
            places.append(from_column(batch[1]))
        ordered = vertex_ids.frozen().in_order
        if any((np.diff(ordered[first : end + 1]) == 0).any() for first, end in ranges(len(ordered))):
            ((vertex, row),) = db.execute(f"SELECT vertex, row FROM ({repeats}) ORDER BY row LIMIT 1").fetchall()
            raise InputError(f"{rows.where(row)}: the id {shown(vertex)} has a vector already; give each id one row")
    return ordered, places.frozen().in_order


def _batches(count: int, length: int) -> Iterator[slice]:
    step = max(1, _BATCH_NUMBERS // length)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def _load(vectors: Array, places: Array, rule: Neighbours, held: Array) -> None:
    """Between vectors of length 1, the nearest by distance is the nearest by cosine.

    All are then moved and scaled alike, which changes no neighbour, and leaves floats of 32 bits their precision.
    """

    def read(batch: slice) -> Array:
        own: Array = vectors[places[batch]].astype(np.float64)
        if rule.metric == "cosine":
            own /= np.abs(own).max(axis=1, keepdims=True)  # so that no square overflows
            own /= np.linalg.norm(own, axis=1, keepdims=True)
        return own

    sample = read(slice(None, None, max(1, len(places) // 1000)))
    centre, batches = np.median(sample, axis=0), list(_batches(*held.shape))
    largest = max(float(np.abs(read(batch) - centre).max()) for batch in batches)
    scale = 2.0 ** (40 - max(np.frexp(largest)[1], -900))
    for batch in batches:
        held[batch] = (read(batch) - centre) * scale + 0.0  # which makes -0 into 0


def _first_equal(held: Array) -> Array:
    """For each vector, the first that is equal to it."""
    factors = np.random.default_rng(0).integers(0, 2**63, held.shape[1], np.uint64) | np.uint64(1)
    hashes = np.empty(len(held), np.uint64)
    for batch in _batches(*held.shape):
        mixed = held[batch].view(np.uint32).astype(np.uint64) * factors
        hashes[batch] = ((mixed ^ (mixed >> np.uint64(29))) * factors).sum(axis=1)
    _, first_of_hash, hash_of = np.unique(hashes, return_index=True, return_inverse=True)
    firsts = first_of_hash[hash_of]
    for batch in _batches(*held.shape):  # two vectors may have one hash by chance
        is_equal = (held[batch] == held[firsts[batch]]).all(axis=1)
        firsts[batch] = np.where(is_equal, firsts[batch], np.arange(batch.start, batch.stop))
    return firsts


def _search(index: Any, held: Array, nearest: int, rows: LinkedRows) -> Nearest:
    nearest, threads_before = min(nearest, len(held) - 1), faiss.omp_get_max_threads()
    try:
        if len(held) <= MOST_EXACT or 4 * nearest > len(held):
            faiss.omp_set_num_threads(1)  # since with more, distances may be rounded otherwise
            with rows.workspace.reporter.task("Finding neighbours"):
                return Nearest(_exact(index, held, np.arange(len(held)), nearest), 1.0, True)
        faiss.omp_set_num_threads(rows.workspace.budget.threads)
        descent = faiss.DeterministicNNDescent()
        descent.K = max(nearest, LEAST_SEARCHED)
        # As its `build` does, but a round at a time, so that signals are heard.
        with rows.workspace.reporter.task("Finding neighbours", unit="rounds") as advance:
            descent.init(index)
            for _ in range(descent.max_rounds):
                changed = descent.round(index)
                advance(1)
                if changed < descent.delta * len(held):
                    break
        neighbours = faiss.vector_to_array(descent.ids).reshape(len(held), -1)[:, :nearest]
        sample = np.random.default_rng(0).choice(len(held), min(_RECALL_SAMPLE, len(held)), replace=False)
        true = _exact(index, held, sample, nearest)
        found = np.mean([np.isin(own, given).mean() for own, given in zip(true, neighbours[sample], strict=True)])
        return Nearest(neighbours, round(float(found), 4), False)
    finally:
        faiss.omp_set_num_threads(threads_before)


def _exact(index: Any, held: Array, chosen: Array, nearest: int) -> Array:
    """The nearest of these vectors. Rounding may put another ahead of a vector itself."""
    found: Array = index.search(held[chosen], nearest + 1)[1]
    is_itself = found == chosen[:, None]
    is_itself[:, -1] |= ~is_itself.any(axis=1)
    others: Array = found[~is_itself].reshape(len(chosen), nearest)
    return others


def _pairs(vertex_ids: Array, firsts: Array, distinct: Array, neighbours: Array, sorter: Sorter) -> Iterator[Folded]:
    """A pair weighs 1 for each of the two that names the other. The copies of a vector weigh 1 together."""

    def add(one: Array, other: Array, values: Array) -> None:
        one, other = vertex_ids.take(one), vertex_ids.take(other)
        sorter.add(np.minimum(one, other) << 32 | np.maximum(one, other), values)

    for batch in _batches(len(distinct), max(neighbours.shape[1], 1)):
        own, place = np.nonzero(neighbours[batch] >= 0)
        add(distinct[batch].take(own), distinct.take(neighbours[batch][own, place]), np.ones(len(own), np.int64))
    copies = np.flatnonzero(firsts != np.arange(len(firsts)))
    # No such pair is among the others, so its value can tell, by its sign, how many copies there are.
    add(firsts.take(copies), copies, -np.bincount(firsts.take(copies), minlength=1).take(firsts.take(copies)))
    for pair, sums in sorter.ordered():
        assert sums is not None
        yield pair >> 32, pair & 0xFFFFFFFF, np.where(sums > 0, sums, -1 / sums)
