"""Delta and Iceberg tables give their live rows, and their raw files give nothing."""

import json
import shutil
import struct
import sys
import uuid
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat, ManifestContent, ManifestWriterV2
from pyiceberg.typedef import Record
from pyiceberg.types import StringType
from pyroaring import BitMap64
from reading_tools import read

import modmerge
from lakehouses import LATER, LIVE, NEW, Delta, Iceberg, iceberg_table
from modmerge.options.declarations import Options
from modmerge.reading.inputs import find_inputs
from modmerge.reading.lakehouse.finding import find_table
from modmerge.reading.opening.raw_files import RawFilesError
from modmerge.runtime.errors import InputError


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=[Delta, Iceberg])
def table(request, tmp_path):
    return request.param(tmp_path / "lake" / "t")


def rows(edges, **options):
    return sorted(read(edges, **options).rows)


def rows_of(found):
    batches = found.table().batches([0, 1])
    return sorted(row for batch in batches for row in zip(*(ids.to_pylist() for ids in batch), strict=True))


def test_a_table_gives_its_live_rows(table):
    assert rows("lake/t") == rows("lake/t/") == rows(table.location) == LIVE
    assert rows("lake/t", source="day", target="target") == [("a", "2"), ("a", "3"), ("b", "1")]
    Path("link").symlink_to("lake/t")
    assert rows("link") == LIVE
    Path("more.csv").write_text("source,target\n8,9\n")
    assert rows(["lake/t", "more.csv"]) == [*LIVE, (8, 9)]


def test_a_query_sees_the_live_rows(table, monkeypatch):
    assert rows("lake/t", query="SELECT source, target FROM edges WHERE day = 'a'") == LIVE[:2]
    assert rows([], query="SELECT source, target FROM 'lake/t'") == LIVE
    monkeypatch.chdir("lake")
    assert rows([], query="SELECT source, target FROM 't'") == LIVE


def test_the_version_that_was_digested_is_read(table):
    found = find_table("lake/t")
    digest = found.digest()
    assert find_table(table.location).digest() == digest
    table.append(LATER)
    assert (rows_of(found), rows_of(found), found.digest()) == (LIVE, LIVE, digest)
    later = find_table("lake/t")
    assert later.digest() != digest
    assert rows_of(later) == [*LIVE, (5, 6)]


def test_a_run_is_up_to_date_without_the_data_until_the_next_commit(table):
    first = modmerge.run("lake/t", "out").manifest
    files = {path: path.read_bytes() for path in Path("lake").rglob("*.parquet")}
    for path in files:
        path.unlink()
    assert modmerge.run("lake/t", "out").manifest["run_id"] == first["run_id"]
    with pytest.raises(InputError, match=r"\.parquet"):
        read("lake/t")
    for path, content in files.items():
        path.write_bytes(content)
    table.append(LATER)
    modmerge.run("lake/t", "out", overwrite=True)
    assert sorted(pq.read_table("out/vertices.parquet")["vertex"].to_pylist()) == [1, 2, 3, 5, 6]


def test_a_table_may_list_the_vertices(table):
    Path("e.csv").write_text("source,target\n1,2\n")
    modmerge.run("e.csv", "out", vertices="lake/t", vertex_column="source")
    assert sorted(pq.read_table("out/vertices.parquet")["vertex"].to_pylist()) == [1, 2, 3]


def test_the_head_runs_over_several_files(table):
    head = find_table("lake/t").table().head
    assert sorted(head(10)[0].to_pylist()) == [1, 2, 3]
    assert head(2)[0].to_pylist() == head(10)[0].to_pylist()[:2]


def test_a_table_without_live_rows_has_no_edges(table):
    table.delete("source > 0")
    assert rows("lake/t") == []


