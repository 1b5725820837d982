"""METIS, Matrix Market, KONECT and Pajek."""

import random
from types import SimpleNamespace

import pytest
import reading_tools

from modmerge.reading.base import Edges
from modmerge.reading.text import decoding
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option

MTX = "%%MatrixMarket matrix "
PATH = [(1, 2), (2, 3)]
WEIGHTED = [(1, 2, 5), (2, 3, 0.5)]
FILES = [
    ("metis", "% note\n4 2\n2\n% note\n1 3\n2\n\n", PATH, 4),
    ("metis", "4 2\n2\n1 3\n2\n", PATH, 4),
    ("metis", "3 2 001\n2 5\n1 5 3 .5\n2 0.5", WEIGHTED, 3),
    ("metis", "3 2 111 2\n9 8 7 2 5\n9 8 7 1 5 3 .5\n9 8 7 2 .5\n", WEIGHTED, 3),
    ("metis", "5 5\n2 5\n1 3\n2 4\n3 5\n1 4\n", [(1, 2), (1, 5), (2, 3), (3, 4), (4, 5)], 5),
    ("metis", "4 3\n3 4\n\n1 4\n1 3\n", [(1, 3), (1, 4), (3, 4)], 4),
    ("mtx", MTX + "coordinate pattern general\n%\n\n4 4 2\n1 2\n2 3\n", PATH, 4),
    ("mtx", MTX + "coordinate real symmetric\n3 3 2\n1 2 5\n2 3 5e-1\n", WEIGHTED, 3),
    ("mtx", MTX + "array real general\n2 2\n0\n3\n0\n1\n", [(2, 1, 3), (2, 2, 1)], 2),
    ("mtx", MTX + "array real symmetric\n3 3\n0\n5\n0\n0\n2\n7\n", [(2, 1, 5), (3, 2, 2), (3, 3, 7)], 3),
    ("mtx", MTX + "coordinate pattern general\n1 2 1\n1 1\n", [("row:1", "column:1")], 3),
    ("konect", "% sym unweighted\n% 2 4 4\n1 2 1 99\n2 3 1 99\n", PATH, 4),
    ("konect", "% asym posweighted\n1\t2\t5 99\n2 3 .5\n", WEIGHTED, 0),
    ("konect", "% bip positive\n% 1 1 2\n1 1\n", [("left:1", "right:1", 1)], 3),
    ("pajek", "% note\n*Network x\n*Vertices 4\n*Arcs\n1 2 c Red\n*Edges :2\n2: 2 3\n", PATH, 4),
    ("pajek", "*Vertices 3\n*Edgeslist\n2 1 3\n1\n*Arcs\n1 3 4\n", [(1, 3, 4), (2, 1, 1), (2, 3, 1)], 3),
    ("pajek", "*Vertices 3\n*Matrix\n0 5 0\n0 0 .5\n0 0 0\n*Partition p\n*Vertices 3\n1\n1\n2\n", WEIGHTED, 3),
    ("pajek", "*Vertices 3 1\n*Matrix\n2 4\n", [(1, 2, 2), (1, 3, 4)], 3),
]


def by_kind(row):
    return isinstance(row[0], str), row


def read(folder, content, name="g.dat", **given):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    result, rows, vertices = reading_tools.read(path, **given), [], []
    for batch in result.batches:
        if isinstance(batch, Edges):
            columns = [column for column in (batch.source, batch.target, batch.weight) if column is not None]
            rows += zip(*(column.to_pylist() for column in columns), strict=True)
        else:
            labels = [None] * len(batch.vertex) if batch.label is None else batch.label.to_pylist()
            vertices += zip(batch.vertex.to_pylist(), labels, strict=True)
    return SimpleNamespace(
        format=result.records[0]["format"], rows=sorted(rows, key=by_kind), vertices=sorted(vertices, key=by_kind)
    )


def metis_of(vertices, pairs):
    lines = [[] for _ in range(vertices)]
    for a, b in pairs:
        lines[a - 1].append(b)
        lines[b - 1].append(a)
    return f"{vertices} {len(pairs)}\n" + "".join(" ".join(map(str, line)) + "\n" for line in lines)


def random_pairs(rng, vertices, edges):
    return sorted({tuple(sorted(rng.sample(range(1, vertices + 1), 2))) for _ in range(edges)})


