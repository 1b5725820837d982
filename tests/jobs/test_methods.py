"""Which tables each method yields."""

import pytest

import modmerge

EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]
OF_EVERY_RESULT = {"vertices", "edges", "membership", "communities", "community_edges"}


@pytest.mark.parametrize(
    ("options", "own"),
    [
        ({}, {"merges", "community_merges"}),
        ({"refine": False}, {"merges"}),
        ({"dendrogram": False}, {"community_merges"}),
    ],
)
def test_the_tables_of_a_method(options, own):
    result = modmerge.run(EDGES, **options)
    assert {path.stem for path in result.path.glob("*.parquet")} == OF_EVERY_RESULT | own
