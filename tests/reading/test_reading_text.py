import csv
import io
import json
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading_tools import assert_tells, read, read_bytes

import modmerge
from modmerge.reading.text import decoding
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.storage.description import describe

WORDS = [("a", "b"), ("b", "c"), ("c", "a")]
NUMBERS = [(1, 2), (2, 3), (3, 1)]
WEIGHTED = [("a", "b", 2.5), ("b", "c", 1.0)]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a|b\nb|c\nc|a", WORDS),
        ("a,b,\nb,c,\nc,a,\n", WORDS),
        ("a b\r\nb   c\r c\ta \n", WORDS),
        ("1\t2\n2 3\n3\t\t1\n", NUMBERS),
        ("1\t2;\r\n2\t3;\r\n3\t1;", NUMBERS),
        ("1, 2\n2, 3\n3, 1\n", NUMBERS),
        ('"1","2"\n"2", "3" \n3,1\n', NUMBERS),
        ("sep=;\nsource;target\na,x;b,y\n", [("a,x", "b,y")]),
        ("Room 1,Room 2\nRoom 2,Room 3\n", [("Room 1", "Room 2"), ("Room 2", "Room 3")]),
        ("Lee, A;Ray, B\nRay, B;Fox, C\n", [("Lee, A", "Ray, B"), ("Ray, B", "Fox, C")]),
        ("a b {'u': 1, 'x': 2}\nb c {'u': 1, 'x': 2}\nc a {}\n", WORDS),
        ("source,target,note\na,b,x\nb,c\nc,a,\n", WORDS),
        # Headers and titles
        ("u,v\n1,2\n2,3\n3,1\n", NUMBERS),
        ("hub,1\n1,2\n", [("hub", "1"), ("1", "2")]),
        ("x,y,knows\na,b,knows\n", [("x", "y"), ("a", "b")]),
        ("a,b\nb,from\nfrom,to\n", [("a", "b"), ("b", "from"), ("from", "to")]),
        (",u,v\n0,a,b\n1,b,c\n2,c,a\n", WORDS),
        (",0,1\n0,1,2\n1,2,3\n2,3,1\n", NUMBERS),
        ("Unnamed: 0,u,v\n0,1,2\n1,2,3\n2,3,1\n", NUMBERS),
        (":TYPE,:START_ID,:END_ID,weight:float\nK,a,b,2.5\nK,b,c,1\n", WEIGHTED),
        ("relationship,dst,src\nx,b,a\nx,c,b\nx,a,c\n", WORDS),
        ("Exported by me, 2024\n\nsource,target\na,b\nb,c\nc,a\n", WORDS),
        ("Links from here to there\nsource target\na b\nb c\nc a\n", WORDS),
        ("Exported by me, 2024\n\n1,2\n2,3\n3,1\n", NUMBERS),
        ("Exported by me, 2024\n\nuser,friend\na,b\nb,c\nc,a\n", WORDS),
        ("a,b\n\nb,c\nc,a\n", WORDS),
        ("My graph\n1,2\n2,3\n3,1\n", NUMBERS),
        ("My graph\nbuyer,seller\na,b\nb,c\nc,a\n", WORDS),
        ("# source target weight\na b 2.5\nb c 1\n", WEIGHTED),
        ("#source,target,weight\na,b,2.5\nb,c,1\n", WEIGHTED),
        ("u,v\n1,2\n\ufeffu,v\n2,3\n3,1\n", NUMBERS),
        # Comments
        ("#Nodes: 3\n1 2 # first\n#9 9\n%more here\n2 3\n3 1\n", NUMBERS),
        ('# a, "b\nsource,target\na,b\n# c,d\nb,c\n#end\nc,a\n', WORDS),
        ("#a,#b\n#b,%c\n%c,#a\n", [("#a", "#b"), ("#b", "%c"), ("%c", "#a")]),
        ("# nothing\n", []),
        # Quotes
        ('source,target\n5" disk,"a\r\nb"\n" x ","# y"\n', [('5" disk', "a\r\nb"), (" x ", "# y")]),
        ('source\ttarget\n"Al" Y\tb\n', [('"Al" Y', "b")]),
        ('"a b" c\nc "d ""e"""\n', [("a b", "c"), ("c", 'd "e"')]),
        # Weights
        ('source,target,weight\na,b,"2,5"\nb,c,1\n', WEIGHTED),
        ('source,target,weight\na,b,"1,234.5"\nb,c,0.5\n', [("a", "b", 1234.5), ("b", "c", 0.5)]),
        ("source;target;weight\na;b;1.234,5\nb;c;1\u00a0000\n", [("a", "b", 1234.5), ("b", "c", 1000)]),
        ("```csv\nsource,target,weight\na,b,2.5\nb,c,1\n```\n", WEIGHTED),
        ("weight,u,v\n2.5,a,b\n+1e0,b,c\n", WEIGHTED),
    ],
)
def test_dialects(tmp_path, text, rows):
    assert read_bytes(tmp_path, text).rows == rows


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,\nb,c\nc,d\nd,b\n", "line 1: the target is missing"),
        ("a\nb\nc\n", Option("delimiter")),
        ("1,2\n2,3\n4\n", "line 3: the target is missing"),
        ("1\t2\t5\n1\t\t5\n2\t3\t5\n", "line 2: the target is missing"),
        ('source,target\r\n"a\nb",c\r\n\r\n# x\r\n"",c\r\n', "line 6: the source is missing"),
        ("source,target\nOslo, NO,b\n", "line 2: 3 fields"),
        ("source target weight\na b 1\nb 1\n", "line 3: 2 fields"),
        ('source,target\na,b\n"c,d\ne,f\n', "line 3: a quote is never closed"),
        ('source,target\n"a,b\n"c",d\n', "line 2: a quoted field"),
        ("source,target,weight\na,b,1\nb,c\n", "line 3: the weight is missing"),
        ("source,target,weight\na,b,1\nb,c,heavy\n", "line 3: the weight 'heavy' is not a number"),
        ("source,target,weight\na,b,1e999\n", "line 2: the weight '1e999' is not a finite"),
        ('source,target,weight\na,b,"1,234"\n', "thousands"),
        ("source;target;weight\na;b;1.234.567\n", "a thousands separator; write it without one"),
        ("source;target;weight\na;b;1.234\nb;c;2,5\n", "line 2: does the weight '1.234'"),
        ("source,target,weight,Weight\na,b,1,2\n", "several columns"),
        (b"source,target\n\xc3\xa9,a\n\xe9,b\n", "line 3: byte 0xe9"),
        (b"1,2\n3,4\n\0\0\0", "line 3: a NUL byte"),
        ("1,2\n3,4".encode("utf-16")[:-1], "line 2: byte 0x34 is not valid utf-16"),
    ],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(InputError, match=r"graph\.dat") as caught:
        read_bytes(tmp_path, text)
    assert_tells(caught.value, words if isinstance(words, Option) else re.escape(words))


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("x,y\na,b\n", {"header": False}, [("x", "y"), ("a", "b")]),
        ("a b 0,5\nb c 1,5\nc a 2,5\n", {"unweighted": True}, WORDS),
        ("1 2\n2 3 7\n3 1\n", {"unweighted": True, "format": "text"}, NUMBERS),
        ("x,y,7\na,b,7\n", {"unweighted": True}, [("x", "y"), ("a", "b")]),
        ("source,target\n#a,b\n#,C#\n", {"assume": "hash-ids"}, [("#a", "b"), ("#", "C#")]),
        ("source;target;weight\na;b;2,500\nb;c;1\n", {"assume": "decimal-comma"}, WEIGHTED),
        ("0,1\n1,2\n", {"header": True}, [(1, 2)]),
        ("a:b\nb:c\nc:a\n", {"delimiter": ":"}, WORDS),
        ("a,x b\nb c,y\n", {"delimiter": "space"}, [("a,x", "b"), ("b", "c,y")]),
        ("n,v,u\n2.5,b,a\n1,c,b\n", {"source": "U", "target": 2, "weight": "n"}, WEIGHTED),
        ("id,source,target\n0,b,a\n", {"source": "target"}, [("a", "b")]),
        ("source,target,weight\na,b,-1\n", {"unweighted": True}, [("a", "b")]),
        ("юж,ящ\nящ,юж\n".encode("koi8-r"), {"encoding": "KOI8-R"}, [("юж", "ящ"), ("ящ", "юж")]),
        ("% sym unweighted\n1 2\n", {"format": "text"}, [(1, 2)]),
    ],
)
def test_options(tmp_path, text, options, rows):
    assert read_bytes(tmp_path, text, **options).rows == rows


