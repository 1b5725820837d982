"""One pass over the edges, which gives each to the step that brought its ends together."""

from typing import NamedTuple

import numpy as np

from modmerge.runtime.batches import read_ahead
from modmerge.using.verifying.audit import Audit, FaultyRows, Numbers
from modmerge.using.verifying.merges.leaves import Leaves, Meetings
from modmerge.using.verifying.merges.rivals import Rivals, placed


class Placing(NamedTuple):
    """`units` and `first_edge` go by step. Step 0 has the loops."""

    leaves: Leaves
    units: Numbers
    first_edge: Numbers
    rivals: Rivals


def place_edges(audit: Audit) -> Placing:
    leaves = Leaves(audit)
    # The rivals are chosen before the scores are known. If these put the peak elsewhere, nothing is replayed.
    stated = audit.manifest.result.best_step
    rivals = Rivals(audit, leaves, stated if stated is not None and 0 <= stated < leaves.never else 0)
    sums, first_edge = (audit.scratch.array(name, np.int64, leaves.never + 1) for name in ("units", "first-edges"))
    first_edge[:] = audit.edges
    apart = FaultyRows("merges: no step joins the ends of edge")
    with audit.scratch.another() as scratch:
        meetings = Meetings(leaves.joins, scratch)
        # NumPy lets go of the interpreter while it looks values up, so a second thread shares the wait for memory.
        for edges in read_ahead(placed(audit, leaves)):
            steps = meetings.steps(edges.low, edges.high).astype(np.int64)
            np.add.at(sums, steps, edges.units)
            np.minimum.at(first_edge, steps, edges.number)
            apart.add(int(edges.number[0]), steps == leaves.never)
            rivals.offer(steps, edges)
    audit.report(apart)
    return Placing(leaves, sums, first_edge, rivals)
