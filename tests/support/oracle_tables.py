"""Holds every table of a result against the oracle."""

from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import modmerge
import oracle
from graphs import tables_of, write_csv

SCORES = {"delta_q", "modularity", "conductance"}
REAL = SCORES | {"weight", "internal_weight", "degree", "density"}


def expected_tables(graph, greedy, ids):
    """The rows of each table, but for the two columns that `check_leaf_order` covers."""
    labels, everyone = greedy.membership, range(graph.vertices)
    own = oracle.degrees(graph.edges, everyone)
    degree, inside = oracle.degrees(graph.edges, labels), oracle.internal_weights(graph.edges, labels)
    total = sum(own.values())
    within = oracle.degrees([edge for edge in graph.edges if labels[edge[0]] == labels[edge[1]]], everyone)

    def community(number):
        d, w = degree[number], inside[number]
        share = Fraction(2 * w, total) - graph.resolution * Fraction(d, total) ** 2
        members = [vertex for vertex in everyone if labels[vertex] == number]
        size, leader = len(members), ids[max(members, key=lambda vertex: within[vertex])]
        conductance = Fraction(d - 2 * w, min(d, total - d) or 1)
        return number, size, w, d, share, conductance, leader, Fraction(w) / max(size * (size - 1) // 2, 1)

    return {
        "membership": ("vertex community vertex_id", [(ids[v], labels[v], v) for v in everyone]),
        "communities": (
            "community size internal_weight degree modularity conductance leader density",
            [community(number) for number in range(max(labels) + 1)],
        ),
        "community_edges": (
            "source target weight",
            [(*pair, weight) for pair, (weight, _) in sorted(oracle.pairs(graph.edges, labels).items())],
        ),
        "merges": (
            "step left_id right_id merged_id size weight delta_q modularity communities",
            [(step, *merge, graph.vertices - step) for step, merge in enumerate(greedy.merges, 1)],
        ),
        "vertices": ("vertex_id vertex degree", [(v, ids[v], own[v]) for v in everyone]),
        "edges": ("source_id target_id weight", graph.edges),
    }


def check_result(result, graph, ids=None, rounded=False):
    """`rounded` says that the weights may not have been kept whole, so that sums and scores are only close."""
    greedy, found = oracle.Greedy(*graph), tables_of(result)
    rel = 1e-12 if rounded else 1e-14
    check_leaf_order(found["vertices"].pop("leaf_position"), found["vertices"].pop("join_step"), greedy)
    for table, (names, rows) in expected_tables(graph, greedy, ids or range(graph.vertices)).items():
        assert list(found[table]) == names.split()
        for at, name in enumerate(names.split()):
            column = [row[at] for row in rows]
            if name in REAL:
                slack = rel if rounded and name in SCORES else 0
                column = pytest.approx([float(value) for value in column], rel=rel, abs=slack)
            assert found[table][name] == column, f"{table}.{name}"
    counts = {
        "vertices": graph.vertices,
        "edges": len(graph.edges),
        "components": len(set(greedy.cuts[-1])),
        "communities": len(set(greedy.membership)),
        "best_step": greedy.best_step,
    }
    assert {name: result.manifest[name] for name in counts} == counts
    assert result.modularity == pytest.approx(float(greedy.modularity), rel=rel, abs=rel * rounded)


def check_leaf_order(positions, join_steps, greedy):
    """The window rule gives every cut: a community starts wherever `join_step` is null or later than the cut."""
    assert sorted(positions) == list(range(len(positions)))
    order = sorted(range(len(positions)), key=positions.__getitem__)
    for step in range(len(greedy.cuts)):
        labels, started = [None] * len(order), 0
        for vertex in order:
            started += join_steps[vertex] is None or join_steps[vertex] > step
            labels[vertex] = started
        assert oracle.numbered(labels) == greedy.cut(step)
    assert join_steps.count(None) == len(set(greedy.cuts[-1]))


def run_rows(rows, **options):
    with TemporaryDirectory() as folder:
        return modmerge.run(write_csv(Path(folder, "edges.csv"), rows), refine=False, quiet=True, **options)
