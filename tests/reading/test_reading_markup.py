"""GML, GraphML and GEXF, as other programs write them and as people damage them."""

import hashlib
import json
import random
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import igraph
import networkx as nx
import pytest
import reading_tools

import modmerge
from modmerge.reading.base import Edges
from modmerge.reading.text import decoding
from modmerge.runtime.errors import InputError

NODES = '<node id="1"/><node id="2"/>'
EDGE = '<edge source="1" target="2"/>'
GML = 'Creator "x"\ngraph [ node [ id 1 label "é" ] node [ id 2 ] edge [ source 1 target 2 value 3 ] ]'
GRAPHML = (
    '<graphml><key id="w" attr.name="Weight"><default>3</default></key>'
    f'<graph><node id="1"><data key="label">é</data></node><node id="2"/>{EDGE}</graph></graphml>'
)
GEXF = (
    '<gexf><graph><attributes class="edge"><attribute id="0" title="weight"/></attributes>'
    '<nodes><node id="1" label="é"/><node id="2"/></nodes><edges><edge source="1" target="2">'
    '<attvalues><attvalue for="0" value="3"/></attvalues></edge></edges></graph></gexf>'
)
each_format = pytest.mark.parametrize("text", [GML, GRAPHML, GEXF], ids=["gml", "graphml", "gexf"])


def read(content, **given):
    result = SimpleNamespace(edges=[], labels={}, notices=[], records=[])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        done = reading_tools.read(path, **given)
        result.notices, result.records = done.notices, done.records
        for batch in done.batches:
            columns = [column.to_pylist() for column in vars(batch).values() if column is not None]
            for row in zip(*columns, strict=True):
                if isinstance(batch, Edges):
                    result.edges.append(row)
                else:
                    result.labels[row[0]] = (*row, None)[1]
    return result


@each_format
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_encodings(text, encoding):
    start = "# note\r" if text is GML else f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE g SYSTEM "g.dtd">'
    needs_option = encoding in ("utf-16-be", "utf-32") or (encoding == "latin-1" and text is GML)
    result = read((start + text).encode(encoding), encoding=encoding if needs_option else None)
    assert (result.edges, result.labels) == ([(1, 2, 3.0)], {1: "é", 2: None})


@each_format
def test_weight_options(text):
    assert read(text, unweighted=True).edges == [(1, 2)]
    renamed = text.replace("value 3", "cost 3").replace('"Weight"', '"cost"').replace('"weight"', '"cost"')
    assert read(renamed, strict=False).edges == [(1, 2)]
    assert read(renamed, weight="cost").edges == [(1, 2, 3.0)]
    with pytest.raises(InputError, match="no edge has an attribute 'cost'"):
        read(text, weight="cost")


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_networkx(tmp_path, write):
    graph = nx.Graph([('é&"<', "b", {"weight": 2}), ("b", "c", {"weight": 0.5}), ("c", "d", {})])
    graph.add_node("alone")
    write(graph, tmp_path / "graph")
    result = read((tmp_path / "graph").read_bytes())
    names = {vertex: label or vertex for vertex, label in result.labels.items()}
    assert list(names.values()) == list(graph)
    assert [(names[a], names[b], w) for a, b, w in result.edges] == list(graph.edges(data="weight", default=1))


@pytest.mark.parametrize("form", ["gml", "graphml"])
def test_igraph(tmp_path, form):
    graph = igraph.Graph(4, [(0, 1), (1, 2)], vertex_attrs={"name": ['é&"', "b", "c", "d"]})
    graph.es["weight"] = [2, 1e-7]
    graph.write(str(tmp_path / "graph"), form)
    result = read((tmp_path / "graph").read_bytes())
    assert list(result.labels.values()) == graph.vs["name"]
    assert [edge[2] for edge in result.edges] == [2, 1e-7]


