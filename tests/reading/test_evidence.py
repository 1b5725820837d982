"""Deciding, on seeded files and on what warehouses, databases and other tools write."""

import io
import json
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reading_tools import read_bytes
from test_reading_tables import workbook, zipped
from written import written

import modmerge
from modmerge.reading.questions import Unanswered
from sealing import seal

PATH = {("a", "b", 1), ("b", "c", 1)}
HEAVY = {("a", "b", 2.5), ("b", "c", 1)}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def graph(edges, **options):
    """The edges, and any vertex without one. Bytes or text are a file, and a dictionary is a folder."""
    if isinstance(edges, str | bytes | dict):
        for name, content in (edges if isinstance(edges, dict) else {"": edges}).items():
            Path("in", name).parent.mkdir(parents=True, exist_ok=True)
            Path("in", name).write_bytes(content.encode() if isinstance(content, str) else content)
        edges = "in"
    method = {} if "objective" in options else {"refine": False}  # the quicker, where the objective has a greedy
    result = modmerge.run(edges, quiet=True, **method, **options)
    ids, degrees = (result.vertices[name].to_pylist() for name in ("vertex", "degree"))
    rows = {(ids[row["source_id"]], ids[row["target_id"]], row["weight"]) for row in result.edges.to_pylist()}
    return rows | {vertex for vertex, degree in zip(ids, degrees, strict=True) if not degree}


