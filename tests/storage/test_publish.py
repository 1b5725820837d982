"""A reader finds the old result or the new one, and a user's files are never lost."""

import itertools
import json
import shutil

import pytest

import modmerge
from mishaps import KILLED, LOGGED, MOMENTS, STAGED, Job, contents, edge_list, reused, tables, undisturbed
from modmerge.storage.folders import is_intact
from modmerge.storage.manifest import read_manifest

REPLACE = ("--overwrite", "--resolution", 2)


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path)


def leave(folder, *names):
    """Write a user's files, each with a content of its own."""
    files = {folder / name: f"mine: {folder / name}".encode() for name in names}
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return set(files.values())


@pytest.mark.parametrize(("old", "exchange"), [(False, True), (True, True), (True, False)])
def test_a_kill_at_every_step_of_publishing(tmp_path, old, exchange):
    first = Job(tmp_path / "first")
    first.finish()
    leave(first.out, "notes.txt", "plots/a.svg")
    found = set()
    for step in itertools.count(1):
        job = Job(tmp_path / str(step))
        if old:
            shutil.copytree(first.out, job.out)
            job.edges = job.edges.rename(job.out / "g.csv")
        code, said = job.run(*REPLACE, step=step, exchange=exchange)
        if code == 0:
            break
        assert code == KILLED, said
        # Without the exchange there is one moment at which the old result waits in the work folder.
        place = job.work / "retired" if not exchange and not job.out.exists() else job.out
        new = False
        if old or place.exists():
            assert is_intact(place, read_manifest(place))
            new = tables(place) == undisturbed(0, 2)
            assert new or tables(place) == undisturbed()
        found.add(new)
        said = job.finish("--overwrite", resolution=2, exchange=exchange)
        assert "up to date" in said.lower() if new else reused(said) == [STAGED, LOGGED]
        assert not job.work.exists()
        assert not old or set(contents(job.out)) == {*contents(first.out), "g.csv"}
    assert found == {False, True}


def test_a_retired_result_returns_even_if_a_script_made_the_folder_again(job):
    job.finish()
    mine, run_id = leave(job.out, "notes.txt"), job.run_id()
    assert job.run(*REPLACE, exchange=False, at="modmerge.runtime.system:files.replace", nth=5, after=True)[0] == KILLED
    assert not job.out.exists()
    job.out.mkdir()
    job.finish()
    assert job.run_id() == run_id
    assert mine <= set(contents(job.out).values())


def test_only_overwrite_replaces_a_result(job):
    job.finish()
    before = contents(job.out)
    assert "up to date" in job.finish("--threads", 1).lower()
    refusals = [job.run("--resolution", 2), job.run("--self-loops", "drop")]
    job.edges.write_text(edge_list(seed=1))
    for code, said in [*refusals, job.run()]:
        assert (code, "--overwrite" in said) == (2, True)
    assert contents(job.out) == before
    assert not job.work.exists()
    job.finish("--overwrite", seed=1)


@pytest.mark.parametrize("damage", ["removed", "cut", "flipped"])
def test_a_damaged_table_is_rebuilt(job, damage):
    job.finish()
    table, run_id = job.out / "merges.parquet", job.run_id()
    content = bytearray(table.read_bytes())
    content[100] ^= 1
    table.unlink()
    if damage != "removed":
        table.write_bytes(content[:50] if damage == "cut" else content)
    job.finish()
    assert job.run_id() != run_id


@pytest.mark.parametrize("change", [{"files": None}, {"options": 3}, {"format_version": 99}])
def test_a_result_with_an_unreadable_manifest_is_left_alone(job, change):
    job.finish()
    (job.out / "manifest.json").write_text(json.dumps(read_manifest(job.out).document | change))
    before = contents(job.out)
    code, said = job.run("--overwrite")
    assert (code, next(iter(change)) in said) == (2, True)
    assert contents(job.out) == before


@pytest.mark.parametrize("names", [["notes.txt"], [".hidden"], ["manifest.json", "edges.parquet"], ["a/manifest.json"]])
def test_a_folder_that_is_no_result_is_never_touched(job, tmp_path, names):
    leave(job.out, *names)
    before = contents(tmp_path)
    assert job.run("--overwrite")[0] == 2
    assert contents(tmp_path) == before
    assert not job.work.exists()


@pytest.mark.parametrize("exchange", [True, False])
def test_foreign_files_stay_in_a_result(job, exchange):
    job.finish()
    (job.out / "merges.parquet").unlink()
    names = ["mine.parquet", "edges.parquet.bak", "merges.log", "lock", "draft/edges.parquet", "a.modmerge-scratch"]
    leave(job.out, *names, "merges.parquet/part-0")
    (job.out / "link").symlink_to("nowhere")
    before = contents(job.out)
    job.finish("--overwrite", resolution=2, exchange=exchange)
    assert all(contents(job.out)[name] == before[name] for name in names)
    assert (job.out / "merges.parquet.kept" / "part-0").exists()
    assert (job.out / "link").is_symlink()
    assert not job.work.exists()


@pytest.mark.parametrize("start", ["empty folder", "result"])
@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", "edges.parquet", "merges.parquet/part-0"])
def test_foreign_files_in_the_work_folder_are_kept(job, tmp_path, start, name):
    if start == "result":
        job.finish()
    else:
        job.out.mkdir()
    mine = leave(job.work, *(f"{folder}/{name}" for folder in (".", "draft", "retired", "graph", "staging")))
    assert job.run(*REPLACE, **MOMENTS["membership"][0])[0] == KILLED
    job.finish("--overwrite", resolution=2)
    assert mine <= set(contents(tmp_path).values())


def test_a_table_of_the_result_cannot_be_its_input(job):
    job.finish()
    before, job.edges = contents(job.out), job.out / "community_edges.parquet"
    code, said = job.run("--overwrite")
    assert (code, "would be replaced" in said) == (2, True)
    assert contents(job.out) == before


def test_a_result_can_be_its_own_staged_graph(job):
    job.finish()
    job.edges = job.out
    job.finish("--overwrite", resolution=2)


def test_a_symlinked_output_stays_a_link(job, tmp_path):
    job.out.symlink_to(tmp_path / "elsewhere" / "real")
    job.finish()
    job.finish("--overwrite", resolution=2)
    assert job.out.is_symlink()
    assert [path.name for path in (tmp_path / "elsewhere").iterdir()] == ["real"]


def test_a_private_folder_stays_private(job):
    job.out.mkdir(mode=0o700)
    job.finish()
    assert job.out.stat().st_mode & 0o777 == 0o700


def test_the_current_folder_can_be_the_output(job, monkeypatch):
    job.out.mkdir()
    monkeypatch.chdir(job.out)
    assert modmerge.run(job.edges, ".", quiet=True, refine=False).membership == undisturbed()["membership"]
