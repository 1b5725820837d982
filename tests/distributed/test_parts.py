"""A result whose large tables are in parts is an ordinary one, in a folder or in object storage."""

import errno
import json
import pickle
import shutil
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from buckets import bucket, endpoint  # noqa: F401
from executors import in_process
from graphs import tables_of
from modmerge.cli import execute
from modmerge.runtime import system
from modmerge.staging.linking import projection
from modmerge.storage.s3 import store

BASKETS = pa.table(
    {"item": [at // 2 for at in range(120)], "basket": [at // 20 * 3 + at * at % 5 for at in range(120)]}
)


@pytest.fixture
def stored():
    return modmerge.load(shutil.copytree(Path(__file__).parents[1] / "fixtures/format-3/result", "stored"))


def link(output, rows=40, **options):
    with in_process(rows), pytest.MonkeyPatch.context() as patch:
        patch.setattr(projection, "TASK_STEPS", 10)
        return modmerge.run(BASKETS, output, link="item", by="basket", distributed=True, quiet=True, **options)


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


def objects_in(bucket):  # noqa: F811
    """Without the empty ones by which Arrow marks a prefix."""
    return {name for name in bucket.names("result") if not name.endswith(".parquet/")}


def listed(result):
    parts = result.manifest.get("parts", {})
    in_parts = {f"{name}/part-{at:06}.parquet" for name, count in parts.items() for at in range(count)}
    return {"manifest.json", *(result.manifest["files"].keys() - parts.keys()), *in_parts}


def test_only_a_result_with_parts_has_the_new_format():
    whole, parted = link("whole", rows=None), link("parted")
    assert (whole.manifest["format_version"], parted.manifest["format_version"]) == (2, 3)
    assert tables_of(parted) == tables_of(whole)
    assert parted.community_merges == whole.community_merges
    assert pq.read_table("parted/edges.parquet") == whole.edges
    assert duckdb.sql("SELECT count(*) FROM read_parquet('parted/edges.parquet')").fetchall() == [(len(whole.edges),)]


def test_each_command_takes_it(stored):
    Path("kinds.csv").write_text("vertex,kind\nann,a\nbob,a\ncy,a\ndee,b\neve,b\n")
    for command in (
        "sql stored FROM/**/vertex_scores",
        "report stored -o report.html",
        "compare stored kinds.csv",
        "describe stored --attributes kinds.csv",
        "explain stored ann",
        "explain stored ann dee",
        "export stored -o graph.graphml",
        "drill stored --community 1 -o drilled",
        "verify stored",
    ):
        assert execute(command.split()) == 0, command
    assert execute(["sql", "stored", "SELECT 1", "-o", "stored/edges.parquet/part-000000.parquet"]) == 2
    assert execute(["run", "stored/edges.parquet/part-000000.parquet", "-o", "stored", "--force"]) == 2
    again = modmerge.run("stored", "again", quiet=True)
    assert (again.edges, again.manifest["format_version"], again.verify()["faults"]) == (stored.edges, 1, [])
    updated = stored.update(add=[("ann", "new", 2)], output="stored", quiet=True)
    assert (updated.to_dict()["new"], updated.verify()["faults"]) == (updated.to_dict()["ann"], [])
    assert files_in("stored") == listed(updated)


def test_a_manifest_cannot_name_another_folder_as_a_table_in_parts(stored):
    Path("stored/manifest.json").write_text(json.dumps(stored.manifest | {"parts": {"../..": 1}}))
    with pytest.raises(modmerge.InputError, match="no valid parts"):
        modmerge.run("stored", "again")


@pytest.mark.parametrize("damage", ["lost", "changed", "swapped"])
def test_a_damaged_part_is_found_and_mended(damage):
    whole = tables_of(link("result"))
    one, other = sorted(Path("result/edges.parquet").iterdir())[:2]
    data, others = one.read_bytes(), other.read_bytes()
    one.unlink()
    if damage != "lost":
        one.write_bytes(others if damage == "swapped" else data[:30] + bytes([data[30] ^ 1]) + data[31:])
        other.write_bytes(data if damage == "swapped" else others)
    assert any(fault.startswith("edges") for fault in modmerge.load("result").verify()["faults"])
    with pytest.raises(modmerge.InputError, match="damaged"):
        modmerge.load("result").sql("FROM edges")
    assert tables_of(link("result")) == whole


@pytest.mark.parametrize("place", ["folder", "overlay", "bucket"])
def test_a_result_replaces_one_with_other_parts_and_spares_other_files(bucket, monkeypatch, place):  # noqa: F811
    output = bucket / "result" if place == "bucket" else "result"
    if place == "overlay":  # where the folder cannot be renamed

        def replace(source, target, real=system.files.replace):
            if source == Path("result").absolute():
                raise OSError(errno.EXDEV, "")
            real(source, target)

        monkeypatch.setattr(system.files, "exchange", lambda *_: False)
        monkeypatch.setattr(system.files, "replace", replace)
    whole, mine = tables_of(link(output)), "edges.parquet/notes.txt"
    bucket.put(f"result/{mine}", b"mine") if place == "bucket" else Path("result", mine).write_text("mine")
    for rows in (150, None, 40):
        result = link(output, rows, force=True)
        others = (objects_in(bucket) if place == "bucket" else files_in("result")) - listed(result)
        assert [name.rpartition("/")[2] for name in others] == ["notes.txt"]
        assert (tables_of(result), result.verify()["faults"]) == (whole, [])


def test_the_parts_of_a_result_in_a_bucket_come_only_when_they_are_needed(bucket, monkeypatch):  # noqa: F811
    made = link(bucket / "result")
    assert objects_in(bucket) == listed(made)
    with monkeypatch.context() as patch:
        patch.setattr(store, "read_whole", None)
        result = modmerge.load(bucket / "result")
        assert result.sql("SELECT count(*) AS n FROM membership")["n"].to_pylist() == [60]
        assert "Communities" in result._repr_html_()
        Path("kinds.csv").write_text("vertex,kind\n1,a\n2,a\n50,b\n")
        assert execute(["compare", bucket / "result", "kinds.csv"]) == 0
        assert execute(["describe", bucket / "result", "--attributes", "kinds.csv"]) == 0
        assert link("next", previous=bucket / "result").manifest["previous"]["kept_vertices"] == 60
    assert modmerge.run(modmerge.load(bucket / "result"), quiet=True).edges == made.edges
    assert pickle.loads(pickle.dumps(result)).edges == made.edges
    assert link(bucket / "result").manifest["run_id"] == made.manifest["run_id"]


@pytest.mark.parametrize("stop", ["_edges.parquet.modmerge-upload", "edges.parquet"])
def test_an_upload_of_parts_that_is_stopped_leaves_the_old_result_or_is_finished(bucket, monkeypatch, stop):  # noqa: F811
    old = link(output := bucket / "result").manifest

    def copy(source, target, real=store.copy):
        if target.key.endswith(f"/{stop}/part-000001.parquet"):
            raise modmerge.ResourceError("stopped")
        real(source, target)

    with monkeypatch.context() as patch, pytest.raises(modmerge.ResourceError, match="stopped"):
        patch.setattr(store, "copy", copy)
        link(output, rows=90, similarity="count", overwrite=True)
    if stop.startswith("_"):
        assert (modmerge.load(output).manifest, modmerge.load(output).verify()["faults"]) == (old, [])
    new = link(output, rows=90, similarity="count", overwrite=True)
    assert (new.verify()["faults"], objects_in(bucket)) == ([], listed(new))
