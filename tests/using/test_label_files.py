"""A label file is read as it was meant, or the command stops with advice that works."""

import json
import os
import re
import shlex
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import modmerge
from modmerge import InputError, Labels
from modmerge.cli import execute
from modmerge.reading.questions import Unanswered

TRIANGLES = "source,target\n1,2\n2,3\n1,3\n3,4\n4,5\n5,6\n4,6\n"
PEOPLE = "source,target\nann,bob\nbob,cy\nann,cy\ndee,eve\n"
KEEP = ["minus-one-group", "na-group"]
# Users 1 to 3 and firms 1 and 9.
TWO_MODE = "source,target\n1,1\n2,1\n3,9\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text, encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding)
    return name


def pins_of(result):
    return {str(row["vertex"]): row["pin"] for row in result.membership.to_pylist() if row["pin"] is not None}


def pinned(edges, labels, strict=True, **options):
    labels = write("p.csv", labels) if isinstance(labels, str) else labels
    return modmerge.run(write("e.csv", edges), pin=labels, strict=strict, **options)


def questions_of(call, *arguments, **options):
    with pytest.raises(Unanswered) as stopped:
        call(*arguments, **options)
    return stopped.value.questions


def advice(command, capfd):
    """The flags of each answer that the command prints when it stops."""
    capfd.readouterr()
    assert execute(command) == 2
    return [shlex.split(flags) for flags in re.findall(r"(?m)^ +If .*, give (--.*)$", capfd.readouterr().err)]


def compared(command, capfd):
    capfd.readouterr()
    assert execute([*command, "--json"]) == 0
    return json.loads(capfd.readouterr().out)


def page_data():
    page = Path("r.html").read_text(encoding="utf-8")
    return json.loads(re.search('type="application/json">(.*?)</script>', page, re.DOTALL)[1])["results"][0]


@pytest.mark.parametrize(
    ("edges", "labels", "pins"),
    [
        (TRIANGLES, "vertex,community\n1,4\n77,5\n88,6\n", {"1": "4"}),
        (TRIANGLES, "community,id\n4,1\n5,77\n", {"1": "4"}),
        (TRIANGLES, "1,2\n4,3\n", {"1": "2", "4": "3"}),
        (TRIANGLES, "id,name,group\n1,Ann,a\n4,Bo,b\n", {"1": "a", "4": "b"}),
        (PEOPLE, "id,name,group\n1,ann,a\n4,dee,b\n", {"ann": "a", "dee": "b"}),
        (TRIANGLES, ",user,group\n0,4,a\n1,5,a\n2,1,b\n", {"4": "a", "5": "a", "1": "b"}),
        (TRIANGLES, "vertex,group\n1.0,a\n,c\n4.0,b\n", {"1": "a", "4": "b"}),
        (TRIANGLES, "vertex,group\n1,a\nNA,c\nNA,d\n", {"1": "a"}),
        (TRIANGLES, "vertex,group\n1.0,a\n04,b\n2,c\n", {"2": "c"}),
        ("source,target\n100000,2\n", "vertex,group\n1e+05,a\n", {"100000": "a"}),
        (TRIANGLES, "vertex,group\n1,1\n2,1.0\n3,\n4,2.0\n", {"1": "1", "2": "1", "4": "2"}),
        (TRIANGLES, "vertex,group\n1,1\n2,1.0\n4,1.1\n", {"1": "1", "2": "1.0", "4": "1.1"}),
        (TRIANGLES, "vertex,group\n1,-1\n4,-2\n", {"1": "-1", "4": "-2"}),
        ("source,target\nZo\xe9,A B\n", "vertex,group\nZoe\u0301,a\nA\xa0B,b\n", {"Zo\xe9": "a", "A B": "b"}),
        (TRIANGLES, pd.DataFrame({"vertex": [1, None, 4], "group": [0, 1, 2]}), {"1": "0", "4": "2"}),
    ],
)
def test_what_evidence_settles_is_read(edges, labels, pins):
    assert pins_of(pinned(edges, labels)) == pins


def test_a_column_named_vertex_holds_the_ids_even_if_none_is_known():
    with pytest.raises(InputError) as refused:
        pinned(TRIANGLES, "vertex,community\nx,1\ny,2\n", strict=False)
    assert not isinstance(refused.value, Unanswered)


QUESTIONS = [
    ("id-column", TRIANGLES, "x,y,group\n1,4,a\n2,5,b\n", [{"1": "a", "2": "b"}, {"4": "a", "5": "b"}]),
    ("id-column", PEOPLE, "id,handle,group\n7,ann,a\n8,dee,b\n", [{"ann": "a", "dee": "b"}]),
    ("label-column", TRIANGLES, "id,group,class\n1,a,\n4,,b\n", [{"1": "a"}, {"4": "b"}]),
    (
        "label-column",
        TRIANGLES,
        "id,age,team\n1,7,a\n2,8,a\n4,,\n5,9,\n",
        [{"1": "a", "2": "a"}, {"1": "7", "2": "8", "5": "9"}],
    ),
    (
        "label-header",
        PEOPLE,
        "ann,lead\nbob,1\ndee,2\n",
        [{"bob": "1", "dee": "2"}, {"ann": "lead", "bob": "1", "dee": "2"}],
    ),
    ("minus-one-group", TRIANGLES, "vertex,group\n1,0.0\n4,-1.0\n", [{"1": "0", "4": "-1"}, {"1": "0"}]),
    ("na-group", TRIANGLES, "vertex,group\n1,EU\n4,NA\n", [{"1": "EU", "4": "NA"}, {"1": "EU"}]),
]


