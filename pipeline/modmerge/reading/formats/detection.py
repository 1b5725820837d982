"""Choose the format of a file, by the name that was asked for or by its first bytes."""

import re
from typing import Any

from modmerge.reading.base import Context, Doubt
from modmerge.reading.formats import markup, matrices, tables
from modmerge.reading.formats.foreign import refuse_foreign
from modmerge.reading.formats.format import Format, telling_ending
from modmerge.reading.formats.matrices import sniffing
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError

# The first that fits is taken, so text comes last.
FORMATS = (
    Format("node-link", "modmerge.reading.formats.markup.node_link", markup.is_node_link),
    Format("numpy", "modmerge.reading.formats.matrices.arrays", sniffing.is_numpy),
    *tables.FORMATS,
    *markup.FORMATS,
    *matrices.FORMATS,
    Format("sif", "modmerge.reading.formats.lists", lambda content: telling_ending(content.name) == "sif"),
    Format("adjlist", "modmerge.reading.formats.lists", lambda content: _is_adjacency_list(content)),
    Format("text", "modmerge.reading.text.delimited", lambda content: True),
    Format("matrix", "modmerge.reading.text.delimited", lambda content: False),  # the reader of text tells it
)
_ALIASES = {"csv": "text", "tsv": "text", "snap": "text", "matrix-market": "mtx", "ndjson": "jsonl", "feather": "arrow"}
_ALIASES |= {"npy": "numpy", "npz": "numpy", "json": "node-link"}


def format_named(name: str) -> Format:
    for known in FORMATS:
        if known.name == _ALIASES.get(name.lower(), name.lower()):
            return known
    names = sorted([known.name for known in FORMATS] + list(_ALIASES))
    raise InputError(f"--format must be one of {', '.join(names)}, not {name!r}")


def choose_format(content: Content, context: Context, how: dict[str, Any]) -> Format:
    if context.options.format is None:
        refuse_foreign(content)
        found = next(known for known in FORMATS if known.sniff(content))
        if found.name == "text" and sniffing.could_be_metis(content):
            context.notice(
                Doubt("this is read as an edge list, and could be METIS; give --format text or --format metis")
            )
        if found.name in ("sif", "adjlist", "dimacs") or (
            found.name == "pajek" and content.ascii_head.lstrip()[:1] not in b"*%#"
        ):
            how["since_rules"] = 2
    else:
        found = format_named(context.options.format)
    how.update(format=found.name, compression=content.compression)
    return found


def _is_adjacency_list(content: Content) -> bool:
    """NetworkX begins one with a command line and a date."""
    return telling_ending(content.name) == "adjlist" or bool(re.match(rb"#.*\n# GMT \w{3} \w{3} .*\n#", content.head))
