"""Usage: rounds.py GRAPH REPEATS. Prints the median seconds of a second round, on one thread and on two."""

import json
import sys
import time
from fractions import Fraction
from pathlib import Path
from statistics import median

import numpy as np

from modmerge.clustering.footprint import stride_of
from modmerge.clustering.refining.rounds import Goal, Leiden
from modmerge.clustering.refining.workers import Workers
from modmerge.clustering.rows import build_rows
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.private_pages import PagePool
from modmerge.runtime.memory.scratch import PLENTY, Scratch
from modmerge.storage.graph import Graph, make_whole


def main() -> None:
    whole, seconds = make_whole(Graph.open(Path(sys.argv[1])), Fraction(1)), list[list[float]]([[], []])
    with Scratch(whole.graph.folder, Allowance(PLENTY), pages=PagePool(reusing=True)) as scratch:
        rows = build_rows(whole.graph.vertices, whole.batches, stride_of(whole), scratch)
        workers = Workers(2, rows.vertices + 2, scratch)
        leiden = Leiden(rows, Goal(whole.total, 1 / whole.total), workers, scratch, lambda: None)
        leiden.round(labels := np.arange(rows.vertices, dtype=np.int32), np.random.default_rng(1))
        for workers.threads in (1, 2) * int(sys.argv[2]):
            started = time.perf_counter()
            leiden.round(labels.copy(), np.random.default_rng(2))
            seconds[workers.threads - 1].append(time.perf_counter() - started)
    print(json.dumps([median(spent) for spent in seconds]))


if __name__ == "__main__":
    main()
