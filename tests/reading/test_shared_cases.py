"""The public cases of `readings/`, and the job file that `inspect` writes for any case that has a graph."""

import json
import os
from pathlib import Path

import pytest

import modmerge
from modmerge.cli import execute

SHARED = Path(os.environ.get("MODMERGE_TEST_DATA", Path(__file__).resolve().parents[3] / "shared"))


def cases(*folders):
    """Without the data, one case stands in, so that the fixture `shared` can say why it is skipped."""
    paths = [path for folder in folders if (path := SHARED / folder / "cases.json").exists()]
    found = [case | {"folder": path.parent} for path in paths for case in json.loads(path.read_text(encoding="utf-8"))]
    return found or [{"file": "none", "args": [], "graph": None}]


def named(case):
    return " ".join([case["file"], *case["args"]])


def size(folder):
    manifest = modmerge.load(folder).manifest
    return [manifest["vertices"], manifest["edges"], manifest["graph"]["total_weight"]]


@pytest.mark.parametrize("case", cases("readings"), ids=named)
def test_reading(shared, tmp_path, capfd, monkeypatch, case):
    monkeypatch.chdir(case["folder"])
    command = ["run", case["file"], "-o", str(tmp_path / "result"), *case["args"]]
    code, stderr = execute(command), capfd.readouterr().err
    if "graph" in case:  # where a doubt would do too, the graph is still held to
        assert code == 0, stderr
        assert size(tmp_path / "result") == case["graph"]
        assert case.get("has") in [None, *map(str, modmerge.load(tmp_path / "result").vertices["vertex"].to_pylist())]
    else:
        assert all(text.lower() in stderr.lower() for text in case["says"]), stderr
    if case.get("clean") or "graph" not in case:
        assert execute([*command, "--strict"]) == (0 if case.get("clean") else 2)


GRAPHS = [case for case in cases("readings", "misreads", "cases") if "graph" in case or "vertices" in case]


@pytest.mark.parametrize("case", GRAPHS, ids=named)
def test_the_job_file_of_inspect_runs_strictly(shared, tmp_path, capfd, monkeypatch, case):
    monkeypatch.chdir(case["folder"])
    job, args = str(tmp_path / "job.toml"), case["args"]
    if case["file"] == "spreadsheet-cp1252.csv":
        args = ["--encoding", "cp1252"]
    reading, method = ([], args) if args[:1] == ["--resolution"] else (args, [])
    assert execute(["inspect", case["file"], "--job", job, *reading]) == 0, capfd.readouterr().err
    assert execute(["run", case["file"], "-o", str(tmp_path / "plain"), *args]) == 0
    monkeypatch.chdir(tmp_path)
    assert execute(["run", "--config", job, "--strict", "-o", "result", *method]) == 0, capfd.readouterr().err
    assert size("result")[: len(wanted := case.get("graph") or [case["vertices"], case["edges"]])] == wanted
    plain, result = modmerge.load("plain"), modmerge.load("result")
    assert (result.edges, result.vertices) == (plain.edges, plain.vertices)
