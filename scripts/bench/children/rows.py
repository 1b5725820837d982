"""Usage: rows.py GRAPH FOLDER [CACHE_BYTES [one-pass]]. Agglomerates a staged graph, and prints its use of the disk.

With CACHE_BYTES, the rows' pages are written out and dropped whenever more than that is resident between two batches
or slices. That is kinder than a real shortage, which also evicts in between.
"""

import json
import mmap
import os
import re
import resource
import sys
import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from modmerge.clustering import agglomeration
from modmerge.runtime.batches import EdgeArrays
from modmerge.runtime.peaks import disk_used
from modmerge.runtime.scratch import scratch_in
from modmerge.storage.graph import Graph, WholeGraph
from modmerge.storage.weights import Scale


class Probe:
    def __init__(self, run: agglomeration.Agglomeration, folder: Path, cache: int | None) -> None:
        self.rows, self.folder, self.cache = run._arena, folder, cache
        self.peak = 0
        self.marks: list[tuple[float, int]] = []

    def check(self) -> None:
        self.peak = max(self.peak, disk_used([self.folder]))
        if self.cache is not None and self.resident() > self.cache:
            self.rows._map.flush()
            self.rows._map.madvise(mmap.MADV_DONTNEED)
            os.posix_fadvise(self.rows._file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def resident(self) -> int:
        pattern = re.escape(self.rows.path.name) + r"\n(?:.*\n)*?Rss: +(\d+)"
        return 1024 * sum(map(int, re.findall(pattern, Path("/proc/self/smaps").read_text())))

    def mark(self) -> None:
        self.marks.append((time.perf_counter(), 512 * resource.getrusage(resource.RUSAGE_SELF).ru_inblock))


def main() -> None:
    graph, folder = Graph.open(Path(sys.argv[1])), Path(sys.argv[2])
    cache = int(sys.argv[3]) if len(sys.argv) > 3 else None
    if len(sys.argv) > 4:
        agglomeration._MOST_WINDOWS = 1
    whole = WholeGraph(graph, Fraction(1), Scale(), 2 * graph.edges)
    with scratch_in(folder, cache or 2**62) as scratch:
        run = agglomeration.Agglomeration(graph.vertices, agglomeration.terms_of(whole), scratch)
        probe = Probe(run, folder, cache)

        def batches() -> Iterator[EdgeArrays]:
            for batch in whole.batches():
                probe.check()
                yield batch

        probe.mark()
        run.build(batches)
        probe.mark()
        for _ in run.slices():
            probe.check()
        probe.mark()
    start, built, end = probe.marks
    stages = {"build": (start, built), "join": (built, end)}
    spent = {name: {"seconds": b[0] - a[0], "read": b[1] - a[1]} for name, (a, b) in stages.items()}
    print(json.dumps({"vertices": graph.vertices, "edges": graph.edges, "peak": probe.peak} | spent))


if __name__ == "__main__":
    main()
