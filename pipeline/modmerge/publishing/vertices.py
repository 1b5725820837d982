"""The table `vertices` of a result."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from modmerge.storage.graph import VERTICES, WholeGraph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array


def write_vertices(
    whole: WholeGraph, degrees: Array, folder: Path, more: Callable[[slice], dict[str, Any]] = lambda part: {}
) -> None:
    """`more` gives further columns for a run of vertex ids."""
    with TableWriter(folder / VERTICES) as out:
        for part, names in whole.graph.named_vertices():
            out.write(
                vertex_id=np.arange(part.start, part.stop),
                vertex=names.pop("vertex"),
                degree=whole.scale.weights(degrees[part]),
                **more(part),
                **names,
            )
