"""The data in the report's page, against the result's tables."""

import json
import re
import subprocess
import sys
from collections import Counter

import networkx as nx
import pyarrow as pa
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.using.report import limits


@pytest.fixture(scope="module")
def graph():
    parts = [nx.powerlaw_cluster_graph(900, 1, 0.5, seed=1), nx.gnm_random_graph(200, 500, seed=2)]
    return nx.disjoint_union_all(parts)


@pytest.fixture(scope="module")
def result(graph):
    return modmerge.run(graph, depth=3, refine=False)


def data_of(result, folder, labels=None, attributes=None):
    result.report(folder / "page.html", labels, attributes=attributes)
    text = (folder / "page.html").read_text(encoding="utf-8")
    return json.loads(re.search('type="application/json">(.*?)</script>', text, re.DOTALL)[1])["results"][0]


def test_every_level_agrees_with_the_graph(graph, result, tmp_path):
    labels = {vertex: f"g{vertex % 20}" for vertex in graph if vertex % 7}
    data = data_of(result, tmp_path, labels)
    colours = {label["name"]: rank for rank, label in enumerate(data["labels"]["top"])}
    assert len(data["levels"]) == 3
    for number, level in enumerate(data["levels"], 1):
        own = {row["vertex"]: row["community"] for row in result.levels.to_pylist() if row["level"] == number}
        for node in level["nodes"]:
            members = sorted((v for v in graph if own[v] == node["id"]), key=lambda v: (-graph.degree[v], v))
            known = [labels[vertex] for vertex in members if vertex in labels]
            assert node["size"] == len(members)
            assert number == 1 or node["leader"] == str(members[0])
            assert dict(node.get("mix", [])) == Counter(colours.get(label, limits.COLOURS) for label in known)
        drawn = {node["id"]: node.get("parent") for node in level["nodes"][: limits.DRAWN if number == 1 else None]}
        pairs = (sorted((own[a], own[b])) for a, b in graph.edges)
        links = Counter((a, b) for a, b in pairs if a != b and a in drawn and b in drawn and drawn[a] == drawn[b])
        shown = {(a, b): weight for a, b, weight, _ in level["links"]}
        assert shown == links if number == 1 else set() < shown.items() <= links.items()
        column = data["index"]["community" if number == 1 else f"part_{number}"]
        assert dict(zip(map(int, data["index"]["id"]), column, strict=True)) == own


def test_the_charts_agree_with_the_tables(result, tmp_path):
    data, manifest = data_of(result, tmp_path), result.manifest
    curve = dict(data["curves"]["greedy"])
    assert (min(curve), max(curve)) == (manifest["components"], manifest["vertices"])
    assert max(curve.values()) == curve[manifest["communities"]] == pytest.approx(result.modularity)
    sizes = result.communities["size"].to_pylist()
    assert data["sizes"][0] == [min(sizes), len(sizes)]
    assert all(number == sum(size >= least for size in sizes) for least, number in data["sizes"])


def test_leaves_meet_where_the_log_joins_them(result, tmp_path, monkeypatch):
    monkeypatch.setattr("modmerge.using.report.charts.TREE_LEAVES", 25)
    leaves = data_of(result, tmp_path)["dendrogram"]["leaves"]
    member = {row["community"]: row["vertex_id"] for row in result.membership.to_pylist()}
    above = {row[side]: row for row in result.merges.to_pylist() for side in ("left_id", "right_id")}

    def steps(node):
        while node in above:
            yield above[node]["step"]
            node = above[node]["merged_id"]

    paths = [set(), *(set(steps(member[leaf["id"]])) for leaf in leaves)]
    assert sorted(leaf["id"] for leaf in leaves) == list(range(25))
    assert [leaf["step"] for leaf in leaves] == [min(paths[i] & paths[i + 1], default=None) for i in range(25)]


def test_the_worst_texts_stay_under_10_mb(tmp_path):
    """Six bytes a character, more communities than a page lists, and five traits for each."""
    graph = nx.disjoint_union_all([nx.ring_of_cliques(3, 3)] * (limits.Room().listed + 20))
    graph = nx.relabel_nodes(graph, lambda vertex: f"{vertex}{'<' * 600}")
    result = modmerge.run(graph, depth=2, dendrogram=False)
    groups = [f"{'<' * 60}{own}" for own in result.labels()]
    attributes = pa.table({"vertex": list(graph)} | {f"{'<' * 60}{at}": groups for at in range(limits.TRAITS)})
    data = data_of(result, tmp_path, {vertex: vertex for vertex in graph}, attributes)
    assert len(data["levels"][0]["nodes"]) == limits.Room().listed
    assert {len(node["traits"]) for node in data["levels"][0]["nodes"]} == {limits.TRAITS}
    assert len(data["index"]["id"]) > 500
    assert (tmp_path / "page.html").stat().st_size < 10_000_000


def test_the_three_files_take_their_options_in_turn_or_by_key(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_bytes("".join(f"{v};é{own}\n" for v, own in result.to_dict().items()).encode("cp1252"))
    (tmp_path / "n.csv").write_text("name,number\nZero,0\n")
    flags = "--names n.csv --attributes a.csv --encoding attributes=cp1252 --id-column number --id-column 1"
    assert execute(["report", str(result.path), "-o", "page.html", *flags.split()]) == 0
    assert '"value":"é0"' in (page := (tmp_path / "page.html").read_text(encoding="utf-8")) and '"Zero"' in page


def test_the_command_takes_a_label_column(result, tmp_path):
    (tmp_path / "known.csv").write_text("id,name,kind\n0,Zero,odd one\n1,One,odd one\n9999,None,absent\n")
    arguments = ["report", result.path, "-o", tmp_path / "page.html", "--labels", tmp_path / "known.csv"]
    assert execute([*map(str, arguments), "--label-column", "kind"]) == 0
    legend = '"top":[{"name":"odd one","size":2}],"groups":1,"matched":2,"unused":1'
    assert legend in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "page.html", "--labels", "known.csv"], "name no vertex"),
        (["-o", "known.csv", "--labels", "known.csv"], "holds the labels"),
        (["-o", "page.html", "--label-column", "2"], "needs --labels"),
        (["-o", "{result}/merges.parquet"], "part of the result"),
    ],
)
def test_refusals_leave_no_file(result, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "known.csv").write_text("vertex,label\nstranger,a\n")
    assert execute(["report", str(result.path), *(text.format(result=result.path) for text in arguments)]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["known.csv"]


def test_nothing_heavy_is_imported(result, tmp_path):
    code = (
        "import sys, modmerge; modmerge.load(sys.argv[1]).report(sys.argv[2], {0: 'a'});"
        "print(*{'llvmlite', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, result.path, tmp_path / "page.html"]).strip() == b""
