"""The page in headless Chromium, by mouse and keyboard, wide and narrow."""

import json
import math
import os
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.using.report import limits
from reported import KINDS, ROWS, result_of

AWKWARD = ["</script><b>x</b>", "<!--<script>", "\"q\" & 'q'", "<img src=x>", "$data ${x} \\", "日本\u2028😀", "a&b=#c"]
NAMES = [
    "7-Eleven", "7-Eleven Thailand", "101st Airborne Division", "Café CNN", "L\u2019Oréal", "Straße 77",
    "Route 7", "ØRSTED",
]  # fmt: skip
BOXES = "[...document.querySelectorAll({!r})].map(e => e.getBoundingClientRect().toJSON())"


@pytest.fixture(scope="module")
def large():
    return modmerge.run(nx.powerlaw_cluster_graph(1500, 2, 0.5, seed=1), dendrogram=False, resolution=0.2, quiet=True)


def test_back_keeps_the_sort_the_scroll_and_the_focus(show):
    page = show(modmerge.run(nx.disjoint_union_all(map(nx.star_graph, range(2, 50))), quiet=True))
    for sizes in (["50", "49"], ["3", "4"]):
        page.click("#table th:nth-child(2) button")
        assert ([row["Vertices"] for row in page.rows("table")[:2]], page.focused()) == (sizes, "Vertices")
    page.click("#table .more")
    (name,) = page.texts("#table tr:nth-child(40) a")
    page.follow("#table tr:nth-child(40) a")
    assert (page.evaluate("scrollY"), page.focused()) == (0, f"Community {name}")
    assert page.evaluate(BOXES.format("nav a"))[0]["top"] < 50
    page.back()
    assert (page.focused(), page.rows("table")[0]["Vertices"]) == (name, "3")
    assert 0 < page.evaluate("document.activeElement.getBoundingClientRect().top") < 960
    with page.moving():
        page.press("Enter", 13)
    page.follow("nav a")
    assert page.rows("table")[0]["Vertices"] == "3"


def test_circles_lead_down_the_levels_and_the_way_back_leads_up(show):
    page = show(
        modmerge.run(nx.powerlaw_cluster_graph(1500, 1, 0.5, seed=1), depth=3, resolution=0.3, dendrogram=False)
    )
    for _ in range(3):
        page.follow("#graph .node")
    assert [text.split()[0] for text in page.texts("nav > span")] == ["All", "Community", "Part", "Part"]
    page.follow("nav span:nth-child(2) a")
    assert page.texts("h1")[0].startswith("Community 0")


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("7-eleven", ["7-Eleven (0)", "7-Eleven Thailand (1)"]),
        ("101st Airborne", ["101st Airborne Division (2)"]),
        ("cnn cafe", ["Café CNN (3)"]),
        ("l'oreal", ["L\u2019Oréal (4)"]),
        ("LOREAL", ["L\u2019Oréal (4)"]),
        ("strasse", ["Straße 77 (5)"]),
        ("7", ["ØRSTED (7)", "7-Eleven Thailand (1)", "7-Eleven (0)", "Route 7 (6)"]),
        ("orsted", ["ØRSTED (7)"]),
        ("community 1", ["Community 1: around Straße 77"]),
        ("nobody", []),
    ],
)
def test_the_search_forgives(show, query, found):
    result = modmerge.run([(0, 1), (1, 2), (1, 3), (4, 5), (5, 6), (5, 7)], quiet=True)
    assert show(result, names=dict(enumerate(NAMES))).search(query) == found


def test_the_search_takes_the_own_ids_of_both_sides(show):
    assert sorted(show(result_of("two-mode")).search("30")) == ["left:30", "right:30"]


