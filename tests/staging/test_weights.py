"""Real weights become whole numbers without changing the merges."""

import random
from fractions import Fraction

import pytest

import modmerge
from graphs import Graph, make_graph, rows_of, tables_of
from modmerge.runtime.messages import Option
from oracle_tables import check_result, run_rows


def scaled(graph, factor):
    return graph._replace(edges=[(a, b, weight * Fraction(factor)) for a, b, weight in graph.edges])


@pytest.mark.parametrize("split", [(0, 1), (2, 3)])
def test_a_tenth_and_two_tenths_tie_with_three_tenths(split):
    whole = (2, 3) if split == (0, 1) else (0, 1)
    result = run_rows([(*split, 0.1), (*split, 0.2), (*whole, 0.3)])
    assert result.edges["weight"].to_pylist() == [0.3, 0.3]
    check_result(result, Graph(4, [(0, 1, Fraction("0.3")), (2, 3, Fraction("0.3"))]))


@pytest.mark.parametrize(
    "factor",
    ["0.1", "0.007", "1e-12", "1e-22", "1e9", "1e20", Fraction(1, 2**700), 2**700],
    ids=lambda factor: f"{float(factor):g}",
)
def test_ties_survive_a_change_of_unit(factor):
    graph = scaled(make_graph("grid", 36, "small", loops=2), factor)
    check_result(run_rows(rows_of(graph)), graph)


@pytest.mark.parametrize(
    ("factor", "resolution"), [(1, "1"), (1, "0.123456789"), (1e-240, "1"), (1e-30, "1/3"), (1e30, "2"), (1e240, "1")]
)
def test_weights_with_all_their_digits(factor, resolution):
    graph = make_graph("random", 30, lambda rng: Fraction(rng.uniform(1, 9) * factor), resolution)
    result = run_rows(rows_of(graph), resolution=float(graph.resolution))
    check_result(result, graph, rounded=True)
    assert result.edges["weight"].to_pylist() == [weight for _, _, weight in graph.edges]


def test_whole_weights_of_fifteen_digits_differ_by_one():
    graph = make_graph("ring", 20, lambda rng: 10**15 - rng.randint(1, 3))
    check_result(run_rows(rows_of(graph)), graph)


def test_a_weight_too_small_to_keep_is_still_an_edge_and_gets_a_notice():
    result = run_rows([(0, 1, 1e20), (1, 2, 1e-20), (2, 3, 1e20)])
    assert result.edges["weight"].to_pylist() == [1e20, 1e-20, 1e20]
    assert result.manifest["components"] == 1
    assert result.membership["community"].to_pylist() == [0, 0, 1, 1]
    assert any("too many digits" in notice for notice in result.manifest["notices"])


def test_sums_of_real_repeats_do_not_depend_on_their_order():
    rng = random.Random(1)
    rows = [(rng.randrange(6), rng.randrange(6), rng.random() * 10 ** rng.randint(-6, 6)) for _ in range(500)]
    found = tables_of(run_rows(rows))
    assert tables_of(run_rows(rng.sample(rows, len(rows)), threads=1)) == found
    for source, target, weight in zip(*found["edges"].values(), strict=True):
        exact = sum(Fraction(w) for a, b, w in rows if sorted((a, b)) == [source, target])
        assert weight == pytest.approx(float(exact), rel=1e-15)


def test_a_weight_of_zero_is_no_edge_but_its_ends_are_vertices():
    result = run_rows([(0, 1, 2), (1, 2, 0), (3, 4, 0.0), (1, 0, 0)])
    check_result(result, Graph(5, [(0, 1, 2)]))
    assert result.manifest["graph"]["zero_weights"] == 3


@pytest.mark.parametrize("duplicates", ["sum", "max", "once"])
def test_the_largest_and_least_weights_in_range(duplicates):
    for weight in (1e300, 1e-300, 5e-320):
        graph = Graph(3, [(0, 1, Fraction(weight)), (1, 2, Fraction(weight))])
        check_result(run_rows(rows_of(graph), duplicates=duplicates), graph, rounded=True)


@pytest.mark.parametrize(
    ("weight", "cause", "named"), [(1.5e308, "divide them all", []), (0, "is 0", [Option("unweighted", True)])]
)
def test_weights_that_cannot_be_used_are_refused(weight, cause, named):
    with pytest.raises(modmerge.InputError, match=cause) as refusal:
        run_rows([(0, 1, weight), (1, 2, weight)])
    assert refusal.value.options == named
