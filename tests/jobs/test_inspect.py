import gzip
import io
import json
import tomllib
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.reading.opening.content import Content
from modmerge.runtime.messages import Option


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_shows_the_columns_the_edges_and_each_question(capfd):
    Path("e.tsv").write_text("at\tsrc\tdst\tweight\n5\ta7\tNA\t2,5\n6\t1\t2\t1\n")
    assert execute(["inspect", "e.tsv"]) == 0
    shown = capfd.readouterr().out
    for text in ("all of the input, 2 rows", "at (not used), src (source)", "weight 2.5", "--missing 'NA'"):
        assert text in shown
    assert execute(["inspect", "e.tsv", "--json"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert found["edges"] == [
        {"source": "a7", "target": "NA", "weight": 2.5},
        {"source": "1", "target": "2", "weight": 1},
    ]
    assert [(doubt["as_read"], doubt["otherwise"]) for doubt in found["doubts"]] == [
        ({"missing": ""}, [{"missing": "NA"}])
    ]
    assert modmerge.inspect("e.tsv")["options"] == found["options"]
    assert (execute(["inspect", "e.tsv", "--strict"]), sorted(Path().iterdir())) == (2, [Path("e.tsv")])


def test_notices_and_questions_are_spelled_for_the_caller_and_hold_no_password(capfd):
    Path("e.csv").write_text("from,to,ftp://ann:hunter2@host/x\na,NA,x\nb,NA,y\n")
    Path("f.csv").write_text("from,to\nftp://ann:hunter2@host/x,NA\n")
    assert "--" not in "".join(modmerge.inspect("e.csv")["notices"])
    for name in ("e.csv", "f.csv"):
        assert execute(["inspect", name, "--json", "--job", f"{name}.toml"]) == 0
        for found, spelling in (
            (json.loads(capfd.readouterr().out), "--missing 'NA'"),
            (modmerge.inspect(name), "missing='NA'"),
        ):
            said = "".join([*found["notices"], *(doubt["message"] for doubt in found["doubts"])])
            assert spelling in said and "ftp://***@host" in said and "hunter2" not in json.dumps(found)
        assert "hunter2" not in Path(f"{name}.toml").read_text()


PAIRS = [(at + 1, at + 2) for at in range(400_000)]
LARGE = {
    "csv": lambda: "from,to,note\n" + "".join(f'{a},{b},"x\ny"\n' for a, b in PAIRS),
    "jsonl": lambda: "".join(f'{{"from": {a}, "to": {b}}}\n' for a, b in PAIRS),
    "mtx": lambda: (
        "%%MatrixMarket matrix coordinate real general\n400001 400001 400000\n"
        + "".join(f"{a} {b} 1\n" for a, b in PAIRS)
    ),
    "pajek": lambda: "*Vertices 400001\n*Edges\n" + "".join(f"{a} {b}\n" for a, b in PAIRS),
    "metis": lambda: "400001 400000\n2\n" + "".join(f"{a} {b + 1}\n" for a, b in PAIRS[:-1]) + "400000\n",
    "gml": lambda: "graph [\n" + "".join(f"edge [ source {a} target {b} ]\n" for a, b in PAIRS) + "]",
    "graphml": lambda: (
        "<graphml><graph>" + "".join(f'<edge source="{a}" target="{b}"/>' for a, b in PAIRS) + "</graph></graphml>"
    ),
}


@pytest.mark.parametrize("kind", LARGE)
def test_it_reads_only_a_sample_and_says_so(kind, monkeypatch, capfd):
    Path("e").write_bytes(gzip.compress(data := LARGE[kind]().encode(), 1))
    reached, real = [0], Content._read
    monkeypatch.setattr(Content, "_read", lambda self, size: reached.append(self._unpacked + size) or real(self, size))
    found = modmerge.inspect("e")
    assert (found["whole"], found["doubts"], found["edges"][0]["target"]) == (False, [], 2)
    assert 0 < found["rows"] < len(PAIRS) and max(reached) < min(len(data), 4 << 20)
    assert execute(["inspect", "e"]) == 0 and "only the first" in capfd.readouterr().out


def test_a_job_file_spells_out_the_reading_and_holds_when_the_data_changes():
    Path("jobs").mkdir()
    Path("it's.csv").write_text("kind;caller;callee\nx;a;b\nx;b;NA\n")
    assert execute(["inspect", "it's.csv", "--job", "jobs/j.toml", "--duplicates", "sum"]) == 0
    assert tomllib.loads(Path("jobs/j.toml").read_text()) == {
        "edges": ["../it's.csv"],
        **{"duplicates": "sum", "format": "text", "encoding": "utf-8", "header": True},
        **{"delimiter": ";", "quote": '"', "escape": "", "source": "caller", "target": "callee"},
        **{"unweighted": True, "strict": True},
    }
    assert execute(["run", "--config", "jobs/j.toml", "-o", "open"]) == 2  # whether NA is a vertex stays open
    Path("it's.csv").write_text("callee;x,y;caller\nb;1,2;a\n")
    assert modmerge.run(config="jobs/j.toml").sets() == [{"a", "b"}]


def test_a_job_file_replaces_nothing_unasked(capfd):
    Path("e.csv").write_text("1,2\n")
    Path("j.toml").write_text("# mine\n")
    for flags in (["--job", "j.toml"], ["--job", "e.csv", "--overwrite"]):
        assert execute(["inspect", "e.csv", *flags]) == 2
    assert (Path("j.toml").read_text(), Path("e.csv").read_text()) == ("# mine\n", "1,2\n")
    assert execute(["inspect", "e.csv", "--job", "j.toml", "--overwrite"]) == 0
    assert "overwrite" not in tomllib.loads(Path("j.toml").read_text())


def test_pipes_frames_graphs_and_queries(monkeypatch):
    Path("e.csv").write_text("u,v\n1,2\n")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1 2\n")))
    for edges in ("-", pd.DataFrame({"u": [1], "v": [2]}), nx.Graph([(1, 2)])):
        assert modmerge.inspect(edges)["edges"] == [{"source": 1, "target": 2, "weight": None}]
    assert modmerge.inspect("e.csv", query="SELECT v, u FROM edges")["edges"][0]["source"] == 2
    with pytest.raises(modmerge.InputError) as caught:
        modmerge.inspect([(1, 2)], job="j.toml")
    assert caught.value.options == [Option("job")]
    modmerge.stage("e.csv", "graph")
    with pytest.raises(modmerge.InputError, match="read already"):
        modmerge.inspect("graph")
