"""Rounds of local moving. In each superstep of a round, the nodes of one lane may move."""

from functools import partial
from typing import NamedTuple

import numpy as np

from modmerge.clustering.distributed import tasks
from modmerge.clustering.distributed.levels import ClusterLevel
from modmerge.clustering.distributed.rows import LANES
from modmerge.clustering.work import Work
from modmerge.runtime.batches import ranges
from modmerge.storage.cluster.mailbox import Mailbox, Sent, mailbox
from modmerge_kernels.common.machine import Array
from modmerge_kernels.distributed.moves import PROGRESS, Grouping, make_moves


class Rounds(NamedTuple):
    most: int
    scaled_resolution: float
    min_gain: float  # of a move, for a unit of mass
    least_gain: float  # of a round, for another to follow


def move_nodes(level: ClusterLevel, labels: Array, fences: Array, rounds: Rounds, work: Work, name: str) -> None:
    """Change the labels in place. With any `fences`, a node joins only those that have its own value there."""
    with (
        work.scratch.another() as scratch,
        mailbox(level.folder) as box,
        work.reporter.task(name, unit="supersteps") as advance,
    ):
        group_masses = scratch.array("groups", np.int64, level.nodes)
        for first, end in ranges(level.nodes):
            np.add.at(group_masses, labels[first:end], level.masses[first:end])
        grouping = Grouping(level.masses, labels, group_masses, rounds.scaled_resolution, rounds.min_gain)
        query = partial(_propose, grouping, box.put("masses", level.masses), box.put("fences", fences))
        progress = np.zeros(1, PROGRESS)
        for _ in range(rounds.most):
            progress["gain"] = 0
            for lane in range(LANES):
                for proposals in level.ask(query, lane):
                    make_moves(proposals, grouping, progress)
                advance(1)
            if progress["gain"][0] <= rounds.least_gain:
                break


def _propose(grouping: Grouping, masses: Sent, fences: Sent, nodes: int, box: Mailbox) -> tasks.BlockQuery:
    labels, group_masses = box.put("labels", grouping.labels), box.put("groups", grouping.group_masses)
    return tasks.Propose(
        nodes, box, masses, labels, group_masses, fences, grouping.scaled_resolution, grouping.min_gain
    )
