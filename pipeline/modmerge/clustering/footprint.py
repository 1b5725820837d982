"""The room that clustering takes, as measured on graphs with communities. Those without need more by the edge."""

import math
import shutil
from pathlib import Path
from typing import NamedTuple

from modmerge.clustering.objectives import stride_of, terms_of
from modmerge.clustering.rows import MOST_PASSES, FrozenRows
from modmerge.runtime.errors import ResourceError
from modmerge.runtime.memory.budget import size_text
from modmerge.runtime.options.objectives import MODULARITY
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph.whole import WholeGraph
from modmerge_kernels.greedy.state import NARROW, layout_for

# Bytes for each vertex.
_KEPT, _GREEDY, _DENDROGRAM, _MASSES = 12, 14, 32, 24
_WEIGHTED_AN_EDGE = 12


class Needs(NamedTuple):
    """The bytes that a method takes beyond the greedy's."""

    held_a_vertex: int = 0  # while the greedy runs
    state_a_vertex: int = 0  # while its own search runs
    levels_an_edge: int = 0  # for each cell of an entry. Two contracted graphs are kept at a time
    greedy: bool = True  # whether that runs at all


REFINING = Needs(8, 70, 10)


def is_weighted(whole: WholeGraph) -> bool:
    return whole.total > 2 * whole.graph.edges


def row_bytes(whole: WholeGraph) -> int:
    """Of the read-only rows."""
    return 8 * stride_of(whole) * whole.graph.edges + 8 * whole.graph.vertices


def state_bytes(whole: WholeGraph, needs: Needs, side_by_side: bool = False) -> int:
    """What is written at random, and so needs private memory."""
    kept = _KEPT + (0 if whole.objective is MODULARITY else _MASSES)
    if not needs.greedy:
        return (kept + needs.state_a_vertex) * whole.graph.vertices
    degree = 2 * whole.graph.edges / max(whole.graph.vertices, 1)
    joined = 25 * math.log2(1 + degree / 2)
    if is_weighted(whole):  # heavy edges join hubs early, while most of their neighbours are apart
        joined = max(joined, _WEIGHTED_AN_EDGE * degree / 2)
    greedy = (_GREEDY + joined) * (1 if layout_for(terms_of(whole)) is NARROW else 1.3)
    search = needs.state_a_vertex
    most = greedy + _DENDROGRAM + search if side_by_side else max(greedy + needs.held_a_vertex, search)
    return int((kept + most) * whole.graph.vertices)


def is_roomy(whole: WholeGraph, rows: FrozenRows, needs: Needs, workspace: Workspace) -> bool:
    """Whether other work may run beside the greedy."""
    return (
        workspace.budget.threads > 1
        and rows.cells.cached
        and 2 * state_bytes(whole, needs, side_by_side=True) < workspace.allowance.free
    )


class Footprint(NamedTuple):
    private: int
    mapped: int
    disk: int  # what is mapped, and the files that the rows are built from


def footprint(whole: WholeGraph, needs: Needs, allowance: int) -> Footprint:
    state, rows = state_bytes(whole, needs), row_bytes(whole)
    frozen = rows + needs.levels_an_edge * stride_of(whole) * whole.graph.edges
    spare, spilled = (allowance - state) // 2, state if state > allowance else 0
    if frozen <= spare:
        return Footprint(state_bytes(whole, needs, side_by_side=True) + frozen, 0, 0)
    window = min(rows, 3 * allowance // 4)
    mapped = spilled + frozen - (rows if rows <= spare else 0)
    dealt = 2 * rows if rows > MOST_PASSES * window else 0
    return Footprint(max(state + min(rows, max(spare, 0)), window), mapped, max(mapped, dealt))


def check_room(whole: WholeGraph, work: Path) -> None:
    """Refuse at once a run whose rows or result would not fit."""
    least = max(row_bytes(whole), 60 * whole.graph.vertices)
    if (free := shutil.disk_usage(work).free) < least:
        raise ResourceError(
            f"not enough disk in {work}: the run needs at least {size_text(least)}, and {size_text(free)} is free; "
            "free some, or give --work-dir. The staged graph is kept, and the same command carries on from it"
        )
