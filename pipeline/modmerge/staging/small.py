"""A small input, staged in memory. Opening a database would take longer than the whole run."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Edges
from modmerge.runtime.batches import to_numpy
from modmerge.runtime.options import Options
from modmerge.staging.edges import write_edges
from modmerge.staging.numbering import Numbering
from modmerge.staging.rules import PAIR_BITS, Rules
from modmerge.storage.graph import VERTICES
from modmerge.storage.parquet import TableWriter

MOST_ROWS = 1 << 16


def held_if_small(batches: Iterable[Batch]) -> list[Batch] | Iterator[Batch]:
    held, rest, rows = [], iter(batches), 0
    for batch in rest:
        held.append(batch)
        rows += len(batch.source if isinstance(batch, Edges) else batch.vertex)
        if rows > MOST_ROWS:
            return chain(held, rest)
    return held


def stage_small(batches: list[Batch], names: str, folder: Path, options: Options) -> dict[str, Any] | None:
    """None if there are labels to choose or weights to fold, for which `rules` has the SQL."""
    edges = [batch for batch in batches if isinstance(batch, Edges) and len(batch.source)]
    declared = [batch for batch in batches if not isinstance(batch, Edges)]
    if not edges or any(batch.label is not None for batch in declared):
        return None
    ids = [batch.source for batch in edges] + [batch.target for batch in edges] + [batch.vertex for batch in declared]
    text_ids = any(len(part) and not pa.types.is_integer(part.type) for part in ids)
    mentions = pa.concat_arrays([part.cast(pa.string() if text_ids else pa.int64()) for part in ids])
    vertices, rows = mentions.unique().sort(), sum(len(batch.source) for batch in edges)
    source, target = to_numpy(pc.index_in(mentions[: 2 * rows], vertices).cast(pa.int64())).reshape(2, rows)

    rules = Rules(options, edges[0].weight is not None)
    weight = np.concatenate([to_numpy(batch.weight) for batch in edges]) if rules.weighted else np.ones(rows)
    is_edge = (weight > 0) & ((source != target) | (options.self_loops == "keep"))
    counts = rows, int(is_edge.sum()), int((source == target).sum()), int((weight == 0).sum())
    rules.check_has_edges(counts, names)
    pair, first = np.unique((np.minimum(source, target) << PAIR_BITS | np.maximum(source, target))[is_edge], True)
    if len(pair) < counts[1] and not rules.all_ones:
        return None

    with TableWriter(folder / VERTICES) as out:
        out.write(vertex_id=np.arange(len(vertices)), vertex=vertices)
    numbering = Numbering(len(vertices), lambda ends: ends)
    count = write_edges([(pair, weight[is_edge][first])], numbering, folder, names, lambda amount: None)
    return {"vertices": len(vertices), "edges": count, "graph": rules.facts(counts, count, text_ids)}
