"""The report in headless Chromium."""

import json
import math
import os
import shutil
from itertools import combinations

import networkx as nx
import pytest

import modmerge
from report_browser import open_browser

AWKWARD = ["</script><b>x</b>", "<!--<script>", "\"q\" & 'q'", "<img src=x>", "$data ${x} \\", "日本\u2028😀"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on the PATH; install Debian's package")
    with open_browser(program, tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page. Whatever the test then does, the console stays empty and nothing else is fetched."""
    page = tmp_path / "page.html"

    def opened(result, labels=None, names=None):
        result.report(page, labels, names)
        browser.open(page)
        return browser

    yield opened
    assert browser.complaints() == []
    assert browser.requests() == [page.as_uri()]


def test_clicks_drill_down_and_come_back(show):
    result = modmerge.run(nx.powerlaw_cluster_graph(1500, 1, 0.5, seed=1), depth=3)
    page = show(result, {vertex: vertex % 20 for vertex in range(1000)})
    top = page.texts(".node text")
    assert top == [str(community) for community in range(30)]
    assert "30 largest of" in page.texts("#graph .note")[0]
    for level in (2, 3):
        parent = page.texts(".node.opens text")[0]
        page.click(".node.opens")
        query = f"SELECT DISTINCT community::VARCHAR FROM levels WHERE level = {level} AND parent = {parent}"
        parts = page.texts(".node text")
        assert sorted(parts) == sorted(result.sql(query)[0].to_pylist())
        assert page.texts("tbody button") == parts
    assert len(page.texts("nav button")) == 3
    page.click("nav button")
    assert page.texts(".node text") == top


def test_a_small_graph_has_its_whole_dendrogram_and_a_search(show):
    graph = nx.karate_club_graph()
    page = show(modmerge.run(graph, unweighted=True, refine=False), dict(graph.nodes(data="club")))
    assert sorted(map(int, page.texts(".leaf text"))) == list(graph)
    assert len(page.texts(".branch")) == 33
    assert page.texts("text.peak") == ["Q = 0.3807 at 3 communities"]
    page.click("#search input")
    page.call("Input.insertText", text="3")
    assert page.texts("#search li") == ["3 is in community 1 (around 2, 1)"]
    page.click("#search li button")
    assert page.texts(".vertex.sought") == ["3: degree 6"]


@pytest.mark.parametrize(
    ("objective", "title"),
    [("cpm", "CPM quality"), ("directed", "directed Q"), ("two-mode", "two-mode Q"), ("signed", "signed Q")],
)
def test_a_page_names_its_objective_and_draws_its_communities(show, objective, title):
    graph = nx.ring_of_cliques(4, 5)
    rows = [(a, b, -1 if objective == "signed" and a // 5 != b // 5 else 1) for a, b in graph.edges]
    page = show(result := modmerge.run(rows, objective=objective, resolution=0.5))
    text = page.evaluate("document.body.innerText")
    assert title.lower() in text.lower() and f"{result.quality:.4f}" in text
    assert not {"NaN", "null", "undefined"} & set(text.split())
    assert len(page.texts(".node")) == result.manifest["communities"]
    page.click(".node")
    assert len(page.texts(".vertex")) == len(result.sets()[0])


def test_a_click_shows_a_communitys_vertices_edges_and_bridges(show):
    graph = nx.ring_of_cliques(4, 5)
    page = show(modmerge.run(graph), names={vertex: f"Name {'ABCDE'[vertex % 5]}{vertex // 5}" for vertex in graph})
    page.click(".node")
    assert page.texts("#inside h2") == ["Inside community 0 (around Name A0, Name B0)"]
    assert (len(page.texts(".vertex")), len(page.texts("#inside .link"))) == (5, 10)
    assert [text.split(",")[-1] for text in page.texts("#inside li")] == [
        " most to community 3",
        " most to community 1",
    ]
    page.click("#inside li button")
    assert page.texts("#inside h2")[0].startswith("Inside community 3")
    page.evaluate("search('name e2')")
    assert page.texts("#search li")[0].startswith("Name E2 (14) is in community 2")


def test_a_page_without_room_for_every_vertex_gives_the_command(show, monkeypatch):
    monkeypatch.setattr("modmerge.using.report.vertices.INDEXED", 50)
    page = show(modmerge.run(nx.star_graph(99)))
    page.evaluate("search('99')")
    assert page.texts("#search .note")[0].endswith(
        "50 of the 100 vertices. For any other, run: modmerge explain RESULT '99'"
    )


def test_pictures_zoom_and_pan_and_the_table_sorts(show):
    page = show(modmerge.run(nx.karate_club_graph(), unweighted=True, refine=False))

    def box():
        return [round(float(part)) for part in page.evaluate("find('#graph svg').getAttribute('viewBox')").split()]

    page.click("#graph .zoom button")
    assert box() == [131, 94, 438, 312]
    for kind, x in (("mousePressed", 300), ("mouseMoved", 380), ("mouseReleased", 380)):
        page.call("Input.dispatchMouseEvent", type=kind, x=x, y=400, button="left", clickCount=1)
    assert box()[0] < 100 and page.evaluate("find('#inside').hidden")
    for sizes in (["8", "9", "17"], ["17", "9", "8"]):
        page.click("th:nth-child(2) button")
        assert page.texts("td:nth-child(2)") == sizes


def test_the_page_fits_a_phone(show, browser):
    browser.resize(400)
    try:
        page = show(modmerge.run(nx.relabel_nodes(nx.karate_club_graph(), lambda vertex: "x" * 60 + str(vertex))))
        page.click(".node")
        assert page.evaluate("document.documentElement.scrollWidth") == 400
    finally:
        browser.resize(1280)


def test_ids_and_labels_stay_text(show):
    page = show(modmerge.run(nx.path_graph(AWKWARD)), {text: text for text in AWKWARD})
    assert sorted(page.texts(".member")) == sorted(AWKWARD)
    assert sorted(page.texts("#legend span")) == sorted(f"{text} (1)" for text in AWKWARD)
    assert page.texts("b, img") == []


@pytest.mark.parametrize(
    "edges",
    [[(0, 0)], [(0, 1)], [(v, v) for v in range(200)], [(0, v) for v in range(1, 200)]],
    ids=["loop", "edge", "no joins", "star"],
)
def test_degenerate_graphs_are_drawn(show, edges):
    result = modmerge.run(edges, depth=2)
    assert len(show(result).texts("tbody tr")) == result.manifest["communities"]


def test_lasting_ids_are_drawn(show):
    graph = nx.ring_of_cliques(6, 5)
    first = modmerge.run(graph)
    result = modmerge.run(graph.subgraph(range(10, 30)), refine=True, previous=first.path, depth=2)
    page = show(result)
    assert page.texts(".node text") == page.texts("tbody button") == ["2", "3", "4", "5"]


def test_a_result_without_a_dendrogram_shows_the_joins_above_its_communities(show):
    page = show(modmerge.run(list(nx.karate_club_graph().edges), dendrogram=False))
    assert page.texts("#figures dd") == ["34", "78", "1", "4", "0.4198"]
    assert page.texts("#curve text.peak") == ["Q = 0.4198 at 4 communities"]
    assert "greedy" not in page.texts("#curve .note")[0]
    assert len(page.texts(".branch")) == 3


def test_a_refined_result_shows_both_modularities(show):
    result = modmerge.run(list(nx.karate_club_graph().edges), refine=True)
    page = show(result)
    assert page.texts("#figures dd")[-2:] == ["0.4198", "0.3807"]
    assert "the greedy's" in page.texts("#curve .note")[0]
    assert (sorted(page.texts(".leaf text")), len(page.texts(".branch"))) == (["0", "1", "2", "3"], 3)


@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(1), nx.empty_graph(30), nx.complete_graph(30), nx.star_graph(299), nx.ring_of_cliques(30, 10)],
    ids=["one", "no links", "complete", "star", "cliques"],
)
def test_the_layout_repeats_and_keeps_circles_apart_and_inside(show, graph):
    page = show(modmerge.run([(0, 1)]))
    nodes = json.dumps([{"id": vertex, "r": 5} for vertex in graph])
    links = json.dumps([{"source": a, "target": b, "weight": 1} for a, b in graph.edges])
    call = f"[...layOut({nodes}, {links}, {{width: 700, height: 500, gap: 4}}).values()].map(p => [p.x, p.y])"
    places = page.evaluate(call)
    assert page.evaluate(call) == places
    assert len(places) == len(graph)
    assert all(5 <= x <= 695 and 5 <= y <= 495 for x, y in places)
    assert all(math.dist(a, b) >= 10 for a, b in combinations(places, 2))


@pytest.mark.parametrize(
    ("call", "texts"),
    [
        ("linearTicks([-0.1, 0.3], 6)", "\u22120.1 0.0 0.1 0.2 0.3"),
        ("linearTicks([0, 0.012], 6)", "0.000 0.005 0.010"),
        ("linearTicks([0, 0], 6)", "0"),
        ("logTicks([3, 60])", "5 10 20 50"),
        ("logTicks([1, 1e6])", "1 10 100 1k 10k 100k 1M"),
    ],
)
def test_ticks_are_round(show, call, texts):
    assert show(modmerge.run([(0, 1)])).evaluate(f"{call}.map(tick => tick.text)") == texts.split()
