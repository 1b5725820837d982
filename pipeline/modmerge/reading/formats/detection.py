"""Choose the format of a file, by the name that was asked for or by its first bytes."""

import re
from typing import Any

from modmerge.reading.base import Context, Doubt
from modmerge.reading.formats import markup, matrices, tables
from modmerge.reading.formats.foreign import refuse_foreign
from modmerge.reading.formats.format import Format, telling_ending
from modmerge.reading.formats.matrices import sniffing
from modmerge.reading.formats.texts import TEXTS, open_text
from modmerge.reading.meaning.columns import asked_names
from modmerge.reading.meaning.typed import Table
from modmerge.reading.opening.content import Content
from modmerge.reading.text import printed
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
    Format("table", "modmerge.reading.formats.texts", lambda content: printed.is_table(content.text_head)),
    Format("tuples", "modmerge.reading.formats.texts", lambda content: printed.is_tuples(content.text_head)),
    Format("ntriples", "modmerge.reading.formats.texts", lambda content: printed.is_triples(content.text_head)),
    Format("text", "modmerge.reading.formats.texts", lambda content: True),
    Format("matrix", "", lambda content: False),  # the shape of a table of any format
)
_MATRICES = ("parquet", "arrow", "xlsx", "table", "text")
_ALIASES = {"csv": "text", "tsv": "text", "snap": "text", "matrix-market": "mtx", "ndjson": "jsonl", "feather": "arrow"}
_ALIASES |= {"npy": "numpy", "npz": "numpy", "json": "node-link", "markdown": "table"}


def format_named(name: str) -> Format:
    for known in FORMATS:
        if known.name == _ALIASES.get(name.lower(), name.lower()):
            return known
    names = sorted([known.name for known in FORMATS] + list(_ALIASES))
    raise InputError(f"--format must be one of {', '.join(names)}, not {name!r}")


def choose_format(content: Content, context: Context, how: dict[str, Any]) -> Format:
    options = context.options
    found = None if options.format is None else format_named(options.format)
    if found is None:
        refuse_foreign(content)
        found = next(known for known in FORMATS if known.sniff(content))
        if found.name == "ntriples" and (options.query or any(map(str.isdigit, asked_names(options)))):
            found = format_named("text")  # whose columns the options count
        if found.name == "text" and sniffing.could_be_metis(content):
            context.notice(Doubt("this is an edge list, and not METIS", format=("text", "metis")))
        has_title = found.name == "pajek" and content.ascii_head.lstrip()[:1] not in b"*%#"
        if has_title or found.name in ("sif", "adjlist", "dimacs", *printed.PRINTED):
            how["since_rules"] = 2 + (found.name in printed.PRINTED)
    elif found.name == "matrix":
        found = next(known for known in FORMATS if known.name in _MATRICES and known.sniff(content))
    how.update(format=found.name, compression=content.compression)
    how.update({"member": content.member} if content.member else {})
    return found


def open_table(content: Content, context: Context, how: dict[str, Any], is_list: bool = False) -> Table | None:
    """The columns of text or Parquet. If the format is another, the content is left unread."""
    if (found := choose_format(content, context, how).name) == "parquet":
        from modmerge.reading.formats.tables.parquet import open_parquet

        return open_parquet(content)
    return open_text(content, context, how, is_list).table() if found in TEXTS else None


def _is_adjacency_list(content: Content) -> bool:
    """NetworkX begins one with a command line and a date."""
    return telling_ending(content.name) == "adjlist" or bool(re.match(rb"#.*\n# GMT \w{3} \w{3} .*\n#", content.head))
