"""Read NetworkX's edge lists, whose lines end with a dictionary: `1 2 {'weight': 3}`."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.late_weights import LateWeights
from modmerge.reading.meaning.values import checked_edges, on_lines
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import Block, text_blocks
from modmerge.reading.text.printed import printed_rows
from modmerge.runtime.batches.arrays import strings
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.storage.manifest.facts import InputRecord

_BATCH_ROWS = 1 << 15
_LINE = re.compile(rb"""(.+?)(, |[ \t,;|])(\{(?:['"].*|[^:{]*+:.*)?\})[ \t]*""")
_FIRST_LINE = re.compile(rb"(?<![^\r\n])[^#%\r\n][^\r\n]*")
_ONLY_WEIGHT = re.compile(rb"\{'weight': ([-+.0-9e]+)\}")
_NUMBER_KEY = re.compile(rb"""[{ ]['"]([^'"\\\n]{1,100})['"]: (?:np\.\w+\()?-?[0-9]""")
_TOKEN = re.compile(rb"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^'",:()\[\]{}]++|.""")
_WRAPPED = re.compile(rb"""(?:(?:np\.\w+|Decimal)\()?['"]?([^'"()]*)['"]?\)?""")


def has_dictionaries(top: Block) -> bool:
    first = _FIRST_LINE.search(top.data)
    if not first or not first[0].rstrip().endswith(b"}"):
        return False
    if not (match := _LINE.fullmatch(first[0])):
        return False
    ends = _ends(match)
    # More fields make it a table with a column of JSON, unless they come of ids that hold spaces.
    return len(ends) == 2 or (match[2] == b" " and b'"' not in match[1] and not match[1].replace(b" ", b"").isdigit())


class _Edge(NamedTuple):
    line: int
    source: bytes
    target: bytes
    dictionary: bytes


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    name, source, asked = content.name, context.source, context.layout.attribute
    key, late, numbers = asked or "weight", LateWeights(name, context), set[str]()
    record.update({"header": False, "source": "1", "target": "2"})
    parse = _of_tuples if context.layout.format == "tuples" else _of_lines
    edges = parse(content, context, record)
    while batch := list(islice(edges, _BATCH_ROWS)):
        lines, sources, targets, dictionaries = map(list, zip(*batch, strict=True))
        weights = [] if source.unweighted else [_value(text, key.encode()) for text in dictionaries]
        column = None
        if any(weight is not None for weight in weights):
            record["weight"], column = key, strings([b"1" if weight is None else weight for weight in weights])
        elif not late.weighted:
            numbers |= {found.decode() for found in set(_NUMBER_KEY.findall(b"".join(dictionaries)))}
        where = on_lines(name, lines)
        yield from late.add(checked_edges(strings(sources), strings(targets), column, where, signed=source.signed))
    yield from late.finish()
    if numbers and not (late.weighted or source.unweighted or asked):
        context.hints.attributes[name] = numbers
        context.notice(
            Message("the edges' attributes are not used; to read weights from one, name it with ", Option("weight"))
        )
    if asked and not record.get("weight"):
        raise InputError(f"{name}: ", Option("weight"), f" {asked}: no edge has such an attribute")


def _of_lines(content: Content, context: Context, record: InputRecord) -> Iterator[_Edge]:
    for block in text_blocks(content, context, record):
        for line, data in enumerate(block.data.splitlines(), block.line):
            match = _LINE.fullmatch(data)
            ends = _ends(match) if match else []
            if len(ends) != 2 and data.lstrip()[:1] in b"#%":
                continue
            if not match or len(ends) != 2:
                raise InputError(
                    f"{content.name}, line {line}: not two ids and a dictionary, as NetworkX writes them; "
                    "if ids hold the separator, write the file with another delimiter, such as a tab"
                )
            record.setdefault("delimiter", match[2][:1].decode())
            source, target = (end.strip(b'"') if end[:1] == end[-1:] else end for end in ends)
            yield _Edge(line, source, target, match[3])


def _of_tuples(content: Content, context: Context, record: InputRecord) -> Iterator[_Edge]:
    for row in printed_rows(content, context, record):
        if len(row.fields) != 3 or not row.fields[2].startswith("{"):
            raise InputError(f"{content.name}, line {row.line}: not two ids and a dictionary, as the first tuples are")
        yield _Edge(row.line, *(text.encode(errors="backslashreplace") for text in row.fields))


def _ends(line: re.Match[bytes]) -> list[bytes]:
    return line[1].split(None if line[2] == b" " else line[2])


def _value(dictionary: bytes, key: bytes) -> bytes | None:
    """The text of a value. Python's own parser would stop at values such as `np.float64(1.5)` and `<object>`."""
    if key not in dictionary:
        return None
    if key == b"weight" and (plain := _ONLY_WEIGHT.fullmatch(dictionary)):
        return plain[1]
    depth, item = 0, list[bytes]()
    for token in [*_TOKEN.findall(dictionary[1:-1]), b","]:
        depth += (token in b"([{") - (token in b")]}")
        if depth or token != b",":
            if token.strip():
                item.append(token)
        elif item[1:2] == [b":"] and item[0][1:-1] == key:
            text = b"".join(item[2:]).strip()
            return bare[1] if (bare := _WRAPPED.fullmatch(text)) else text
        else:
            item = []
    return None
