"""Executors in this process. They do all that Spark may: run a task twice, and mix up the pieces."""

import pickle
import random
from contextlib import contextmanager

import pytest

from modmerge.clustering.distributed import levels
from modmerge.jobs import job
from modmerge.publishing import from_cluster
from modmerge.staging.spark.cluster.session import Cluster, Reached
from modmerge.storage.cluster import graph
from modmerge.storage.cluster.in_process import InProcess


def cut_small(patch, rows):
    """Have a small graph take many parts and blocks, and publish each table that may be so in parts."""
    patch.setattr(levels, "BLOCK_ENTRIES", 2 * rows)
    patch.setattr(graph, "PART_ROWS", rows)
    patch.setattr(from_cluster, "MOST_JOINED_ROWS", 0)


@contextmanager
def in_process(rows=None, **behaviour):
    """Within the block, a distributed run needs no Spark. The driver stages a list of edges, and hands it out."""
    executors = Unruly(**behaviour)

    def cluster(given, input_bytes, folder, workspace):
        workspace.engine = "duckdb"
        own = Cluster(given, input_bytes, folder, workspace)
        own._connect = lambda: Reached(None, executors)
        return own

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(job, "Cluster", cluster)
        if rows:
            cut_small(patch, rows)
        yield executors


class Unruly:
    def __init__(self, seed=0, retries=False):
        self.random, self.retries = random.Random(seed), retries
        self.kept, self.tasks = set(), 0

    def numbered(self, count):
        return _Blocks(self, InProcess().numbered(count))


class _Blocks:
    def __init__(self, executors, held):
        self._executors, self._held = executors, held

    def map(self, task, column=None, share=1.0):
        if self._executors.retries:
            self._held.map(task, column)
        answers = self._held.map(task, column)
        self._executors.tasks += len(answers)
        return pickle.loads(pickle.dumps(answers))

    def shuffled(self, split, join, count, columns):
        split, join = pickle.loads(pickle.dumps((split, join)))

        def join_mixed(number, pieces):
            assert 0 <= number < count
            self._executors.random.shuffle(pieces := list(pieces))
            return join(number, iter(pieces))

        blocks = _Blocks(self._executors, self._held.shuffled(split, join_mixed, count, columns))
        self._executors.kept.add(blocks)
        return blocks

    def release(self):
        self._executors.kept.remove(self)
