"""Melts at exact ties, which random graphs seldom meet. These functions run as plain Python when Python calls them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphs import RESOLUTIONS, Graph, built
from modmerge_kernels.common.terms import make_terms
from modmerge_kernels.greedy.joined import tables
from modmerge_kernels.greedy.joined.tournament import BLOCK, crossing


@pytest.mark.parametrize("unit", [1, 3**30], ids=["narrow", "wide"])
@pytest.mark.parametrize(("steep", "flat"), [(1, 2), (2, 1)])
def test_the_smaller_edge_number_wins_at_the_degree_where_two_lines_meet(steep, flat, unit):
    # With T = 100, vertex 0's pairs gain 200 - 12x and 100 - 2x, which meet at x = 10. Loops set the degrees.
    edges = [(0, steep, 2), (0, flat, 1), (steep, steep, 5), (flat, 3, 1), (3, 3, 41)]
    graph = Graph(4, sorted((a, b, weight * unit) for a, b, weight in edges))
    assert graph.terms.total == 100 * unit
    meeting = 10 * unit
    with built(graph, 0) as run:
        state = run.state
        table = tables.create(state, 0, BLOCK)
        for neighbour, weight in [(steep, 2), (flat, 1)]:
            tables.add(state, table, neighbour, weight * unit, neighbour - 1)
        for degree, partner in [(3 * unit, steep), (meeting - 1, steep), (meeting, 1), (meeting + 1, flat)]:
            state.communities[0]["degree"] = degree
            assert tables.best_pair(state, 0)[1] == partner


@settings(max_examples=300)
@given(st.integers(2, 2**26), st.integers(1, 2**13), st.integers(1, 2**13), st.sampled_from(RESOLUTIONS))
def test_a_melt_is_never_after_an_exact_tie_and_hardly_before(unit, heavier, steeper, resolution):
    p, q = resolution.as_integer_ratio()
    total = max(p, 1) * steeper * unit
    meeting = min(total, q * heavier * unit) if p else total
    melt = crossing(make_terms(total, p, q), (1 + heavier, 1, 1 + steeper), (1, 0, 1), 1)
    assert max(2, meeting - 1 - (meeting >> 47)) <= melt <= meeting


@pytest.mark.parametrize("winner", [(5, 0, 10), (6, 0, 10), (6, 0, 9), (4, 0, 2)])
def test_a_winner_that_falls_no_faster_never_melts(winner):
    assert crossing(make_terms(100, 1, 1), winner, (5, 1, 10), 20) == 100
