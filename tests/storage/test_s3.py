"""Object storage, against a moto server on loopback."""

import gzip
import json
import socket
from contextlib import suppress
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet as pq
import pytest

import modmerge
from buckets import SECRET, Bucket, bucket, endpoint  # noqa: F401
from modmerge.cli import execute
from modmerge.jobs.destinations import destination_for
from modmerge.reading.opening.s3 import RemoteFile
from modmerge.runtime.urls import Url
from modmerge.storage.manifest import MANIFEST, TABLES
from modmerge.storage.s3 import store

FILES = {MANIFEST, "community_merges.parquet", *(f"{table}.parquet" for table in TABLES)}

TRIANGLES = b"source,target\n1,2\n2,3\n1,3\n4,5\n5,6\n4,6\n3,4\n"


@pytest.fixture
def edges(bucket):
    return bucket.put("edges.csv", TRIANGLES)


@pytest.fixture
def call(capfd):
    def call(*arguments):
        code, text = execute([str(argument) for argument in arguments]), "".join(capfd.readouterr())
        assert SECRET not in text
        return code, text

    return call


def test_an_update_in_place_is_applied_once(bucket, edges, call):
    modmerge.run(edges, out := bucket / "out")
    update = "update", out, "--add", bucket.put("add.csv", b"source,target\n6,7\n"), "-o", out
    (first, made), (second, again) = call(*update), call(*update)
    assert (first, "1 added" in made, second, "is up to date" in again) == (0, True, 0, True)
    found = modmerge.load(out).update(remove=[(6, 7)], output=out)
    assert (found.manifest["edges"], found.verify()["faults"]) == (7, [])
    assert SECRET not in json.dumps(found.manifest)


