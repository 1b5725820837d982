"""Files as tables of columns. The formats with typed columns are Parquet, Arrow IPC, JSON Lines and Excel."""

import re

from modmerge.reading.formats.format import Format
from modmerge.reading.opening.content import Content

_VALUE = rb'(?:"(?:[^"\\\r\n]|\\.)*+"|-?[0-9][-+.0-9eE]*+|true|false|null)'
# Narrow enough to pass over ids such as {6B29FC40-CA47} and [[Paris]].
_JSON = (
    rb'(?:\[\s*+)*+\{\s*+(?:"(?:[^"\\\r\n]|\\.)*+"\s*+:|\}\s*+\Z)'
    # Objects as Python or JavaScript print them, which are refused as invalid rather than split at their commas.
    rb"|(?:\[\s*+)?\{\s*+(?:'\w++'|[A-Za-z_]\w*+)\s*+:\s[^{}]*?,\s*+(?:'\w++'|[A-Za-z_]\w*+)\s*+:\s"
    rb"|\[\s*+\[\s*+%(value)b\s*+,|\[\s*+\]\s*+\Z|\[[ \t]*+[\r\n]"
    rb"|\[\s*+%(value)b(?:\s*+,\s*+%(value)b)*+\s*+(?:\][ \t]*+(?:[\r\n]|\Z)|,?\s*+\Z)"
) % {b"value": _VALUE}


def _is_parquet(content: Content) -> object:
    return re.match(rb"(?s)PAR[1E](\x15|.*\x00)", content.head)


def _is_arrow(content: Content) -> object:
    return re.match(rb"(?s)ARROW1\x00\x00|\xff{4}...\x00|FEA1\x00", content.head)


def _is_workbook(content: Content) -> bool:
    # Content unpacks every zip but an office document. The second mark is that of xls.
    return content.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))


FORMATS: tuple[Format, ...] = (
    Format("parquet", "", _is_parquet),
    Format("arrow", "", _is_arrow),
    Format("xlsx", "", _is_workbook),
    Format("jsonl", "", lambda content: re.match(_JSON, content.ascii_head.lstrip())),
)
