"""What libraries do for the readers, and the checks that stand where a library is silent."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import sqlite3
import subprocess
import sys
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from reading_tools import read, read_bytes

import modmerge
from modmerge.options.job_file import job_text
from modmerge.reading.meaning.matrices import mirror
from modmerge.reading.questions import Unanswered
from modmerge.reading.text import decoding
from modmerge.runtime.errors import InputError

ACCENTED = {
    "text": "source,target\r\nZoé,b\r\n",
    "jsonl": '{"source":\t"Zoé", "target": "b"}\r\n',
    "gml": 'graph [\r\nedge [ source "Zoé" target "b" ] ]',
    "graphml": '<graphml><graph id="g">\r\n<edge source="Zoé" target="b"/></graph></graphml>',
    "node-link": '{"links":\r\n[{"source": "Zoé", "target": "b"}]}',
}


def question_of(folder, content, **given):
    with pytest.raises(Unanswered) as stop:
        read_bytes(folder, content, **given)
    (question,) = stop.value.questions
    return question


@pytest.mark.parametrize("form", ACCENTED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_utf8_and_marked_text_need_no_option(tmp_path, form, encoding):
    assert read_bytes(tmp_path, ACCENTED[form].encode(encoding)).rows == [("Zoé", "b")]


@pytest.mark.parametrize("form", ACCENTED)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be", "utf-32"])
def test_other_text_stops_and_offers_its_encoding(tmp_path, form, encoding):
    data = ACCENTED[form].encode(encoding)
    question = question_of(tmp_path, data, strict=False)
    assert (question.kind, question.always_stops) == ("encoding", True)
    assert {"encoding": encoding} in [answer.options for answer in question.answers]
    assert read_bytes(tmp_path, data, encoding=encoding).rows == [("Zoé", "b")]


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_a_late_byte_is_shown_with_its_line(tmp_path, monkeypatch, end):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1001)
    question = question_of(tmp_path, ("é,bc".encode() + end) * 20_000 + b"Zo\xe9,b" + end)
    assert "line 20001: byte 0xe9" in question.text
    assert question.rows == (r"'Zo\xe9,b'",)


def test_utf32_with_a_mark_is_read_by_its_byte_order_too(tmp_path):
    data = codecs.BOM_UTF32_LE + ACCENTED["gml"].encode("utf-32-le")
    assert read_bytes(tmp_path, data, encoding="utf-32-le").rows == [("Zoé", "b")]


def test_a_mark_beats_the_option_so_none_is_offered_against_it(tmp_path):
    assert read_bytes(tmp_path, ACCENTED["text"].encode("utf-8-sig"), encoding="cp1252").rows == [("Zoé", "b")]
    for data in codecs.BOM_UTF8 + ACCENTED["text"].encode("cp1252"), ACCENTED["text"].encode("utf-16")[:-1]:
        with pytest.raises(InputError, match=r"line [23]: .* damaged") as refusal:
            read_bytes(tmp_path, data)
        assert not isinstance(refusal.value, Unanswered)


TEXT, ROWS = b"1,2\n2,3\n", [(1, 2), (2, 3)]
PACKERS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def zipped(members):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return sink.getvalue()


@pytest.mark.parametrize("kind", PACKERS)
def test_unpacking_starts_no_program_and_keeps_to_the_limit(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **kwargs: pytest.fail("a program was started"))
    assert read_bytes(tmp_path, PACKERS[kind](TEXT)).rows == ROWS
    with pytest.raises(InputError, match="times its size"):
        read_bytes(tmp_path, PACKERS[kind]((b"a" * 4094 + b",b\n") * 256) * 70, header=False)


@pytest.mark.parametrize("kind", ["gzip", "bz2", "xz"])
def test_no_changed_byte_loses_the_second_member(tmp_path, kind):
    member = PACKERS[kind](TEXT)
    for place in range(len(member)):
        damaged = member[:place] + bytes([member[place] ^ 0x55]) + member[place + 1 :]
        try:
            assert read_bytes(tmp_path, member + damaged).rows == ROWS * 2
        except InputError as error:
            assert "corrupt" in str(error)


def test_what_xopen_would_take_for_something_else(tmp_path):
    assert read_bytes(tmp_path, "BZhang,Li\nLi,BZhang\n").rows == [("BZhang", "Li"), ("Li", "BZhang")]
    skippable_frame = b"\x50\x2a\x4d\x18\x04\0\0\0size"
    assert read_bytes(tmp_path, skippable_frame + PACKERS["zstd"](TEXT)).rows == ROWS


@pytest.mark.parametrize("table", [TEXT, b"# who cites whom\n1 2\n2  3\n", b"citing\tcited\n1\t2\n2\t3\n"])
def test_a_table_of_citations_in_a_zip_is_data(tmp_path, table):
    data = zipped({"citation.txt": table, "authors.csv": "7,8\n"})
    question = question_of(tmp_path, data)
    assert question.kind == "member"
    assert [read_bytes(tmp_path, data, **answer.options).rows for answer in question.answers] == [ROWS, [(7, 8)]]


@pytest.mark.parametrize(
    "note", ["Please cite our paper of 2004.", "@article{a,\n title={A b},\n author={C},\n year={2004},\n}\n"]
)
def test_a_note_on_how_to_cite_is_passed_over(tmp_path, note):
    assert read_bytes(tmp_path, zipped({"citation.txt": note, "edges.csv": TEXT})).rows == ROWS


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("top", "edge", "bottom"),
    [
        ("graph\n[", "edge [ source {} target 0 weight {} ]", "]"),
        (
            '<?xml\nversion="1.0"?><graphml><graph>',
            '<edge source="{}" target="0"><data key="weight">{}</data></edge>',
            "</graph></graphml>",
        ),
    ],
    ids=["gml", "graphml"],
)
def test_markup_keeps_its_values_and_lines_across_pieces(tmp_path, monkeypatch, top, edge, bottom, end):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 997)
    text = "\n".join([top, *(edge.format(number, number) for number in range(3000)), bottom]).replace("\n", end)
    assert read_bytes(tmp_path, text).rows == [(number, 0, number) for number in range(3000)]
    with pytest.raises(InputError, match="line 3002: the weight '-1'"):
        read_bytes(tmp_path, text.replace(edge.format(2999, 2999), edge.format(2999, -1)))


def test_json_lines_keep_their_spelling_in_any_block(tmp_path):
    odd = '{"source": -0, "target": 1e5}\n{"source": 1.50, "target": 123456789012345678901234567890}\n'
    rows = read_bytes(tmp_path, odd + '{"source": 1, "target": 2}\n' * 70_000 + odd).rows
    assert rows[:2] == rows[-2:] == [("-0", "1e5"), ("1.50", "123456789012345678901234567890")]
    assert len(rows) == 70_004


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            '{"source": 1, "target": 2}\n' * 5000 + '\n{"source": 1 "target": 2}',
            "line 5002: not valid JSON .*column 14",
        ),
        ('[\n{"source": 1, "target": 2},\n{"source": 1 "target": 2}\n]', "line 3: not valid JSON .*column 14"),
        ("{'source': 1, 'target': 2}\n{'source': 2, 'target': 3}\n", "line 1: not valid JSON .*double quotes"),
        ("[{source: 1, target: 2}, {source: 2, target: 3}]", "line 1: not valid JSON .*double quotes"),
        ('{"links": [\n{"source": 1 "target": 2}]}', "line 2: .* not valid .*column 14"),
    ],
    ids=["lines", "array", "python", "javascript", "node-link"],
)
def test_invalid_json_is_refused_with_its_place(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"{cause}.*mend"):
        read_bytes(tmp_path, text)


@pytest.mark.parametrize("indent", [None, 2])
def test_the_query_that_is_offered_for_a_json_array_reads_it(tmp_path, indent):
    with pytest.raises(InputError) as refusal:
        read_bytes(tmp_path, json.dumps([{"source": "007", "target": "b", "weight": 2}] * 2, indent=indent))
    (offered,) = refusal.value.options
    assert read([], **{offered.name: offered.value}).rows == [("007", "b", 2)] * 2


def test_a_job_file_gives_back_any_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"delimiter": "\x01", "source": 'é"\\\x7f\t', "query": "FROM edges\r\nLIMIT 1", "header": False}
    text = job_text(settings | {"edges": ["a.csv", "-"]}, "jobs/job.toml", ["two\nlines"])
    assert tomllib.loads(text) == settings | {"edges": ["../a.csv", "-"]}
    with pytest.raises(InputError, match="edges is not UTF-8"):
        job_text({"edges": ["\udce9.csv"]}, "job.toml")


def size(result):
    return result.manifest["vertices"], result.manifest["edges"], result.manifest["graph"]["total_weight"]


@pytest.mark.parametrize(
    ("kind", "ids"), [("UHUGEINT", [2**128 - 1, 2**127, 5]), ("HUGEINT", [2**127 - 1, -(2**127), 5])]
)
def test_ids_of_128_bits_are_the_same_from_a_query_and_a_relation(tmp_path, kind, ids):
    values = ", ".join(f"('{vertex}')" for vertex in ids)
    query = f"SELECT id::{kind} AS source, 5 AS target, 2::{kind} AS weight FROM (VALUES {values}) AS t(id)"
    for result in modmerge.run([], tmp_path / "query", query=query), modmerge.run(duckdb.sql(query), tmp_path / "rel"):
        assert sorted(result.vertices["vertex"].to_pylist()) == sorted(map(str, ids))
        assert size(result) == (3, 3, 6)


PEAK_OF_A_REFUSAL = """
import sys, pyarrow, pytest, reading_tools
with pytest.raises(ValueError, match="limit of 4 MiB"):
    reading_tools.read(sys.argv[1], strict=False)