@pytest.fixture
def dead_port():
    """Ours, and nothing listens on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def fail_at(patch, step, ending):
    real = getattr(store, step)

    def failing(url, *rest):
        if url.name.endswith(ending):
            raise KeyboardInterrupt
        real(url, *rest)

    patch.setattr(store, step, failing)


def test_a_result_equals_the_local_one_and_leaves_nothing_behind(bucket, edges, call, tmp_path):
    (tmp_path / "e.csv").write_bytes(TRIANGLES)
    local, remote = modmerge.run("e.csv"), modmerge.run(edges, bucket / "out")
    assert all(getattr(remote, table) == getattr(local, table) for table in TABLES)
    assert bucket.names("out") == FILES
    manifest = json.loads(bucket.get("out/manifest.json"))
    assert manifest["checksums"] == local.manifest["checksums"]
    assert SECRET not in str(manifest)
    assert not list(tmp_path.glob("modmerge-user-*/*"))
    assert call("sql", bucket / "out/", "SELECT count(*) n FROM edges", "--format", "csv")[1].split()[1] == "7"


def test_a_result_without_a_dendrogram_replaces_one_with_it(bucket, edges):
    modmerge.run(edges, bucket / "out")
    assert modmerge.run(edges, bucket / "out", dendrogram=False, overwrite=True).verify()["faults"] == []
    assert bucket.names("out") == FILES - {"merges.parquet"}


def test_compressed_and_parquet_objects_in_many_chunks(bucket, monkeypatch):
    monkeypatch.setattr(store, "CHUNK_BYTES", 40)
    pq.write_table(pa.table({"source": [7, 8], "target": [8, 9]}), sink := pa.BufferOutputStream())
    urls = [bucket.put("a b%20é.gz", gzip.compress(TRIANGLES)), bucket.put("p", sink.getvalue().to_pybytes())]
    assert modmerge.run(urls).manifest["edges"] == 9


def test_an_object_replaced_while_it_is_read_is_refused(bucket, edges, monkeypatch):
    monkeypatch.setattr(store, "CHUNK_BYTES", 16)
    with RemoteFile.find(Url.parse(edges)).open() as stream:
        stream.read(4)
        bucket.put("edges.csv", TRIANGLES.replace(b"6", b"7"))
        with pytest.raises(modmerge.ResourceError):
            stream.read()


def test_a_staged_graph(bucket, edges, call):
    assert call("stage", edges, "-o", bucket / "graph")[0] == 0
    assert modmerge.run(bucket / "graph", bucket / "out").manifest["communities"] == 2
    assert "already staged" in call("run", bucket / "graph", "-o", "out", "--self-loops", "drop")[1]
    assert "holds a graph" in call("sql", bucket / "graph", "FROM edges")[1]
    bucket.put("graph/edges.parquet", bucket.get("graph/edges.parquet")[::-1])
    assert "mixed or partial" in call("run", bucket / "graph", "-o", "out")[1]


def test_up_to_date_overwrite_and_foreign_objects(bucket, edges, call):
    command = ("run", edges, "-o", bucket / "out")
    assert call(*command)[0] == 0
    bucket.put("out/notes.txt", b"mine")
    assert "up to date" in call(*command)[1]
    bucket.put("edges.csv", TRIANGLES.replace(b"6", b"7"))
    code, text = call(*command)
    assert code == 2 and "--overwrite" in text
    assert call(*command, "--overwrite")[0] == 0
    assert bucket.get("out/notes.txt") == b"mine"


@pytest.mark.parametrize("key", ["out/edges.parquet", "out/deep/x", "out/manifest.json", "out"])
def test_a_foreign_prefix_is_never_replaced(bucket, edges, call, key):
    bucket.put(key, b"{}")
    assert call("run", edges, "-o", bucket / "out", "--overwrite")[0] == 2
    assert bucket.get(key) == b"{}" and len(bucket.names("out")) <= 1


def test_a_changed_table_is_refused_and_then_mended(bucket, edges):
    modmerge.run(edges, bucket / "out")
    bucket.put("out/merges.parquet", bucket.get("out/merges.parquet")[::-1])
    with pytest.raises(modmerge.InputError, match=r"mixed or partial: merges\.parquet"):
        modmerge.load(bucket / "out")
    assert len(modmerge.run(edges, bucket / "out").merges) == 5


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("step", "ending"),
    [
        ("upload", "edges.parquet.modmerge-upload"),
        ("copy", "edges.parquet.modmerge-upload"),
        ("upload", "manifest.json"),
    ],
)
def test_the_same_command_finishes_an_upload(bucket, edges, call, monkeypatch, first, step, ending):
    if not first:
        modmerge.run(edges, bucket / "out")
    command = ("run", edges, "-o", bucket / "out", "--resolution", 9, *([] if first else ["--overwrite"]))
    with monkeypatch.context() as patch:
        fail_at(patch, step, ending)
        assert call(*command)[0] == 130
    if first or step == "copy" or ending == "manifest.json":
        with pytest.raises(modmerge.InputError, match="mixed or partial"):
            modmerge.load(bucket / "out")
    else:
        assert len(modmerge.load(bucket / "out").communities) == 2
    code, text = call(*command)
    assert code == 0 and ("5 joins are logged" if step == "upload" and "edges" in ending else "up to date") in text
    assert len(modmerge.load(bucket / "out").communities) == 6
    assert bucket.names("out") == FILES


def test_a_stop_after_the_manifest_is_tidied(bucket, edges, call, monkeypatch):
    with monkeypatch.context() as patch:
        fail_at(patch, "delete", "")
        assert call("run", edges, "-o", bucket / "out")[0] == 130
    assert "up to date" in call("run", edges, "-o", bucket / "out")[1]
    assert bucket.names("out") == FILES


def test_tables_too_large_to_copy_go_straight_to_their_place(bucket, edges, monkeypatch):
    monkeypatch.setattr("modmerge.storage.s3.destination.MOST_COPIED", 0)
    fail_at(monkeypatch, "copy", "")
    assert len(modmerge.run(edges, bucket / "out").communities) == 2


def test_a_second_run_is_kept_out_whatever_its_work_dir(bucket, edges, call):
    with destination_for(bucket / "out", None).held():
        assert call("run", edges, "-o", bucket / "out/", "--work-dir", "other")[0] == 4


def test_what_is_missing(bucket, edges, call):
    for arguments, cause in [
        (("run", bucket / "none", "-o", "out"), "no such object"),
        (("run", "s3://absent/e", "-o", "out"), "no such bucket"),
        (("run", edges, "-o", "s3://absent/out"), "no such bucket"),
        (("sql", bucket / "none", "FROM edges"), "holds no result"),
    ]:
        code, text = call(*arguments)
        assert code == 2 and cause in text


def test_a_dead_server_and_options_that_name_another(edges, call, endpoint, dead_port, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://user:{SECRET}@127.0.0.1:{dead_port}")
    code, text = call("run", edges, "-o", "out")
    assert code == 3 and "storage failed" in text
    query = f"?endpoint_override={endpoint.removeprefix('http://')}&scheme=http&region=us-east-1"
    assert modmerge.run(edges + query).manifest["inputs"][0]["path"] == edges


@pytest.mark.parametrize(
    "url",
    [
        f"s3://key:{SECRET}@bucket/x",
        f"s3://key:{SECRET}/more@bucket/x",
        f"s3://bucket/x?secret_key={SECRET}",
        f"s3://bucket/x?endpoint_override=key:{SECRET}@127.0.0.1",
        f"gs://key:{SECRET}@bucket/x",
        "s3://",
        "s3://bucket//x",
        "s3:/bucket/x",
    ],
)
def test_bad_urls_are_refused_unquoted(edges, call, tmp_path, url):
    assert call("run", url, "-o", "out")[0] == 2
    assert call("run", edges, "-o", url)[0] == 2
    assert call("run", edges, "-o", "out", "--work-dir", url)[0] == 2
    assert call("sql", url, "FROM edges")[0] == 2
    assert not list(tmp_path.iterdir())


def test_listing(bucket):
    for key in ("in/b", "in/a", "in/deep/c", "inside"):
        bucket.put(key, b"12")
    found = store.list_objects(Url.parse(bucket / "in"), recursive=True)
    assert [(url.key, size) for url, size in found.items()] == [
        ("in/a", 2),
        ("in/b", 2),
        ("in/deep", None),
        ("in/deep/c", 2),
    ]


def test_after_any_failed_request_the_same_command_keeps_the_ids(tmp_path, monkeypatch):
    """A folder stands in for the server, which would take minutes for so many runs."""
    out, kept, left = "s3://b/out", tmp_path / "b" / "out", -1
    kept.mkdir(parents=True)

    def system(*settings):
        nonlocal left
        if (left := left - 1) == -1:
            raise OSError("AWS Error NETWORK_CONNECTION")
        return Folder()

    class Folder:
        def __getattr__(self, name):
            return getattr(pyarrow.fs.LocalFileSystem(), name)

        def open_input_file(self, path):
            if Path(path).is_dir():
                raise FileNotFoundError(path)
            return pa.OSFile(path)

    monkeypatch.setattr(store, "_file_system", system)
    monkeypatch.setattr(store, "_version", lambda file: store.Version(file.size(), "", ""))
    monkeypatch.setattr("modmerge.clustering.leiden.restarts.MOST_RESTARTS", 1)
    Path("e.csv").write_bytes(TRIANGLES)
    tonight = partial(modmerge.run, "e.csv", out, previous=out, overwrite=True, quiet=True)
    tonight()
    first = {path.name: path.read_bytes() for path in kept.iterdir()}
    Path("e.csv").write_bytes(TRIANGLES + b"6,7\n7,4\n")
    left, wanted = -1, tonight()
    assert wanted.communities["community"].to_pylist() == [1, 0]
    for nth in range(1000):
        for name, data in first.items():
            (kept / name).write_bytes(data)
        left = nth
        with suppress(modmerge.ResourceError):
            tonight()
        if left >= 0:
            break
        if (state := {path.name: path.read_bytes() for path in kept.iterdir()}) == first:
            continue
        assert state.keys() >= first.keys()
        result = tonight()
        assert (result.membership, result.changes) == (wanted.membership, wanted.changes)
        assert {path.name for path in kept.iterdir()} == set(first)
    assert 40 < nth < 999


def test_a_policy_for_one_prefix_is_enough(bucket, monkeypatch):
    class Narrow:
        """Denies as S3 does: outside the prefix, and a question about a key that is absent."""

        def __getattr__(self, name):
            def call(place, *rest, **more):
                path = f"{place.base_dir}/" if hasattr(place, "base_dir") else place
                key = path.partition("/")[2]
                is_absent = name == "open_input_file" and key.removeprefix("team/a/") not in bucket.names("team/a")
                if not key.startswith("team/a/") or is_absent:
                    raise OSError("AWS Error ACCESS_DENIED during HeadObject operation")
                return getattr(system, name)(place, *rest, **more)

            return call

    system = store._file_system(Url.parse(bucket / "x").endpoint, None, (), "for this test")
    monkeypatch.setattr(store, "_file_system", lambda *settings: Narrow())
    Path("e.csv").write_bytes(TRIANGLES)
    assert len(modmerge.run("e.csv", bucket / "team/a").communities) == 2
    assert len(modmerge.run(bucket / "team/a").communities) == 2
    assert len(modmerge.run(bucket / "team/a/edg*.parquet").communities) == 2
    with pytest.raises(modmerge.InputError, match="access denied"):
        modmerge.run("e.csv", bucket / "team/b")


def test_a_forked_process_gets_a_client_of_its_own(bucket, monkeypatch):
    with store._request(url := Url.parse(bucket / "x")) as parents, store._request(url) as again:
        assert again is parents
    monkeypatch.setattr(store.os, "getpid", lambda: 1)
    with store._request(url) as childs:
        assert childs is not parents
