"""Parts of `edges` and `repeats`: what an executor does to write one, and what the driver checks of them all."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmerge.runtime.batches.arrays import Numbers
from modmerge.staging.edges import Folded
from modmerge.staging.repeats import Repeats
from modmerge.staging.rules import CONFLICT, MOST_TOTAL_WEIGHT, check_total_weight, conflict_error
from modmerge.storage.cluster.mailbox import Mailbox
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge.storage.graph import vertex_at
from modmerge.storage.manifest.facts import GraphParts, Part

# Odd multipliers, each of which gives 64 bits of a digest.
_MIXERS = (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93)

Sums = tuple[int, ...]


class WrittenPart(NamedTuple):
    edges: list[Part]
    repeats: list[Part]
    edge_sums: Sums
    repeat_sums: Sums
    weight: float  # as a share of the most that a graph may have
    conflict: tuple[int, int] | None  # the first pair whose repeats differ, if each counts once


def write_part(box: Mailbox, number: int, edges: Folded, repeats: Repeats | None = None) -> WrittenPart:
    source, target, weight = edges
    conflicts = np.flatnonzero(weight == CONFLICT)
    return WrittenPart(
        edges=box.put_part(f"edges-{number}", {"source_id": source, "target_id": target, "weight": weight}),
        repeats=box.put_part(f"repeats-{number}", repeats._asdict()) if repeats else [],
        edge_sums=_sums_of_hashes(edges),
        repeat_sums=_sums_of_hashes(repeats or [np.zeros(0)]),
        weight=float(np.abs(weight / MOST_TOTAL_WEIGHT).sum()),
        conflict=(int(source[conflicts[0]]), int(target[conflicts[0]])) if len(conflicts) else None,
    )


def checked_parts(written: Sequence[WrittenPart], box: Mailbox, folder: Path, names: str) -> GraphParts:
    """The folder has the graph's vertices."""
    check_total_weight(sum(each.weight for each in written), names)
    for one, other in filter(None, (each.conflict for each in written)):
        raise conflict_error(vertex_at(folder, one), vertex_at(folder, other), names)
    return GraphParts(
        folder=box.name,
        edges=[part for each in written for part in each.edges],
        repeats=[part for each in written for part in each.repeats],
        edges_digest=_digest(each.edge_sums for each in written),
        repeats_digest=_digest(each.repeat_sums for each in written),
    )


def rows_of(parts: Iterable[Part]) -> int:
    return sum(part.rows for part in parts)


def are_there(parts: GraphParts, folder: SharedFolder) -> bool:
    sizes = folder.sizes(parts.folder)
    return all(sizes.get(part.name) == part.size for part in (*parts.edges, *parts.repeats))


def _sums_of_hashes(columns: Sequence[Numbers]) -> Sums:
    """Each row has a hash, and a sum of those is the same however the rows are cut into parts."""
    sums = []
    for mixer in map(np.uint64, _MIXERS):
        hashes = np.ones(len(columns[0]), np.uint64)
        for column in columns:
            hashes += column.view(np.uint64)
            for _ in range(2):
                hashes ^= hashes >> np.uint64(32)
                hashes *= mixer
        sums.append(int((hashes ^ hashes >> np.uint64(32)).sum()))
    return tuple(sums)


def _digest(sums: Iterable[Sums]) -> str:
    return "".join(f"{sum(column) % 2**64:016x}" for column in zip(*sums, strict=True))
