"""In headless Chromium, every figure on a page equals SQL's, and every link leads somewhere."""

import re
from urllib.parse import parse_qsl

import networkx as nx
import pytest

import modmerge
from modmerge.cli import execute
from reported import KINDS, ROWS, result_of

COLUMNS = {
    "Vertices": "size",
    "Stability": "stability",
    "Weight inside": "internal_weight",
    "Degree": "degree",
    "Out": "out_degree",
    "In": "in_degree",
    "Positive": "positive_degree",
    "Negative": "-negative_degree",
    "Density": "density",
    "Conductance": "conductance",
    "Confidence": "confidence",
    "Left": "(SELECT count(*) FROM membership m WHERE m.community = own.community AND side = 'left')",
    "Right": "(SELECT count(*) FROM membership m WHERE m.community = own.community AND side = 'right')",
    "Of the graph": "100 * size / (SELECT count(*) FROM vertices)",
    "Side": "side",
    "Pinned": "if(pin IS NULL, 'no', 'yes')",
}
ENDS = """
    SELECT a.community AS source, b.community AS target, weight, source_id, target_id
    FROM edges JOIN membership a ON a.vertex_id = source_id JOIN membership b ON b.vertex_id = target_id"""
CHECK_LINKS = """[...new Set([...document.querySelectorAll("a")].map(link => link.getAttribute("href").slice(1)))]"""


def value(result, query):
    return result.sql(query)[0][0].as_py()


def same(text, expected):
    """As far as the text has digits."""
    if isinstance(expected, str):
        return text == expected
    plain = text.replace(",", "").replace("\u2212", "-").removesuffix("%")
    return abs(float(plain) - float(expected)) <= 0.5001 * 10 ** -len(plain.partition(".")[2])


def check_rows(result, shown, table, key):
    """`shown` has the figures by their titles, for each value of the key."""
    score = "quality" if "quality" in result.communities.column_names else "modularity"
    titles = list(next(iter(shown.values())))
    columns = ", ".join(score if title.startswith("Term of") else COLUMNS[title] for title in titles)
    answer = result.sql(f"SELECT {key}::VARCHAR, {columns} FROM ({table}) AS own")
    expected = {own: rest for own, *rest in zip(*(column.to_pylist() for column in answer.columns), strict=True)}
    for own, figures in shown.items():
        for title, wanted in zip(titles, expected[own], strict=True):
            assert same(figures[title], wanted), (own, title, figures[title], wanted)


def id_in(text):
    return re.search(r"\d+", text)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_the_overview(show, kind):
    result = result_of(kind)
    page, manifest = show(result), result.manifest
    expected = {
        "Vertices": "count(*) FROM vertices",
        "Left": "count(*) FROM vertices WHERE side = 'left'",
        "Right": "count(*) FROM vertices WHERE side = 'right'",
        "Edges|Directed edges": "count(*) FROM edges",
        "Positive weight": "sum(weight) FROM edges WHERE weight > 0",
        "Negative weight": "sum(weight) FROM edges WHERE weight < 0",
        "Components": manifest["components"],
        "Communities|Parts": "count(*) FROM communities",
        f".* at resolution {manifest['options']['resolution']:g}": manifest["quality"],
        "By chance": manifest["chance_modularity"],
        "The greedy alone": manifest.get("greedy_quality"),
        "Plain Q": "sum(modularity) FROM communities",
        "In stable communities": "100 * sum(size * (stability >= 0.75)::INTEGER) / sum(size) FROM communities",
    }
    for title, text in page.figures().items():
        (query,) = (query for pattern, query in expected.items() if re.fullmatch(pattern, title))
        assert same(text, value(result, f"SELECT {query}")), title
    rows = {id_in(row.pop("Part" if kind == "drill" else "Community")): row for row in page.rows("table")}
    assert len(rows) == min(manifest["communities"], 30)
    for row in rows.values():
        row.pop("Leader", None)
    check_rows(result, rows, "FROM communities", "community")
    for title in page.texts("#graph .link title"):
        one, way, other, weight = re.fullmatch(r"(\d+) (to|and) (\d+): weight (.*)", title).groups()
        ends = f"(source, target) IN (({one}, {other}){'' if way == 'to' else f', ({other}, {one})'})"
        sign = "<" if weight.startswith("\u2212") else ">"
        assert same(weight, value(result, f"SELECT sum(weight) FROM ({ENDS}) WHERE {ends} AND weight {sign} 0"))
        assert (way == "to") == (kind == "directed")
    if kind != "signed":
        score = manifest["modularity" if kind in ("directed", "two-mode") else "quality"]
        assert page.texts("text.peak")[0].endswith(f"= {score:.4f} at {manifest['communities']} communities")


