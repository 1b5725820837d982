"""All that follows a run knows its objective, and a pairing without a meaning is refused."""

import json
import shutil
from functools import cache

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scoring import OTHERS, assert_sound, folded, labels_of, rows_for, run, score

import modmerge
from graphs import write_csv
from modmerge.cli import execute
from modmerge.runtime.messages import Option
from sealing import seal


@cache
def result_for(objective):
    return run(objective, rows_for(objective), refine=True)


@pytest.mark.parametrize("objective", OTHERS)
def test_explain_gives_what_a_move_costs(objective):
    result, edges = result_for(objective), folded(objective, rows_for(objective))
    labels, resolution = labels_of(result.membership), result.manifest["options"]["resolution"]
    moves = [(vertex, pull) for vertex in list(labels)[::7] for pull in result.explain(vertex)["pulls"]]
    after = [score(objective, edges, labels | {vertex: pull["community"]}, resolution) for vertex, pull in moves]
    assert len(moves) > 3
    assert [pull["cost"] for _, pull in moves] == pytest.approx([result.quality - q for q in after], abs=1e-12)
    assert len(result.vertex_scores) == len(labels)


def test_explain_finds_a_neighbour_in_either_direction():
    found = run("directed", [(5, 1, 2), (1, 5, 3), (1, 0, 1), (7, 1, 4)]).explain(1)
    assert [(row["vertex"], row["weight"]) for row in found["neighbours"]] == [(5, 5), (7, 4), (0, 1)]
    assert (found["out_degree"], found["in_degree"]) == (4, 6)


@pytest.mark.parametrize("objective", OTHERS)
@pytest.mark.parametrize(("name", "read"), [("a.graphml", nx.read_graphml), ("a.gexf", nx.read_gexf)])
def test_an_export_keeps_directions_and_signs(tmp_path, objective, name, read):
    result_for(objective).export(tmp_path / name)
    graph, edges = read(tmp_path / name), folded(objective, rows_for(objective))
    assert graph.is_directed() == (objective == "directed") and graph.size() == len(edges)
    assert all(graph[str(a)][str(b)]["weight"] == weight for a, b, weight in edges)


