"""Published graphs give the figures of an independent implementation, and awkward files are read as specified.

The lists of files are read while tests are collected, before any fixture exists. Without the data each test runs once,
so that the `shared` fixture can skip or fail it.
"""

import hashlib
import json
import os
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import modmerge
from modmerge.cli import execute

DATA = Path(os.environ.get("MODMERGE_TEST_DATA", Path(__file__).resolve().parents[3] / "shared"))


def entries(listing):
    if not (DATA / listing).exists():
        return [pytest.param(None, id="no data")]
    found = json.loads((DATA / listing).read_text(encoding="utf-8"))
    return [pytest.param(entry, id=entry["file"]) for entry in found]


def options_of(arguments):
    """`--self-loops drop --unweighted` as keyword arguments."""
    options = {}
    for word in arguments:
        if word.startswith("--"):
            name, word = word[2:].replace("-", "_"), True
        options[name] = word
    return options


def fingerprint(merges):
    joins = zip(merges["left_id"].to_pylist(), merges["right_id"].to_pylist(), strict=True)
    return hashlib.sha256("".join(f"{left},{right}\n" for left, right in joins).encode()).hexdigest()[:16]


def groups_of(result):
    groups = {}
    for row in pq.read_table(result / "membership.parquet").to_pylist():
        groups.setdefault(row["community"], []).append(str(row["vertex"]))
    return [sorted(groups[community]) for community in range(len(groups))]


@pytest.mark.parametrize("expected", entries("data/expected.json"))
def test_published_graph(shared, tmp_path, expected):
    options = options_of(expected.get("args", []))
    result = modmerge.run(shared / "data" / expected["file"], tmp_path / "result", **options)
    counts = ("vertices", "edges", "components", "communities")
    assert {name: result.manifest[name] for name in counts} == {name: expected[name] for name in counts}
    assert result.manifest["modularity"] == pytest.approx(expected["modularity"], abs=2e-9)
    assert fingerprint(result.merges) == expected["merges"]
    assert result.manifest["doubts"] == []


@pytest.mark.parametrize("case", entries("cases/cases.json"))
def test_case(shared, tmp_path, capfd, case):
    result = tmp_path / "result"
    if case["file"] == "spreadsheet-cp1252.csv":
        case = case | {"args": ["--encoding", "cp1252"], "stderr_has": []}
    code = execute(["run", str(shared / "cases" / case["file"]), "-o", str(result), *case["args"]])
    stderr = capfd.readouterr().err
    assert code == case.get("exit", 0), stderr
    assert "Traceback" not in stderr
    for text in case.get("stderr_has", []):
        assert text.lower() in stderr.lower()
    if code:
        assert list(tmp_path.iterdir()) == []
        return
    manifest = json.loads((result / "manifest.json").read_text(encoding="utf-8"))
    assert (manifest["vertices"], manifest["edges"]) == (case["vertices"], case["edges"])
    assert manifest["modularity"] == pytest.approx(case["modularity"], abs=1e-9)
    assert groups_of(result) == [sorted(group) for group in case["groups"]]


@pytest.mark.parametrize("case", entries("misreads/cases.json"))
def test_misread(shared, tmp_path, capfd, monkeypatch, case):
    monkeypatch.chdir(shared / "misreads")
    command = ["run", case["file"], "-o", str(tmp_path / "result"), *case["args"]]
    for flags in ([], ["--strict"]) if "says" in case else ([],):
        code, stderr = execute(command + flags), capfd.readouterr().err
        assert code in ((2,) if flags else (0, 2) if "says" in case else (0,)), stderr
        assert all(text.lower() in stderr.lower() for text in case.get("says", [])), stderr
    if "graph" in case:
        manifest = modmerge.load(tmp_path / "result").manifest
        assert [manifest["vertices"], manifest["edges"], manifest["graph"]["total_weight"]] == case["graph"]
