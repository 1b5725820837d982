"""A small result of each kind that the report has words for."""

from functools import cache
from itertools import combinations

import networkx as nx

import modmerge

GRAPH = nx.planted_partition_graph(6, 14, 0.5, 0.02, seed=1)
ROWS = [(b, a, 1.5) if (a + b) % 3 == 0 else (a, b, 1 + a % 4) for a, b in GRAPH.edges]
KINDS = ["modularity", "greedy", "cpm", "directed", "two-mode", "signed", "pins", "drill", "update", "previous"]


def cliques(*groups):
    return [pair for group in groups for pair in combinations(group, 2)]


@cache
def result_of(kind):
    def run(edges=ROWS, **options):
        return modmerge.run(edges, quiet=True, **options)

    before = cliques(range(9), range(10, 15), range(15, 18), range(20, 24), range(40, 45), range(50, 56))
    after = cliques(range(5), range(5, 9), range(10, 18), range(30, 33), range(40, 46), range(50, 55))
    return {
        "modularity": lambda: run(depth=2, confidence=True),
        "greedy": lambda: run(refine=False),
        "cpm": lambda: run(objective="cpm", resolution=0.5),
        "directed": lambda: run(objective="directed", depth=2),
        "two-mode": lambda: run(objective="two-mode"),
        "signed": lambda: run([(a, b, -w if a * b % 5 == 1 else w) for a, b, w in ROWS], objective="signed"),
        "pins": lambda: run(pin={0: "first", 1: "first", 20: "second"}),
        "drill": lambda: run(resolution=0.1).drill(0, resolution=2, quiet=True),
        "update": lambda: run().update(add=[(0, 100, 1), (100, 101, 2)], remove=ROWS[:9], quiet=True),
        "previous": lambda: run(after, previous=run(before)),
    }[kind]()