def test_a_written_graph_is_read_rightly_or_stops(tmp_path):
    with_header = []
    for seed in range(600):
        file = written(seed)
        try:
            result = read_bytes(tmp_path, file.text, unweighted=len(file.edges[0]) == 2)
        except Unanswered:
            with_header += [True] * file.has_header
            continue
        rows = sorted((str(source), str(target), *weight) for source, target, *weight in result.rows)
        assert rows == sorted(file.edges), (seed, file.mix)
        with_header += [False] * file.has_header
    assert sum(with_header) < 0.02 * len(with_header)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (" from | to | weight \n------+----+--------\n a    | b  |    2.5\n b    | c  |      1\n(2 rows)\n\n", HEAVY),
        ("src  dst\n---  ---\na    b\nb    c\n", PATH),
        (" a | b\n b | c\n\n", PATH),
        ("┌─────┬─────┐\n│ src │ dst │\n├─────┼─────┤\n│ a|x │ b   │\n└─────┴─────┘\n", {("a|x", "b", 1)}),
        ("from|to\na|b\nb|c\n(2 rows)\n", PATH),
        (
            "mysql> select x || y\n+---+---+\n| x | y |\n+---+---+\n| a | b |\n| b | c |\n+---+---+\n2 rows in set\n",
            PATH,
        ),
        ("+---+---+\n| a | b |\n| b | c |\n+---+---+\n", PATH),
        ("# Links\n\nSome text.\n\nwho | whom\n:-- | --:\na | b\nb | c\n\nMore text.\n", PATH),
        ("|    | from | to |\n|---:|:-----|:---|\n|  0 | a\\|x | #b |\n", {("#b", "a|x", 1)}),
        (" from | to\n------+----\n a|x  | b\n", {("a|x", "b", 1)}),
        ("+---+---+\n|src|dst|\n+---+---+\n|  a|  b|\n|  b|  c|\n+---+---+\n\n", PATH),
        (str(duckdb.sql("FROM (VALUES ('a', 'b', 2.5), ('b', 'c', 1)) t(src, dst, weight)")), HEAVY),
        (str(pl.DataFrame({"src": ["a", "b"], "dst": ["b", "c"], "weight": [2.5, 1]})), HEAVY),
        ("src,dst\n---,---\na,b\nb,c\n\n(2 rows affected)\n", PATH),
        ("[('a', 'b'), ('b', 'c')]", PATH),
        ("EdgeView([('a', 'b'), ('b', 'c')])", PATH),
        ("edges = {('a', 'b'), ('b', 'c')}", PATH),
        ("[('a', \"o'k\"),\n ('a', 'x, \\'y\\' \"z\"')]\n", {("a", "o'k", 1), ("a", "x, 'y' \"z\"", 1)}),
        ("(a,b)\n(b,c)\n", PATH),
        ("['a', 'b']\n['b', 'c']\n", PATH),
        ("('a', 'b', {'weight': 2.5})\n('b', 'c', {})\n", HEAVY),
        ("(np.int64(1), np.int64(2))\n", {(1, 2, 1)}),
        ("(0,1) (0,2)\n(0,2) (0,3)\n", {("(0,1)", "(0,2)", 1), ("(0,2)", "(0,3)", 1)}),
        ('# by hand\n<a> <p> <b> .\n<a> <name> "A. \\"x\\""@en .\n<b> <p> <c> <graph> .\n', PATH),
        ("_:x <p> _:y.\n", {("_:x", "_:y", 1)}),
        ("head\trelation\ttail\na\tis\tb\nb\tis\tc\n", PATH),
        ("when,caller,callee\n2026-01-01,a,b\n2026-01-02,b,c\n", PATH),
        ("from\tto\na\\\tx\tb\\\ny\n", {("a\tx", "b\ny", 1)}),
        ("# source target\n1 2 1\n2 3 1\n", {(1, 2, 1), (2, 3, 1)}),
        ("# source target weight\n1 2\n2 3 0.5\n", {(1, 2, 1), (2, 3, 0.5)}),
        ('*Vertices\n0 "x"\n7 "y"\n9 "z"\n*Edges\n0 7\n', {(0, 7, 1), 9}),
        ("# two kinds\n*Bipartite 4\n1 4 1\n2 4 0.25\n", {(1, 4, 1), (2, 4, 0.25)}),
        ("%%MatrixMarket matrix coordinate real symmetric\n% by hand\n% 3 3 1\n2 1 0.5\n", {(1, 2, 0.5), 3}),
        (
            '{"network": {"items": [{"id": "a"}, {"id": "z"}], "links": [{"source_id": "a", "target_id": "b"}]}}',
            {("a", "b", 1), "z"},
        ),
        ("_id,_labels,_start,_end,_type\n1,:P,,,\n2,:P,,,\n3,:P,,,\n,,1,2,K\n", {(1, 2, 1), 3}),
        (workbook([["Notes"], ["made today"]], [["who", "whom"], ["a", "b"], ["b", "c"]]), None),
    ],
    ids=lambda value: "",
)
def test_what_programs_write_raises_no_question(text, wanted):
    assert graph(text, **({} if wanted else {"header": True})) == (wanted or PATH)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("+---+---+\n|src|dst|\n+---+---+\n|  a|  b|\n+---+---+\nonly showing top 1 row\n", "line 6: .* only in part"),
        (str(duckdb.sql("SELECT range AS src, range + 1 AS dst FROM range(100)")), "only in part"),
        ("| a | b |\n|---|---|\n| 1 | 2 |\n\n| c | d |\n|---|---|\n| 3 | 4 |\n", "line 5: a second table"),
        ("|a|b|\n|-|-|\n|1|2|3|\n", "line 3: .* 2 columns"),
        (str(pl.DataFrame({"src": range(100), "dst": range(100)})), "only in part"),
        ("(1, 2)\n(2, 3\n", "line 2: not tuples"),
        ("<a> <p> <b> .\n<a> <p>\n", "line 2: not a statement"),
        ("@prefix x: <urn:x> .\nx:a x:p x:b .\n", "Turtle"),
        ('*Vertices 2\n1 "i"\n*States\n1 1\n2 1\n*Links\n1 2\n', "line 3: .* states and layers"),
        ("/annex/objects/SHA256E-s52--ab.csv\n", "git annex get"),
    ],
    ids=lambda value: "",
)
def test_refusals(text, words):
    with pytest.raises(modmerge.InputError, match=words):
        graph(text)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("1,Ely,3\n2,Ely,1\n3,Rye,2\n4,Ely,4\n5,Rye,1\n6,Rye,2\n", ["1", "Ely"]),  # a rating is no vertex
        ("user,item,friend\na,x,b\nb,x,c\nc,x,a\nd,x,a\n", ["a", "x"]),
        ("<a> <p> <b> .\n", ["<a>", "<b>"]),
    ],
)
def test_what_a_release_read_rightly_stays(text, wanted):
    options = {"source": 1, "target": 3} if text[0] == "<" else {}
    assert (*wanted, 1) in graph(text, strict=False, **options)


