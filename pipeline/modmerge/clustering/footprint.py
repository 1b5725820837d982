"""The room that clustering takes, as measured on graphs with communities. Those without need more by the edge."""

import math
import shutil
from pathlib import Path

from modmerge.clustering.agglomeration import terms_of
from modmerge.runtime.errors import ResourceError
from modmerge.runtime.resources import size_text
from modmerge.storage.graph import WholeGraph
from modmerge_kernels.common.rows import stride_for
from modmerge_kernels.greedy.state import NARROW, layout_for

# Bytes for each vertex.
_KEPT, _GREEDY, _REFINING = 12, 14, 70


def stride_of(whole: WholeGraph) -> int:
    return stride_for(whole.total, whole.total == 2 * whole.graph.edges)


def row_bytes(whole: WholeGraph) -> int:
    """Of the read-only rows."""
    return 8 * stride_of(whole) * whole.graph.edges + 8 * whole.graph.vertices


def state_bytes(whole: WholeGraph, refine: bool = False, side_by_side: bool = False) -> int:
    """What is written at random, and so needs private memory."""
    degree = 2 * whole.graph.edges / whole.graph.vertices
    joined = 40 * math.log2(1 + degree / 2)
    greedy = (_GREEDY + joined) * (1 if layout_for(terms_of(whole)) is NARROW else 1.6)
    most = greedy + _REFINING if side_by_side else max(greedy + 8, _REFINING) if refine else greedy
    return int((_KEPT + most) * whole.graph.vertices)


def check_room(whole: WholeGraph, work: Path) -> None:
    """Refuse at once a run whose rows or result would not fit."""
    least = max(row_bytes(whole), 60 * whole.graph.vertices)
    if (free := shutil.disk_usage(work).free) < least:
        raise ResourceError(
            f"not enough disk in {work}: the run needs at least {size_text(least)}, and {size_text(free)} is free; "
            "free some, or give --work-dir. The staged graph is kept, and the same command carries on from it"
        )