def test_the_vertex_that_was_sought_is_drawn_and_named(show, large):
    page, leaf = show(large), max(large.sets()[0])
    assert (
        page.evaluate(f"results[0].inside[0].vertices.some(vertex => results[0].index.id[vertex] == {leaf})") is False
    )
    page.search(str(leaf))
    with page.moving():
        page.press("Enter", 13)
    assert page.texts(".vertex.sought title") == [f"{leaf}: degree 2"] and str(leaf) in page.texts(".caption")
    page.back()
    assert page.texts("#search li a")[0] == str(leaf)


def test_zooming_shows_more_names_and_none_covers_a_dot(show, large):
    page = show(large, names={vertex: f"Somebody {vertex}" for vertex in range(1500)}).go("community=0")
    seen = []
    for _ in range(2):
        seen.append(set(page.texts(".caption")))
        for name, dot in product(*(page.evaluate(BOXES.format(kind)) for kind in (".caption", ".shape"))):
            x, y = dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2
            assert not (name["left"] < x < name["right"] and name["top"] < y < name["bottom"])
        page.click("#picture .zoom button")
    assert len(seen[1] - seen[0]) > 20
    left = page.evaluate("find('#picture svg').viewBox.baseVal.x")
    page.press("ArrowRight", 39)
    assert page.evaluate("find('#picture svg').viewBox.baseVal.x") == pytest.approx(left + 60)
    assert len(page.texts(".legend")) == 1


def test_what_a_page_has_no_room_for_still_opens_with_its_command(show, monkeypatch, tmp_path):
    monkeypatch.setattr(limits.Room, "listed", 2)
    monkeypatch.setattr(limits, "PAGE_BYTES", 12_000)
    result = modmerge.run(nx.ring_of_cliques(60, 5), objective="cpm", resolution=0.5, quiet=True)
    assert execute(["report", str(result.path), "-o", str(tmp_path / "small.html")]) == 0
    page = show(tmp_path / "small.html")
    assert page.search("-it's") == [] and page.texts("#search code") == ["modmerge explain RESULT -- '-it'\\''s'"]
    page.search("20")
    page.follow("#search li a")
    assert (page.texts("h1"), page.figures()["Vertices"]) == (["Community 4: around 20"], "5")
    assert len(page.texts(".vertex.sought")) == 1
    for command in page.texts("#heading code, #neighbours code"):
        assert len(result.sql(command.split('"')[1])) in (1, 2)
    assert page.go("community=60").texts("#heading p")[0].startswith("There is none")


def test_python_gets_its_advice_in_keywords(show):
    page = show(modmerge.run(nx.karate_club_graph(), resolution=0.1, unweighted=True, quiet=True))
    assert page.figures()["Q at resolution 0.1"] == "0.9000"
    assert page.texts(".warning")[0].startswith("These communities are no better than chance")
    text = page.evaluate("document.body.innerText") + page.go("community=0").evaluate("document.body.innerText")
    assert "resolution=1" in text and "result.drill(0)" in text and "--" not in text


def test_links_work_in_the_frame_of_a_notebook(browser, tmp_path):
    frame = (
        result_of("modularity").report()._repr_html_().replace('"allow-scripts"', '"allow-scripts allow-same-origin"')
    )
    (tmp_path / "book.html").write_text(f"<meta charset=utf-8>{frame}", encoding="utf-8")
    browser.open(tmp_path / "book.html")
    heading = browser.evaluate("""new Promise(done => {
        frames[0].addEventListener("hashchange", () => done(frames[0].document.querySelector("h1").textContent));
        for (const selector of ["#table th button", "#table a"]) frames[0].document.querySelector(selector).click();
    })""")
    assert heading.startswith("Community 0") and browser.seen("Runtime.exceptionThrown") == []


def test_pictures_are_drawn_again_at_another_width(show):
    page = show(result_of("greedy"))
    page.evaluate("""new Promise(done => {
        new MutationObserver(() => done()).observe(find("main"), {childList: true});
        document.body.style.width = "1000px";
    })""")
    assert page.evaluate("find('#graph svg').viewBox.baseVal.width - find('#graph svg').clientWidth") in (0, -1)


