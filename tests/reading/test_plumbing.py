"""What libraries do for the readers, and the checks that stand where a library is silent."""

import codecs

import pytest
from reading_tools import read_bytes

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