@pytest.mark.parametrize(
    "options", [{"delimiter": "::"}, {"encoding": "hex"}, {"format": "xls"}, {"source": 3}, {"source": 1, "weight": 1}]
)
def test_bad_options_are_named(tmp_path, options):
    with pytest.raises(InputError) as caught:
        read_bytes(tmp_path, "1,2\n", **options)
    assert next(iter(options)) in [option.name for option in caught.value.options]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    data = "source\ttarget\r\nKöln\t€\r\n".encode(encoding)
    assert read_bytes(tmp_path, data, encoding=encoding).rows == [("Köln", "€")]


@pytest.mark.parametrize("odd", ["007", "-0", "-07", "+7", "7.5", "0x174876E800", "9223372036854775808"])
def test_an_odd_id_far_down_is_kept(tmp_path, odd):
    rows = read_bytes(tmp_path, "10,-9223372036854775808\n" * 4000 + f"{odd},1\n").rows
    assert (rows[0], rows[-1], len(rows)) == ((10, -(2**63)), (odd, "1"), 4001)


def test_the_whole_file_decides_on_an_open_first_row(tmp_path):
    text = "x,y\n" + "a,b\n" * 30_000
    with pytest.raises(InputError) as caught:
        read_bytes(tmp_path, text)
    assert Option("header", False) in caught.value.options
    edge = read_bytes(tmp_path, text + "b,y\n")
    assert (len(edge.rows), edge.rows[0], edge.notices) == (30_002, ("x", "y"), [])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_are_counted_across_blocks(tmp_path, monkeypatch, end):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1001)
    with pytest.raises(InputError, match="line 40002: the target"):
        read_bytes(tmp_path, ("from,to\n" + '"a\nb",c\n' * 20_000 + "d,\n").replace("\n", end))


