"""Every doubt in the source is raised here. Each piece of its advice goes through a shell, and must settle it."""

import ast
import inspect
import io
import json
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.reading.base import Doubt
from modmerge.runtime.options.calls import with_keywords
from modmerge.storage.manifest import seal


def workbook(**sheets):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title.replace("_", "'s $"))
        for row in rows:
            sheet.append(row)
    book.save(sink)
    return sink.getvalue()


def array(rows):
    np.save(sink := io.BytesIO(), np.array(rows))
    return sink.getvalue()


LINKS = {"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}
TRIANGLES = "from,to\n1,2\n2,3\n3,1\n4,5\n5,6\n6,4\n"
SIX = "1-2 1-3 2-3 4-5 4-6 5-6"
FAR = "from,to\n" + "".join(f"a{at},a{at + 1}\n" for at in range(9))
UPDATE = "run e -o old; update old"

# The content of `e` or some files, the command, and the edges: first as they are read, then for each other advice.
# One reading alone means that the other is a fault in the input, which no option can mend.
CASES = {
    "missing": ("from,to\n1,2\n2,\\N\n", "", ["1-2 2-\\N", "1-2"]),
    "missing number": ("from,to\n1,2\n2,-1\n", "", ["-1-2 1-2", "1-2"]),
    "wrong mark": ("from,to\n1,2\n2,\\N\n", r"run e --missing '\\N'", ["1-2 2-\\N", "1-2"]),
    "numbers": ("from,to\n1,2\n02,3\n", "", ["02-3 1-2", "1-2 2-3"]),
    "rounded": ("from,to\n1.2E+17,3.4E+17\n", "", ["1.2E+17-3.4E+17"]),
    "spaces": ("from,to\na b,c\nc,a\u00a0b\n", "", ["a b-c a\u00a0b-c", "a b-c"]),
    "accents": ("from,to\n\u00e9,c\nc,e\u0301\n", "", ["c-e\u0301 c-\u00e9", "c-\u00e9"]),
    "list in a cell": ("from,to\n1,2;3\n2,1;3\n3,1\n", "", ["1-2;3 1-3 1;3-2", "1-2 1-3 2-3"]),
    "list behind a colon": (
        "a: b,c\nb: c,a\nc: a,b\n",
        "run e --no-header --delimiter ,",
        ["a-b: c a: b-c b-c: a", "a-b a-c b-c"],
    ),
    "list in JSON": ('{"from": "a", "to": "a;b"}\n{"from": "b", "to": "a"}\n', "", ["a-a;b a-b"]),
    "two kinds": ("user,item\n1,2\n2,2\n", "", ["1-2 2-2", "left:1-right:2 left:2-right:2"]),
    "no shared id": ("100 1 2\n200 2 3\n300 3 1\n", "", ["1-100 2-200 3-300", "1-2 1-3 2-3"]),
    "triples": ("a is b\nb is c\nc is a\na is d\n", "", ["a-b a-c a-d b-c", "a-is b-is c-is"]),
    "counter": ("0 1 2\n1 2 3\n2 3 1\n3 1 4\n4 2 4\n", "", ["0-1 1-2 1-3 2-3 2-4", "1-2 1-3 1-4 2-3 2-4"]),
    "times": ("u,v,from,to\na,b,10:00,11:00\n", "", ["10:00-11:00", "a-b"]),
    "time first": ("when,p,q\n10:00,a,b\n", "run e --header", ["10:00-a", "a-b"]),
    "single letters": ("t,w,s\nb,1,a\nc,1,b\na,1,c\n", "", ["1-a 1-b 1-c", "a-b a-c b-c"]),
    "count line": ("9 2\n7 8\n8 9\n", "", ["2-9 7-8 8-9", "7-8 8-9"]),
    "pandas' names": ("0,1\na,b\nb,c\n", "", ["0-1 a-b b-c", "a-b b-c"]),
    "unknown names": ("x,y\na,b\n", "", ["a-b", "a-b x-y"]),
    "unknown names in a query": ("x,y\na,b\n", "run e --query 'FROM edges'", ["a-b", "a-b x-y"]),
    "names that recur": ("a,b,high\nb,c,1\nc,a,2\n", "", ["a-c b-c", "a-b a-c b-c"]),
    "row names": ("from to\n1 7 8\n2 8 9\n", "", ["7-8 8-9", "1-7 2-8"]),
    "repeated header": ("from,to\na,b\nfrom,to\n", "", ["a-b from-to", "a-b"]),
    "long rows": ("a,b,x\nb,c,y,z\nc,a,x\na,d,x\n", "", ["a-b a-c a-d b-c"]),
    "transposed": ("1 1 2 3 4 5\n2 3 4 5 6 1\n", "", ["1-1 2-3"]),
    "transposed array": (array([[1, 2, 3, 4], [2, 3, 4, 5]]), "", ["1-2 2-3 3-4 4-5"]),
    "hash edges": ("from,to\n#a,b\nb,c\n", "", ["#a-b b-c", "b-c"]),
    "hash comments": ("1 2\n#5 7\n", "", ["1-2", "#5-7 1-2"]),
    "hash on top": ("#5 7\n1 2\n", "", ["1-2", "#5-7 1-2"]),
    "decimal comma": ("from;to;weight\na;b;1,250\n", "", ["a-b=1.25", "a-b=1250"]),
    "separator": ("a;b,c\na;b,c\n", "", ["a-b,c", "a;b-c"]),
    "quote": ("from,to\n'a',b\nb,c\nc,d\n", "", ["'a'-b b-c c-d", "a-b b-c c-d"]),
    "wrong quote": ('from,to\n"a",b\n', """run e --quote "'" """, ['"a"-b', "a-b"]),
    "escape": ('from,to\na\\"x,b\nb,c\nc,d\n', "", ['a"x-b b-c c-d', 'a\\"x-b b-c c-d']),
    "open quote": ('from,to\n"a,b\nc",d\n', "", ["a,b\nc-d", '"a-b c"-d']),
    "adjacency list": ("1 2 3\n2 3\n", "", ["1-2 2-3", "1-2 1-3 2-3"]),
    "metis": ("3 3\n2 3\n1 3\n1 2\n", "run e --no-header", ["1-2 1-3 2-3 3-3", "1-2 1-3 2-3"]),
    "matrix": ("u,x,y\na,2,0\nb,0,1\n", "", ["a-x=2 b-y", "2-a 0-b"]),
    "totals": (",x,y,All\na,1,0,1\nb,0,1,1\nAll,1,1,2\n", "", ["All-All=2 All-a All-b All-x All-y a-x b-y", "a-x b-y"]),
    "crosstab": ("user,1,2\n1,1,0\n2,1,0\n", "", ["1-1 1-2", "left:1-right:1 left:2-right:1 right:2"]),
    "oblong": (
        "user,1,2,3\n1,1,0,0\n2,1,0,0\n",
        "",
        [
            ("column:1-row:1 column:1-row:2 column:2 column:3", "left:1-right:1 left:2-right:1 right:2 right:3"),
            "1-1 1-2 3",
        ],
    ),
    "sheets": (workbook(Al_a=[["from", "to"], [1, 2]], Bo_b=[["from", "to"], [3, 4]]), "", ["1-2", "3-4"]),
    "networks": ("*Vertices 2\n*Edges\n1 2\n*Vertices 3\n*Edges\n1 3\n", "", ["1-2", "1-3 2"]),
    "section": ("*Vertices 2\n*Edges\n1 2\n*Colours\n1 1\n", "", ["1-2"]),
    "places": (json.dumps(LINKS), "", ["1-2 2-3", "0-1 1-2 3"]),
    "folder's column": ({"e/day=7/p": "1,2\n"}, "", ["1-2", "1-7"]),
    "vertex table": ({"e/a": "from,to\nx,y\n", "e/b": "id,town\nx,Ely\nz,Rye\n"}, "", ["x-y z", "Ely-x Rye-z x-y"]),
    "shared header": ({"e/a": "x,y\na,b\n", "e/b": "x,y\nb,c\n"}, "", ["a-b b-c", "a-b b-c x-y"]),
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
    "groups of pins": (
        {"e": TRIANGLES, "p": "id,group,class\n1,a,\n4,,b\n"},
        "run e --pin p",
        [f"{SIX} 1*", f"{SIX} 4*"],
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
    "new masses": (
        {"e": "1,2\n", "v": "id,m\n1,2\n2,2\n", "a": "2,3\n"},
        "run e --objective cpm --resolution 0.1 --vertices v --vertex-weight m -o old; update old --add a",
        ["1-2 2-3"],
    ),
}
# The same for what is in memory.
OBJECTS = {
    "two types": (lambda: pd.DataFrame({"source": [1, 2], "target": ["2", "3"]}), ["1-2 #2 2-3", "1-2 2-3"]),
    "third item": (lambda: [(1, 2, 5)], ["1-2=5", "1-2"]),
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
    return last


def advice_in(text):
    (doubt,) = [line for line in text.splitlines() if "; if that is right, give " in line]
    taken, others = doubt.partition("; if that is right, give ")[2].split("; if not, ")
    return [taken, *(others.removeprefix("give ").split(" or give ") if re.match(r"give (--|\w+=)", others) else ())]


def pasted(flags):
    words = subprocess.run(["sh", "-c", rf"printf '%s\0' {flags}"], capture_output=True, text=True, check=True).stdout
    return words.split("\0")[:-1]


@pytest.mark.parametrize(("files", "command", "graphs"), CASES.values(), ids=CASES)
def test_pasted_advice_settles_a_doubt_either_way(files, command, graphs, capfd):
    words = prepared(files, command)
    as_read, confirmed = graphs[0] if isinstance(graphs[0], tuple) else graphs[:1] * 2
    capfd.readouterr()
    assert execute([*words, "-o", "strict", "--strict"]) == 2
    pieces = advice_in(capfd.readouterr().err)
    assert execute([*words, "-o", "plain"]) == 0
    assert advice_in(capfd.readouterr().err) == pieces
    assert graph_in("plain") == sorted(as_read.split(" "))
    for at, (flags, graph) in enumerate(zip(pieces, [confirmed, *graphs[1:]], strict=True)):
        assert execute([*words, "-o", f"way{at}", "--strict", *pasted(flags)]) == 0, capfd.readouterr().err
        assert graph_in(f"way{at}") == sorted(graph.split(" ")), flags
        keywords = eval(f"dict({with_keywords(flags)})")
        assert [str(value) for value in keywords.values() if not isinstance(value, bool)] == pasted(flags)[1::2]


@pytest.mark.parametrize(("make", "graphs"), OBJECTS.values(), ids=OBJECTS)
def test_advice_in_python(make, graphs):
    with pytest.raises(modmerge.InputError) as caught:
        modmerge.run(make(), strict=True)
    pieces = advice_in(str(caught.value).splitlines()[0])
    for at, (keywords, graph) in enumerate(zip(pieces, graphs, strict=True)):
        modmerge.run(make(), f"way{at}", strict=True, **eval(f"dict({keywords})"))
        assert graph_in(f"way{at}") == sorted(graph.split(" ")), keywords


def test_a_list_that_a_released_result_does_not_hold():
    lose_an_edge(strict=False)
    assert lose_an_edge(strict=True, assume="partial-list").manifest["vertices"] == 3


def lose_an_edge(**options):
    """Results of 7e2295e have no table of the vertices that were listed."""
    Path("v").write_text("id\n1\n")
    manifest = modmerge.run([(1, 2), (2, 3)], "listed", vertices="v", force=True).manifest
    Path("listed/declared.parquet").unlink()
    seal(Path("listed"), {key: value for key, value in manifest.items() if key not in ("files", "checksums")})
    return modmerge.load("listed").update(remove=[(2, 3)], **options)


def test_no_doubt_of_the_source_is_left_out(tmp_path, monkeypatch):
    wanted, met, real = set(), set(), Doubt.__new__
    for path in Path(modmerge.__file__).parent.rglob("*.py"):
        functions = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.FunctionDef))
        calls = (node for function in functions for node in ast.walk(function) if isinstance(node, ast.Call))
        wanted |= {(str(path), call.lineno) for call in calls if re.search(r"^Doubt$|\.doubt$", ast.unparse(call.func))}

    def watched(*arguments, **ways):
        caller = inspect.currentframe().f_back
        met.update((frame.f_code.co_filename, frame.f_lineno) for frame in (caller, caller.f_back))
        return real(*arguments, **ways)

    monkeypatch.setattr(Doubt, "__new__", watched)
    for at, (files, command, _) in enumerate(CASES.values()):
        (folder := tmp_path / str(at)).mkdir()
        monkeypatch.chdir(folder)
        execute([*prepared(files, command), "-o", "out"])
    for make, _ in OBJECTS.values():
        modmerge.run(make())
    lose_an_edge()
    assert len(wanted) > 50 and sorted(wanted - met) == []
