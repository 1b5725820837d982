"""Every column of every table of a whole run, against the oracle."""

from fractions import Fraction

import pyarrow as pa
import pytest
from hypothesis import example, given, settings

from graphs import TABLES, Graph, graphs, make_graph, rows_of
from modmerge.runtime import batches
from oracle_tables import REAL, check_result, run_rows


@settings(max_examples=40)
@given(graphs())
@example(Graph(1, [(0, 0, 1)]))
@example(Graph(3, [(0, 0, 2), (2, 2, 1)]))
@example(Graph(2, [(0, 1, 1)], Fraction(2)))  # a gain of exactly 0 is not part of the best cut
@example(Graph(4, [(0, 1, 1), (0, 3, 1), (1, 2, 1), (2, 3, 1)]))
@example(make_graph("hubs", 180, "small", loops=4))
def test_tables_are_the_oracles(graph):
    check_result(run_rows(rows_of(graph), resolution=float(graph.resolution)), graph)


@pytest.mark.parametrize("shape", ["sparse", "attached"])
def test_tables_do_not_depend_on_where_batches_end(shape, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 7)
    graph = make_graph(shape, 60, "small", loops=3)
    check_result(run_rows(rows_of(graph)), graph)


@pytest.mark.parametrize("rows", [[(0, 0)], [(0, 1), (1, 2), (2, 3)]], ids=["empty tables", "path"])
def test_columns_are_64_bit_integers_or_doubles(rows):
    result = run_rows(rows)
    for table in TABLES:
        for field in getattr(result, table).schema:
            assert field.type == (pa.float64() if field.name in REAL else pa.int64()), f"{table}.{field.name}"