def test_yed_groups():
    result = read(
        '<g:graphml xmlns:g="urn:g" xmlns:y="urn:y"><g:graph><g:node id="a"><g:data key="d"><y:ShapeNode>'
        '<y:NodeLabel>A<y:Model/>\n</y:NodeLabel><g:node id="no"/></y:ShapeNode></g:data><g:graph><g:node id="a::b"/>'
        '</g:graph></g:node><y:edge/><g:edge source="a" target="a::b"/></g:graph></g:graphml>'
    )
    assert (result.edges, result.labels) == ([("a", "a::b")], {"a": "A", "a::b": None})
    assert "nested" in result.notices[0]


@pytest.mark.parametrize("last", ["", "weight 5 value 9"])
def test_first_weight_far_down(monkeypatch, last):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 997)
    edges = "".join(f'edge [ source {i} target "{i + 1}" ] ' for i in range(4000))
    result = read(f"GRAPH [ {edges} edge [ source 4000 target 4001 {last} ] ]")
    assert sorted(edge[:2] for edge in result.edges) == [(i, i + 1) for i in range(4001)]
    assert [edge[2:] for edge in sorted(result.edges)] == ([(1,)] * 4000 + [(5,)] if last else [()] * 4001)
    assert "no node declares" in result.notices[0]


REFUSED = [
    ("graph [ ] graph [ ]", "second graph"),
    ("graph [\nedge [ source 1 target 2 weight -1 ] ]", "line 2: the weight '-1' is negative"),
    ("graph [ edge [ source 1 ] ]", "no target"),
    ("graph [ node [ id 1 id 2 ] ]", "more than one"),
    ("graph [ " + "a [ " * 300, "nested deeper"),
    ('graph [ a "LONG', "16 MiB"),
    ('<graphml a="LONG', "16 MiB"),
    ("<gexf>" + "<a>" * 300, "nested deeper"),
    ("<graphml><graph/><graph/></graphml>", "second graph"),
    ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
    (f'<graphml><graph>{EDGE}</graph><key id="weight"/></graphml>', "after the edges"),
    ('<!DOCTYPE gexf [<!ENTITY a "b">]><gexf/>', "never expanded"),
    ('<!DOCTYPE gexf SYSTEM "g.dtd"><gexf><node id="a&b;"/></gexf>', "undefined entity"),
    (GEXF.replace("</attvalues>", '<attvalue for="0" value="4"/></attvalues>'), "several weights"),
    ("<!doctype html>\n<p>Not found", "HTML"),
    ("<html>\n<head><title>404 Not Found</title>", "HTML"),
    ('<?xml version="1.0"?>\n<svg/>', "other XML"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text.replace("LONG", "x" * (18 << 20)) if "LONG" in text else text)


def test_long_text_that_is_not_used_is_passed_over():
    assert read(f"<graphml><data>{'x' * (18 << 20)}</data><graph>{NODES}{EDGE}</graph></graphml>").edges == [(1, 2)]


@pytest.mark.parametrize("first", ["<http://a> <http://b>", "<a> <b>", "graph node", "graph [x]", "graph 1"])
def test_edge_lists_are_left_alone(first):
    assert read(f"{first}\n{first}\n", header=False).records[0]["format"] == "text"


@each_format
def test_damage(text):
    data, choices = text.encode(), random.Random(1)
    for end in range(9, len(data)):
        with pytest.raises(InputError):
            read(data[:end])
    for place in range(len(data)):
        with suppress(InputError):
            assert len(read(data[:place] + choices.randbytes(1) + data[place + 1 :]).records) == 1


def test_published_graphs(shared, tmp_path):
    entries = json.loads((shared / "data" / "expected.json").read_text(encoding="utf-8"))
    entries = [entry for entry in entries if entry["file"].removesuffix(".zip").endswith(("gml", "graphml", "gexf"))]
    assert entries
    for number, entry in enumerate(entries):
        result = modmerge.run(shared / "data" / entry["file"], tmp_path / str(number), refine=False)
        for name in ("vertices", "edges", "components", "communities", "modularity"):
            assert result.manifest[name] == pytest.approx(entry[name], abs=2e-9), entry["file"]
        joins = "".join(f"{join['left_id']},{join['right_id']}\n" for join in result.merges.to_pylist())
        assert hashlib.sha256(joins.encode()).hexdigest()[:16] == entry["merges"]
