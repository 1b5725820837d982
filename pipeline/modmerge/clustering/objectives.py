"""Every objective as the kernels see it: a join gains the weight between two sides, less a product of their masses.

The first mass is the degree, or under CPM the vertex's own weight. Three objectives have a second, which is a part of
the first: what goes out, what is on the left, or what is negative.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from modmerge.clustering.rows import Edges, FrozenRows, build_rows
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import flags, read_only, text_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options.objectives import DIRECTED, SIGNED, TWO_MODE
from modmerge.storage.graph import VERTICES
from modmerge.storage.graph.whole import WholeGraph
from modmerge.storage.parquet import read_batches
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.rows import stride_for
from modmerge_kernels.common.terms import Terms, make_terms, potts_terms

# The form in which weight is expected only between the second mass and the rest: from out to in, or left to right.
ACROSS = (0.0, 2.0, 0.0)


class Goal(NamedTuple):
    """Quality is `base`, less the share of the total that is between communities or is expected within them."""

    total: int
    pull: float
    # With two masses, the factors of rest times rest, of rest times second, and of second times second.
    form: tuple[float, float, float] = (1.0, 0.0, 0.0)
    base: float = 1.0
    most_size: int = 0  # of a community. With 0, sizes are not even counted
    scattered: bool = False  # whether a community may be in several pieces

    def products(self, masses: Array, seconds: Array) -> Array:
        """Of each community with itself. Times `pull`, that is twice the weight that is expected in it."""
        if not len(seconds):
            return np.square(masses.astype(np.float64))
        rest, second, (a, b, c) = (masses - seconds).astype(np.float64), seconds.astype(np.float64), self.form
        return np.asarray(a * rest * rest + 2 * b * rest * second + c * second * second)


def goal_of(whole: WholeGraph, rows: FrozenRows) -> Goal:
    total, negative = whole.total, whole.negative
    if whole.potts:
        pull, parts = float(whole.potts.ratio), (rows.masses[first:end] for first, end in ranges(rows.vertices))
        squares = math.fsum(float(np.cumsum(np.square(part.astype(np.float64)))[-1]) for part in parts)
        return Goal(total, pull, base=1 + pull * squares / total)
    goal = Goal(total, float(whole.resolution) / total)
    if whole.objective in (DIRECTED, TWO_MODE):
        return goal._replace(form=ACROSS)
    if negative:
        form = total / max(total - negative, 1), 0.0, -total / negative
        return goal._replace(form=form, base=1 - 2 * negative / total, scattered=True)
    return goal


def terms_of(whole: WholeGraph) -> Terms:
    """For the greedy, which takes one mass a vertex."""
    if whole.potts:
        return potts_terms(whole.potts.mass, whole.total, *whole.potts.ratio.as_integer_ratio())
    return make_terms(whole.total, *whole.resolution.as_integer_ratio())


def stride_of(whole: WholeGraph) -> int:
    return stride_for(whole.graph.vertices, whole.total, 2 * whole.graph.edges)


def rows_with_masses(
    whole: WholeGraph, vertices: int, edges: Edges, scratch: Scratch, kept: Callable[[slice], Array] | None = None
) -> FrozenRows:
    """Of the whole graph, or of the vertices that are kept from each run of them."""
    objective = whole.objective
    seconds = scratch.array("seconds", np.int64, vertices if objective.halves else 0)

    def count(batch: EdgeArrays) -> None:
        if objective is DIRECTED:
            np.add.at(seconds, batch.source, batch.weight)
        elif whole.negative:
            below = np.flatnonzero(batch.weight < 0)
            for end in batch[:2]:
                np.add.at(seconds, end.take(below), -batch.weight.take(below))

    def chosen(values: Iterator[Array]) -> Iterator[Array]:
        first = 0
        for part in values:
            yield part if kept is None else part.compress(kept(slice(first, first + len(part))))
            first += len(part)

    rows = build_rows(vertices, edges, stride_of(whole), scratch, count)
    if objective is TWO_MODE:
        first = 0
        for is_left in chosen(_left(whole)):
            part = slice(first, first := first + len(is_left))
            seconds[part] = rows.degrees[part] * is_left
    rows = replace(rows, seconds=read_only(seconds))
    if whole.potts:
        masses = chosen(map(whole.potts.scale.units, whole.graph.masses()))
    elif objective is SIGNED:
        masses = (rows.degrees[first:end] + 2 * seconds[first:end] for first, end in ranges(vertices))
    else:
        return rows
    spool = scratch.spool("masses", np.int64, vertices)
    for values in masses:
        spool.append(values)
    return replace(rows, masses=spool.frozen().in_order)


def _left(whole: WholeGraph) -> Iterator[Array]:
    for batch in read_batches(whole.graph.folder / VERTICES, ["side"]):
        yield flags(pc.is_in(batch[0], value_set=text_column(["left"])))
