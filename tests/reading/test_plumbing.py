"""What libraries do for the readers, and the checks that stand where a library is silent."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import shlex
import subprocess
import tomllib
import zipfile

import pyarrow as pa
import pytest
from reading_tools import read, read_bytes

from modmerge.jobs.job_file import job_text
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
    _, query = shlex.split(re.search("--query .*(?= in place of)", str(refusal.value))[0])
    assert read([], query=query).rows == [("007", "b", 2)] * 2


def test_a_job_file_gives_back_any_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"delimiter": "\x01", "source": 'é"\\\x7f\t', "query": "FROM edges\r\nLIMIT 1", "header": False}
    text = job_text(settings | {"edges": ["a.csv", "-"]}, "jobs/job.toml", ["two\nlines"])
    assert tomllib.loads(text) == settings | {"edges": ["../a.csv", "-"]}
    with pytest.raises(InputError, match="edges is not UTF-8"):
        job_text({"edges": ["\udce9.csv"]}, "job.toml")
