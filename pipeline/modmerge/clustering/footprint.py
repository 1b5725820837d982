"""The room that clustering takes, as measured on graphs with communities. Those without need more by the edge."""

import math
import shutil
from pathlib import Path
from typing import NamedTuple

from modmerge.clustering.csr import MOST_PASSES
from modmerge.clustering.edge_list import EdgeList
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.runtime.errors import ResourceError
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.budget import size_text
from modmerge.runtime.messages import Option
from modmerge.spec.problem import Method
from modmerge_kernels.common.adjacency import stride_for
from modmerge_kernels.greedy.state import NARROW, layout_for

# Bytes for each vertex: throughout, of masses other than the degrees, and of the greedy and its dendrogram.
_KEPT, _MASSES, _GREEDY, _DENDROGRAM = 12, 24, 14, 32
# Leiden's, while the greedy runs and while it runs itself.
_LEIDEN_WAITING, _LEIDEN = 8, 70
# Bytes for each edge: of the greedy's rows where there are weights, and for each cell of an entry, of the two
# aggregate graphs that Leiden keeps at a time.
_WEIGHTED_AN_EDGE, _AGGREGATES_AN_EDGE = 12, 10


class GraphSize(NamedTuple):
    """All that the room and the effort of a search depend on."""

    vertices: int
    edges: int
    stride: int  # the cells of an entry in its rows
    is_weighted: bool
    is_wide: bool  # whether the greedy's gains need 128 bits
    has_masses: bool  # other than the degrees

    @classmethod
    def of(cls, graph: EdgeList, weights: IntegerWeights) -> "GraphSize":
        return cls(
            vertices=graph.vertices,
            edges=graph.edges,
            stride=stride_for(graph.vertices, weights.total, 2 * graph.edges),
            is_weighted=weights.total > 2 * graph.edges,
            is_wide=cls.is_wide_under(weights),
            has_masses=not weights.objective.mass_is_degree or weights.objective.mass_columns is not None,
        )

    @staticmethod
    def is_wide_under(weights: IntegerWeights) -> bool:
        return layout_for(weights.terms) is not NARROW

    @property
    def row_bytes(self) -> int:
        return 8 * self.stride * self.edges + 8 * self.vertices


def state_bytes(size: GraphSize, method: Method, side_by_side: bool = False) -> int:
    """What is written at random, and so needs private memory."""
    kept = _KEPT + (_MASSES if size.has_masses else 0)
    waiting, leiden = (_LEIDEN_WAITING, _LEIDEN) if method.refines else (0, 0)
    if not method.has_dendrogram:
        return (kept + leiden) * size.vertices
    degree = 2 * size.edges / max(size.vertices, 1)
    joined = 25 * math.log2(1 + degree / 2)
    if size.is_weighted:  # heavy edges join hubs early, while most of their neighbours are apart
        joined = max(joined, _WEIGHTED_AN_EDGE * degree / 2)
    greedy = (_GREEDY + joined) * (1.3 if size.is_wide else 1)
    most = greedy + _DENDROGRAM + leiden if side_by_side else max(greedy + waiting, leiden)
    return int((kept + most) * size.vertices)


def has_room_beside_greedy(size: GraphSize, method: Method, allowance: Allowance) -> bool:
    return 2 * state_bytes(size, method, side_by_side=True) < allowance.free


class Footprint(NamedTuple):
    private: int
    mapped: int
    disk: int  # what is mapped, and the files that the rows are built from


def footprint(size: GraphSize, method: Method, allowance: int) -> Footprint:
    state, rows = state_bytes(size, method), size.row_bytes
    frozen = rows + (_AGGREGATES_AN_EDGE * size.stride * size.edges if method.refines else 0)
    spare, spilled = (allowance - state) // 2, state if state > allowance else 0
    if frozen <= spare:
        return Footprint(state_bytes(size, method, side_by_side=True) + frozen, 0, 0)
    window = min(rows, 3 * allowance // 4)
    mapped = spilled + frozen - (rows if rows <= spare else 0)
    partitioned = 2 * rows if rows > MOST_PASSES * window else 0
    return Footprint(max(state + min(rows, max(spare, 0)), window), mapped, max(mapped, partitioned))


def check_room(size: GraphSize, work: Path) -> None:
    """Refuse at once a run whose rows or result would not fit."""
    least = max(size.row_bytes, 60 * size.vertices)
    if (free := shutil.disk_usage(work).free) < least:
        raise ResourceError(
            f"not enough disk in {work}: the run needs at least {size_text(least)}, and {size_text(free)} is free; "
            "free some, or give ",
            Option("work_dir"),
            ". The staged graph is kept, and the same command carries on from it",
        )
