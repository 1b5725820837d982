"""A job that cannot give the right result gives none."""

import errno
import json
import os
import shutil
import signal
import threading
import time
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from graphs import tables_of
from mishaps import contents, edge_list
from modmerge.jobs import drafting
from modmerge.reading.opening import sources
from modmerge.runtime import system
from modmerge.staging import graph_source
from refusals import refused
from running import cli
from sealing import seal


@pytest.fixture(autouse=True)
def _edges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text(edge_list())


def flip(path):
    data = bytearray(Path(path).read_bytes())
    data[len(data) // 3] ^= 1
    Path(path).write_bytes(data)


def first(monkeypatch, module, name, action):
    real = getattr(module, name)

    def wrapped(*arguments, **keywords):
        monkeypatch.setattr(module, name, real)
        action()
        return real(*arguments, **keywords)

    monkeypatch.setattr(module, name, wrapped)


@pytest.mark.parametrize(
    ("edges", "options", "changed"),
    [
        ("e.csv", {}, "e.csv"),
        ("e.csv", {"vertices": "v.csv"}, "v.csv"),
        ("parts", {}, "parts/a.csv"),
        ("e.csv", {"query": "FROM edges"}, "e.csv"),
    ],
)
def test_input_that_changes_after_its_digest_stops_the_run(monkeypatch, edges, options, changed):
    Path("v.csv").write_text("id\n1\n")
    Path("parts").mkdir()
    shutil.copy("e.csv", "parts/a.csv")

    def rewrite():
        status = Path(changed).stat()
        Path(changed).write_text(Path(changed).read_text().replace("1", "2"))
        os.utime(changed, ns=(status.st_atime_ns, status.st_mtime_ns))

    first(monkeypatch, graph_source, "stage_inputs", rewrite)
    with pytest.raises(modmerge.ResourceError, match=f"{changed} changed while it was read"):
        modmerge.run(edges, "out", **options)
    assert not Path("out").exists()
    assert tables_of(modmerge.run(edges, "out", **options)) == tables_of(modmerge.run(edges, **options))


@pytest.mark.parametrize("days", [-1, 0, 1])
def test_a_second_write_within_one_tick_shows_whatever_the_date_of_the_file(monkeypatch, days):
    monkeypatch.setattr(sources, "stamp_of", lambda status: status.st_size)
    monkeypatch.setattr(sources, "_COARSEST_TICK", 3600)
    os.utime("e.csv", (time.time() + days * 86400,) * 2)
    (file := sources.LocalFile.find("e.csv")).digest()
    assert not file.has_changed()
    Path("e.csv").write_text(Path("e.csv").read_text().replace("1", "2"))
    assert file.has_changed()


def test_a_graph_that_is_staged_again_during_a_run(monkeypatch):
    modmerge.stage("e.csv", "graph")
    first(monkeypatch, drafting, "build_rows", lambda: modmerge.stage([(1, 2)], "graph", overwrite=True))
    assert tables_of(modmerge.run("graph")) == tables_of(modmerge.run("e.csv"))
    first(monkeypatch, shutil, "copyfile", lambda: modmerge.stage("e.csv", "graph", overwrite=True))
    with pytest.raises(modmerge.ResourceError, match="replaced while it was read"):
        modmerge.run("graph")


@pytest.mark.parametrize("damage", ["edges.parquet", "vertices.parquet", "count", "count of 0.1", "id"])
def test_a_damaged_graph_is_refused(damage):
    manifest = modmerge.stage("e.csv", "graph")
    if damage == "id":
        table = pq.read_table("graph/edges.parquet")
        ends = pa.array(np.full(len(table), 10**9))
        pq.write_table(table.set_column(1, "target_id", ends), "graph/edges.parquet")
        seal(Path("graph"), manifest)
    elif damage.startswith("count"):
        manifest |= {"vertices": 7} | ({"facts_checksum": None} if "0.1" in damage else {})
        Path("graph/manifest.json").write_text(json.dumps(manifest))
    else:
        flip(f"graph/{damage}")
    with pytest.raises(modmerge.InputError, match="damaged"):
        modmerge.run("graph")


def test_no_command_reads_a_damaged_table():
    result = modmerge.run("e.csv", "out")
    for table in ("membership", "merges"):
        flip(f"out/{table}.parquet")
    for read in (
        lambda: result.membership,
        lambda: result.sql("FROM Membership"),
        lambda: result.sql("FROM cut_step(1)"),
        lambda: result.explain(1),
        lambda: result.report("r.html"),
        lambda: result.export("g.graphml"),
        lambda: modmerge.compare(result, result),
        lambda: modmerge.run("e.csv", previous="out"),
        result.cut,
    ):
        with pytest.raises(modmerge.InputError, match="damaged"):
            read()
    assert len(result.sql("FROM communities")) == result.manifest["communities"]


@pytest.mark.parametrize("method", [{}, {"refine": False}, {"dendrogram": False}])
def test_mending_its_own_previous_keeps_every_table(method):
    options = {"previous": "out", "overwrite": True, **method}
    modmerge.run("e.csv", "out", **options)
    Path("e.csv").write_text(edge_list(1))
    second = modmerge.run("e.csv", "out", **options, force=True)  # another graph, so no id lasts
    tables = tables_of(second)
    flip("out/edges.parquet")
    for more in ({}, {"force": True}):
        mended = modmerge.run("e.csv", "out", **options, **more)
        assert tables_of(mended) == tables and mended.manifest["previous"] == second.manifest["previous"]
        assert mended.verify()["faults"] == []
    flip("out/changes.parquet")
    with refused(force=True):
        modmerge.run("e.csv", "out", **options)
    flip("out/membership.parquet")
    with pytest.raises(modmerge.InputError, match="cannot be trusted"):
        modmerge.run("e.csv", "out", **options, force=True)


def test_a_night_that_retires_most_ids():
    modmerge.run("e.csv", "out", previous="out")
    before, strangers = contents(Path("out")), [("a", "b")]
    with pytest.raises(modmerge.InputError, match="share 0 vertices"):
        modmerge.run(strangers, "out", previous="out", overwrite=True)
    assert contents(Path("out")) == before
    assert not any("ids" in text for text in modmerge.run("e.csv", previous="out").manifest["notices"])
    assert "ids would go" in modmerge.run(strangers, previous="out", force=True).manifest["notices"][0]


def test_a_name_that_changes_the_format_is_read_again():
    for name in ("t.txt", "u.txt", "t.graph"):
        Path(name).write_text("3 3\n2 3\n1 3\n1 2\n")
    # No option can answer for t.txt, since it would tell the runs apart where only the name should.
    as_list = modmerge.run("t.txt", "out", strict=False).manifest
    assert modmerge.run("u.txt", "out", strict=False).manifest == as_list
    assert (as_list["edges"], modmerge.run("t.graph", "out", strict=False).manifest["edges"]) == (4, 3)


def test_force_makes_a_result_again():
    assert (
        modmerge.run("e.csv", "out").manifest["run_id"] != modmerge.run("e.csv", "out", force=True).manifest["run_id"]
    )


def test_ctrl_c_is_heard_during_a_query():
    query = "SELECT range, range + 1 FROM range(10_000_000_000_000) WHERE range < 300_000 OR hash(range) = 0"
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        modmerge.run(query=query)
    signal.signal(signal.SIGINT, before)


def test_a_locked_database_is_busy():
    with duckdb.connect("e.duckdb") as db:
        db.execute("CREATE TABLE e AS SELECT 1 a, 2 b; CHECKPOINT")
        assert cli("run", "e.duckdb", "-o", "out").returncode == 4


def test_a_read_only_result_is_not_worth_a_retry(monkeypatch):
    modmerge.run("e.csv", "out")
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *arguments, **more: False)  # which a test that runs as root needs
        modmerge.run("e.csv", "out")
        with pytest.raises(modmerge.InputError, match="read-only"):
            modmerge.run("e.csv", "out", force=True)

    def refuse():
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    first(monkeypatch, drafting, "build_rows", refuse)
    with pytest.raises(modmerge.InputError, match="Read-only"):
        modmerge.run("e.csv", "out", force=True)


def test_space_is_written_where_it_cannot_be_reserved(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOTSUP, "")

    monkeypatch.setattr(os, "posix_fallocate", refuse)
    with Path("file").open("w+b") as file:
        system.memory.reserve(file, 5000)
    assert Path("file").read_bytes() == bytes(5000)
