"""Open any format whose rows are lines of text: delimited, or printed."""

import re
from collections.abc import Iterator
from itertools import chain, islice, tee
from typing import Any

from modmerge.reading.base import Batch, Context
from modmerge.reading.opening.content import Content
from modmerge.reading.text.attributes import has_dictionaries, read_dictionaries
from modmerge.reading.text.decoding import Block, count_lines, text_blocks
from modmerge.reading.text.delimited import read_text
from modmerge.reading.text.printed import PRINTED
from modmerge.reading.text.quoting import Dialect
from modmerge.reading.text.table import Text

TEXTS = ("text", *PRINTED)


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    blocks = _blocks(content, context, how)
    blocks = chain([top := next(blocks, Block(b"", 1))], blocks)
    if has_dictionaries(top, context):
        return read_dictionaries(blocks, content.name, context, how)
    return read_text(open_text(content, context, how, blocks=blocks))


def open_text(
    content: Content,
    context: Context,
    how: dict[str, Any],
    is_list: bool = False,
    blocks: Iterator[Block] | None = None,
) -> Text:
    dialect = Dialect("\t") if how["format"] in PRINTED else None
    # A rule below the first row makes it the header.
    if how["format"] == "table" and re.match(r"[^|│]*+[^\n]*\n(│.*\n)?[ |+:├╞]*[-─═]", content.text_head):
        context = context.under(header=context.options.header is not False)
    elif how["format"] == "tuples":
        context = context.under(header=bool(context.options.header))
    return Text(blocks or _blocks(content, context, how), content.name, context, how, dialect, is_list)


def _blocks(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Block]:
    if (convert := PRINTED.get(how["format"])) is None:
        yield from text_blocks(content, context, how)
        return
    sizes, blocks = tee(text_blocks(content, context, how))
    lines = (pair for data, first in blocks for pair in enumerate(map(bytes.decode, data.splitlines()), first))
    rows, header = convert(lines, content.name, context), ["subject\tpredicate\tobject"] * (how["format"] == "ntriples")
    for data, first in sizes:
        text = "\n".join([*header, *islice(rows, count_lines(data)), ""])
        yield Block(text.encode(errors="backslashreplace"), first - len(header))
        header = []
