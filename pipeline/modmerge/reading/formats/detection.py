"""Choose the format of a file, by the name that was asked for or by its first bytes."""

import re
from typing import Any

from modmerge.reading.base import Context
from modmerge.reading.formats import markup, matrices, tables
from modmerge.reading.formats.foreign import refuse_foreign
from modmerge.reading.formats.format import Format
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError

# The first that fits is taken, so text comes last.
FORMATS = (
    *tables.FORMATS,
    *markup.FORMATS,
    *matrices.FORMATS,
    Format("text", "modmerge.reading.text.delimited", lambda content: True),
)
_ALIASES = {"csv": "text", "tsv": "text", "snap": "text", "matrix-market": "mtx", "ndjson": "jsonl", "feather": "arrow"}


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
    else:
        found = format_named(context.options.format)
    how.update(format=found.name, compression=content.compression)
    return found


def telling_ending(name: str) -> str:
    """The ending of a name, if it has a say in the format."""
    found = re.search(r"\.(graph|metis|chaco)(\.(gz|bz2|xz|zst|zip))?$", name.lower())
    return found[1] if found else ""