@pytest.mark.parametrize(
    "files",
    [
        {"data": "x,b,c\nx,a,b\n", "the-header.csv": "kind,u,v\n"},
        {"p0": "row,from,to\n0,a,b\n", "p1": "1,b,c\n"},
        {"e.csv": "a,b\nb,c\n", "README.md": "Two edges, by hand\n", "e.csv.md5": "0a e.csv\n", "Thumbs.db": b"\0"},
        {"0000_part_00": "a|b\nb|c\n", "unloadmanifest": '{"entries": []}'},
        {"citation.txt": "from to\na b\n", "cocitation.txt": "from to\nb c\n", "CITATION.cff": "title: Two edges\n"},
        {"ship-manifest": "from,to\na,b\n", "other": "from,to\nb,c\n"},
        {"node-1.csv": "id,to_id\na,b\n", "node-2.csv": "id,to_id\nb,c\n"},
    ],
)
def test_the_files_of_a_folder(files):
    assert graph(files) == PATH


def test_a_table_of_vertices_beside_the_edges_is_kept_through_an_update():
    files = {"nodes.csv": "name,key\nAnn,a\nZoe,z\n", "ties.csv": "from,to\na,b\nb,c\n"}
    assert graph(files, assume="vertex-tables") == PATH | {"z"}
    (pack := Path("g.zip")).write_bytes(zipped(files))
    assert graph(pack) == PATH | {"z"}
    assert graph(pack, member="ties.csv") == graph(pack, member=2) == PATH
    later = modmerge.run(pack).update(remove=[("a", "b")])
    assert later.vertices["vertex"].to_pylist() == ["a", "b", "c", "z"]


def test_edges_in_a_zip_are_not_taken_for_vertices_by_their_name():
    with pytest.raises(modmerge.InputError, match="member"):
        graph(zipped({"ties.csv": "from,to\na,b\n", "ties_by_node.csv": "from,to\nb,c\n"}))


def test_a_new_name_that_changes_the_graph_is_not_up_to_date():
    graph({"a.csv": "from,to\n1,2\n", "b.csv": "1,7\n2,8\n"}, output="out", strict=False)
    Path("in/b.csv").rename("in/nodes.csv")
    assert graph({}, output="out", strict=False) == {(1, 2, 1)}


def test_a_doubt_that_newer_rules_do_not_have_stops_no_strict_run():
    graph("from,to\n1,2\n", output="out")
    old = modmerge.load("out").manifest | {"reading": {"rules": 2, "endings": {}}, "doubts": ["of older rules"]}
    seal(Path("out"), old)
    assert graph({}, output="out") == {(1, 2, 1)} and modmerge.load("out").manifest["run_id"] == old["run_id"]


@pytest.mark.parametrize(("name", "text"), [("people.csv", "name,dept\na,x\nz,y\n"), ("labels.txt", "a 0\nz 1\n")])
def test_a_table_of_vertices_does_not_follow_the_header_of_the_edges(name, text):
    files = {"edges.csv": "from,to\na,b\nb,c\n", name: text}
    assert graph(files, strict=False, assume="vertex-tables") == PATH | {"z"}


def test_a_query_sees_the_header_in_every_part():
    assert graph({"p0": "from,to,n\na,b,1\n", "p1": "b,c,1\nc,d,0\n"}, query="FROM edges WHERE n > 0") == PATH


@pytest.mark.parametrize(
    ("option", "content"), [("member", zipped({"a": "1,2\n"})), ("sheet", workbook([[1, 2]]))], ids=["zip", "xlsx"]
)
def test_a_name_that_is_not_there_is_refused(option, content):
    with pytest.raises(modmerge.InputError, match=f"{option}.*other.*not just one of"):
        graph(content, **{option: "other"})


def containers(frame):
    sinks = [io.BytesIO() for _ in range(3)]
    frame.to_parquet(sinks[0])
    frame.to_excel(sinks[1])
    frame.reset_index().rename(columns={"index": ""}).to_feather(sinks[2])
    table = pa.Table.from_pandas(frame)
    return [frame, frame.to_csv(), table, pl.from_arrow(table), *(sink.getvalue() for sink in sinks)]


@pytest.mark.parametrize(
    "frame",
    [
        nx.to_pandas_adjacency(nx.les_miserables_graph()),
        pd.DataFrame([[1, 0, 1], [0, 1, 1], [0, 0, 1], [1, 0, 0]], index=list("abcd"), columns=list("xyz")),
        pd.DataFrame([[0.5, np.nan], [np.nan, 2]], index=list("ab"), columns=list("xy")),
    ],
)
def test_one_rule_knows_a_matrix_in_any_container(frame):
    cells = [(*sorted(pair), value) for pair, value in frame.stack().items() if value > 0]
    assert [graph(edges) for edges in containers(frame)] == [set(cells)] * 7