@pytest.mark.parametrize(("kind", "edges", "labels", "readings"), QUESTIONS)
def test_each_answer_about_pins_works(kind, edges, labels, readings, capfd):
    assert [asked.kind for asked in questions_of(pinned, edges, labels)] == [kind]
    command = ["run", "e.csv", "-o", "out", "--pin", "p.csv", "--strict", "--overwrite"]
    answers = advice(command, capfd)
    assert not Path("out").exists()
    for flags, pins in zip(answers, readings, strict=True):
        assert execute([*command, *flags]) == 0
        assert pins_of(modmerge.load("out")) == pins
    assumed = pinned(edges, labels, strict=False)
    assert pins_of(assumed) == readings[0]
    assert any("--no-strict" in notice for notice in assumed.manifest["notices"])


@pytest.mark.parametrize(("kind", "edges", "labels", "readings"), QUESTIONS)
def test_each_answer_works_in_compare_report_and_labels(kind, edges, labels, readings, capfd):
    result, path = modmerge.run(write("e.csv", edges), "out"), write("p.csv", labels)
    compare, report = ["compare", "out", path], ["report", "out", "-o", "r.html", "--labels", path]
    (asked,) = questions_of(modmerge.compare, result, path)
    answers = zip(advice(compare, capfd), advice(report, capfd), asked.answers, readings, strict=True)
    assert asked.kind == kind and not Path("r.html").exists()
    for for_compare, for_report, chosen, groups in answers:
        assert compared([*compare, *for_compare], capfd) == modmerge.compare(result, Labels(groups, assume=KEEP))
        assert execute([*report, *for_report]) == 0
        assert {group["name"] for group in page_data()["labels"]["top"]} == {*groups.values()}
        assert pins_of(pinned(edges, Labels(path, **chosen.options))) == groups


def test_all_questions_come_at_once():
    labels = "id,group,class\n1,0,a\n2,-1,a\n4,NA,b\n"
    kinds = [asked.kind for asked in questions_of(pinned, TRIANGLES, labels)]
    assert kinds == ["label-column", "minus-one-group", "na-group"]


def test_two_files_get_an_answer_each(capfd):
    write("a.csv", "id,group,class\n1,x,p\n2,x,q\n3,y,q\n")
    write("b.csv", "id,size,team\n1,5,m\n2,6,m\n3,7,n\n")
    for_a, _, for_b, _ = advice(command := ["compare", "a.csv", "b.csv"], capfd)
    assert compared([*command, *for_a, *for_b], capfd)["nmi"] == 1


def test_a_header_that_both_files_share_is_not_taken_for_a_vertex(capfd):
    for name in ("a.csv", "b.csv"):
        write(name, "who,team\nann,red\nbob,red\ncyd,blue\n")
    _, for_a, _, for_b = advice(command := ["compare", "a.csv", "b.csv"], capfd)
    assert compared([*command, *for_a, *for_b], capfd)["vertices"] == 3
    assert compared([*command, "--no-header"], capfd)["vertices"] == 4


def test_a_first_row_that_changes_no_pin_is_no_question():
    assert pins_of(pinned(PEOPLE, "who,team\nann,red\nbob,red\n")) == {"ann": "red", "bob": "red"}


def test_a_first_row_that_is_a_vertex_and_like_a_header_is_a_question():
    edges, labels = "source,target\nword,ant\nant,bee\n", "word,topic\nant,insect\nbee,insect\n"
    assert [asked.kind for asked in questions_of(pinned, edges, labels)] == ["label-header"]
    assert pins_of(pinned(edges, labels, assume="label-header")) == {"ant": "insect", "bee": "insect"}


def test_two_columns_of_names_are_a_question(capfd):
    modmerge.run(write("e.csv", TRIANGLES), "out")
    write("n.csv", "id,first_name,last_name\n1,Ann,NA\n")
    _, last = advice(command := ["report", "out", "-o", "r.html", "--names", "n.csv"], capfd)
    assert execute([*command, *last]) == 0
    assert [title for title in page_data()["index"]["title"] if title] == ["NA"]


def test_a_legacy_encoding_stops_until_it_is_named(capfd):
    result = modmerge.run(write("e.csv", "source,target\nZo\xe9,Ren\xe9\n"), "out")
    old = write("old.csv", "vertex,group\nZo\xe9,a\nRen\xe9,a\n", "cp1252")
    new = write("new.csv", "vertex,group\nZo\xe9,b\nRen\xe9,b\n")
    for command in (["compare", "out", old], ["compare", new, old]):
        assert compared([*command, *advice(command, capfd)[0]], capfd)["vertices"] == 2
    report = ["report", "out", "-o", "r.html", "--labels", new, "--names", old]
    assert execute([*report, *advice(report, capfd)[0]]) == 0
    assert (page_data()["labels"]["matched"], page_data()["index"]["title"]) == (2, ["a", "a"])
    assert modmerge.compare(result, Labels(old, encoding="cp1252"))["vertices"] == 2
    with pytest.raises(InputError):
        modmerge.run("e.csv", pin=old, strict=False)