def test_a_bad_id_in_a_list_of_vertices_points_to_the_option_for_its_column(tmp_path):
    pq.write_table(pa.table({"id": [b"a;b\xff"]}), tmp_path / "v")
    with pytest.raises(InputError, match="not UTF-8") as caught:
        read_bytes(tmp_path, "1,2\n", vertices=tmp_path / "v")
    assert caught.value.options == [Option("vertex_column")]


def test_a_long_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: longer than the limit"):
        read_bytes(tmp_path, "1,2\n" + "x" * (decoding.LINE_LIMIT + 1) + ",1\n")


IDS = st.text("ab01-#% \t,;|\"'\\\r\né😀{}", min_size=1, max_size=5)


@settings(max_examples=300)
@given(st.lists(st.tuples(IDS, IDS), min_size=1, max_size=6), st.sampled_from(",;|\t "), st.booleans())
def test_what_a_csv_writer_writes_is_read_back(tmp_path, rows, delimiter, quote_all):
    # Unquoted, padding and what looks like a comment have their own meaning.
    needs_quotes = any(text != text.strip() or text[0] in "#%{" or "\t" in text for row in rows for text in row)
    quoting = csv.QUOTE_ALL if quote_all or needs_quotes else csv.QUOTE_MINIMAL
    text, exact = io.StringIO(), {"numeric_ids": False, "assume": "exact-ids,no-plain-text", "quote": '"', "escape": ""}
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("source", "target"), *rows])
    assert [(str(a), str(b)) for a, b in read_bytes(tmp_path, text.getvalue(), **exact).rows] == rows


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*'ab12#%,;\t "\r\né{', "from", "to", "weight", "sep="]), max_size=25))
def test_any_text_gives_edges_or_a_refusal(tmp_path, pieces):
    try:
        result = read_bytes(tmp_path, "".join(pieces))
    except InputError as error:
        assert "graph.dat" in str(error)
    else:
        assert all(row[0] != "" and row[1] != "" for row in result.rows)
        assert "graph.dat" in describe(result.records[0])


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*"ab1#,; \t'\"\\\n(){|-", "from,to\n", "|a|b|\n|-|-|\n", "(1, 2)\n", "All"]), max_size=20
    ),
    st.sampled_from([{"assume": "empty-ends"}, {"format": "matrix"}, {"quote": "'", "escape": "\\"}, {"header": True}]),
)
def test_any_text_under_any_option_is_inspected_or_refused(tmp_path, pieces, options):
    (tmp_path / "graph.dat").write_text("".join(pieces))
    try:
        assert modmerge.inspect(tmp_path / "graph.dat", **options)["edges"]
    except InputError as error:
        assert "graph.dat" in str(error)


def test_a_short_last_row_under_missing(tmp_path):
    (tmp_path / "e").write_text("from,to\na b,c\nd")
    assert modmerge.run(tmp_path / "e", assume="empty-ends").vertices["vertex"].to_pylist() == ["a b", "c", "d"]


def test_public_edge_lists(shared):
    for graph in json.loads((shared / "data" / "expected.json").read_text()):
        path = shared / "data" / graph["file"]
        if path.name.startswith("dblp"):
            continue  # Too large for Python sets in a quick test.
        if path.suffix in (".edges", ".txt", ".csv", ".gz"):
            rows = read(path).rows
            assert len({(min(row[:2]), max(row[:2])) for row in rows}) == graph["edges"], graph
            assert len({end for row in rows for end in row[:2]}) == graph["vertices"], graph
