import datetime
import gzip
import io
import json
import random
import sys
import uuid
import zipfile

import networkx as nx
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading_tools import read, read_bytes

from modmerge.runtime.errors import InputError

UUID = uuid.UUID("6b29fc40-ca47-1067-b31d-00dd010662da")
TABLE = pa.table({"source": ["a", "b"], "target": [1, 2], "weight": [0.5, 2]})


def saved(table, kind):
    sink = io.BytesIO()
    if kind == "parquet":
        pq.write_table(table, sink)
    else:
        with (pa.ipc.new_file if kind == "file" else pa.ipc.new_stream)(sink, table.schema) as writer:
            writer.write_table(table, max_chunksize=1)
    return sink.getvalue()


def workbook(*sheets):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(sink)
    return sink.getvalue()


def zipped(members):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return sink.getvalue()


@pytest.mark.parametrize("kind", ["parquet", "file", "stream"])
@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (pa.array([UUID.bytes], pa.uuid()), str(UUID)),
        (pa.array([UUID.bytes], pa.binary(16)), str(UUID)),
        (pa.array([b"sixteen letters!"], pa.binary(16)), "sixteen letters!"),
        (pa.array([b"LHR"], pa.binary(3)), "LHR"),
        (pa.array([2**64 - 1], pa.uint64()), str(2**64 - 1)),
        (pa.array(["007"]).dictionary_encode(), "007"),
    ],
)
def test_ids_of_any_type(tmp_path, kind, ids, expected):
    table = pa.table({"dst": pa.array([5], pa.int8()), "src": ids})
    assert read_bytes(tmp_path, saved(table, kind)).rows == [(expected, "5")]


@pytest.mark.parametrize("method", ["write_ipc", "write_ipc_stream", "write_parquet", "write_ndjson"])
def test_what_polars_writes(tmp_path, method):
    getattr(pl.DataFrame({"a": pl.Series(["x", "y"], dtype=pl.Categorical), "b": ["y", "z"]}), method)(tmp_path / "g")
    assert read(tmp_path / "g").rows == [("x", "y"), ("y", "z")]


def test_an_arrow_stream_that_is_cut_or_doubled_is_refused(tmp_path):
    data = saved(TABLE, "stream")
    for damaged in [data[:end] for end in range(8, len(data), 8)] + [data * 2]:
        with pytest.raises(InputError):
            read_bytes(tmp_path, damaged)


@pytest.mark.parametrize("kind", ["file", "stream", "xlsx", "jsonl"])
def test_damage_gives_edges_or_a_refusal(tmp_path, kind):
    others = {"xlsx": workbook([[1, 2], [2, 3]]), "jsonl": b'{"a": 1, "b": "x"}\n' * 2}
    data, generator, refused = others.get(kind) or saved(TABLE, kind), random.Random(1), 0
    for _ in range(80):
        damaged = bytearray(data)
        damaged[generator.randrange(len(data))] = generator.randrange(256)
        try:
            read_bytes(tmp_path, bytes(damaged))
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ('{"src": 1, "dst": "007"}\n\n{"dst": 1.0, "src": 99999999999999999999}', [("1", "007"), ("9" * 20, "1.0")]),
        ('{"a": 1, "b": 2}\n{"b": 3, "a": 2}\n'.encode("utf-16"), [(1, 2), (2, 3)]),
        ("[1, 2]\n[2, 3]\n", [(1, 2), (2, 3)]),
        ("[[a]]\t[[b]]\n[[b]]\t[[a]]\n", [("[[a]]", "[[b]]"), ("[[b]]", "[[a]]")]),
        ("1 2 {'weight': 3}\n2 3 {}\n", [(1, 2, 3), (2, 3, 1)]),
        ("1 2 {}\n2 3 {}\n", [(1, 2), (2, 3)]),
        ("1,2,{'x': {'weight': 9}, 's': \"'weight': 8,\", 'weight': np.float64(0.5)}\n", [(1, 2, 0.5)]),
        (workbook([["Links"], [], ["from", "to", "weight"], [1, 2.0, 0.5], [], [2, 3, 1]]), [(1, 2, 0.5), (2, 3, 1)]),
        (workbook([["id", "name"], [1, "x"]], [["source", "target"], ["#a", 'b"\t']]), [("#a", 'b"\t')]),
        (gzip.compress(workbook([[], [None, 1, 2], [None, 2, 3]])), [(1, 2), (2, 3)]),
        (zipped({"README.md": "Hello", "g.csv.gz": gzip.compress(b"1,2\n")}), [(1, 2)]),
    ],
    ids=lambda value: "",
)
def test_files_as_people_save_them(tmp_path, text, rows):
    assert read_bytes(tmp_path, text).rows == rows


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"src": 1, "dst": 2}\n{"src": 1}\n', "line 2: the target is missing"),
        ('{"src": 1, "dst": 2}\n{"src": 1, "ds', "line 2: not valid JSON"),
        ('{"src": "\\ud800", "dst": 2}\n', "not UTF-8"),
        ('{"src": 1, "dst": 2}\n' * 5000 + '{"src": 1, "dst": 2, "weight": 1}', "line 5001: a weight"),
        ("New York Paris {}\n", "line 1: not two ids"),
        (workbook([["from", "to"], [1, 2], [3, None]]), "row 3: the target is missing"),
        (workbook([["from", "to"], [1, 2**62]]), "row 2: .* over 15 digits"),
        (workbook([["from", "to"], ["a", datetime.date(2020, 9, 2)]]), "row 2: .* a date"),
        (workbook([["from", "to"], ["a", "#REF!"]]), "row 2: .* an error"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), "xls workbook"),
        (zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": ""}), "ods"),
    ],
    ids=lambda value: "",
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_bytes(tmp_path, text)


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document",
    [TABLE.to_pylist(), TABLE.to_pydict(), [[1, 2], [2, 3]], {"a": "b", "c": "d"}],
)
def test_a_json_document_is_not_taken_for_edges(tmp_path, document, indent):
    with pytest.raises(InputError, match="one JSON document"):
        read_bytes(tmp_path, json.dumps(document, indent=indent))


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
def test_weights_from_networkx(tmp_path, delimiter):
    graph = nx.les_miserables_graph()
    nx.write_edgelist(graph, tmp_path / "g", delimiter=delimiter)
    assert read(tmp_path / "g").rows == list(graph.edges(data="weight"))


def test_a_first_weight_far_down_is_read(tmp_path):
    assert sum(row[2] for row in read_bytes(tmp_path, "1 2 {}\n" * 20000 + "1 2 {'weight': 2}\n").rows) == 20002


def test_xlsx_without_its_extra_gives_the_command(tmp_path, monkeypatch):
    data = workbook([[1, 2]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install 'modmerge\[xlsx\]'"):
        read_bytes(tmp_path, data)
