"""Every question in the source is raised here. Each of its answers goes through a shell, and must settle it."""

import ast
import io
import json
import re
import shlex
import subprocess
import traceback
from itertools import takewhile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from test_reading_tables import zipped

import modmerge
from modmerge.cli import execute
from modmerge.reading.questions import Question, Unanswered
from modmerge.runtime.messages import together
from sealing import seal


def workbook(**sheets):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title.replace("_", "'s $"))
        for row in rows:
            sheet.append(row)
    book.save(sink)
    return sink.getvalue()


TRIANGLES = "from,to\n1,2\n2,3\n3,1\n4,5\n5,6\n6,4\n"
SIX = "1-2 1-3 2-3 4-5 4-6 5-6"
FAR = "from,to\n" + "".join(f"a{at},a{at + 1}\n" for at in range(9))
UPDATE = "run e -o old; update old"

LATE_GML = "graph [ " + 'node [ id 1 note "' + "x" * 4_000_000 + '" ] edge [ source 1 target 2 strength 5 ] ]'

# The content of `e` or some files, the command, and for each answer to the first question the edges that it gives.
# One answer alone means that the other is a fault in the input, which no option can mend.
CASES = {
    "mark among words": ("from,to\na,b\nb,NA\n", "", ["NA-b a-b", "a-b"]),
    "two marks": ("from,to\na,b\nb,NA\nb,null\n", "", ["NA-b a-b b-null", "a-b"]),
    "second mark": ("from,to\na,b\nb,NA\nb,null\n", "run e --missing null", ["NA-b a-b", "a-b"]),
    "missing number": ("from,to\n1,2\n2,-1\n", "", ["-1-2 1-2", "1-2"]),
    "wrong mark": ("from,to\n1,2\n2,\\N\n", r"run e --missing '\\N'", ["1-2 2-\\N", "1-2"]),
    "empty end": ("from,to\n1,2\n3,\n", "", ["1-2 3"]),
    "numbers": ("from,to\n1,2\n02,3\n", "", ["02-3 1-2", "1-2 2-3"]),
    "mark among values": ("id,tag\n1,a\n2,a\n3,NA\n4,NA\n", "run e --link id --by tag", ["1-2 3 4", "1-2 3-4"]),
    "rounded values": ("id,card\n1,4.1E+15\n2,4.1E+15\n", "run e --link id --by card", ["1-2"]),
    "packed values": ("id,tag\n1,[]\n2,[]\n", "run e --link id --by tag", ["1-2"]),
    "note first": ("note,from,to\n# of tries,2,3\nok,1,2\n", "", ["1-2 2-3", "1-2"]),
    "rounded past 2^53": ("from,to\na,9111111111111112.0\n", "", ["9111111111111112.0-a"]),
    "empty id": ("id,tag\n1,a\n2,a\n,a\n", "run e --link id --by tag", ["1-2"]),
    "rounded": ("from,to\n1.2E+17,3.4E+17\n", "", ["1.2E+17-3.4E+17"]),
    "rounded floats": ("from,to\n1,1.2345678901234568e+17\n", "", ["1-1.2345678901234568e+17"]),
    "quotes": ("from,to\no'k,c\nc,o\u2019k\n", "", ["c-o'k c-o\u2019k", "c-o'k"]),
    "list in a cell": ("from,to\n1,2;3\n2,1;3\n3,1\n", "", ["1-2;3 1-3 1;3-2", "1-2 1-3 2-3"]),
    "list behind a colon": (
        "a: b,c\nb: c,a\nc: a,b\n",
        "run e --no-header --delimiter ,",
        ["a-b: c a: b-c b-c: a", "a-b a-c b-c"],
    ),
    "list in JSON": ('{"from": "a", "to": "a;b"}\n{"from": "b", "to": "a"}\n', "", ["a-a;b a-b"]),
    "two kinds": ("user,item\n1,2\n2,2\n", "", ["1-2 2-2", "left:1-right:2 left:2-right:2"]),
    "time for an end": ("target,weight,date\na,2,2026-01-01\n", "", ["2026-01-01-a=2"]),
    "kinds": ("from_type,from_id,to_type,to_id\nuser,1,firm,1\n", "", ["1-1", "firm:1-user:1"]),
    "weight": ("from,to,amount\na,b,5\n", "", ["a-b", "a-b=5"]),
    "two weights": ("from,to,count,score\na,b,5,7\n", "", ["a-b", "a-b=5", "a-b=7"]),
    "weight or end": ("1 2 3\n2 3 1\n3 1 2\n1 3 3\n", "", ["1-2 1-3 2-3", "1-2=3 1-3=5 2-3", "1-2 1-3 2-3 3-3"]),
    "attribute": ("a b {'cost': 5}\n", "", ["a-b", "a-b=5"]),
    "late attribute": (LATE_GML, "", ["1-2", "1-2=5"]),
    "neighbours": ("source,target,target_2\na,b,c\nb,c,a\n", "", ["a-b b-c", "a-b a-c", "a-c b-c"]),
    "no shared id": ("100 1 2\n200 2 3\n300 3 1\n", "", ["1-100 2-200 3-300", "1-2 1-3 2-3"]),
    "counter": ("0 1 2\n1 2 3\n2 3 1\n3 1 4\n4 2 4\n", "", ["0-1 1-2 1-3 2-3 2-4", "1-2 1-3 1-4 2-3 2-4"]),
    "times": ("u,v,from,to\na,b,10:00,11:00\n", "", ["10:00-11:00", "a-b"]),
    "time first": ("when,p,q\n10:00,a,b\n", "run e --header", ["10:00-a", "a-b"]),
    "count line": ("3 2\n1 2\n2 3\n", "", ["1-2 2-3", "1-2 2-3"]),
    "line about the file": ("0 9 towns\n1 2\n2 3\n1 3\n", "", ["0-9 1-2 1-3 2-3", "1-2 1-3 2-3"]),
    "pandas' names": ("0,1\n2,3\n3,4\n", "", ["0-1 2-3 3-4", "2-3 3-4"]),
    "unknown names": ("x,y\na,b\n", "", ["a-b", "a-b x-y"]),
    "unknown names in a query": ("x,y\na,b\n", "run e --query 'FROM edges'", ["a-b", "a-b x-y"]),
    "names that recur": ("a,b,high\nb,c,1\nc,a,2\n", "run e --unweighted", ["a-c b-c", "a-b a-c b-c"]),
    "names that are ids": ("time,type\n" + "a,b\n" * 300 + "time,a\n", "", ["a-b a-time", "a-b a-time time-type"]),
    "row names": ("from to\nx 7 8\ny 8 9\n", "", ["7-x 8-y", "7-8 8-9"]),
    "long rows": ("from,to,kind\na,b,x\nb,c,y,z\n", "", ["a-b b-c"]),
    "transposed": ("1 1 2 3 4 5\n2 3 4 5 6 1\n", "run e --unweighted", ["1-1 2-3"]),
    "hash edges": ("from,to\n#a,b\nb,c\n", "", ["#a-b b-c", "b-c"]),
    "hash on top": ("#a,x\nb,c\nc,d\n", "", ["b-c c-d", "#a-x b-c c-d"]),
    "decimal comma": ("from;to;weight\na;b;1,250\n", "", ["a-b=1.25", "a-b=1250"]),
    "thousands point": ("from;to;weight\na;b;1.250\n", "", ["a-b=1.25", "a-b=1250"]),
    "encoding": (b"from,to\na,\xe8\n", "", ["a-è", "a-č", "a-и"]),
    "separator": ("a;b,c\na;b,c\n", "", ["a-b,c", "a;b-c"]),
    "quote": ("from,to\n'a',b\nb,c\nc,d\n", "", ["'a'-b b-c c-d", "a-b b-c c-d"]),
    "wrong quote": ('from,to\n"a",b\n', """run e --quote "'" """, ['"a"-b', "a-b"]),
    "escape": ('from,to\na\\"x,b\nb,c\nc,d\n', "", ['a"x-b b-c c-d', 'a\\"x-b b-c c-d']),
    "open quote": ('from,to\n"a,b\nc",d\n', "", ["a,b\nc-d", '"a-b c"-d']),
    "adjacency list": ("1 2 3\n2 3\n", "", ["1-2 2-3", "1-2 1-3 2-3"]),
    "metis": ("3 3\n2 3\n1 3\n1 2\n", "run e --no-header", ["1-2 1-3 2-3 3-3", "1-2 1-3 2-3"]),
    "matrix": ("u,x,y\na,2,0\nb,0,1\n", "", ["a-x=2 b-y", "2-a 0-b"]),
    "bare square": ("0 1 2\n1 0 0\n2 0 0\n", "", ["0-1 0-2=2", "0-1 0-2"]),
    "totals": (",x,y,All\na,1,0,2\nb,0,1,1\n", "", ["All-a=2 All-b a-x b-y", "a-x b-y"]),
    "total row": (",x,y\na,1,0\nb,0,1\nTotal,1,0\n", "", ["Total-x a-x b-y", "a-x b-y"]),
    "crosstab": ("user,1,2\n1,1,0\n2,1,0\n", "", ["1-1 1-2", "left:1-right:1 left:2-right:1 right:2"]),
    "oblong": ("user,1,2,3\n1,1,0,0\n2,1,0,0\n", "", ["left:1-right:1 left:2-right:1 right:2 right:3", "1-1 1-2 3"]),
    "sheets": (workbook(Al_a=[["from", "to"], [1, 2]], Bo_b=[["from", "to"], [3, 4]]), "", ["1-2", "3-4"]),
    "members": (zipped({"a.csv": "1,2\n", "b.csv": "3,4\n"}), "", ["1-2", "3-4"]),
    "networks": ("*Vertices 2\n*Edges\n1 2\n*Vertices 3\n*Edges\n1 3\n", "", ["1-2", "1-3 2"]),
    "section": ("*Vertices 2\n*Edges\n1 2\n*Colours\n1 1\n", "", ["1-2"]),
    "folder's column": ({"e/user=7/p": "1,2\n"}, "", ["1-2", "1-7"]),
    "vertex table": ({"e/a": "from,to\nx,y\n", "e/b": "id,town\nx,Ely\nz,Rye\n"}, "", ["x-y z", "Ely-x Rye-z x-y"]),
    "other table": ({"e/a": "from,to\nx,y\n", "e/b": "who,type\nx,Ely\nz,Rye\n"}, "", ["Ely-x Rye-z x-y", "x-y z"]),
    "copy": ({"e/a": "from,to,weight\nx,y,2\n", "e/b": "from\tto\tweight\nx\ty\t2.0\n"}, "", ["x-y=4"]),
    "first rows": ({"e/a": "x,y\na,b\n", "e/b": "v,w\nb,c\n"}, "", ["a-b b-c v-w x-y", "a-b b-c"]),
    "one header": ({"e/a": "from,to\na,b\n", "e/b": "v,w\nb,c\n"}, "", ["a-b b-c v-w", "a-b b-c"]),
    "read_csv": ({"e.csv": "a,b\n1,2\n"}, """run --query "FROM read_csv('e.csv')" """, ["1-2"]),
    "list's header": ({"e": "from,to\na,b\n", "v": "who\na\n"}, "run e --vertices v", ["a-b who", "a-b"]),
    "other list": ({"e": "from,to\na,b\n", "v": "id\nc\n"}, "run e --vertices v", ["a-b c"]),
    "masses": ({"e": "1,2\n", "v": "id,m\n1,2\n"}, "stage e --vertices v --vertex-weight m", ["1-2"]),
    "ids of pins": (
        {"e": TRIANGLES, "p": "x,y,group\n1,4,a\n2,5,a\n"},
        "run e --pin p",
        [f"{SIX} 1* 2*", f"{SIX} 4* 5*"],
    ),
    "absent pairs": ({"e": "1,2\n", "r": "1,3\n"}, f"{UPDATE} --remove r", ["1-2"]),
    "new ids": (
        {"e": "from,to\nb,c\n", "a": FAR},
        f"{UPDATE} --add a",
        ["b-c " + " ".join(f"a{at}-a{at + 1}" for at in range(9))],
    ),
    "removed weights": (
        {"e": "from,to,weight\n1,2,5\n2,3,1\n", "r": "from,to,less\n1,2,2\n"},
        f"{UPDATE} --remove r",
        ["2-3", "1-2=3 2-3"],
    ),
    "row without its weight": (
        {"e": "from,to,weight\n1,2,5\n1,2,3\n2,3,1\n", "r": "from,to\n1,2\n"},
        f"{UPDATE} --remove r",
        ["2-3"],
    ),
    "odd spelling": ({"e": "from,to\na,7\n", "a": "from,to\na,07\n"}, f"{UPDATE} --add a", ["07-a 7-a"]),
    "hidden spaces": (
        {"e": ":START_ID(A),:END_ID(B)\n1,7\n", "a": ":START_ID(A),:END_ID(B)\n2,7\n"},
        f"{UPDATE} --add a",
        ["1-7 2-7"],
    ),
    "list beside a query": (
        {"e": "from,to\na,b\n", "v": "id\nc\n"},
        "run e --query 'FROM edges' -o old; update old --vertices v",
        ["a-b c"],
    ),
    "new masses": (
        {"e": "1,2\n", "v": "id,m\n1,2\n2,2\n", "a": "2,3\n"},
        "run e --objective cpm --resolution 0.1 --vertices v --vertex-weight m -o old; update old --add a",
        ["1-2 2-3"],
    ),
}
# No first answer is ever taken for these.
ALWAYS_STOP = {"empty id", "encoding", "empty end"}
# The same for what is in memory.
OBJECTS = {
    "two types": (lambda: pd.DataFrame({"source": [1, 2], "target": ["2", "c"]}), ["1-2 #2 2-c", "1-2 2-c"]),
    "third item": (lambda: [(1, 2, 1_700_000_000)], ["1-2=1.7e+09", "1-2"]),
    "array": (lambda: np.array([[1, 2, 5], [2, 3, 6]]), ["1-2=5 2-3=6"]),
    "index": (
        lambda: pd.DataFrame({"x": [1, 2], "y": [2, 3]}, index=["e", "f"]),
        ["1-2 2-3", "e-x e-y=2 f-x=2 f-y=3"],
    ),
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def graph_in(folder):
    """Edges as a-b=weight, any vertex without one, and any that is pinned with a star."""
    vertices, edges = (pd.read_parquet(Path(folder, f"{name}.parquet")) for name in ("vertices", "edges"))
    ids = [str(vertex) for vertex in vertices["vertex"]]
    found = [f"{ids[a]}-{ids[b]}" + f"={weight:g}" * (weight != 1) for a, b, weight in edges.itertuples(index=False)]
    found += [ids[at] for at in vertices.index[vertices["degree"] == 0]] if "degree" in vertices else []
    if Path(folder, "membership.parquet").exists() and "pin" in (
        members := pd.read_parquet(f"{folder}/membership.parquet")
    ):
        found += [f"{vertex}*" for vertex in members["vertex"][members["pin"].notna()]]
    return sorted(" ".join(found).split(" "))


def prepared(files, command):
    for name, content in (files if isinstance(files, dict) else {"e": files}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    *before, last = map(shlex.split, (command or "run e").split("; "))
    assert [execute(words) for words in before] == [0] * len(before)
    # Only the graph is looked at, and the greedy is the quicker. Pins need Leiden.
    return [*last, "--no-refine"] if last[0] == "run" and "--pin" not in last else last


def first_question(text):
    """Its first line, and the options of each answer."""
    lines = [line for line in text.removeprefix("modmerge: error: ").splitlines() if " questions" not in line[:22]]
    lines = [line for line in lines if not line.startswith(("modmerge:", "the input raises"))]
    own = [lines[0], *takewhile(lambda line: line.startswith("  "), lines[1:])]
    return own[0], [line.rpartition(", give ")[2] for line in own if line.startswith("  If ")]


def pasted(flags):
    words = subprocess.run(["sh", "-c", rf"printf '%s\0' {flags}"], capture_output=True, text=True, check=True).stdout
    return words.split("\0")[:-1]


@pytest.mark.parametrize("case", CASES)
def test_each_pasted_answer_settles_its_question(case, capfd, monkeypatch):
    files, command, graphs = CASES[case]
    words = prepared(files, command)
    capfd.readouterr()
    stops, real = [], Unanswered.__init__
    monkeypatch.setattr(Unanswered, "__init__", lambda self, *parts: stops.append(self) or real(self, *parts))
    assert (execute([*words, "-o", "unasked", "--quiet"]), Path("unasked").exists()) == (2, False)
    question = stops[-1].questions[0]
    text, answers = first_question(capfd.readouterr().err)
    assert len(answers) == len(graphs), answers
    for at, (flags, graph) in enumerate(zip(answers, graphs, strict=True)):
        # A further question takes its first answer, and is listed under `doubts`.
        assert execute([*words, "-o", f"way{at}", "--no-strict", *pasted(flags)]) == 0, capfd.readouterr().err
        assert graph_in(f"way{at}") == sorted(graph.split(" ")), flags
        assert not any(text in doubt for doubt in json.loads(Path(f"way{at}/manifest.json").read_text())["doubts"])
        keywords = eval(f"dict({together(question.answers[at].options)})")
        given = [word for word in pasted(flags) if not word.startswith("--")]
        assert [str(value) for value in keywords.values() if not isinstance(value, bool)] == given
    capfd.readouterr()
    assert execute([*words, "-o", "assumed", "--no-strict"]) == (2 if case in ALWAYS_STOP else 0)
    if case not in ALWAYS_STOP:
        assert graph_in("assumed") == graph_in("way0") and answers[0] in capfd.readouterr().err


@pytest.mark.parametrize(("make", "graphs"), OBJECTS.values(), ids=OBJECTS)
def test_answers_in_python(make, graphs):
    """They are pasted as the error spells them."""
    with pytest.raises(modmerge.InputError) as caught:
        modmerge.run(make())
    for at, (keywords, graph) in enumerate(zip(first_question(str(caught.value))[1], graphs, strict=True)):
        modmerge.run(make(), f"way{at}", refine=False, **eval(f"dict({keywords})"))
        assert graph_in(f"way{at}") == sorted(graph.split(" ")), keywords


def test_a_stop_lists_every_question_of_the_sample_before_the_long_work(monkeypatch):
    Path("e").write_text("user,item,amount\n" + "a,NA,5\nb,a,7\n" * 200_000)
    monkeypatch.setattr("modmerge.staging.stage.stage_locally", None)
    with pytest.raises(Unanswered) as caught:
        modmerge.run("e")
    assert [question.kind for question in caught.value.questions] == ["weight", "missing-mark", "two-kinds"]
    assert all(question.rows for question in caught.value.questions)


def test_a_question_far_down_a_pipe_takes_its_first_answer(monkeypatch):
    text = "from,to\n" + "a,b\n" * 500_000 + "#c,b\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert modmerge.run("-", strict=False).vertices["vertex"].to_pylist() == ["#c", "a", "b"]


def test_a_list_that_a_released_result_does_not_hold():
    with pytest.raises(Unanswered):
        lose_an_edge()
    assert lose_an_edge(assume="partial-list").manifest["vertices"] == 3


def lose_an_edge(**options):
    """Results of 7e2295e have no table of the vertices that were listed."""
    Path("v").write_text("id\n1\n")
    manifest = modmerge.run([(1, 2), (2, 3)], "listed", vertices="v", force=True).manifest
    Path("listed/declared.parquet").unlink()
    seal(Path("listed"), {key: value for key, value in manifest.items() if key not in ("files", "checksums")})
    return modmerge.load("listed").update(remove=[(2, 3)], **options)


def test_no_question_of_the_source_is_left_out(tmp_path, monkeypatch):
    """Those about label files are in `test_label_files.py`."""
    wanted, met, real = set(), set(), Question.__init__
    for folder in ("reading", "staging"):
        for path in (Path(modmerge.__file__).parent / folder).rglob("*.py"):
            calls = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call))
            asking = (call for call in calls if re.fullmatch(r"(self\._)?ask|[Qq]uestion", ast.unparse(call.func)))
            wanted |= {(str(path), call.lineno) for call in asking if "spark" not in path.parts}

    def watched(*arguments, **keywords):
        met.update((frame.filename, frame.lineno) for frame in traceback.extract_stack(limit=4))
        real(*arguments, **keywords)

    monkeypatch.setattr(Question, "__init__", watched)
    for at, (files, command, _) in enumerate(CASES.values()):
        (folder := tmp_path / str(at)).mkdir()
        monkeypatch.chdir(folder)
        execute([*prepared(files, command), "-o", "out"])
    for make, _ in OBJECTS.values():
        modmerge.run(make(), strict=False, refine=False)
    modmerge.stage(
        pd.DataFrame({"id": range(1001), "tag": 0}), "common", link="id", by="tag", strict=False, allow_empty=True
    )
    lose_an_edge(strict=False)
    assert len(wanted) > 30 and sorted(wanted - met) == []