def test_a_missing_extra_gives_the_command(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    monkeypatch.setitem(sys.modules, "pyiceberg", None)
    with pytest.raises(InputError, match=rf"pip install 'modmerge\[{type(table).__name__.lower()}\]'"):
        read("lake/t")


def test_damaged_metadata_is_a_stop(table):
    max(Path("lake/t").glob("[_m]*/*.json")).write_text('{"add": {"pa')
    with pytest.raises(InputError, match="lake/t"):
        read("lake/t")


def test_every_way_to_the_raw_files_is_a_stop(table, monkeypatch):
    file = next(Path("lake/t").rglob("*.parquet"))
    Path("links").mkdir()
    Path("links/part.parquet").symlink_to(file.resolve())
    Path("partition").symlink_to(file.parent.resolve())
    names = [file, file.parent, "lake", "lake/*", "lake/t/*", "lake/t/**/*.parquet", "**/day=a/*", "links", "partition"]
    names += ["links/part.parquet", "links/*.parquet", "partition/*.parquet", *Path("lake/t").iterdir()]
    calls = [f"'{file}'", f"['{file}']", f'"{file}"', "'lake/t/**/*.parquet'", "'lake/' || 't/**/*.parquet'"]
    calls += ["'lake/t'", "'lake'", f"'file://{file.resolve()}'", "'links/*'"]
    queries = [f"FROM read_parquet({call})" for call in calls]
    queries += [f"FROM '{file}'", "FROM 'lake/t/**/*.parquet'", f"FROM query_table('{file}')"]
    queries += [f"WITH t AS (FROM PARQUET_SCAN('{file}')) FROM t"]
    Path("e.csv").write_text("source,target\n1,2\n")
    cases = [(name, {}) for name in names] + [([], {"query": query}) for query in queries]
    cases += [("e.csv", {"vertices": str(file)}), (file, {"query": "FROM edges"})]
    for edges, options in cases:
        with pytest.raises(RawFilesError, match=r"give \S*lake/t itself"):
            read(edges, **options)
            pytest.fail(f"{edges} {options} was read")
    monkeypatch.chdir(file.parent)
    for name in (file.name, ".", "*.parquet"):
        with pytest.raises(RawFilesError, match=r"give \S*lake/t itself"):
            read(name)


def test_raw_files_are_no_labels(table):
    Path("e.csv").write_text("source,target\n1,2\n")
    with pytest.raises(InputError, match="lies in the"):
        modmerge.run("e.csv", "out", start=next(Path("lake/t").rglob("*.parquet")))


def test_files_beside_a_table_are_read(table):
    Path("lake/plain/metadata").mkdir(parents=True)
    Path("lake/plain/metadata/about.metadata.json").write_text("{}")
    Path("lake/plain/e.csv").write_text("source,target\n1,2\n")
    assert rows("lake/plain/e.csv") == rows("lake/*/*.csv") == rows("lake/t/../plain/e.csv") == [(1, 2)]


def test_hudi_is_a_stop():
    Path("h/.hoodie").mkdir(parents=True)
    Path("h/.hoodie/hoodie.properties").write_text("hoodie.table.name=h\n")
    pq.write_table(NEW, "h/a.parquet")
    for name in ("h", "h/a.parquet", "h/*.parquet"):
        with pytest.raises(RawFilesError, match="Hudi"):
            read(name)


def test_databricks_parts_count_once_they_are_committed():
    Path("d").mkdir()
    old, new = Path("d/part-00000-tid-11-ab-c000.csv"), Path("d/part-00000-tid-22-cd-c000.csv")
    old.write_text("source,target\n90,91\n")
    new.write_text("source,target\n1,2\n")
    Path("d/_started_22").touch()
    for name in ("d", "d/*.csv", new, list(Path("d").iterdir())):
        with pytest.raises(RawFilesError, match="_committed_22"):
            read(name)
    Path("d/_committed_22").write_text(json.dumps({"added": [new.name], "removed": [old.name]}))
    with pytest.raises(RawFilesError, match=old.name):
        read("d")
    old.unlink()
    assert rows("d") == [(1, 2)]


def delta_by_hand(data, features, add=None, fields=None, configuration=None):
    """A table of one file, with features that deltalake does not write."""
    Path("t/_delta_log").mkdir(parents=True)
    pq.write_table(data, "t/a.parquet", row_group_size=50_000)
    fields = fields or {"source": {}, "target": {}}
    columns = [{"name": name, "type": "long", "nullable": True, "metadata": fields[name]} for name in fields]
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7, "readerFeatures": features, "writerFeatures": features}
    metadata = {"id": str(uuid.uuid4()), "format": {"provider": "parquet", "options": {}}, "partitionColumns": []}
    metadata |= {"schemaString": json.dumps({"type": "struct", "fields": columns})}
    metadata |= {"configuration": configuration or {}}
    file = {"path": "a.parquet", "size": Path("t/a.parquet").stat().st_size, "partitionValues": {}, "dataChange": True}
    file |= {"modificationTime": 0, "stats": json.dumps({"numRecords": len(data)}), **(add or {})}
    actions = [{"protocol": protocol}, {"metaData": metadata}, {"add": file}]
    Path(f"t/_delta_log/{0:020}.json").write_text("\n".join(map(json.dumps, actions)))


