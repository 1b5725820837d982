"""Write one graph in every format, by the formats' own rules and with none of modmerge's code."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from functools import partial
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

AWKWARD = (
    *("007", "7", "7.0", "1e5", "-0", "9223372036854775808", "NA", "null", "true", "2024-01-31"),
    *("C#", "#tag", "50%", "a,b", "a;b", "a|b", "New York", 'say "hi"', "O'Neil", "back\\slash"),
    *("<b>", "R&D", "&amp;", "[x]", "{y}", "é", "e\u0301", "É", "東京", "🙂"),
)


class Graph(NamedTuple):
    # Every vertex, isolated or not, with its label.
    labels: dict
    # Pairs, or pairs with a weight. No pair is repeated.
    edges: list

    @property
    def weighted(self):
        return len(self.edges[0]) == 3

    @property
    def columns(self):
        return ["source", "target", "weight"][: len(self.edges[0])]


def random_graph(random, ids, *, weighted, isolated=0):
    ids = list(ids)
    linked = random.sample(ids, len(ids) - isolated)
    pairs = [(vertex, random.choice(linked[:place])) for place, vertex in enumerate(linked) if place]
    pairs += [(linked[0], linked[0]), *(random.sample(linked, 2) for _ in linked)]
    pairs = list({frozenset(pair): tuple(pair) for pair in pairs}.values())
    random.shuffle(pairs)
    edges = [(*pair, random.randint(1, 99) / 10) if weighted else pair for pair in pairs]
    # Pajek cannot escape a quote.
    names = [name for name in AWKWARD if '"' not in name]
    return Graph({vertex: random.choice(names) for vertex in ids}, edges)


def _text(lines):
    return "".join(f"{line}\n" for line in lines).encode()


def _spaced(row):
    return " ".join(map(str, row))


def delimited(graph, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([graph.columns, *graph.edges])
    return text.getvalue().encode(encoding)


def snap(graph):
    return _text(["# An undirected graph", _spaced(graph.columns), *map(_spaced, graph.edges)])


def jsonl(graph):
    return _text(json.dumps(dict(zip(graph.columns, edge, strict=True))) for edge in graph.edges)


def _table(graph):
    return pa.table(list(zip(*graph.edges, strict=True)), names=graph.columns)


def parquet(graph):
    file = io.BytesIO()
    pq.write_table(_table(graph), file, row_group_size=40)
    return file.getvalue()


def arrow(graph, new_writer):
    file, table = io.BytesIO(), _table(graph)
    table = table.set_column(1, "target", table["target"].dictionary_encode())
    with new_writer(file, table.schema) as writer:
        writer.write_table(table, 40)
    return file.getvalue()


def xlsx(graph):
    file, book = io.BytesIO(), openpyxl.Workbook()
    for row in [graph.columns, *graph.edges]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def gml(graph):
    def spelled(value):
        if not isinstance(value, str):
            return value
        return '"' + "".join(f"&#{ord(c)};" if c in '"&' or not c.isascii() else c for c in value) + '"'

    def item(kind, keys, values):
        return f"{kind} [ {_spaced(f'{key} {spelled(value)}' for key, value in zip(keys, values, strict=True))} ]"

    nodes = [item("node", ("id", "label"), node) for node in graph.labels.items()]
    return _text(["graph [", *nodes, *(item("edge", graph.columns, edge) for edge in graph.edges), "]"])


def _attributes(keys, values):
    return _spaced(f"{key}={quoteattr(str(value))}" for key, value in zip(keys, values, strict=True))


def graphml(graph):
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        '<key id="l" for="node" attr.name="label" attr.type="string"/>',
        '<key id="w" for="edge" attr.name="weight" attr.type="double"/>' if graph.weighted else "",
        '<graph edgedefault="undirected">',
    ]
    for vertex, label in graph.labels.items():
        lines.append(f'<node id={quoteattr(str(vertex))}><data key="l">{escape(label)}</data></node>')
    for edge in graph.edges:
        weight = f'<data key="w">{edge[2]}</data>' if graph.weighted else ""
        lines.append(f"<edge {_attributes(('source', 'target'), edge[:2])}>{weight}</edge>")
    return _text([*lines, "</graph></graphml>"])


def gexf(graph):
    top = '<?xml version="1.0" encoding="UTF-8"?>\n<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph><nodes>'
    nodes = [f"<node {_attributes(('id', 'label'), node)}/>" for node in graph.labels.items()]
    edges = [f"<edge {_attributes(graph.columns, edge)}/>" for edge in graph.edges]
    return _text([top, *nodes, "</nodes><edges>", *edges, "</edges></graph></gexf>"])


def metis(graph):
    rows = {vertex: {} for vertex in sorted(graph.labels)}
    for source, target, *weight in graph.edges:
        rows[source][target], rows[target][source] = _spaced([target, *weight]), _spaced([source, *weight])
    header = f"{len(rows)} {len(graph.edges)}{' 1' if graph.weighted else ''}"
    return _text([header, *(_spaced(row.values()) for row in rows.values())])


def mtx(graph):
    banner = f"%%MatrixMarket matrix coordinate {'real' if graph.weighted else 'pattern'} symmetric"
    lower = [_spaced([*sorted(edge[:2], reverse=True), *edge[2:]]) for edge in graph.edges]
    return _text([banner, _spaced([len(graph.labels), len(graph.labels), len(lower)]), *lower])


def konect(graph):
    kind = f"% sym {'posweighted' if graph.weighted else 'unweighted'}"
    return _text([kind, f"% {len(graph.edges)} {len(graph.labels)} {len(graph.labels)}", *map(_spaced, graph.edges)])


def pajek(graph):
    vertices = [f'{vertex} "{label}"' for vertex, label in sorted(graph.labels.items())]
    return _text([f"*Vertices {len(vertices)}", *vertices, "*Edges", *map(_spaced, graph.edges)])


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo("graph"), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


ANY_IDS = {
    "csv": delimited,
    "tsv": partial(delimited, delimiter="\t", lineterminator="\n"),
    "semicolons": partial(delimited, delimiter=";", encoding="utf-8-sig", quoting=csv.QUOTE_ALL),
    "pipes": partial(delimited, delimiter="|", encoding="utf-16", lineterminator="\r"),
    "jsonl": jsonl,
    "parquet": parquet,
    "arrow-file": partial(arrow, new_writer=pa.ipc.new_file),
    "arrow-stream": partial(arrow, new_writer=pa.ipc.new_stream),
    "xlsx": xlsx,
    "gml": gml,
    "graphml": graphml,
    "gexf": gexf,
}
NUMBERED_IDS = {"snap": snap, "metis": metis, "mtx": mtx, "konect": konect, "pajek": pajek}
WRITERS = ANY_IDS | NUMBERED_IDS
COMPRESSIONS = {
    "gzip": partial(gzip.compress, mtime=0),
    "bz2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
    "zstd": partial(pa.compress, codec="zstd", asbytes=True),
    "zip": zipped,
}
