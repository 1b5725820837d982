"""The formats: their names, how their first bytes tell them apart, and how a table is opened."""

import re

from modmerge.reading.base import Context
from modmerge.reading.formats import markup, matrices, tables
from modmerge.reading.formats.format import Format, telling_ending
from modmerge.reading.formats.grids import open_grid
from modmerge.reading.formats.matrices import sniffing
from modmerge.reading.meaning.typed import Table
from modmerge.reading.opening.content import Content
from modmerge.reading.text import printed
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.storage.manifest.facts import InputRecord

# The first that fits is taken, so text comes last.
FORMATS = (
    Format("node-link", "modmerge.reading.formats.markup.node_link", markup.is_node_link),
    Format("numpy", "modmerge.reading.formats.matrices.arrays", sniffing.is_numpy),
    *tables.FORMATS,
    *markup.FORMATS,
    *matrices.FORMATS,
    Format("sif", "modmerge.reading.formats.lists", lambda content: telling_ending(content.name) == "sif"),
    Format("adjlist", "modmerge.reading.formats.lists", lambda content: _is_adjacency_list(content)),
    Format("table", "", lambda content: printed.is_table(content.text_head)),
    Format("tuples", "modmerge.reading.text.attributes", lambda content: printed.is_tuples(content.text_head)),
    Format("ntriples", "", lambda content: printed.is_triples(content.text_head)),
    Format("text", "", lambda content: True),
    Format("networkx", "modmerge.reading.text.attributes", lambda content: False),  # text with dictionaries
    Format("matrix", "", lambda content: False),  # the shape of a table of any format
)
_ALIASES = {"csv": "text", "tsv": "text", "snap": "text", "matrix-market": "mtx", "ndjson": "jsonl", "feather": "arrow"}
_ALIASES |= {"npy": "numpy", "npz": "numpy", "json": "node-link", "markdown": "table"}


def format_named(name: str) -> Format:
    for known in FORMATS:
        if known.name == _ALIASES.get(name.lower(), name.lower()):
            return known
    names = sorted([known.name for known in FORMATS] + list(_ALIASES))
    raise InputError(Option("format"), f" must be one of {', '.join(names)}, not {name!r}")


def open_table(content: Content, context: Context, record: InputRecord) -> Table:
    """Of a file whose layout is that of a table."""
    name = context.layout.format
    if context.layout.grid is not None:
        return open_grid(content, context, record).table()
    if name == "jsonl":
        from modmerge.reading.formats.tables.jsonl import open_jsonl

        return open_jsonl(content, context, record)
    if name == "numpy":
        from modmerge.reading.formats.matrices.arrays import open_array

        return open_array(content)
    if name == "arrow":
        from modmerge.reading.formats.tables.arrow import open_arrow

        return open_arrow(content)
    from modmerge.reading.formats.tables.parquet import open_parquet

    return open_parquet(content)


def _is_adjacency_list(content: Content) -> bool:
    """NetworkX begins one with a command line and a date."""
    return telling_ending(content.name) == "adjlist" or bool(re.match(rb"#.*\n# GMT \w{3} \w{3} .*\n#", content.head))