@pytest.mark.parametrize("kind", KINDS)
def test_the_page_of_a_community(show, kind):
    result = result_of(kind)
    page = show(result)
    for community in result.communities.slice(0, 4).to_pylist():
        own = community["community"]
        page.go(f"community={own}")
        assert page.texts("#leader") == [str(community["leader"])]
        check_rows(result, {str(own): page.figures()}, "FROM communities", "community")

        page.evaluate("document.querySelector('#members .more:not([hidden])')?.click()")
        members = {row.pop("Vertex"): row for row in page.rows("members")}
        table = f"FROM (SELECT vertices.* FROM vertices) NATURAL JOIN membership WHERE community = {own}"
        assert set(members) == set(result.sql(f"SELECT vertex::VARCHAR {table}")[0].to_pylist())
        check_rows(result, members, table, "vertex")

        first, second = {
            "directed": (f"source = {own}", f"target = {own}"),
            "signed": ("weight > 0", "weight < 0"),
        }.get(kind, ("true", "false"))
        neighbours = result.sql(f"""
            SELECT source + target - {own} AS other, coalesce(sum(weight) FILTER ({first}), 0) AS one,
                coalesce(sum(weight) FILTER ({second}), 0) AS two
            FROM ({ENDS}) WHERE {own} IN (source, target) AND source <> target
            GROUP BY 1 ORDER BY sum(abs(weight)) DESC, other LIMIT 10""").to_pylist()
        for row, wanted in zip(page.rows("neighbours"), neighbours, strict=True):
            name, size, *weights = row.values()
            assert same(size, value(result, f"SELECT size FROM communities WHERE community = {id_in(name)}"))
            assert all(map(same, [id_in(name), *weights], wanted.values())), (row, wanted)
        for row in page.rows("bridges"):
            number = f"(SELECT vertex_id FROM vertices WHERE vertex::VARCHAR = '{row['Vertex']}')"
            leaving = f"FROM ({ENDS}) WHERE {number} IN (source_id, target_id) AND source <> target"
            assert same(row["Outside"], value(result, f"SELECT sum(abs(weight)) {leaving}"))

        inside = f"FROM ({ENDS}) WHERE source = {own} AND target = {own}"
        assert len(page.texts("#picture .vertex")) == community["size"]
        assert len(page.texts("#picture .link")) == value(result, f"SELECT count(*) {inside}")
        assert len(page.texts("#picture .link.negative")) == value(result, f"SELECT count(*) {inside} AND weight < 0")
        assert len(page.texts("#picture .arrow")) == (kind == "directed") * len(page.texts("#picture .link"))
        if "levels.parquet" in result.manifest["files"]:
            parts = f"SELECT community, count(*) AS size FROM levels WHERE level = 2 AND parent = {own} GROUP BY 1"
            rows = {id_in(row.pop("Part")): row for row in page.rows("table")}
            assert len(rows) == len(result.sql(parts))
            check_rows(result, rows, parts, "community")


def crawl(page, result_at):
    """Follows every link, but only one to a vertex from each place. Gives the addresses."""
    waiting, seen = [""], set()
    while waiting:
        if (address := waiting.pop()) in seen:
            continue
        seen.add(address)
        place, text = dict(parse_qsl(address)), page.go(address).evaluate("document.body.innerText")
        assert not re.search("NaN|null|undefined|There is none|no room for it\\.", text), address
        if "community" in place:
            assert id_in(page.texts("h1")[0]) == place["community"]
        if "level" in place:
            members = f"SELECT count(*) FROM levels WHERE level = {place['level']} AND community = {place['community']}"
            assert same(page.figures()["Vertices"], value(result_at(place), members))
        if "vertex" in place:
            assert page.texts("#sought h2") == [place["vertex"]] and len(page.texts(".vertex.sought")) == 1
            continue
        links = page.evaluate(CHECK_LINKS)
        waiting += [link for link in links if "vertex=" not in link] + [link for link in links if "vertex=" in link][:1]
    return seen


@pytest.mark.parametrize("kind", KINDS)
def test_every_link_leads_somewhere(show, kind):
    result = result_of(kind)
    seen = crawl(show(result), lambda place: result)
    assert {f"community={own}" for own in result.communities["community"].to_pylist()} <= seen


