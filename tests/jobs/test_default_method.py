"""A run that names no method refines, and `--no-refine` is the greedy alone."""

import shutil
from pathlib import Path

import networkx as nx
import pytest

import modmerge
from graphs import tables_of, write_csv
from modmerge.cli import execute
from refusals import refused
from sealing import seal

KARATE = list(nx.karate_club_graph().edges)
MODES = Path(__file__).parents[1] / "fixtures" / "format-1" / "modes"
GREEDY, REFINED, LEIDEN = {"refine": False}, {"refine": True}, {"dendrogram": False}


def method_of(result):
    options = result.manifest["options"]
    return LEIDEN if not options["dendrogram"] else REFINED if options["refine"] else GREEDY


def test_karate_with_no_option(tmp_path):
    assert execute(["run", str(write_csv(tmp_path / "e.csv", KARATE)), "-o", str(tmp_path / "out")]) == 0
    result, greedy = modmerge.load(tmp_path / "out"), modmerge.run(KARATE, refine=False)
    assert (round(result.modularity, 4), round(result.manifest["greedy_modularity"], 4)) == (0.4198, 0.3807)
    assert result.merges == greedy.merges
    assert result.membership["greedy_community"] == greedy.membership["community"]
    assert tables_of(modmerge.run(KARATE)) == tables_of(result)


def test_a_sweep_refines(tmp_path):
    assert round(modmerge.sweep(KARATE, tmp_path / "sweep", [1])["modularity"][0].as_py(), 4) == 0.4198


@pytest.mark.parametrize("lacks_the_option", [False, True])
def test_a_stored_result_of_the_greedy_needs_overwrite_or_no_refine(tmp_path, capsys, lacks_the_option):
    modes = shutil.copytree(MODES, tmp_path / "modes")
    old, command = modmerge.load(modes / "plain").manifest, ["run", "--config", str(modes / "plain.toml")]
    if lacks_the_option:
        del old["options"]["refine"]
        old = seal(modes / "plain", old)
    assert execute(command) == 2
    assert {"--overwrite", "--no-refine"} <= set(capsys.readouterr().err.split())
    assert execute([*command, "--no-refine"]) == 0
    assert modmerge.load(modes / "plain").manifest == old
    assert execute([*command, "--overwrite"]) == 0
    assert method_of(modmerge.load(modes / "plain")) == REFINED


def test_a_stored_refined_result_is_up_to_date_with_no_option(tmp_path):
    modes = shutil.copytree(MODES, tmp_path / "modes")
    assert modmerge.run(modes / "edges.csv", modes / "refine").manifest == modmerge.load(MODES / "refine").manifest


@pytest.mark.parametrize("objective", ["modularity", "directed"])
def test_a_staged_graph_is_up_to_date(tmp_path, objective):
    edges = write_csv(tmp_path / "e.csv", KARATE)
    first, second = (modmerge.stage(edges, tmp_path / "graph", objective=objective) for _ in range(2))
    assert first == second


@pytest.mark.parametrize("option", ["max_size", "min_size", "communities", "split_above", "pin", "start"])
def test_no_refine_is_refused_beside_an_option_that_needs_leiden(option):
    with refused(option, refine=True):
        modmerge.run(KARATE, refine=False, **{option: {0: "a"} if option in ("pin", "start") else 5})


@pytest.mark.parametrize("method", [GREEDY, REFINED, LEIDEN], ids=str)
def test_a_cut_without_an_option_is_the_results_own(method, capfd):
    before = modmerge.run(KARATE, communities=2)
    result = modmerge.run(KARATE[::-1][:70], previous=before, force=True, **method)
    capfd.readouterr()
    assert result.cut().to_pydict() == result.membership.select(["vertex", "community", "vertex_id"]).to_pydict()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("parent", "given", "expected"),
    [
        *((method, {}, method) for method in (GREEDY, REFINED, LEIDEN)),
        (GREEDY, {"max_size": 5}, REFINED),
        (GREEDY, LEIDEN, LEIDEN),
        (GREEDY, {"objective": "cpm", "resolution": 0.5}, GREEDY),
        (REFINED, {"pin": {0: "a", 1: "a"}, "strict": False}, LEIDEN),
        (LEIDEN, {"max_size": 5}, LEIDEN),
        (LEIDEN, GREEDY, GREEDY),
        (LEIDEN, REFINED, REFINED),
    ],
    ids=str,
)
def test_a_drill_inherits_the_method_unless_it_is_given_another(parent, given, expected):
    result = modmerge.run(KARATE, **parent)
    assert method_of(result.drill(result.to_dict()[0], **given)) == expected


def test_the_greedy_of_the_networkx_backend_is_not_refined():
    graph = nx.karate_club_graph()
    found = nx.community.greedy_modularity_communities(graph, backend="modmerge")
    assert round(nx.community.modularity(graph, found, weight=None), 4) == 0.3807
