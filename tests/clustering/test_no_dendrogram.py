"""`--no-dendrogram`: Leiden alone, with every option, and a clear refusal of what needs the dendrogram."""

import igraph
import networkx as nx
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings

import modmerge
from graphs import graphs, rows_of, tables_of
from mishaps import KILLED, STAGED, Job
from modmerge.cli import execute
from modmerge.clustering.leiden import restarts
from refusals import refused
from sealing import seal

KARATE = list(nx.karate_club_graph().edges)
NAMED = "dendrogram=False"


@pytest.fixture(scope="module")
def result():
    return modmerge.run([*KARATE, (40, 41)], dendrogram=False)


@pytest.fixture(scope="module")
def social(tmp_path_factory):
    modmerge.generate("social", path := tmp_path_factory.mktemp("graph") / "social.parquet", vertices=2000)
    return path


@pytest.fixture(autouse=True)
def few_scouts(monkeypatch):
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 3)


@settings(max_examples=50)
@given(graphs())
def test_q_and_the_components_are_right_and_communities_are_connected(graph):
    found = modmerge.run(rows_of(graph), resolution=float(graph.resolution), dendrogram=False, quiet=True)
    (whole := nx.empty_graph(graph.vertices)).add_weighted_edges_from(graph.edges)
    assert all(nx.is_connected(whole.subgraph(members)) for members in found.sets())
    wanted = nx.community.modularity(whole, found.sets(), resolution=float(graph.resolution))
    assert found.modularity == pytest.approx(wanted, abs=1e-9)
    assert found.manifest["components"] == nx.number_connected_components(whole)


def test_the_result_has_nothing_of_the_greedy(result):
    columns = {path.stem: pq.read_schema(path).names for path in result.path.glob("*.parquet")}
    assert set(columns) == {"membership", "communities", "community_edges", "community_merges", "vertices", "edges"}
    assert columns["membership"] == ["vertex", "community", "vertex_id"]
    assert columns["vertices"] == ["vertex_id", "vertex", "degree"]
    assert not {"best_step", "greedy_modularity", "agglomerate"} & {*result.manifest, *result.manifest["seconds"]}
    assert (result.manifest["options"]["refine"], result.manifest["components"]) == (True, 2)


def test_only_such_a_result_has_the_new_format(result, tmp_path):
    others = modmerge.run(KARATE, refine=False).manifest, modmerge.run(KARATE, refine=True).manifest
    staged = modmerge.stage(KARATE, tmp_path / "graph")
    assert [manifest["format_version"] for manifest in (result.manifest, *others, staged)] == [2, 1, 1, 1]


def test_it_cannot_do_without_refining():
    with refused(dendrogram=False, refine=True):
        modmerge.run(KARATE, dendrogram=False, refine=False)


@pytest.mark.parametrize(
    "ask",
    [
        lambda result: result.merges,
        lambda result: result.cut(3),
        lambda result: result.labels(step=1),
        lambda result: result.sets(max_size=5),
        lambda result: result.linkage(),
        lambda result: result.to_igraph(igraph.Graph(KARATE), dendrogram=True),
        lambda result: result.export("tree.nwk"),
        lambda result: result.export("tree.npy"),
        lambda result: result.export("tree.csv", "csv"),
        lambda result: result.sql("FROM Merges"),
        lambda result: result.sql("FROM cut_communities(3)"),
        lambda result: result.sql("SELECT leaf_position FROM vertices"),
        lambda result: result.sql("SELECT m.greedy_community FROM membership m"),
    ],
)
def test_what_needs_the_dendrogram_names_the_option(result, ask, tmp_path):
    with pytest.raises(modmerge.InputError, match=f"needs the dendrogram.*{NAMED}"):
        ask(result)
    assert not list(tmp_path.glob("tree*"))


def test_the_command_names_the_flags(result, capsys):
    assert execute(["cut", str(result.path), "--communities", "3"]) == 2
    assert all(flag in said for said in [capsys.readouterr().err] for flag in ("--no-dendrogram", "--refined"))


def test_a_query_is_not_refused_for_its_own_names(result):
    assert result.sql("WITH merges AS (SELECT 1 AS cut_step) FROM merges").to_pylist() == [{"cut_step": 1}]
    with pytest.raises(modmerge.InputError, match="The tables are membership, communities, community_edges, vertices"):
        result.sql("FROM nothing")


def test_all_else_works_on_it(result, tmp_path):
    assert [len(result.sets(count, refined=True)) for count in (2, 3, 5)] == [2, 3, 5]
    assert result.explain(40)["community_size"] == 2
    assert len(result.vertex_scores) == 36
    assert result.drill(0, dendrogram=False).manifest["vertices"] == result.communities["size"][0].as_py()
    assert modmerge.compare(result, modmerge.run(result.path, refine=True))["nmi"] == pytest.approx(1)
    result.export(tmp_path / "g.graphml")
    assert set(nx.read_graphml(tmp_path / "g.graphml").nodes["40"]) == {"community"}


