"""Digests of our own tables."""

import random
import uuid

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.storage.parquet import TableWriter, column_digests


def digests(folder, table, **options):
    pq.write_table(pa.table(table), folder / "table.parquet", **options)
    return column_digests(folder / "table.parquet")


def test_digests_do_not_depend_on_how_a_table_is_stored(tmp_path, monkeypatch):
    table = {"id": [0, 1, 2, 3, 4], "label": ["a", None, "", "é", None], "weight": [0.5, 1.0, 2.0, 3.0, 4.0]}
    whole = digests(tmp_path, table)
    monkeypatch.setattr("modmerge.storage.parquet.BATCH_ROWS", 3)
    assert digests(tmp_path, table, row_group_size=2, compression="zstd") == whole


def test_digests_tell_all_values_apart(tmp_path):
    columns = [["a", "bc"], ["ab", "c"], ["ab", "d"], ["abc", ""], ["abc", None], [1, 2], [2, 1], [1.0, 2.0]]
    assert len({str(digests(tmp_path, {"column": column})) for column in columns}) == len(columns)


def test_only_text_that_hardly_shrinks_is_left_uncompressed(tmp_path):
    generator = random.Random(1)
    columns = {
        "random": [str(uuid.UUID(int=generator.getrandbits(128))) for _ in range(5000)],
        "alike": [f"customer-{number}@example.com" for number in range(5000)],
    }
    with TableWriter(path := tmp_path / "table.parquet") as out:
        out.write(**{name: pa.array(values) for name, values in columns.items()})
    group = pq.read_metadata(path).row_group(0)
    assert [group.column(at).compression for at in range(2)] == ["UNCOMPRESSED", "SNAPPY"]
    assert pq.read_table(path).to_pydict() == columns
