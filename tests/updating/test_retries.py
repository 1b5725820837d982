"""A change is applied once, whatever happens to the command."""

import json
import shutil

import pytest
from nightly import planted, quick, write

import modmerge
from graphs import tables_of
from mishaps import KILLED, STAGED, command
from modmerge.cli import execute
from modmerge.runtime.messages import Option

ROWS = [(*pair, 1.5) for pair in planted()]
UPDATE = ["update", "out", "--add", "add.csv", "--remove", "remove.csv", "-o", "out"]


@pytest.fixture(autouse=True)
def first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "add.csv", [(*ROWS[9][:2], 0.25), (3, 500, 1)])
    write(tmp_path / "remove.csv", [(*ROWS[0][:2], 0.5)])
    return quick(write(tmp_path / "all.csv", ROWS), "out")


def said(capsys, *arguments, code=0):
    assert execute(list(arguments)) == code
    return "".join(capsys.readouterr())


def test_the_same_command_in_place_is_up_to_date(first, capsys, tmp_path):
    assert "edges: 1 added, 0 removed, 2 reweighted; vertices: 1 added" in said(capsys, *UPDATE)
    manifest = modmerge.load("out").manifest
    assert manifest["update"]["parent"] == manifest["previous"]["run_id"] == first.manifest["run_id"]
    write(tmp_path / "add.csv", [(500, 3, 1), (*ROWS[9][:2], 0.25)])
    assert "out is up to date" in said(capsys, *UPDATE)
    assert first.update("add.csv", "remove.csv", "out").manifest == manifest
    assert "out is up to date" in said(capsys, *UPDATE, "--force")
    assert "already holds this change" in said(capsys, *UPDATE, "--resolution", "2", code=2)
    assert modmerge.load("out").manifest == manifest and not (tmp_path / "out.modmerge-work").exists()


def test_a_tag_applies_it_again_and_once(capsys):
    for flags in ([], ["--tag", "again"], ["--tag", "again"]):
        said(capsys, *UPDATE, *flags)
    assert modmerge.load("out").edges["weight"].to_pylist().count(2) == 2


def test_an_earlier_night_is_not_applied_again_but_an_empty_one_may_recur(capsys, tmp_path):
    empty = ["update", "out", "--add", str(write(tmp_path / "none.csv", [])), "-o", "out"]
    for arguments in (empty, UPDATE, empty, empty):
        said(capsys, *arguments)
    assert "give it a --tag" in said(capsys, *UPDATE, code=2)


def test_another_output_follows_the_rules_of_run(first, capsys):
    assert "near the change" in said(capsys, *UPDATE[:-1], "next")
    assert "next is up to date" in said(capsys, *UPDATE[:-1], "next")
    assert "give --overwrite" in said(capsys, *UPDATE[:4], "-o", "next", code=2)
    said(capsys, *UPDATE[:4], "-o", "next", "--overwrite")
    assert modmerge.load("out").manifest == first.manifest


def test_a_job_file_serves_run_and_update(capsys, tmp_path):
    (tmp_path / "job.toml").write_text(
        'edges = "all.csv"\noutput = "out"\nrefine = true\nadd = ["add.csv"]\njson = true'
    )
    found = json.loads(said(capsys, "update", "--config", "job.toml", "--remove", "remove.csv", "--quiet"))
    assert (found["update"]["added_edges"], found["update"]["reweighted_edges"]) == (1, 2)
    assert "has been updated since" in said(capsys, "run", "--config", "job.toml", "--overwrite", code=2)
    assert modmerge.run(config="job.toml", force=True).manifest["edges"] == len(ROWS)


@pytest.mark.parametrize("more", [["--remove", "remove.csv"], ["--add", "remove.csv"], ["--vertices", "listed.csv"]])
def test_rows_are_not_applied_again_in_other_company(capsys, tmp_path, more):
    (tmp_path / "listed.csv").write_text("vertex\n900\n")
    said(capsys, *UPDATE[:4], "-o", "out")
    assert "already holds the rows of add.csv" in said(capsys, *UPDATE[:4], *more, "-o", "out", code=2)
    with pytest.raises(modmerge.InputError, match="already holds") as refusal:
        modmerge.load("out").update([(*ROWS[9][:2], 0.25), (3, 500, 1)], vertices="listed.csv")
    assert refusal.value.options == [Option("add"), Option("tag")]


@pytest.mark.parametrize("table", ["edges", "membership", "vertices"])
def test_a_damaged_result_is_not_built_upon(first, capsys, table):
    data = bytearray((path := first.path / f"{table}.parquet").read_bytes())
    data[20] ^= 1
    path.write_bytes(data)
    assert "out is damaged" in said(capsys, *UPDATE, code=2)


@pytest.mark.parametrize(
    ("mishap", "carries_on"),
    [
        ({"at": "modmerge.staging.updating.merging:write_edges"}, False),
        ({"at": "modmerge.clustering.leiden.optimizer:Optimizer.improve_near"}, True),
        ({"at": "modmerge.jobs.running:seal", "after": True}, True),
        ({"at": "modmerge.runtime.system:files.exchange", "after": True}, False),
        ({"at": "modmerge.jobs.running:clear_work"}, False),
    ],
)
def test_a_killed_update_ends_with_the_tables_of_one(tmp_path, mishap, carries_on):
    clean = modmerge.load(shutil.copytree("out", "copy")).update("add.csv", "remove.csv")
    arguments = [tmp_path / word if word == "out" or "." in word else word for word in UPDATE]
    assert command(arguments, **mishap)[0] == KILLED
    code, text = command(arguments)
    assert (code, STAGED in text) == (0, carries_on)
    result = modmerge.load("out")
    assert (tables_of(result), result.changes) == (tables_of(clean), clean.changes)
    assert not (tmp_path / "out.modmerge-work").exists()


def test_a_result_that_was_set_aside_by_a_kill_is_put_back(capsys, tmp_path):
    (tmp_path / "out.modmerge-work").mkdir()
    (tmp_path / "out").rename(tmp_path / "out.modmerge-work" / "retired")
    assert "1 added" in said(capsys, *UPDATE)