@pytest.mark.parametrize("kind", ["modularity", "signed", "two-mode", "previous"])
def test_the_page_fits_a_phone(show, browser, kind):
    browser.resize(390)
    result = result_of(kind)
    page = show(result, names={vertex: f"{'x' * 60}{vertex}" for vertex in result.membership["vertex"].to_pylist()})
    assert page.rows("table")[0]["Community"].endswith("…")
    for address in ("", "community=0&q=x"):
        assert page.go(address).evaluate("document.documentElement.scrollWidth") == 390
        targets = [box for box in page.evaluate(BOXES.format("td a, li a, nav a, button")) if box["width"]]
        assert min(min(box["width"], box["height"]) for box in targets) >= 44


def test_users_text_stays_text(show):
    texts = {text: text for text in AWKWARD}
    page = show(modmerge.run(nx.complete_graph(AWKWARD), pin={AWKWARD[0]: AWKWARD[3]}, quiet=True), labels=texts)
    assert sorted(page.texts("#graph .legend span")) == sorted(f"{text} (1)" for text in AWKWARD)
    for text in AWKWARD:
        assert page.search(text)[0] == text
        page.follow("#search a")
        assert page.texts("#sought h2") == [text] and page.texts("b, img") == []
        assert eval(page.texts("#sought code")[0].removeprefix("result.explain")) == text
    assert sorted(row["Vertex"] for row in page.rows("members")) == sorted(AWKWARD)


@pytest.mark.parametrize(
    "edges",
    [nx.empty_graph(0), nx.empty_graph(3), [(0, 0)], [(0, 1)], [(v, v) for v in range(200)], nx.star_graph(300)],
    ids=["empty", "no edges", "loop", "edge", "no joins", "star"],
)
@pytest.mark.parametrize("refine", [True, False])
def test_degenerate_graphs_are_drawn(show, edges, refine):
    result = modmerge.run(edges, depth=2, refine=refine, allow_empty=True, quiet=True)
    page = show(result)
    assert len(page.rows("table")) == min(result.manifest["communities"], 30)
    assert page.go("community=0").texts("h1")[0].startswith("Community 0")


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_axe_finds_nothing_serious(show, browser, tmp_path, theme):
    if not (axe := os.environ.get("MODMERGE_TEST_AXE")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("set MODMERGE_TEST_AXE to the axe.min.js of axe-core")
    modmerge.sweep(ROWS, tmp_path / "sweep", [0.01, 0.8, 1], dendrogram=False, quiet=True)
    assert execute(["report", str(tmp_path / "sweep"), "-o", str(tmp_path / "sweep.html")]) == 0
    browser.set_theme(theme)
    labels = {vertex: vertex // 14 for vertex in range(70)}
    places = [(tmp_path / "sweep.html", {}, [""]), (result_of("previous"), {}, [""])]
    places.append((result_of(KINDS[0]), {"labels": labels}, ["", "community=1&vertex=20&q=1"]))
    for source, given, addresses in places:
        page = show(source, **given)
        page.evaluate(Path(axe).read_text(encoding="utf-8"))
        for address in addresses:
            found = page.go(address).evaluate("axe.run()")["violations"]
            assert [(own["id"], own["nodes"][0]["html"]) for own in found] == []
    is_dark = page.evaluate("getComputedStyle(document.documentElement).backgroundColor") < "rgb(2"
    assert is_dark == (theme == "dark")


@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(1), nx.empty_graph(30), nx.complete_graph(30), nx.star_graph(299), nx.ring_of_cliques(30, 10)],
    ids=["one", "no links", "complete", "star", "cliques"],
)
def test_the_layout_repeats_and_keeps_circles_apart_and_inside(show, graph):
    page = show(result_of("greedy"))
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
    assert show(result_of("greedy")).evaluate(f"{call}.map(tick => tick.text)") == texts.split()
