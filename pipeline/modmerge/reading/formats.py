"""The table of file formats. To add one, write a module with a `read` function and give it a row here."""

import importlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from modmerge.errors import InputError
from modmerge.reading.base import Batch, Context
from modmerge.reading.content import Content

Reader = Callable[[Content, Context, dict[str, Any]], Iterator[Batch]]


@dataclass(frozen=True)
class Format:
    name: str
    # Imported only when a file has this format.
    module: str
    # Judges by the first decompressed bytes.
    sniff: Callable[[bytes], object]

    def reader(self) -> Reader:
        read: Reader = importlib.import_module(self.module).read
        return read


# The first that fits is taken, so text comes last.
FORMATS = (
    Format("parquet", "modmerge.reading.parquet", re.compile(rb"PAR[1E](\x15|.*\x00)", re.DOTALL).match),
    Format("text", "modmerge.reading.delimited", lambda head: True),
)
_ALIASES = {"csv": "text", "tsv": "text", "snap": "text"}

# Formats without a reader, some of which would pass for an edge list and give a wrong graph.
_FOREIGN = {
    "Matrix Market": rb"%%MatrixMarket",
    "KONECT": rb"% *(sym|asym|bip) +\w+\s*[\r\n]",
    "Pajek": rb"(%[^\n]*\n\s*)*\*(vertices +\d|network\s)",
    "GML": rb"((creator|version|#)[^\n]*\n\s*)*graph\s*\[",
    "XML": rb"<(\?xml|graphml|gexf|!doctype|html)[\s>]",
    "JSON": rb'(\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[|\[[^\]\n]*,[^\]\n]*\]\r?\n',
    "Arrow IPC": rb"ARROW1\x00|\xff\xff\xff\xff",
}


def format_named(name: str) -> Format:
    for known in FORMATS:
        if known.name == _ALIASES.get(name.lower(), name.lower()):
            return known
    names = sorted([known.name for known in FORMATS] + list(_ALIASES))
    raise InputError(f"--format must be one of {', '.join(names)}, not {name!r}")


def detect_format(content: Content) -> Format:
    start = content.head.removeprefix(b"\xef\xbb\xbf").lstrip()[:4096]
    for name, pattern in _FOREIGN.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise InputError(
                f"{content.name}: this looks like {name}, which modmerge does not read; "
                "if it is a plain edge list, give --format text"
            )
    return next(known for known in FORMATS if known.sniff(content.head))
