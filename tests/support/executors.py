"""Executors in this process. They do all that Spark may: run a task twice, and mix up the pieces."""

import pickle
import random
from collections import defaultdict
from contextlib import contextmanager
from functools import cached_property

import pytest

from modmerge.clustering.distributed import levels
from modmerge.jobs import job
from modmerge.publishing import from_cluster
from modmerge.staging.spark.cluster.session import Cluster, Reached
from modmerge.storage.cluster import graph


def cut_small(patch, rows):
    """Have a small graph take many parts and blocks, and publish each table that may be so in parts."""
    patch.setattr(levels, "BLOCK_ENTRIES", 2 * rows)
    patch.setattr(graph, "PART_ROWS", rows)
    patch.setattr(from_cluster, "MOST_JOINED_ROWS", 0)


@contextmanager
def in_process(rows=None, **behaviour):
    """Within the block, a distributed run needs no Spark. The driver stages a list of edges, and hands it out."""
    executors = InProcess(**behaviour)

    def cluster(given, input_bytes, folder, workspace):
        workspace.engine = "duckdb"
        own = Cluster(given, input_bytes, folder, workspace)
        own._connect = lambda: Reached(None, executors)
        return own

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(job, "Cluster", cluster)
        patch.setattr(job, "need_pyspark", lambda option: None)
        if rows:
            cut_small(patch, rows)
        yield executors


class InProcess:
    def __init__(self, seed=0, retries=False):
        self.random, self.retries = random.Random(seed), retries
        self.kept, self.tasks = set(), 0

    def numbered(self, count):
        return _Blocks(self, lambda: dict.fromkeys(range(count), ()))

    def run(self, task, *arguments):
        self.tasks += 1
        if self.retries:
            task(*arguments)
        return task(*arguments)


class _Blocks:
    def __init__(self, executors, make):
        self._executors, self._make = executors, make

    @cached_property
    def _blocks(self):
        return self._make()

    def map(self, task, column=None, share=1.0):
        wanted = slice(None) if column is None else slice(column, column + 1)
        answers = (self._executors.run(task, number, self._blocks[number][wanted]) for number in sorted(self._blocks))
        return [pickle.loads(pickle.dumps(answer)) for answer in answers]

    def shuffled(self, split, join, count, columns):
        split, join = pickle.loads(pickle.dumps((split, join)))

        def make():
            pieces = defaultdict(list)
            for number, block in self._blocks.items():
                for key, piece in split(number, block):
                    assert 0 <= key < count
                    pieces[key].append(piece)
            mixed = self._executors.random.sample
            return {key: join(key, iter(mixed(own, len(own)))) for key, own in pieces.items()}

        self._executors.kept.add(blocks := _Blocks(self._executors, make))
        return blocks

    def release(self):
        self._executors.kept.remove(self)
