"""Folders, globs, standard input and lists of vertices."""

import gzip
import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading_tools import assert_tells

import modmerge
from buckets import bucket, endpoint  # noqa: F401
from modmerge.cli import execute
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option

pytestmark = pytest.mark.usefixtures("bucket")  # which also makes tmp_path the current folder


def put(root, files):
    for name, content in files.items():
        (path := root / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            pq.write_table(pa.table(content), path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)


def staged(edges, output="graph", **options):
    modmerge.stage(edges, output, overwrite=True, quiet=True, **options)
    ids = pq.read_table(f"{output}/vertices.parquet")["vertex"].to_pylist()
    rows = pq.read_table(f"{output}/edges.parquet").to_pylist()
    return [(ids[row["source_id"]], ids[row["target_id"]], row["weight"]) for row in rows]


PATH = [(1, 2, 1), (2, 3, 1)]
SPARK = {
    "_SUCCESS": "",
    ".part-0.crc": b"crc\0",
    "_temporary/0/part-9": "8,9\n",
    "day=1/h=2/part-0.csv": "src,dst\n1,2\n",
    "day=1/h=2/part-1.csv": "",
    "day=2/h=2/part-2.csv": "src,dst\n",
    "day=2/h=2/part-3.csv": gzip.compress(b""),
    "day=2/h=2/part-4.csv": "src,dst\n2,3\n",
}


@pytest.mark.parametrize("name", ["d", "d/", "d/*", "d/**/*.csv", "d/day=[12]/*/part-*", "d/**"])
def test_parts_are_found_on_disk_and_in_a_bucket(tmp_path, bucket, name):  # noqa: F811
    put(tmp_path / "d", SPARK)
    assert staged(name) == PATH
    for key in SPARK:
        bucket.put(f"d/{key}", (tmp_path / "d" / key).read_bytes())
    assert staged(bucket / name) == PATH


@pytest.mark.parametrize("name", ["d", "d/**/*"])
def test_our_own_folders_are_not_swept_in(tmp_path, name):
    put(tmp_path / "d", {"a.csv": "1,2\n2,3\n", "x.modmerge-work/graph/edges.parquet": "7,8\n"})
    assert staged(name, "d/out") == staged(name, "d/out", work_dir="d/work") == PATH


def test_what_exists_is_no_glob(tmp_path):
    put(tmp_path, {"j[1]/job.toml": 'edges = "p*.csv"', "j[1]/p[1].csv": "1,2\n2,3\n", "j1/p1.csv": "7,8\n"})
    assert staged(None, config="j[1]/job.toml") == staged("j[1]/p[1].csv") == PATH


def test_a_folder_never_overwrites_a_column_but_supplies_one(tmp_path):
    put(tmp_path, {"own/source=9/p": {"source": [1, 2], "target": [2, 3]}})
    put(tmp_path, {"d/source=007/p": {"target": ["a"], "at": [5]}, "d/source=x%2Fy/p": "target\na\n"})
    assert staged("own") == PATH
    assert staged("d") == [("007", "a", 1), ("a", "x/y", 1)]
    (tmp_path / "d/source=007").rename(tmp_path / "d/source=008")
    assert staged("d")[0] == ("008", "a", 1)


@pytest.mark.parametrize(
    ("files", "name", "words"),
    [
        ({"d/_SUCCESS": ""}, "d", "holds no data"),
        ({}, "*.csv", "matches no data"),
        ({"d/source=1/p": "2,5\n"}, "d", Option("target")),
        ({"d/source=__HIVE_DEFAULT_PARTITION__/p": {"target": [1]}}, "d", "source is missing"),
        ({"d/_delta_log/0.json": "{}", "d/p": "1,2\n"}, "d", "Delta"),
        ({}, ["-", "-"], "only once"),
    ],
)
def test_refusals(tmp_path, files, name, words):
    put(tmp_path, files)
    with pytest.raises(InputError) as caught:
        staged(name)
    assert_tells(caught.value, words)


def test_standard_input(tmp_path, monkeypatch):
    put(tmp_path, {"p": {"a": [1, 2], "b": [2, 3]}})
    for data in (gzip.compress(b"1 2\n2 3\n"), (tmp_path / "p").read_bytes()):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert staged("-") == PATH
    assert execute(["stage", "-", "-o", "other"]) == 2


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("9\n1\n", [1, 2, 9]),
        ("# people\nperson\n9\n", [1, 2, 9]),
        ("007\n#tag\n", ["#tag", "007", "1", "2"]),
        ("New York\nSan Jose\n", ["1", "2", "New York", "San Jose"]),
        ("9 red\n8 blue\n", [1, 2, 8, 9]),
        ("name,personId:ID(P)\nAnn,9\n", [1, 2, 9]),
        (",person\n0,9\n", [1, 2, 9]),
        ({"age": [5], "node": [9]}, [1, 2, 9]),
    ],
)
def test_listed_vertices_are_kept(tmp_path, content, ids):
    put(tmp_path, {"d/e": "1,2\n", "d/v": content})
    staged("d", vertices="d/v", strict=False)  # no edge touches most of these
    assert pq.read_table("graph/vertices.parquet")["vertex"].to_pylist() == ids


def test_the_list_gives_labels_and_is_known_by_its_content(tmp_path):
    put(tmp_path, {"e": "1,2\n", "v": "Id;Label\n1;Ann\n9;\n", "w": "Id;Label\n1;Ann\n9;\n"})
    assert modmerge.stage("e", "graph", vertices="v") == modmerge.stage("e", "graph", vertices="w")
    assert pq.read_table("graph/vertices.parquet")["label"].to_pylist() == ["Ann", None, None]
    put(tmp_path, {"v": "8\n"})
    with pytest.raises(InputError, match="overwrite=True"):
        modmerge.stage("e", "graph", vertices="v")


@pytest.mark.parametrize("header", ["", "who,whom\n"])
def test_parts_lose_no_first_edge(tmp_path, header):
    (tmp_path / "parts").mkdir()
    for number, rows in enumerate(["ann,bob\ncy,dee\n", "eve,dee\ncy,ann\n"]):
        (tmp_path / "parts" / f"part-{number}.csv").write_text(header + rows)
    manifest = modmerge.run(tmp_path / "parts").manifest
    assert (manifest["vertices"], manifest["edges"]) == (5, 4)
    assert [(record["header"], record["rows"]) for record in manifest["inputs"]] == [(bool(header), 2)] * 2
