"""The room that clustering takes."""

import shutil
from pathlib import Path

from modmerge.runtime.errors import ResourceError
from modmerge.runtime.resources import size_text
from modmerge.storage.graph import WholeGraph

# Bytes for each edge and each vertex, with 32-bit weights. With 64-bit weights the rows are twice as large.
_ROWS_AT_MOST, _ROWS_AT_LEAST = (64, 96), (32, 56)
_REFINING = (48, 120)


def mapped_bytes(whole: WholeGraph, refine: bool) -> int:
    """The most that the mapped files hold while the greedy runs."""
    return _row_bytes(whole, *_ROWS_AT_MOST) + (_row_bytes(whole, *_REFINING) if refine else 0)


def check_room(whole: WholeGraph, work: Path) -> None:
    """Refuse at once a run whose first rows would not fit."""
    loops = min(whole.graph.manifest["graph"]["self_loops"], whole.graph.edges)
    least = _row_bytes(whole, *_ROWS_AT_LEAST) - 2 * _ROWS_AT_LEAST[0] * loops
    if (free := shutil.disk_usage(work).free) < least:
        raise ResourceError(
            f"not enough disk in {work}: the rows need {size_text(least)} to "
            f"{size_text(_row_bytes(whole, *_ROWS_AT_MOST))}, and {size_text(free)} is free; free some, or give "
            "--work-dir. The staged graph is kept, and the same command carries on from it"
        )


def _row_bytes(whole: WholeGraph, an_edge: int, a_vertex: int) -> int:
    from modmerge_kernels.common.terms import make_terms
    from modmerge_kernels.greedy.state import NARROW, layout_for

    wide = layout_for(make_terms(whole.total, *whole.resolution.as_integer_ratio())) is not NARROW
    return (1 + wide) * an_edge * whole.graph.edges + (a_vertex * 3 // 2 if wide else a_vertex) * whole.graph.vertices