def test_one_rule_finds_the_ends_in_any_container():
    frame = pd.DataFrame({"type": "near", "parent": ["a", "b"], "child": ["b", "c"]})
    lines = "\n".join(map(json.dumps, frame.to_dict("records")))
    assert [graph(edges) for edges in (*containers(frame), lines)] == [PATH] * 8


def test_groups_that_are_numbered_apart_from_their_members_raise_a_question():
    rows = [(member, member * 7 % 5) for member in range(300)]
    with pytest.raises(Unanswered, match="two kinds of thing"):
        graph("".join(f"{member},{group}\n" for member, group in rows))
    crawl = sorted((group, member) for member, group in rows)
    assert graph("".join(f"{a},{b}\n" for a, b in crawl)) == {(min(pair), max(pair), 1) for pair in crawl}


@pytest.mark.parametrize("weights", [("1,200.5", "1,500", "2.5"), ("1.200,5", "1.500", "2,5")])
def test_one_weight_with_both_marks_settles_the_others(weights):
    text = "from\tto\tweight\na\tb\t{}\nb\tc\t{}\nc\td\t{}\n".format(*weights)
    assert graph(text) == {("a", "b", 1200.5), ("b", "c", 1500), ("c", "d", 2.5)}


def test_a_signed_weight_has_its_decimal_mark_judged_like_any_other():
    assert graph("from;to;weight\na;b;2,5\nb;c;-0,5\n", objective="signed") == {("a", "b", 2.5), ("b", "c", -0.5)}
    with pytest.raises(Unanswered, match="decimal mark"):
        graph("from\tto\tweight\na\tb\t1\nb\tc\t-1,250\n", objective="signed")


def test_a_number_that_marks_the_missing_does_so_in_a_column_of_floats():
    assert graph("from,to\n1.0,2.0\n3.0,-1.0\n", missing="-1") == {(1, 2, 1), 3}


def test_spaces_round_a_cell_are_dropped_as_in_the_csv_of_its_sheet():
    assert graph(workbook([["from", "to"], ["a", " b "], ["b", "c"]])) == PATH


@pytest.mark.parametrize("ends", ["bus0,bus1", "start,end", "nodeHV,nodeLV"])
def test_the_name_of_a_row_gives_way_to_two_columns_that_are_named_like_ends(ends):
    assert graph(f"name,{ends}\na,a,b\nb,b,c\n") == PATH
    with pytest.raises(Unanswered, match="Which two columns"):
        graph(f"owner,{ends}\na,a,b\nb,b,c\n")


def test_a_line_of_sif_with_spaces_among_lines_with_tabs_is_an_edge():
    assert graph({"e.sif": "b pp c\na\tpp\tb\nheat shock protein\n"}) == PATH | {"heat shock protein"}


@pytest.mark.parametrize("header", ["employee_id,name,manager_id", "id,name,parent_id", "user_id,name,boss"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_row_that_points_to_its_parent_is_an_edge_to_it(header, order):
    rows = [f"{at},Person {at},{at // 2}\n" for at in range(2, 40)][::order]
    assert graph(header + "\n" + "".join(rows)) == {(at // 2, at, 1) for at in range(2, 40)}


@pytest.mark.parametrize("header", ["id,user_id,parent_id", "id,name,friend_id"])
def test_a_row_that_may_point_to_another_offers_that_reading(header):
    rows = [f"{at},{'' if 'parent' in header else 'P'}{at * 7 % 11},{at // 2}\n" for at in range(2, 40)]
    key, _, other = header.split(",")
    with pytest.raises(Unanswered, match=f"source='{key}', target='{other}'"):
        graph(header + "\n" + "".join(rows))


def test_amounts_in_one_currency_may_be_the_weights():
    text = 'from,to,amount\na,b,$2.50\nb,c,"$1.00"\n'
    with pytest.raises(Unanswered, match="weight"):
        graph(text)
    assert graph(text, weight="amount") == graph("from;to;weight\na;b;2,50 €\nb;c;1,00 €\n") == HEAVY
    with pytest.raises(modmerge.InputError, match="not a number"):
        graph(text + "c,d,£3\n", weight="amount")