def test_deltas_deletion_vectors_are_applied():
    ids, deleted = np.arange(200_000), [0, 70_000, 131_072, 199_999]
    bitmap = struct.pack("<I", 1681511377) + BitMap64(deleted).serialize()
    Path("dv.bin").write_bytes(b"\1" + struct.pack(">I", len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap)))
    vector = {"storageType": "p", "pathOrInlineDv": Path("dv.bin").resolve().as_uri(), "offset": 1}
    vector |= {"sizeInBytes": len(bitmap), "cardinality": len(deleted)}
    delta_by_hand(pa.table({"source": ids, "target": ids + 1}), ["deletionVectors"], {"deletionVector": vector})
    assert rows("t") == [(at, at + 1) for at in range(len(ids)) if at not in deleted]


@pytest.mark.parametrize(
    ("mode", "stored"), [("name", ["col-2", "col-1"]), ("id", ["col-2", "col-1"]), ("id", ["col-1", "col-2"])]
)
def test_deltas_column_mapping_is_applied(mode, stored):
    schema = [
        pa.field(name, pa.int64(), metadata={"PARQUET:field_id": at}) for name, at in zip(stored, "21", strict=True)
    ]
    fields = {
        name: {"delta.columnMapping.id": at, "delta.columnMapping.physicalName": f"col-{at}"}
        for at, name in enumerate(["source", "target"], 1)
    }
    configuration = {"delta.columnMapping.mode": mode, "delta.columnMapping.maxColumnId": "2"}
    delta_by_hand(pa.table([[2], [1]], schema=pa.schema(schema)), ["columnMapping"], None, fields, configuration)
    assert rows("t") == [(1, 2)]


@pytest.mark.parametrize("feature", ["catalogManaged", "somethingNew"])
def test_a_feature_that_deltalake_lacks_is_a_stop(feature):
    delta_by_hand(NEW, [feature])
    with pytest.raises(InputError, match=r"(?i)catalog|somethingNew"):
        read("t")


def test_a_file_with_other_rows_than_the_log_declares_is_a_stop():
    delta_by_hand(NEW, [], {"stats": json.dumps({"numRecords": 5})})
    with pytest.raises(InputError, match="declares 5 rows"):
        read("t")


def test_copies_of_a_delta_table_that_went_apart_differ():
    one = Delta("a")
    shutil.copytree("a", "b")
    one.append(LATER)
    write_deltalake("b", NEW, mode="append")
    assert find_table("a").digest() != find_table("b").digest()


def test_odd_names_of_folders_and_columns():
    data = pa.table({"From Id": ["x"], 'a."b"': ["y"]})
    write_deltalake("plain", data)
    Path("plain").rename("a b#[1]")
    assert rows("a b#[1]") == [("x", "y")]
    shutil.copytree("a b#[1]", "a%20b#[1]")
    with pytest.raises(InputError, match="escape"):
        read("a%20b#[1]")
    iceberg_table(Path("i").resolve(), data.schema).append(data)
    assert rows("i") == [("x", "y")]


def test_a_metadata_file_gives_its_own_version(tmp_path):
    table = Iceberg(tmp_path / "t")
    earlier = table.table.metadata_location
    table.append(LATER)
    assert rows(earlier) == rows(earlier, query="SELECT source, target FROM edges") == LIVE
    assert rows(table.table.metadata_location) == [*LIVE, (5, 6)]
    with pytest.raises(RawFilesError):
        find_inputs([earlier, table.table.metadata_location], Options())


