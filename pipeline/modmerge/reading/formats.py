"""The table of file formats."""

from modmerge.errors import InputError
from modmerge.reading import markup, matrices, tables
from modmerge.reading.content import Content
from modmerge.reading.foreign import refuse_foreign
from modmerge.reading.format import Format

# The first that fits is taken, so text comes last.
FORMATS = (
    *tables.FORMATS,
    *markup.FORMATS,
    *matrices.FORMATS,
    Format("text", "modmerge.reading.delimited", lambda content: True),
)
_ALIASES = {"csv": "text", "tsv": "text", "snap": "text", "matrix-market": "mtx", "ndjson": "jsonl", "feather": "arrow"}


def format_named(name: str) -> Format:
    for known in FORMATS:
        if known.name == _ALIASES.get(name.lower(), name.lower()):
            return known
    names = sorted([known.name for known in FORMATS] + list(_ALIASES))
    raise InputError(f"--format must be one of {', '.join(names)}, not {name!r}")


def detect_format(content: Content) -> Format:
    refuse_foreign(content)
    return next(known for known in FORMATS if known.sniff(content))