@pytest.mark.parametrize("objective", OTHERS)
def test_every_command_names_the_quality(tmp_path, objective, capsys):
    edges, out = str(write_csv(tmp_path / "edges.csv", rows_for(objective))), str(tmp_path / "out")
    title, chosen = "CPM quality" if objective == "cpm" else f"{objective} Q", ["--objective", objective]
    vertex = "left:1" if objective == "two-mode" else "1"
    for command in (
        ["run", edges, "-o", out, *chosen, "--resolution", "0.5"],
        ["verify", out],
        ["explain", out, vertex],
    ):
        assert execute(command) == 0
        assert title in capsys.readouterr().out
    assert execute(["sweep", edges, "-o", str(tmp_path / "all"), *chosen, "--resolutions", "0.5,1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["quality"] == modmerge.load(out).quality
    for folder in (out, tmp_path / "all"):
        assert execute(["report", str(folder), "-o", str(tmp_path / "page.html")]) == 0
        assert f'"score":"{title}"' in (tmp_path / "page.html").read_text().replace('": "', '":"')
    assert f"objective={objective!r}" in repr(modmerge.load(out)) and title[1:] in modmerge.load(out)._repr_html_()


@pytest.mark.parametrize("refine", [False, True])
def test_cpms_coarser_cuts_go_by_cpm(refine):
    result, edges = run("cpm", rows := rows_for("cpm"), resolution=0.6, refine=refine), folded("cpm", rows)
    for row in result.community_merges.to_pylist():
        labels = labels_of(result.cut(step=row["step"], refined=True))
        assert row["quality"] == pytest.approx(score("cpm", edges, labels, 0.6))
        assert row["modularity"] == pytest.approx(score("modularity", edges, labels, 1), abs=1e-12)
    assert row["communities"] == 1 < row["step"]


def test_other_coarser_cuts_say_that_they_go_by_modularity(capsys):
    assert len(result_for("directed").sets(2, refined=True)) == 2
    assert "go by plain modularity" in capsys.readouterr().err
    with pytest.raises(modmerge.InputError, match="negative weights has no dendrogram"):
        result_for("signed").cut(2, refined=True)
    with pytest.raises(modmerge.InputError, match="makes none") as refused:
        result_for("directed").linkage()
    assert refused.value.options == [Option("objective", "directed")]


@pytest.mark.parametrize(
    ("options", "said", "named"),
    [
        ({"objective": "potts"}, "must be one of modularity, cpm, directed, two-mode, signed", "objective"),
        ({"objective": "signed", "dendrogram": True}, "has no exact greedy", "objective"),
        ({"objective": "directed", "refine": False}, "has no exact greedy", "objective"),
        ({"objective": "two-mode", "bipartite": False}, "implies", "bipartite"),
        ({"objective": "cpm", "resolution": 0.1, "depth": 2}, "a community on its own stays whole", "objective"),
        ({"objective": "cpm", "resolution": -1}, "must be 0 or a positive number", "resolution"),
        ({"objective": "cpm", "resolution": 1e300}, "so far above the weights", "resolution"),
        ({"objective": "cpm", "resolution": 1, "vertex_weight": "size"}, "give that file", "vertices"),
        ({"vertices": "v.csv", "vertex_weight": "size"}, "has no meaning", "objective"),
    ],
)
def test_a_pairing_without_meaning_is_refused(options, said, named):
    with pytest.raises(modmerge.InputError, match=said) as refused:
        modmerge.run([(0, 1)], **options)
    assert named in [option.name for option in refused.value.options]


def test_a_plain_run_has_the_new_keys_and_no_new_column():
    plain = modmerge.run(rows_for("modularity"), refine=False)
    assert (plain.manifest["objective"], plain.quality, plain.manifest["quality"]) == (
        "modularity",
        *[plain.modularity] * 2,
    )
    assert "quality" not in plain.communities.schema.names and plain.manifest["format_version"] == 1
    assert run("cpm", rows_for("cpm")).manifest["format_version"] == 2


def tampered(result, folder, table, column):
    shutil.copytree(result.path, folder)
    if table == "manifest":
        seal(folder, result.manifest | {column: result.manifest[column] + 1e-6})
        return modmerge.load(folder)
    stored = pq.read_table(path := folder / f"{table}.parquet")
    first, *rest = stored[column].to_pylist()
    values = pa.array(["right" if column == "side" else (first or 0) + 1e-3, *rest], stored[column].type)
    pq.write_table(stored.set_column(stored.schema.names.index(column), column, values), path)
    seal(folder, result.manifest)
    return modmerge.load(folder)


@pytest.mark.parametrize(
    ("objective", "place"),
    [
        *(
            (objective, place)
            for objective in ("modularity", *OTHERS)
            for place in ("manifest.quality", "communities.quality")
        ),
        *(("cpm", place) for place in ("merges.quality", "merges.modularity", "merges.delta_q", "communities.mass")),
        *(("cpm", f"manifest.greedy_{key}") for key in ("quality", "modularity")),
        *(("directed", place) for place in ("vertices.in_degree", "communities.out_degree", "community_edges.weight")),
        *(("two-mode", place) for place in ("vertices.side", "communities.left_degree")),
        *(("signed", place) for place in ("vertices.negative_degree", "communities.modularity")),
    ],
)
def test_verify_finds_a_wrong_number(tmp_path, objective, place):
    assert_sound(result_for(objective))
    faults = tampered(result_for(objective), tmp_path / "copy", *place.split(".")).verify()["faults"]
    assert faults and not any("checksum" in fault for fault in faults)


def test_verify_finds_merges_that_another_objective_made(tmp_path):
    made = run("cpm", rows_for("cpm"), tmp_path / "out")
    seal(made.path, made.manifest | {"options": made.manifest["options"] | {"resolution": 0.3}})
    assert any("delta_q is wrong" in fault for fault in modmerge.load(made.path).verify()["faults"])