def test_icebergs_renamed_columns_keep_their_values(tmp_path):
    table = Iceberg(tmp_path / "t").table
    digest = find_table("t").digest()
    for old, new in (("source", "spare"), ("target", "source"), ("spare", "target")):
        table.update_schema().rename_column(old, new).commit()
    assert rows("t") == sorted((target, source) for source, target in LIVE)
    assert find_table("t").digest() != digest


def test_iceberg_fills_in_the_columns_that_a_file_lacks(tmp_path):
    table = Iceberg(tmp_path / "t")
    table.table.update_schema().add_column("note", StringType()).commit()
    for path in Path("t/data").rglob("*.parquet"):  # as Hive leaves them
        pq.write_table(pq.ParquetFile(path).read(["source", "target"]), path)
    [[days, notes]] = find_table("t").table().batches([2, 3])
    assert (sorted(days.to_pylist()), notes.to_pylist()) == (["a", "a", "b"], [None] * 3)


def test_a_rival_metadata_file_is_a_stop_that_names_both(tmp_path):
    current = Path(Iceberg(tmp_path / "t").table.metadata_location)
    rival = shutil.copy(current, current.with_name(f"{current.name[:6]}{uuid.uuid4()}.metadata.json"))
    with pytest.raises(InputError) as stop:
        read("t")
    assert {Path(line).name for line in str(stop.value).splitlines()[1:]} == {current.name, rival.name}


def test_a_table_made_anew_in_the_folder_of_a_dropped_one_is_a_stop(tmp_path):
    Iceberg(tmp_path / "t")
    (anew := iceberg_table(tmp_path / "t", LATER.schema)).append(LATER)
    with pytest.raises(InputError, match=Path(anew.metadata_location).name):
        read("t")


def test_metadata_older_than_the_log_is_no_rival(tmp_path):
    table = Iceberg(tmp_path / "t")
    table.table.transaction().set_properties({"write.metadata.previous-versions-max": "1"}).commit_transaction()
    table.append(LATER)
    assert rows("t") == [*LIVE, (5, 6)]


def test_a_version_hint_must_name_the_newest(tmp_path):
    table = Iceberg(tmp_path / "t")
    earlier = table.table.metadata_location
    table.append(LATER)
    Path("h/metadata").mkdir(parents=True)
    shutil.copy(earlier, "h/metadata/v9.metadata.json")
    shutil.copy(table.table.metadata_location, "h/metadata/v10.metadata.json")
    Path("h/metadata/version-hint.text").write_text("10\n")
    assert rows("h") == [*LIVE, (5, 6)]
    Path("h/metadata/version-hint.text").write_text("9")
    with pytest.raises(InputError, match=r"(?s)v10\.metadata.*v9\.metadata"):
        read("h")


def iceberg_with_deletes(content, monkeypatch):
    """pyiceberg writes no delete files, so its writer of manifests is told that this one lists some."""
    (table := iceberg_table(Path("t").resolve(), NEW.schema)).append(NEW)
    [task] = table.scan().plan_files()
    path = Path("t/data/deletes.parquet").resolve()
    by_position = content == DataFileContent.POSITION_DELETES
    pq.write_table(pa.table({"file_path": [task.file.file_path], "pos": [3]} if by_position else {"source": [7]}), path)
    file = DataFile.from_args(
        content=content,
        file_path=str(path),
        file_format=FileFormat.PARQUET,
        partition=Record(),
        record_count=1,
        file_size_in_bytes=path.stat().st_size,
        equality_ids=None if by_position else [1],
    )
    file.spec_id = 0
    monkeypatch.setattr(ManifestWriterV2, "content", lambda self: ManifestContent.DELETES)
    with table.transaction() as change, change.update_snapshot().fast_append() as append:
        append.append_data_file(file)


def test_icebergs_position_deletes_are_applied(monkeypatch):
    iceberg_with_deletes(DataFileContent.POSITION_DELETES, monkeypatch)
    assert rows("t") == LIVE


def test_icebergs_equality_deletes_are_a_stop(monkeypatch):
    iceberg_with_deletes(DataFileContent.EQUALITY_DELETES, monkeypatch)
    with pytest.raises(InputError, match="equality deletes"):
        read("t")
