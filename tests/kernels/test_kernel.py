"""The kernel makes the oracle's merges, whatever its data structures go through on the way."""

import os
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphs import LIMITS, SHAPES, WEIGHTS, Graph, as_merges, built, graphs, kernel_joins, make_graph, merges_of
from invariants import check_state
from modmerge.clustering.greedy import agglomeration
from modmerge.clustering.integer_weights import most_total
from modmerge_kernels.common.compiling import JIT_IS_OFF
from modmerge_kernels.greedy.state import NARROW, WIDE, layout_for
from oracle import Greedy


def check_merges(graph):
    expected = merges_of(Greedy(*graph))
    for limit in LIMITS:
        assert as_merges(graph.vertices, kernel_joins(graph, limit)) == expected, f"at limit {limit}"


def check_every_join(graph, limit, logged=()):
    with built(graph, limit, logged) as run:
        check_state(run.state, graph)
        for _ in run.slices(most_joins=1):
            check_state(run.state, graph)


def test_the_oracle_on_two_triangles_and_a_bridge():
    greedy = Greedy(6, [(a, b, 1) for a, b in [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]])
    assert merges_of(greedy) == [(0, 1, 1), (2, 6, 2), (4, 5, 1), (3, 8, 2), (7, 9, 1)]
    assert (greedy.best_step, greedy.modularity, greedy.scores[-1]) == (4, Fraction(5, 14), 0)
    assert greedy.membership == [0, 0, 0, 1, 1, 1]


@settings(max_examples=300)
@given(graphs())
def test_merges_are_the_oracles(graph):
    check_merges(graph)


@pytest.mark.parametrize("weights", ["ones", "spread", "close"])
@pytest.mark.parametrize("shape", SHAPES)
def test_merges_are_the_oracles_where_rows_pass_the_default_limit(shape, weights):
    check_merges(make_graph(shape, 200, weights, loops=2))


def test_a_tournament_of_four_levels():
    check_merges(make_graph("star", 420, "small"))


@pytest.mark.parametrize(
    ("total", "resolution", "layout"),
    [
        (3_037_000_498, "1", NARROW),
        (3_037_000_500, "1", WIDE),
        (2**33 - 2, "1", WIDE),
        (2**33, "1", WIDE),
        (2**31 - 2, "2", NARROW),
        (2**31 - 2, "1/2", NARROW),
        (2**31 - 2, "3", WIDE),
        (96_000, "999999937/1000000000", NARROW),
        (96_100, "999999937/1000000000", WIDE),
        *((most_total(Fraction(r)) // 2 * 2 - 2, r, WIDE) for r in ["1", "0", "1000000", "999999937/1000000000"]),
    ],
)
@pytest.mark.parametrize("heavy", [1, 2, 20])
def test_totals_at_the_edge_of_each_layout(total, resolution, layout, heavy):
    vertices, edges, _ = make_graph("hubs", 14, "small", seed=heavy, loops=2)
    share, rest = divmod(total // 2 - sum(weight for _, _, weight in edges), heavy)
    edges = [(a, b, w + share * (at < heavy) + rest * (at == 0)) for at, (a, b, w) in enumerate(edges)]
    graph = Graph(vertices, edges, Fraction(resolution))
    assert graph.terms.total == total
    assert layout_for(graph.terms) is layout
    check_merges(graph)


@settings(max_examples=100)
@given(graphs(most=24), st.sampled_from(LIMITS))
def test_invariants_hold_after_every_join(graph, limit):
    check_every_join(graph, limit)


@pytest.mark.parametrize(("shape", "limit"), [("hubs", 8), ("attached", 2), ("random", 8), ("star", 0)])
def test_invariants_hold_in_deeper_tournaments(shape, limit):
    check_every_join(make_graph(shape, 70, "spread"), limit)


@settings(max_examples=150)
@given(graphs(), st.sampled_from(LIMITS), st.sampled_from(LIMITS), st.data())
def test_rebuilding_from_logged_joins_gives_the_same_rest(graph, limit, later_limit, data):
    joins = kernel_joins(graph, limit)
    done = data.draw(st.integers(0, len(joins)))
    logged = [joins[: done // 2], joins[done // 2 : done]]
    with built(graph, later_limit, logged) as run:
        check_state(run.state, graph)
    rest = kernel_joins(graph, later_limit, logged)
    assert as_merges(graph.vertices, [*joins[:done], *rest]) == merges_of(Greedy(*graph))


@pytest.mark.parametrize("weights", ["ones", "huge"])
def test_growth_compaction_and_tiny_slices_keep_the_merges(weights, monkeypatch):
    monkeypatch.setattr(agglomeration, "SLICE_WORK", 64)  # also cuts each sweep into pieces
    monkeypatch.setattr(agglomeration, "_MOST_FIRST", 16)
    monkeypatch.setattr(agglomeration, "_LOOSE", 1 / 8)
    graph, joins, sizes, used = make_graph("random", 300, weights), [], [], []
    with built(graph, 8) as run:
        for made in run.slices(most_joins=4):
            joins.extend(made.copy())
            sizes.append(len(run.state.entries))
            used.append(int(run.state.tally[0]["used"]))
            if len(used) > 1 and used[-1] < used[-2]:
                check_state(run.state, graph)
    assert max(sizes) > sizes[0], "the arena grew"
    assert any(after < before for before, after in pairwise(used)), "the arena was compacted"
    assert as_merges(graph.vertices, joins) == merges_of(Greedy(*graph))


def test_with_the_jit_off():
    """As plain Python, every index is checked, and an overflow is a warning."""
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == list(SHAPES)


if __name__ == "__main__":
    assert JIT_IS_OFF
    for seed, shape in enumerate(SHAPES):
        for at, weights in enumerate(WEIGHTS):
            check_merges(make_graph(shape, 18, weights, ["1", "0", "1", "7/5"][(seed + at) % 4], seed, loops=at % 2))
        check_every_join(make_graph(shape, 16, "small"), LIMITS[seed % 3])
        print(shape)
    check_merges(make_graph("star", 140))


@settings(max_examples=40)
@given(graphs(), st.sampled_from(LIMITS), st.sampled_from([0, 3000]))
def test_with_little_memory_rows_go_to_files_and_give_the_same_merges(graph, limit, memory):
    with built(graph, limit, memory=memory) as run:
        check_state(run.state, graph)
        joins = np.concatenate([joins.copy() for joins in run.slices()])
    assert as_merges(graph.vertices, joins) == merges_of(Greedy(*graph))


@settings(max_examples=60)
@given(graphs(most=70), st.sampled_from(LIMITS))
def test_tight_tables_give_the_same_merges(graph, limit):
    with built(graph, limit) as run:
        run.state.tally["tight"], joins = 1, []
        for made in run.slices(most_joins=8):
            joins.extend(made.copy())
            check_state(run.state, graph)
    assert as_merges(graph.vertices, joins) == merges_of(Greedy(*graph))


def test_a_short_queue_takes_several_sweeps():
    graph = make_graph("random", 100, "spread")
    with built(graph, 128, queued=6) as run:
        joins = np.concatenate([joins.copy() for joins in run.slices()])
        assert run.state.tally[0]["sweeps"] > 5
    assert as_merges(graph.vertices, joins) == merges_of(Greedy(*graph))
