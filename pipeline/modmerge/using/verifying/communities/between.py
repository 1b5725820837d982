"""One pass over the edges, which adds them up by pair of communities."""

import numpy as np

from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.sql import append
from modmerge.spec.objectives import DIRECTED
from modmerge.using.verifying.audit import SORT_BYTES, Audit, Numbers
from modmerge.using.verifying.streams import columns, links

# Most edges are among the largest communities. Their sums go in a square, which saves sorting them.
_LARGEST = 1024


def sum_between(audit: Audit) -> None:
    """Makes `between_communities`, in which a community is also paired with itself. Directions are kept."""
    is_directed = audit.objective is DIRECTED
    audit.db.execute("""
        CREATE TABLE ranks AS SELECT community, row_number() OVER (ORDER BY count(*) DESC, community) - 1 AS rank
        FROM membership GROUP BY community;
        CREATE TABLE between_communities (source BIGINT, target BIGINT, units BIGINT)
    """)
    count = audit.value("SELECT count(*) FROM ranks")
    side = min(count, _LARGEST)
    with audit.scratch.another() as scratch:
        rank, ids = scratch.array("ranks", np.int32, audit.vertices), scratch.array("ids", np.int64, count)
        query = "SELECT vertex_id, community, rank FROM membership JOIN ranks USING (community)"
        for vertex, community, place in columns(audit, query):
            rank[vertex], ids[place] = place, community
        square = np.zeros(side * side, np.int64)
        with scratch.allowance.buffer(SORT_BYTES) as room:
            sorter = Sorter(scratch, room, summing=True)
            for _, source, target, units in links(audit):
                ends = rank.take(source), rank.take(target)
                low, high = ends if is_directed else (np.minimum(*ends), np.maximum(*ends))
                low = low.astype(np.int64)
                if (rest := (low >= side) | (high >= side)).any():
                    sorter.add(low[rest] * count + high[rest], units[rest])
                    low, high, units = low[~rest], high[~rest], units[~rest]
                np.add.at(square, low * side + high, units)
            cells = np.flatnonzero(square)
            _add_rows(audit, ids[cells // side], ids[cells % side], square[cells])
            for keys, sums in sorter.ordered():
                assert sums is not None
                _add_rows(audit, ids[keys // count], ids[keys % count], sums)
    audit.db.execute("DROP TABLE ranks")


def _add_rows(audit: Audit, one: Numbers, other: Numbers, units: Numbers) -> None:
    if audit.objective is not DIRECTED:
        one, other = np.minimum(one, other), np.maximum(one, other)
    rows = {"source": one[units != 0], "target": other[units != 0], "units": units[units != 0]}
    append(audit.db, "between_communities", {name: to_column(values) for name, values in rows.items()})