def test_the_separator_of_a_label_file_is_its_own(capfd):
    edges, labels = 'source,target\n"a,b",c\n"d,e",f\n', "a,b;x\nd,e;y\n"
    assert pins_of(pinned(edges, labels, assume="label-semicolons", output="out")) == {"a,b": "x", "d,e": "y"}
    assert compared(["compare", "out", "p.csv", "--delimiter", ";"], capfd)["vertices"] == 2
    assert execute(["compare", "out", "p.csv", "--delimiter", ","]) == 2


@pytest.mark.parametrize(
    ("labels", "pins"),
    [
        ("vertex,group\n2,a\n9,b\n", {"left:2": "a", "right:9": "b"}),
        ("vertex,group\nright:1,a\n3,b\n", {"right:1": "a", "left:3": "b"}),
        ("id,side,team\n1,left,a\n1,right,b\n", {"left:1": "a", "right:1": "b"}),
    ],
)
def test_a_two_mode_graphs_own_ids(labels, pins):
    result = pinned(TWO_MODE, labels, objective="two-mode")
    assert pins_of(result) == pins
    assert modmerge.compare("p.csv", result)["vertices"] == 2
    result.report("r.html", labels="p.csv", names="p.csv")
    index = page_data()["index"]
    assert {vertex: title for vertex, title in zip(index["id"], index["title"], strict=True) if title} == pins


def test_an_id_on_both_sides_is_a_question(capfd):
    write("e.csv", TWO_MODE), write("p.csv", "vertex,group\n1,a\n")
    command = ["run", "e.csv", "-o", "out", "--pin", "p.csv", "--objective", "two-mode", "--strict", "--overwrite"]
    for flags, vertex in zip(advice(command, capfd), ["left:1", "right:1"], strict=True):
        assert execute([*command, *flags]) == 0
        assert pins_of(modmerge.load("out")) == {vertex: "a"}
    assert [asked.kind for asked in questions_of(modmerge.compare, "out", "p.csv")] == ["left-ids"]


@pytest.mark.parametrize("shape", ["labels", "sets"])
@pytest.mark.parametrize("kind", [nx.Graph, list])
def test_what_a_result_gives_is_taken(shape, kind):
    graph = kind([("z", "a"), ("m", "b"), ("b", "c"), ("a", "y"), ("y", "q")])  # its order is not the sorted one
    result = modmerge.run(graph)
    groups = getattr(result, shape)()
    assert pins_of(modmerge.run(graph, pin=groups)) == {vertex: str(at) for vertex, at in result.to_dict().items()}
    assert modmerge.run(graph, start=groups).manifest["start"]["vertices"] == 7
    assert [modmerge.compare(groups, result)[key] for key in ("vertices", "moved")] == [7, 0]


def test_labels_without_ids():
    graph = nx.path_graph("cba")
    assert pins_of(modmerge.run(graph, pin=np.array([5, -1, 6]))) == {"c": "5", "a": "6"}
    assert modmerge.compare([0, 0, 1], ["x", "x", "y"])["nmi"] == 1
    assert [asked.kind for asked in questions_of(modmerge.compare, [0, 0, -1], [0, 0, 1])] == ["minus-one-group"]
    for refused in (
        lambda: modmerge.run(graph, pin=[0, 1]),
        lambda: modmerge.run(graph, pin=[["c", "b"], ["a"]]),
        lambda: modmerge.compare([0, 1], [0, 1, 1]),
        lambda: modmerge.compare([0, 1], {0: 0, 1: 1}),
    ):
        with pytest.raises(InputError):
            refused()


def test_a_stream_survives_a_question():
    table = pa.table({"vertex": [1, 4], "group": [0, -1]})
    assert pins_of(pinned(TRIANGLES, table.to_reader(), strict=False)) == {"1": "0", "4": "-1"}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_once():
    os.mkfifo("pipe")
    threading.Thread(target=write, args=("pipe", "vertex,group\n1,0\n4,-1\n"), daemon=True).start()
    assert pins_of(pinned(TRIANGLES, Path("pipe"), strict=False)) == {"1": "0", "4": "-1"}


def test_a_sweep_asks_before_it_writes():
    write("e.csv", TRIANGLES), write("p.csv", "vertex,group\n1,0\n4,-1\n")
    (asked,) = questions_of(modmerge.sweep, "e.csv", "out", [1, 2], pin="p.csv", strict=True)
    assert not list(Path().rglob("*.parquet"))
    table = modmerge.sweep("e.csv", "out", [1, 2], pin="p.csv", strict=True, **asked.answers[1].options)
    assert [pins_of(modmerge.load(Path("out", name))) for name in table["result"].to_pylist()] == [{"1": "0"}] * 2