print(pyarrow.default_memory_pool().max_memory())
"""


@pytest.mark.parametrize(("is_typed", "short_rows"), [(True, 0), (False, 0), (False, 3000)])
def test_a_long_id_in_a_dictionary_is_refused_before_rows_repeat_it(tmp_path, is_typed, short_rows):
    ids = pa.DictionaryArray.from_arrays([0] + [1000] * 99, [*map(str, range(1000)), "x" * (5 << 20)])
    long = pa.table({"a": ids, "b": range(100), "c": range(100)})
    with pq.ParquetWriter(tmp_path / "g", long.schema, compression="zstd", store_schema=is_typed) as writer:
        if short_rows:
            writer.write_table(
                pa.table({"a": ["y"] * short_rows} | dict.fromkeys("bc", range(short_rows))).cast(long.schema)
            )
        writer.write_table(long)
    command = [sys.executable, "-c", PEAK_OF_A_REFUSAL, tmp_path / "g"]
    assert int(subprocess.check_output(command, cwd=Path(__file__).parent)) < 100 << 20


def test_sqlite_is_refused_by_name(tmp_path):
    with closing(sqlite3.connect(tmp_path / "g.db")) as database:
        database.execute("CREATE TABLE edges AS SELECT 1 AS source, 2 AS target")
    with pytest.raises(InputError, match=r"SQLite database.*sqlite3 -header -csv"):
        read(tmp_path / "g.db")


def test_times_are_ids_once_they_are_text(tmp_path):
    frame = pd.DataFrame({"source": pd.to_datetime(["2020-01-01 10:00", "2020-01-02 10:00"]), "target": ["a", "a"]})
    frame.to_parquet(tmp_path / "g")
    for edges in frame, tmp_path / "g":
        with pytest.raises(InputError, match=r"the source is a time.*::VARCHAR.*astype\(str\)"):
            modmerge.run(edges, tmp_path / "refused")
    rows = read(tmp_path / "g", query="SELECT source::VARCHAR AS source, target FROM edges").rows
    assert rows == [("2020-01-01 10:00:00", "a"), ("2020-01-02 10:00:00", "a")]
    assert size(modmerge.run(frame.astype(str), tmp_path / "result")) == (3, 2, 2)


def test_the_advice_for_a_series_with_two_levels_works(tmp_path):
    series = pd.Series([2, 3], pd.MultiIndex.from_tuples([("a", "b"), ("b", "c")], names=["gene", "gene"]))
    with pytest.raises(InputError) as refusal:
        modmerge.run(series, tmp_path / "result")
    frame = eval(str(refusal.value).partition(" give ")[2], {"series": series})
    assert size(modmerge.run(frame, tmp_path / "result")) == (3, 2, 5)


def test_the_advice_on_a_negative_weight_works_for_any_input(tmp_path):
    (tmp_path / "g.csv").write_text("source,target,score\na,b,-1\nb,c,2\n")
    matrix = scipy.sparse.csr_array([[0, -1, 0], [-1, 0, 2], [0, 2, 0]])
    for edges, given in (tmp_path / "g.csv", {"weight": "score"}), (matrix, {}):
        with pytest.raises(InputError) as refusal:
            modmerge.run(edges, tmp_path / "result", **given)
        offered = {option.name: option.value for option in refusal.value.options}
        assert offered["objective"] == "signed"
        if query := offered.get("query"):
            assert size(modmerge.run(edges, query=query, **given))[:2] == (2, 1)
        assert bool(query) == (edges is not matrix)
        assert size(modmerge.run(edges, tmp_path / "result", objective="signed", overwrite=True, **given))[:2] == (3, 2)


def as_input(matrix, form, folder):
    if form == "npy":
        np.save(folder / "m.npy", matrix)
    elif form == "mtx":
        scipy.io.mmwrite(folder / "m.mtx", scipy.sparse.coo_array(matrix), symmetry="general")
    elif form == "frame":
        labels = [f"gene{number}" for number in range(len(matrix))]
        return pd.DataFrame(matrix, labels, labels)
    else:
        return getattr(scipy.sparse, form)(matrix)
    return folder / f"m.{form}"


@pytest.mark.parametrize("form", ["npy", "mtx", "frame", "csr_array", "csr_matrix"])
@pytest.mark.parametrize("case", ["float64", "float32", "one entry differs", "whole numbers"])
def test_a_matrix_is_symmetric_within_rounding(tmp_path, monkeypatch, form, case):
    monkeypatch.setattr(mirror, "_BUCKET", 50)
    samples = np.random.default_rng(0).normal(size=(20, 30))
    matrix = np.abs(np.corrcoef(samples, dtype=np.float32 if case == "float32" else np.float64))
    np.fill_diagonal(matrix, 0)
    if case == "one entry differs":
        matrix[17, 3] *= 1.0001
    elif case == "whole numbers":
        matrix[17, 3], matrix[3, 17] = 10**9, 10**9 + 1
    assert (matrix != matrix.T).any()
    total = matrix.sum(dtype=np.float64) / (2 if case.startswith("float") else 1)
    result = modmerge.run(as_input(matrix, form, tmp_path), tmp_path / "result")
    assert size(result) == (20, 190, pytest.approx(total))


def test_correlations_that_scipy_saved(shared, tmp_path):
    result = modmerge.run(shared / "defaults" / "corrcoef.npz", tmp_path / "result")
    assert size(result) == (12, 31, pytest.approx(22.579119, abs=1e-6))
