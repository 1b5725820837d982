"""With no option: what evidence settles is read rightly, wherever in the input it stands, and all else stops."""

import gzip
import io
import json
import tomllib
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from test_evidence import graph
from test_reading_tables import workbook

import modmerge
from modmerge.cli import execute
from modmerge.reading.questions import Unanswered

PATH = {(1, 2, 1), (2, 3, 1)}
WORDS = {("a", "b", 1), ("b", "c", 1)}
HEAVY = {("a", "b", 5), ("b", "c", 7)}
FAR = 400_000  # rows, which is past any sample


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def kinds(edges, **options):
    with pytest.raises(Unanswered) as caught:
        graph(edges, **options)
    return [question.kind for question in caught.value.questions]


def saved(array):
    np.save(sink := io.BytesIO(), array)
    return sink.getvalue()


def parquet(frame):
    frame.to_parquet(sink := io.BytesIO())
    return sink.getvalue()


CALLS = pd.DataFrame({"p": ["a", "b", "c"], "q": ["b", "c", "a"], "first": "x", "last": ["y", "z", "y"]})
TRIANGLE = {("a", "b", 1), ("a", "c", 1), ("b", "c", 1)}
SETTLED = {
    "a float beside its integer": ("from,to\n1,2.0\n2,3.0\n", PATH),
    "as R writes 100000": ("from,to\n1e+05,2\n100000,3\n", {(2, 100000, 1), (3, 100000, 1)}),
    "as savetxt writes": ("1.000000000000000000e+00 2.000000000000000000e+00\n2.0e+00 3.0e+00\n", PATH),
    "a number and its text": (pd.DataFrame({"source": [1, 2], "target": ["2", "3"]}), PATH),
    "floats among words": ("from,to\n1.0,a\n2.0,a\n", {("1.0", "a", 1), ("2.0", "a", 1)}),
    "telephone numbers": ("from,to\n+4915,+4916\n", {("+4915", "+4916", 1)}),
    "all marks at once": ("from,to\n1,2\n2,3\n4,NA\nNULL,5\n6,#N/A\nNone,nan\n", PATH | {4, 5, 6}),
    "a mark without a weight": ("from,to,weight\n1,2,1\n2,3,1\n4,NA,NA\n", PATH | {4}),
    "MySQL's mark among words": ("from\tto\na\tb\nb\tc\nd\t\\N\n", WORDS | {"d"}),
    "kinds of space": ("from,to\nA B,c\nd,A\u00a0B\n", {("A B", "c", 1), ("A B", "d", 1)}),
    "composed accents": ("from,to\n\u00e9,c\nd,e\u0301\n", {("c", "\u00e9", 1), ("d", "\u00e9", 1)}),
    "no twin, no change": ("from,to\n\u00e9,e\u0301\nc,o\u0301\n", {("\u00e9", "\u00e9", 1), ("c", "o\u0301", 1)}),
    "a repeated header": ("from,to\na,b\nfrom,to\nb,c\n", WORDS),
    "a shared first row": ({"p": "x,y\na,b\n", "q": "x,y\nb,c\n"}, WORDS),
    "a header by its case": ("Absender,Empfänger\na,b\nb,c\nc,a\n", TRIANGLE),
    "a header by its script": ("始点,終点\na,b\nb,c\nc,a\n", TRIANGLE),
    "a header by its form": ("van,naar\nn1,n2\nn2,n3\nn3,n1\n", {("n1", "n2", 1), ("n1", "n3", 1), ("n2", "n3", 1)}),
    "pandas' numbers above words": ("0,1\na,b\nb,c\n", WORDS),
    "pandas' numbers above others": ("0,1\n11,12\n", {(11, 12, 1)}),
    "pandas' levels": ("level_0,level_1,0\na,b,1\nb,c,1\n", WORDS),
    "a first row that recurs": ("a,b\nb,c\n", WORDS),
    "a first row of numbers": ("7,8\n1,2\n", {(7, 8, 1), (1, 2, 1)}),
    "a path from 0": ("0,1\n1,2\n2,3\n", PATH | {(0, 1, 1)}),
    "a line of counts": ("3 3\n0 1\n1 2\n0 2\n", {(0, 1, 1), (0, 2, 1), (1, 2, 1)}),
    "a count alone": ("2\n1 2\n2 3\n", PATH),
    "a margin of totals": (",a,b,c,All\na,0,5,0,5\nb,5,0,7,12\nc,0,7,0,7\nAll,5,12,7,24\n", HEAVY),
    "a margin in a frame": (pd.crosstab([*"aab"], [*"xxy"], margins=True), {("a", "x", 2), ("b", "y", 1)}),
    "a margin in German": (",a,b,c,Summe\na,0,5,0,5\nb,5,0,7,12\nc,0,7,0,7\nSumme,5,12,7,24\n", HEAVY),
    "marks on the diagonal": (",a,b,c\na,*,5,\nb,5,*,7\nc,,7,*\n", HEAVY),
    "a comment among numbers": ("1 2\n#5 7\n2 3\n", PATH),
    "hash tags": ("from,to\n#ai,#ml\n#ml,go\n", {("#ai", "#ml", 1), ("#ml", "go", 1)}),
    "the pair that shares ids": ("x,a,b\ny,b,c\nz,c,a\n", TRIANGLE),
    "numbers after a time": ("1600000020 1 2\n1600000040 2 3\n", PATH),
    "a stored index": (parquet(CALLS.set_index(["p", "q"])), TRIANGLE),
    "a frame's index": (CALLS.set_index(["p", "q"]), TRIANGLE),
    **{f"the weight {name}": (f"from,to,{name}\na,b,5\nb,c,7\n", HEAVY) for name in ("VALUE", "Count", "edge_weight")},
    "a weight beside a time": ("from,to,year,strength\na,b,2020,5\nb,c,2021,7\n", HEAVY),
    "the weight among numbers": ("from,to,count,weight\na,b,1,5\nb,c,2,7\n", HEAVY),
    "an attribute in JSON": ('{"links": [{"source": "a", "target": "b", "value": 5}]}', {("a", "b", 5)}),
    "an attribute in GML": ("graph [ edge [ source 1 target 2 Strength 5 ] ]", {(1, 2, 5)}),
    "an attribute in a dictionary": ("a b {'count': 5}\nb c {'count': 7}\n", HEAVY),
    "an attribute of triples": ([("a", "b", {"Weight": 5}), ("b", "c", {"Weight": 7})], HEAVY),
    "an attribute of a graph": (nx.Graph([("a", "b", {"value": 5}), ("b", "c", {"value": 7})]), HEAVY),
    "a graph's odd vertices": (nx.Graph([("NA", 1.0, {"cost": 5})]), {("1", "NA", 1)}),
    "row names": ("from to\n1 a b\n2 b c\n", WORDS),
    "links by position": (
        json.dumps({"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 0, "target": 1}]}),
        {(1, 2, 1)},
    ),
    "an array of 2 by M": (saved(np.array([[1, 2, 1, 2], [2, 3, 2, 3]])), PATH),
    "the same in memory": (np.array([[1, 2, 1, 2], [2, 3, 2, 3]]), PATH),
    "GraphFrames' folders": ({"vertices/p": "id,age\na,30\nz,40\n", "edges/p": "src,dst\na,b\nb,c\n"}, WORDS | {"z"}),
    "kinds that change nothing": ("from_type,from_id,to_type,to_id\nuser,a,firm,b\nfirm,b,user,c\n", WORDS),
    "a copy that changes nothing": ({"p": "from,to\na,b\nb,c\n", "p.gz": gzip.compress(b"from,to\na,b\nb,c\n")}, WORDS),
}


@pytest.mark.parametrize("case", SETTLED)
def test_what_evidence_settles_is_read_unasked(case):
    edges, wanted = SETTLED[case]
    assert graph(edges) == wanted


NEIGHBOURS = pd.DataFrame(np.random.default_rng(1).integers(50_000, size=(30_000, 3)), columns=["point", "nn1", "nn2"])
OPEN = {
    "a leading zero": ("from,to\n1,2.0\n02,3\n", "numeric-ids"),
    "twins among words": ("from,to\n1,a\n1.0,b\n", "numeric-ids"),
    "NA among words": ("from,to\nDE,NA\nDE,FR\n", "missing-mark"),
    "two ways to split": ("a;b,c\na;b,c\n", "dialect"),
    "two sheets": (workbook([["from", "to"], [1, 2]], [["from", "to"], [3, 4]]), "sheet"),
    "a lone first row": ("Ann,Bob\nCy,Dee\nDee,Eve\nEve,Cy\n", "header"),
    "a long row": ("from,to,kind\nAcme, Inc.,b,x\nb,c,x\nc,d,x\n", "long-row"),
    "thousands": ("from;to;weight\na;b;1,250\nb;c;900\n", "decimal-mark"),
    "users and items": ("user_id,item_id\n1,2\n2,1\n", "two-kinds"),
    "a bare square": ("1 0.3 0.6\n0.3 1 0.4\n0.6 0.4 1\n", "matrix"),
    "lists in a cell": ("from,to\n1,2;3\n2,1;3\n3,1\n", "list-in-cell"),
    "rounded ids": ("from,to\n1.23457E+17,5\n", "rounded-ids"),
    "neighbours": (NEIGHBOURS.to_csv(index=False), "ends"),
    "neighbours in a frame": (NEIGHBOURS.set_axis([0, 1, 2], axis=1), "ends"),
    "types": ("source_type,source_id,target_type,target_id\nuser,1,firm,1\n", "kinds"),
    "data sets": ("source_dataset_l,source_dataset_r,unique_id_l,unique_id_r\ncrm,billing,1,1\n", "kinds"),
    "a column of numbers": ("a b 9\nb c 1\n", "weight"),
    "unnamed columns of numbers": ("a b 9 0.5\nb c 1 0.7\n", "weight"),
    "a rival of the weight": ("from,to,count,score\na,b,5,7\n", "weight"),
    "the numbers of a relation": (duckdb.sql("SELECT 'a' AS src, 'b' AS dst, 5 AS amount"), "weight"),
    "a typed copy": (
        {"e.csv": "from,to,weight\na,b,2\n", "e.json": '{"from": "a", "to": "b", "weight": 2.0}\n'},
        "copy",
    ),
    "another table": ({"e.csv": "from,to\na,b\n", "towns.csv": "person,town,age\na,Ely,30\nb,Rye,40\n"}, "other-table"),
}


@pytest.mark.parametrize("case", OPEN)
def test_all_else_stops(case):
    edges, kind = OPEN[case]
    assert kinds(edges)[0] == kind


@pytest.mark.parametrize(
    ("rows", "odd", "wanted"),
    [
        ("1,2\n", "3,NA\n", {(1, 2, 1), 3}),
        ("1,2\n", "2.0,3\n", PATH),
        ("1,2.0\n", "a,b\n", {("1", "2.0", 1), ("a", "b", 1)}),
        ("A B,c\n", "A\u00a0B,d\n", {("A B", "c", 1), ("A B", "d", 1)}),
        ("a,b\n", "from,to\n", {("a", "b", 1)}),
        ("1,NA\n", "a,b\n", "missing-mark"),
        ("a,b\n", "b,NULL\n", "missing-mark"),
        ("1,2\n", "01,3\n", "numeric-ids"),
        ("1,2\n", "1,-1\n", "missing-mark"),
    ],
)
@pytest.mark.parametrize("is_last", [False, True])
def test_a_row_fares_alike_at_the_top_and_at_the_end(rows, odd, wanted, is_last):
    text = "from,to\n" + (rows * FAR + odd if is_last else odd + rows * FAR)
    assert kinds(text) == [wanted] if isinstance(wanted, str) else graph(text) == wanted


def test_a_stream_that_would_have_to_be_read_again_stops():
    batches = pa.table({"source": ["A B"] * FAR + ["A\u00a0B"], "target": ["c"] * (FAR + 1)}).to_batches(50_000)
    with pytest.raises(modmerge.InputError, match="only once"):
        graph(pa.RecordBatchReader.from_batches(batches[0].schema, batches))
    assert graph(pa.Table.from_batches(batches)) == {("A B", "c", 1)}


def test_kinds_are_put_before_the_ids():
    text = "a_type,a_id,b_type,b_id\nuser,1,firm,1.0\nuser,2,,NA\n"
    assert graph(text, source_kind="a_type", target_kind="b_type") == {("firm:1", "user:1", 1), "user:2"}
    Path("in").write_text("shop,from,to\nx,1,2\ny,1,2\n")
    assert graph(Path("in"), source_kind="shop", target_kind="shop") == {("x:1", "x:2", 1), ("y:1", "y:2", 1)}


def test_naming_no_mark_keeps_na_and_still_refuses_an_empty_end():
    assert graph("from,to\n1,NA\n", missing="") == {("1", "NA", 1)}
    assert kinds("from,to\n1,NA\n2,\n", missing="") == ["empty-end"]


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        ("from,to\n1,2\n", {"sheet": "1"}),
        ("from,to\n1,2\n", {"member": "a.csv"}),
        ("from,to\n1,2\n", {"vertex_column": "id"}),
        (parquet(CALLS[["p", "q"]]), {"delimiter": ";"}),
        (parquet(CALLS[["p", "q"]]), {"header": False}),
        (parquet(CALLS[["p", "q"]]), {"encoding": "cp1252"}),
        ("graph [ edge [ source 1 target 2 ] ]", {"source": "caller"}),
        ("*Vertices 2\n*Edges\n1 2 5\n", {"weight": "cost"}),
        ("*Vertices 2\n*Edges\n1 2\n", {"weight": "weight"}),
        ([("a", "b", {"cost": 5})], {"weight": "csot"}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_an_option_that_does_not_apply_is_refused(edges, options):
    with pytest.raises(modmerge.InputError, match=next(iter(options))):
        graph(edges, **options)


def test_a_redundant_option_is_not():
    assert graph(parquet(CALLS[["p", "q"]]), header=True, encoding="utf-8", unweighted=True) == TRIANGLE
    assert graph("graph [ edge [ source 1 target 2 ] ]", source="source", target="target") == {(1, 2, 1)}


def test_the_advice_on_a_workbook_works():
    book = workbook([["u", "x", "y"], ["a", 2, 0], ["b", 0, 1]])
    with pytest.raises(Unanswered) as caught:
        graph(book)
    as_matrix, as_edges = (options for _, options in caught.value.questions[0].answers)
    assert graph(book, **as_matrix) == {("a", "x", 2), ("b", "y", 1)}
    assert graph(book, **as_edges, unweighted=True) == {("2", "a", 1), ("0", "b", 1)}


def test_the_manifest_stores_the_source_that_inspect_prints():
    Path("e.csv").write_text("Export\nfrom;to;count\n1;2.0;5\n")
    source = modmerge.run("e.csv").manifest["source"]
    assert source == modmerge.inspect("e.csv")["source"]
    (layout,) = source["layouts"]
    assert (layout["grid"]["dialect"]["delimiter"], layout["grid"]["first_line"]) == (";", 3)
    assert (layout["columns"]["weight"], source["ids"]["form"]) == (2, "whole")


def test_the_job_file_of_inspect_leaves_a_question_open():
    Path("e.csv").write_text("from,to,amount\na,b,5\n")
    assert execute(["inspect", "e.csv", "--job", "j.toml"]) == 0
    assert not tomllib.loads(Path("j.toml").read_text()).keys() & {"weight", "unweighted"}
    assert execute(["run", "--config", "j.toml", "-o", "out"]) == 2
    answer = next(line for line in Path("j.toml").read_text().splitlines() if "weight = " in line)
    Path("j.toml").write_text(Path("j.toml").read_text() + answer.lstrip("# "))
    assert modmerge.run(config="j.toml").manifest["graph"]["total_weight"] == 5


def test_utf8_under_another_named_encoding_is_refused():
    files = {"a.csv": "from,to\né,b\n".encode(), "b.csv": "from,to\né,c\n".encode("cp1252")}
    assert kinds(files) == ["encoding"]
    with pytest.raises(modmerge.InputError, match=r"a\.csv, line 2: this is UTF-8"):
        graph(files, encoding="cp1252")
