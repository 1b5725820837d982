"""Number the ids as they pass, put them in order, then sort the pairs and fold the repeats.

The kernels are imported within the functions, so that reading need not wait for LLVM.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from modmerge.reading.base import Batch, Edges
from modmerge.runtime import system
from modmerge.runtime.batches import read_ahead
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import MB
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.progress import Advance
from modmerge.runtime.workspace import Workspace
from modmerge.staging.edges import Folded, write_edges
from modmerge.staging.repeats import Repeats, RepeatsWriter
from modmerge.staging.rules import RowRules, Tally
from modmerge.staging.terms import Terms
from modmerge.storage.graph import Graph

if TYPE_CHECKING:
    from modmerge.staging.local.numbering import Numbering
    from modmerge_kernels.common.machine import Array

# Of the allowance: for the pairs, and of the rest, for the ids.
PAIR_SHARE, ID_SHARE = 1 / 8, 0.85
_MOST_PAIR_BYTES = 1000 * MB
# Of batches that are read and not yet numbered. More of them can be read while LLVM loads.
_LEAST_WAITING_BYTES, _MOST_WAITING_BYTES, _WAITING_SHARE = 32 * MB, 96 * MB, 1 / 32


def stage_locally(
    batches: Iterable[Batch],
    rules: RowRules,
    names: str,
    folder: Path,
    workspace: Workspace,
    *,
    reader_bytes: int = 0,
    tally: Tally | None = None,
) -> Graph:
    """Write the vertices and the edges into the folder.

    Making the batches may take `reader_bytes` of the allowance. With a `tally`, they are pairs that were folded
    elsewhere, and it tells of their rows.
    """
    if tally is not None:
        rules = replace(rules, chosen_duplicates="once")
    with (
        workspace.allowance.buffer(_MOST_PAIR_BYTES, PAIR_SHARE) as room,
        workspace.scratch() as scratch,
        workspace.scratch() as of_ids,
    ):
        id_room = int(ID_SHARE * max(workspace.allowance.free - reader_bytes, workspace.allowance.free // 8))

        @cache
        def started() -> "Numbering":
            from modmerge.staging.local.numbering import Numbering

            return Numbering(rules, names, (id_room, room), of_ids, scratch)

        with workspace.reporter.task("Reading", unit="rows") as advance:
            waiting = min(max(_WAITING_SHARE * workspace.allowance.size, _LEAST_WAITING_BYTES), _MOST_WAITING_BYTES)
            _pass_on(batches, lambda batch: started().add(batch), waiting, advance)
            numbering = started()
            numbering.finish()
        tally = tally or numbering.tally
        tally.check_has_edges(names)
        with workspace.reporter.task("Numbering vertices"):
            vertices, numbers = numbering.order(folder, workspace)
        of_ids.release()
        system.memory.trim_heap()
        with (
            workspace.reporter.task("Folding and sorting edges", unit="edges") as advance,
            RepeatsWriter(folder) as repeats,
            closing(read_ahead(_folded(numbering, numbers, vertices, room, scratch, repeats))) as folded,
        ):
            edges = write_edges(folded, folder, names, advance, workspace.held_edges)
            repeated_pairs = repeats.finish()
    if tally.kept and not edges and not rules.allow_empty:
        raise InputError(f"{names}: the graph has no edges, since the weights of each pair add up to 0")
    system.memory.trim_heap()
    return Graph(folder, vertices, edges, tally.summary(edges, numbering.mentions.is_text, repeated_pairs))


def _pass_on(batches: Iterable[Batch], take: Callable[[Batch], None], most_bytes: float, advance: Advance) -> None:
    """Have another thread take the batches in order. Reading stays here: a caller's object may be tied to it."""
    waiting: deque[tuple[Future[None], int]] = deque()
    pool = ThreadPoolExecutor(1)
    try:
        for batch in batches:
            size = sum(column.nbytes for column in vars(batch).values() if isinstance(column, pa.Array))
            waiting.append((pool.submit(take, batch), size))
            advance(len(batch.source) if isinstance(batch, Edges) else 0)
            while waiting and (waiting[0][0].done() or sum(size for _, size in waiting) > most_bytes):
                waiting.popleft()[0].result()
        for taken, _ in waiting:
            taken.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _folded(
    numbering: "Numbering", numbers: "Array", vertices: int, room: int, scratch: Scratch, repeats: RepeatsWriter
) -> Iterator[Folded]:
    from modmerge.staging.local.buckets import as_they_are, sort_rows
    from modmerge.staging.local.folding import fold

    bits, terms = vertices.bit_length(), Terms(numbering.rules, numbering.weights.profile)
    rows = numbering.renumbered(numbers, vertices)
    for stretch in as_they_are(rows) if numbering.came_in_order else sort_rows(rows, room, scratch):
        part, low = fold(stretch, numbering.rules, terms), (1 << bits) - 1
        repeats.add(Repeats(part.repeated >> bits, part.repeated & low, part.rows, part.remainders))
        yield part.keys >> bits, part.keys & low, part.weights