def test_verify_counts_the_components(tmp_path, capsys):
    manifest = modmerge.run(KARATE, tmp_path / "out", dendrogram=False).manifest
    assert execute(["verify", str(tmp_path / "out")]) == 0
    assert not any(word in said for said in [capsys.readouterr().out] for word in ("Skipped", "Replayed"))
    seal(tmp_path / "out", manifest | {"components": 2})
    (fault,) = modmerge.load(tmp_path / "out").verify()["faults"]
    assert "components" in fault


@pytest.mark.parametrize(
    "options",
    [
        {"resolution": 3},
        {"max_size": 30},
        {"min_size": 40},
        {"communities": 12},
        {"communities": 300, "max_size": 50},
        {"depth": 3},
        {"split_above": 20},
    ],
    ids=str,
)
def test_each_option_is_met(social, options):
    found, refined = (modmerge.run(social, **options, **way) for way in ({"dendrogram": False}, {"refine": True}))
    assert found.verify()["faults"] == []  # which checks the sizes, the number and the levels
    assert found.modularity > refined.modularity - 0.01


def test_too_few_communities_are_refused_by_the_components():
    with pytest.raises(modmerge.InputError, match="has 3 components"):
        modmerge.run([*KARATE, (40, 41), (50, 51)], dendrogram=False, communities=2)


@pytest.mark.parametrize("before", [{}, {"dendrogram": False}], ids=str)
def test_ids_last_from_either_kind_of_result(social, before):
    first = modmerge.run(social, refine=True, **before)
    second = modmerge.run(pq.read_table(social)[50:], dendrogram=False, previous=first)
    assert second.manifest["previous"]["kept_vertices"] > 0.97 * second.manifest["vertices"]
    assert second.verify()["faults"] == []


def test_a_sweep_gives_the_tables_of_its_runs(social, tmp_path):
    for row in modmerge.sweep(social, tmp_path / "sweep", [0.5, 2], dendrogram=False).to_pylist():
        alone = modmerge.run(social, resolution=row["resolution"], dendrogram=False)
        assert tables_of(modmerge.load(tmp_path / "sweep" / row["result"])) == tables_of(alone)


def test_it_is_another_result_than_a_refined_one(tmp_path):
    modmerge.run(KARATE, out := tmp_path / "out", refine=True)
    with refused("dendrogram", overwrite=True):
        modmerge.run(KARATE, out, dendrogram=False)
    made = modmerge.run(KARATE, out, dendrogram=False, overwrite=True)
    assert not (out / "merges.parquet").exists()
    assert modmerge.run(KARATE, out, dendrogram=False).manifest == made.manifest


def test_a_graph_without_edges():
    found = modmerge.run(nx.empty_graph(3), dendrogram=False, allow_empty=True, depth=2)
    assert (found.verify()["faults"], len(found.sets()), found.manifest["format_version"]) == ([], 3, 2)
    assert "merges.parquet" not in found.manifest["files"] and "best_step" not in found.manifest
    assert found.vertices.column_names == ["vertex_id", "vertex", "degree"]


@pytest.mark.parametrize("model", ["social", "rmat"])
def test_only_the_seed_changes_the_answer(tmp_path, model, monkeypatch):
    """These are large enough to be visited in blocks."""
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 1)
    modmerge.generate(model, edges := tmp_path / "g.parquet", vertices=60_000)
    one, *others = (modmerge.run(edges, dendrogram=False, threads=count, memory="4GB") for count in (1, 2, 8))
    assert [other.membership == one.membership for other in others] == [True, True]
    assert modmerge.run(edges, dendrogram=False, seed=2).membership != one.membership


@pytest.mark.parametrize("at", ["modmerge.clustering.leiden.restarts:Restarts._end", "modmerge.jobs.running:seal"])
@pytest.mark.parametrize("objective", ["modularity", "cpm", "directed"])
def test_a_killed_run_ends_with_the_same_tables(tmp_path, at, objective):
    flags = "--no-dendrogram", "--objective", objective, "--resolution", 0.05 if objective == "cpm" else 1
    whole, killed = Job(tmp_path / "whole"), Job(tmp_path / "killed")
    assert whole.run(*flags)[0] == 0
    assert killed.run(*flags, at=at)[0] == KILLED
    code, said = killed.run(*flags)
    assert (code, STAGED in said) == (0, True)
    assert tables_of(modmerge.load(killed.out)) == tables_of(modmerge.load(whole.out))