@pytest.mark.parametrize(("form", "text", "rows", "vertices"), FILES)
def test_formats_however_saved(tmp_path, form, text, rows, vertices):
    for encoding, end in [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]:
        for cased in (text, text.upper()):
            found = read(tmp_path, cased.replace("\n", end).encode(encoding))
            assert (found.format, found.rows, len(found.vertices)) == (form, rows, vertices)
    assert read(tmp_path, text, unweighted=True).rows == [row[:2] for row in rows]


def test_pajek_labels(tmp_path):
    found = read(tmp_path, '*Vertices 5\n3 "é &#34;b" 0.1 0.2\n1 plain box\n2\n5 "*"\n*Edges\n1 2\n')
    assert found.vertices == [(1, "plain"), (2, None), (3, 'é "b'), (4, None), (5, "*")]


def test_a_skew_array_has_no_diagonal(tmp_path):
    text = MTX + "array real skew-symmetric\n3 3\n-1\n0\n2\n"
    assert read(tmp_path, text, unweighted=True).rows == [(2, 1), (3, 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4 3\n2\n1 3 4\n2\n\n", "between vertices 2 and 4"),
        ("3 2 1\n2 5\n1 5 3 1\n2 2\n", "between vertices 2 and 3"),
        ("3 9\n2\n1 3\n2\n", "9 METIS edges"),
        ("9 9\n2\n1 3\n2\n", "cut short"),
        ("3 2\n2\n1 3\n2 7\n", "line 4: '7' is not a METIS vertex"),
        ("3 2\n2\n1 3\n2\n1\n", "line 5"),
        ("99999999999999 2\n2\n1 3\n2\n", "limit"),
        (MTX + "coordinate real general\n3 3 2\n1 2 1\n", "cut short"),
        (MTX + "coordinate real general\n3 3 1\n1 2 -1\n", "line 3.*negative"),
        (MTX + "coordinate complex general\n3 3 1\n1 2 1 1\n", Option("unweighted", True)),
        (MTX + "coordinate pattern general\n2000000000 2000000000 1\n1 2\n", "limit"),
        (MTX + "array real symmetric\n2000000000 2000000000\n1\n", "cut short"),
        ("% sym unweighted\n% 3 3 3\n1 2\n", "cut short"),
        ("% sym dynamic\n1 2 -1 5\n", Option("unweighted", True)),
        ("% sym posweighted\n1 2 1\n2 3\n", "line 3"),
        ("*Vertices 2000000000\n*Edges\n1 2\n", "limit"),
        ("*Vertices 2\n*Matrix\n0 1\n", "cut short"),
        ("*Vertices 2\n*Edges\n1 2 inf\n", "line 3.*finite"),
        ("*Vertices 2\n*Edges\n0 1\n", "line 3"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    reading_tools.assert_tells(caught.value, cause)


def test_the_name_breaks_only_a_tie(tmp_path):
    triangle = "3 3\n2 3\n1 3\n1 2\n"
    assert read(tmp_path, triangle, "g.txt", strict=False).format == "text"
    assert read(tmp_path, triangle, "g.GRAPH").format == "metis"
    assert read(tmp_path, "1 2\n2 3\n3 1\n", "g.graph").format == "text"


@pytest.mark.parametrize("vertices", [6, 12, 40, 20_000])
def test_metis_and_edge_lists_are_told_apart(tmp_path, monkeypatch, vertices):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 20_000)
    rng = random.Random(vertices)
    for _ in range(1 if vertices > 100 else 60):
        pairs = random_pairs(rng, vertices, rng.randint(vertices // 2, 3 * vertices))
        assert read(tmp_path, metis_of(vertices, pairs), "g.txt").rows == pairs
        for order in (pairs, [pair[::-1] for pair in pairs[::-1]], rng.sample(pairs, len(pairs))):
            for tail in ("", " 1"):
                assert read(tmp_path, "".join(f"{a} {b}{tail}\n" for a, b in order), strict=False).format == "text"


@pytest.mark.parametrize(("form", "text"), [file[:2] for file in FILES])
def test_damage_is_read_or_refused(tmp_path, form, text):
    rng, data = random.Random(1), text.encode()
    damaged = [data[:end] for end in range(len(data))]
    damaged += [data[:at] + bytes([rng.choice(b'09-x*%" \n\x0c\xe9')]) + data[at + 1 :] for at in range(len(data))]
    refused = 0
    for content in damaged:
        for given in ({}, {"format": form}):
            try:
                read(tmp_path, content, **given)
            except InputError:
                refused += 1
    assert refused
