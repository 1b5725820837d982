"""`--max-size`, `--min-size`, `--communities` and `--split-above` keep their promises, alone and together."""

from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmerge
from graphs import graphs, rows_of
from modmerge.clustering.leiden import restarts

CLIQUES = list(nx.ring_of_cliques(6, 5).edges)


@pytest.fixture(autouse=True)
def few_scouts(monkeypatch, request):
    if "shared" not in request.fixturenames:
        monkeypatch.setattr(restarts, "MOST_RESTARTS", 2)


def as_networkx(graph):
    found = nx.empty_graph(graph.vertices)
    found.add_weighted_edges_from(graph.edges)
    return found


@settings(max_examples=120)
@given(
    graphs(),
    st.none() | st.integers(1, 12),
    st.none() | st.integers(1, 6),
    st.none() | st.integers(1, 12),
    st.booleans(),
)
def test_sizes_and_number(graph, most, least, count, with_previous):
    rows, whole = rows_of(graph), as_networkx(graph)
    options = {"max_size": most, "min_size": least, "communities": count, "refine": True, "quiet": True}
    previous = modmerge.run(rows, quiet=True, refine=False) if with_previous else None
    options["force"] = with_previous  # a limit may retire most of its ids
    try:
        result = modmerge.run(rows, resolution=float(graph.resolution), previous=previous, **options)
    except modmerge.InputError:
        possible = count is None or nx.number_connected_components(whole) <= count <= graph.vertices
        assert (
            not possible
            or (most and (count or (least or 0) > most))
            or (least and count and count * least > graph.vertices)
        )
        return
    sets = result.sets()
    assert all(nx.is_connected(whole.subgraph(members)) for members in sets)
    assert max(map(len, sets)) <= (most or graph.vertices)
    assert len(sets) == (count or len(sets))
    small = [members for members in sets if len(members) < (least or 0)]
    assert any("stay under" in notice for notice in result.manifest["notices"]) == bool(small)
    for members in small if count is None else []:
        around = [other for other in sets if other is not members and nx.cut_size(whole, members, other)]
        assert all(len(members | other) > most for other in around)


@settings(max_examples=40)
@given(graphs(), st.integers(1, 8))
def test_levels_are_split_until_none_is_above(graph, above):
    result, whole = (
        modmerge.run(rows_of(graph), resolution=float(graph.resolution), split_above=above, quiet=True),
        as_networkx(graph),
    )
    levels = {}
    for row in result.levels.to_pylist():
        levels.setdefault(row["level"], {}).setdefault((row["community"], row["parent"]), set()).add(row["vertex"])
    for level, parts in levels.items():
        assert all(nx.is_connected(whole.subgraph(members)) for members in parts.values())
        assert (max(map(len, parts.values())) <= above) == (level == len(levels))
        children = Counter(parent for _, parent in parts)
        for (community, _), members in levels.get(level - 1, {}).items():
            assert (children[community] > 1) == (len(members) > above)


@pytest.mark.parametrize(
    "options",
    [
        {"max_size": 4},
        {"min_size": 7},
        {"communities": 2},
        {"communities": 17, "max_size": 3},
        {"split_above": 2},
        {"depth": 3, "refine": True},
    ],
)
def test_verify_passes(options):
    assert modmerge.run(CLIQUES, **options).verify()["faults"] == []


@pytest.mark.parametrize(
    ("made", "claimed", "fault"),
    [
        ({"max_size": 5}, {"max_size": 4}, "above max_size"),
        ({"min_size": 5}, {"min_size": 6}, "under min_size"),
        ({"communities": 3}, {"communities": 4}, "4 were asked for"),
        ({"split_above": 4}, {"split_above": 1}, "above split_above"),
        ({"split_above": 4}, {"split_above": 5}, "not just those above"),
    ],
)
def test_verify_holds_a_result_to_its_promise(made, claimed, fault):
    result = modmerge.run(CLIQUES, **made)
    result.manifest["options"] |= claimed
    assert any(fault in found for found in result.verify()["faults"])


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([(1, 2), (3, 4), (5, 6)], {"communities": 2}, "has 3 components"),
        (CLIQUES, {"communities": 31}, "only 30 vertices"),
        (CLIQUES, {"communities": 4, "max_size": 7}, "hold 28 of the 30"),
        (CLIQUES, {"communities": 4, "min_size": 8}, "do not fill"),
        (
            [(0, leaf) for leaf in range(1, 6)],
            {"communities": 2, "max_size": 3},
            "fewest connected communities .* are 4",
        ),
        (CLIQUES, {"min_size": 4, "max_size": 3}, "is above"),
        (CLIQUES, {"max_size": 3, "refine": False}, "implies"),
        (CLIQUES, {"split_above": 3, "depth": 2}, "one of them"),
    ],
)
def test_what_cannot_be_met_is_refused(edges, options, message):
    with pytest.raises(modmerge.InputError, match=message):
        modmerge.run(edges, **options)


def test_ids_last_with_a_fixed_number():
    first = modmerge.run(CLIQUES, communities=3)
    assert modmerge.run(CLIQUES, communities=3, seed=5, previous=first).manifest["previous"]["kept_vertices"] == 30


@pytest.mark.parametrize(("options", "least"), [({"max_size": 100}, 0.60), ({"communities": 5}, 0.72)])
def test_quality_on_facebook(shared, options, least):
    assert modmerge.run(shared / "data" / "graphs" / "facebook_edges.csv", **options).modularity >= least
