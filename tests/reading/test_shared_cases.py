"""The public lists of small inputs. Each must give its graph or its stop, and so must the job file of `inspect`."""

import json
import os
from pathlib import Path

import pytest

import modmerge
from modmerge.cli import execute

SHARED = Path(os.environ.get("MODMERGE_TEST_DATA", Path(__file__).resolve().parents[3] / "shared"))


def cases():
    """An entry of `defaults` replaces an older one with the same file and arguments."""
    found = {}
    for folder in ("cases", "misreads", "readings", "defaults"):
        path = SHARED / folder / "cases.json"
        for case in json.loads(path.read_text(encoding="utf-8")) if path.exists() else ():
            found[(path.parent / case["file"]).resolve(), *case["args"]] = case | {"folder": path.parent}
    # Without the data, one case stands in, so that the fixture `shared` can say why it is skipped.
    return list(found.values()) or [{"file": "none", "args": [], "graph": None}]


def named(case):
    return " ".join([case["file"], *case["args"]])


def wanted_size(case):
    return case.get("graph") or ([case["vertices"], case["edges"]] if "vertices" in case else None)


def size(folder):
    manifest = modmerge.load(folder).manifest
    return [manifest["vertices"], manifest["edges"], manifest["graph"]["total_weight"]]


@pytest.mark.parametrize("case", cases(), ids=named)
def test_case(shared, tmp_path, capfd, monkeypatch, case):
    monkeypatch.chdir(case["folder"])
    method = ["--no-refine"] if "groups" in case else []  # which are the greedy's
    code = execute(["run", case["file"], "-o", str(output := tmp_path / "result"), *method, *case["args"]])
    stderr = capfd.readouterr().err
    stop_words = case.get("stops") or case.get("says") or (case["stderr_has"] if "exit" in case else None)
    if code:
        assert (code, output.exists()) == (2, False), stderr
        assert stop_words and all(text.lower() in stderr.lower() for text in stop_words), stderr
        return
    assert (wanted := wanted_size(case)), stderr
    assert size(output)[: len(wanted)] == pytest.approx(wanted)
    result = modmerge.load(output)
    assert case.get("has") in [None, *map(str, result.vertices["vertex"].to_pylist())]
    assert all(text in stderr for text in case.get("stderr_has", ()))
    if "groups" in case:
        assert sorted(sorted(map(str, group)) for group in result.sets()) == sorted(map(sorted, case["groups"]))
        assert result.modularity == pytest.approx(case["modularity"], abs=1e-9)


@pytest.mark.parametrize("case", [case for case in cases() if "--pin" not in case["args"]], ids=named)
def test_the_job_file_of_inspect_fares_as_the_command_does(shared, tmp_path, capfd, monkeypatch, case):
    monkeypatch.chdir(case["folder"])
    job, args = str(tmp_path / "job.toml"), case["args"]
    reading, method = ([], args) if args[:1] == ["--resolution"] else (args, [])
    method = [*method, "--no-refine"]  # only the graphs are compared
    code = execute(["run", case["file"], "-o", str(tmp_path / "plain"), *reading, *method])
    if execute(["inspect", case["file"], "--job", job, *reading]):
        assert code == 2, capfd.readouterr().err
        return
    monkeypatch.chdir(tmp_path)
    assert execute(["run", "--config", job, "-o", "result", *method]) == code, capfd.readouterr().err
    if code == 0:
        plain, result = modmerge.load("plain"), modmerge.load("result")
        assert (result.edges, result.vertices) == (plain.edges, plain.vertices)
