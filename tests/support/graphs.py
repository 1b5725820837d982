"""Graphs for tests, and ways to hand them to the kernel or to a whole run."""

import itertools
import random
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from modmerge.clustering.csr import build_csr
from modmerge.clustering.greedy.agglomeration import Agglomeration
from modmerge.runtime.batches import EdgeArrays
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.adjacency import stride_for
from modmerge_kernels.common.terms import make_terms

LIMITS = (0, 2, 8, 128)
RESOLUTIONS = tuple(map(Fraction, ["1", "0", "1/2", "2", "1/3", "7/5", "1/1000", "50"]))
TABLES = ("membership", "communities", "community_edges", "merges", "vertices", "edges")


class Graph(NamedTuple):
    """The arguments of `oracle.Greedy`. Edges are sorted, with source <= target and no repeats."""

    vertices: int
    edges: list
    resolution: Fraction = Fraction(1)

    @property
    def terms(self):
        return make_terms(2 * sum(weight for _, _, weight in self.edges), *self.resolution.as_integer_ratio())


def _scattered(n, rng, count):
    return [(rng.randrange(n), rng.randrange(n)) for _ in range(count)]


def _hubs(n, rng):
    return [(hub, v) for hub in range(min(n, 4)) for v in range(n) if rng.random() < 0.8] + _scattered(n, rng, n // 2)


def _grid(n, rng):
    side = int(n**0.5)
    return [(v, v + 1) for v in range(n - 1) if (v + 1) % side] + [(v, v + side) for v in range(n - side)]


def _attached(n, rng):
    ends = [0, 1]
    for vertex in range(2, n):
        ends += [vertex, rng.choice(ends), vertex, rng.choice(ends)]
    return list(zip(ends[::2], ends[1::2], strict=True))


# Each gives pairs of vertices below n. Stars, rings, grids and cliques are nearly all ties.
SHAPES = {
    "sparse": lambda n, rng: _scattered(n, rng, n // 2),
    "random": lambda n, rng: _scattered(n, rng, 3 * n),
    "star": lambda n, rng: [(0, v) for v in range(1, n)],
    "ring": lambda n, rng: [(v, (v + 1) % n) for v in range(n)],
    "cliques": lambda n, rng: [(a, b) for a, b in itertools.combinations(range(n), 2) if a // 12 == b // 12],
    "hubs": _hubs,
    "grid": _grid,
    "attached": _attached,
}
# The last two need the wide layout. In "close", gains differ by less than a double can tell.
WEIGHTS = {
    "ones": lambda rng: 1,
    "small": lambda rng: rng.randint(1, 3),
    "spread": lambda rng: rng.randint(1, 10 ** rng.randint(0, 5)),
    "huge": lambda rng: rng.randint(1, 2 ** rng.choice([2, 33, 46])),
    "close": lambda rng: 2**45 + rng.randint(0, 2),
}


def make_graph(shape, vertices, weights="ones", resolution=1, seed=0, loops=0):
    """`weights` is a name in WEIGHTS, or a function like those."""
    rng, weigh = random.Random(seed), WEIGHTS.get(weights, weights)
    names = rng.sample(range(vertices), vertices)
    ends = [(0, 1), *SHAPES[shape](vertices, rng), *[(v, v) for v in rng.choices(names, k=loops)]]
    folded = sorted({tuple(sorted((names[a], names[b]))) for a, b in ends})
    return Graph(vertices, [(a, b, weigh(rng)) for a, b in folded], Fraction(resolution))


@st.composite
def free_graphs(draw, most=10):
    """Any small graph. A failure shrinks well."""
    vertices = draw(st.integers(1, most))
    end = st.integers(0, vertices - 1)
    pair = st.tuples(end, end).map(lambda ends: tuple(sorted(ends)))
    edges = draw(st.dictionaries(pair, st.integers(1, 4), min_size=1, max_size=3 * most))
    return Graph(vertices, [(*ends, edges[ends]) for ends in sorted(edges)], draw(st.sampled_from(RESOLUTIONS)))


def shaped_graphs(least=2, most=40):
    return st.builds(
        make_graph,
        st.sampled_from(list(SHAPES)),
        st.integers(least, most),
        st.sampled_from(list(WEIGHTS)),
        st.just(1) | st.sampled_from(RESOLUTIONS),
        seed=st.integers(0, 2**16),
        loops=st.sampled_from([0, 3]),
    )


def graphs(most=40):
    return free_graphs() | shaped_graphs(most=most)


@contextmanager
def built(graph, short_row_limit, logged=(), batch_rows=50, memory=2**40, queued=None):
    """An Agglomeration with its rows made. At two of the limits, the queue is so short that it takes many sweeps."""
    columns = [read_only(np.array(column, np.int64)) for column in zip(*graph.edges, strict=True)]
    starts = range(0, len(graph.edges), batch_rows)
    batches = [EdgeArrays(*(column[at : at + batch_rows] for column in columns)) for at in starts]
    stride = stride_for(graph.vertices, graph.terms.total, 2 * len(graph.edges))
    with TemporaryDirectory() as folder, Scratch(Path(folder), Allowance(memory)) as scratch:
        csr = build_csr(graph.vertices, lambda: batches, stride, scratch)
        queued = queued or {0: 2, 8: 7}.get(short_row_limit)
        run = Agglomeration(csr, csr.degrees, graph.terms, scratch, short_row_limit=short_row_limit, queued=queued)
        if logged:
            run.restore((joins["absorbed"], joins["survivor"]) for joins in logged)
        yield run


def kernel_joins(graph, short_row_limit, logged=()):
    with built(graph, short_row_limit, logged) as run:
        return read_only(np.concatenate([joins.copy() for joins in run.slices()]))


def as_merges(vertices, joins):
    """Joins between names, as (left_id, right_id, weight) between dendrogram nodes."""
    nodes, merges = {vertex: vertex for vertex in range(vertices)}, []
    for join in joins:
        survivor, absorbed = int(join["survivor"]), int(join["absorbed"])
        merges.append((*sorted([nodes[survivor], nodes.pop(absorbed)]), int(join["weight"])))
        nodes[survivor] = vertices + len(merges) - 1
    return merges


def merges_of(greedy):
    """The oracle's merges, in the form of `as_merges`."""
    return [(merge.left_id, merge.right_id, merge.weight) for merge in greedy.merges]


def rows_of(graph, ids=None):
    """Rows that spell the graph. An edge of weight 0 declares each isolated vertex."""
    ids = ids or range(graph.vertices)
    isolated = set(range(graph.vertices)) - {end for edge in graph.edges for end in edge[:2]}
    rows = [*graph.edges, *((vertex, vertex, 0) for vertex in sorted(isolated))]
    return [(ids[a], ids[b], weight if isinstance(weight, int) else float(weight)) for a, b, weight in rows]


def write_csv(path, rows):
    lines = [("source", "target", "weight")[: len(rows[0])], *rows]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines), encoding="utf-8")
    return path


def tables_of(result):
    return {
        table: getattr(result, table).to_pydict() for table in TABLES if f"{table}.parquet" in result.manifest["files"]
    }