def test_what_changed_comes_first(show):
    result = result_of("previous")
    page = show(result)
    assert page.evaluate("document.querySelector('main section').id") == "changes"
    assert page.figures("changes") == {
        "Edges, before and now": "80 → 72",
        "Vertices added": "4",
        "Vertices removed": "5",
        "Community ids kept": "4 of 6",
        "Vertices that kept their id": "{kept_vertices} of 27".format(**result.manifest["previous"]),
    }
    kind = "if(change <> 'continued', change, if(size > previous_size, 'grew', 'shrank'))"
    changed = "FROM changes WHERE size <> previous_size GROUP BY 1"
    listed = result.sql(f"SELECT {kind}, list(community ORDER BY abs(size - previous_size) DESC, community) {changed}")
    assert len(listed) == 6
    for kind, ids in zip(*listed.to_pydict().values(), strict=True):
        assert [int(id_in(text)) for text in page.texts(f"#{kind} li a:first-child")] == ids
    page.follow("#merged a")
    assert page.texts("#change")[0].startswith("It had 3 vertices in the previous result, and the most went to")
    figures = show(result_of("update")).figures("changes")
    assert [figures[title] for title in ("Edges added", "Edges removed", "Vertices added")] == ["2", "9", "2"]


def test_names_come_from_pins_then_from_what_stands_out_then_from_leaders(show):
    result, kinds = result_of("pins"), {vertex: f"kind {vertex // 14}" for vertex in range(70)}
    home = result.to_dict()

    def names(**given):
        page = show(result, **given)
        return [page.go(f"community={home[vertex]}").texts("h1")[0].partition(": ")[2] for vertex in (0, 30, 80)]

    leaders = [f"around {result.communities['leader'][home[vertex]]}" for vertex in (30, 80)]
    assert names() == ["first", *leaders]
    assert names(labels=kinds) == ["first", "kind 2", leaders[1]]
    towns = {vertex: "Bonn" if 28 <= vertex < 42 else f"Other {vertex % 3}" for vertex in range(84)}
    assert names(labels=kinds, attributes=towns) == ["first", "Bonn", leaders[1]]
    (row,) = show(result, attributes=towns).go(f"community={home[30]}").rows("traits")
    (wanted,) = result.describe(towns).to_pylist()
    assert same(row["Members"], wanted["count"]) and same(row["Lift"], wanted["lift"])


def test_a_drill_is_headed_as_a_part_of_its_parent(show):
    assert show(result_of("drill")).texts("h1") == ["Community 0 of a larger graph"]


def test_a_sweep_explains_its_advice_and_leads_to_each_result(show, tmp_path):
    table = modmerge.sweep(ROWS, tmp_path / "sweep", [0.01, 0.8, 1], dendrogram=False, quiet=True).to_pylist()
    assert execute(["report", str(tmp_path / "sweep"), "-o", str(tmp_path / "sweep.html")]) == 0
    page = show(tmp_path / "sweep.html")
    assert (page.figures()["Vertices"], page.figures()["Edges"]) == ("84", str(len(ROWS)))
    columns = {"Q": "modularity", "By chance": "chance_modularity", "Largest": "largest_size", "Median": "median_size"}
    for row, wanted in zip(page.rows("table"), table, strict=True):
        assert row["Resolution"].startswith(f"{wanted['resolution']:g}: {wanted['communities']} communit")
        assert all(same(row[title], wanted[column]) for title, column in columns.items())
    assert [row["Advice"] for row in page.rows("table")] == ["one community holds most vertices", *["steadiest"] * 2]
    assert len(page.texts("#advice a")) == 2
    assert {f"result=resolution-1&community={own}" for own in range(6)} <= crawl(page, None)


def test_a_clique_gets_a_fair_sample(show):
    page = show(modmerge.run(nx.complete_graph(63), quiet=True)).go("community=0")
    assert "600 of 1,953 edges" in page.texts("#picture .note")[0]
    degrees = nx.Graph([edge[:2] for edge in page.evaluate("results[0].inside[0].edges")]).degree
    assert 8 < min(dict(degrees).values()) <= max(dict(degrees).values()) < 32


def test_the_hubs_of_a_two_mode_graph_have_their_edges(show):
    rows = [(f"airline {line}", port) for line in range(250) for port in (0, *range(1 + 3 * line, 4 + 3 * line))]
    page = show(modmerge.run(rows, objective="two-mode", resolution=0, quiet=True)).go("community=0")
    assert (page.figures()["Left"], page.figures()["Right"]) == ("250", "751")
    inside = page.evaluate("results[0].inside[0]")
    assert {end for edge in inside["edges"] for end in edge[:2]} == set(inside["vertices"])
    assert page.texts("#picture .legend span")[:2] == ["left (250)", "right (751)"]


def test_the_peak_of_cpm_can_be_read(show):
    page = show(modmerge.run(nx.ring_of_cliques(200, 4), objective="cpm", resolution=0.5, dendrogram=True))
    assert min(float(text.replace("\u2212", "-")) for text in page.texts("#curve .axis.left text")) > -0.2
