"""A vertex and its neighbours on each line: adjacency lists, and Cytoscape's SIF, which has a relation between them."""

import re
from collections.abc import Iterator

from modmerge.reading.base import Batch, Context, Vertices
from modmerge.reading.meaning.values import checked_edges, checked_ids, on_lines
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import text_blocks
from modmerge.runtime.batches.arrays import strings
from modmerge.runtime.errors import InputError
from modmerge.spec.source import SPACES
from modmerge.storage.manifest.facts import InputRecord

_RELATION = re.compile(rb"(?m)^[^\t\n]+\t([^\t\n]+)\t")


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    name, is_sif = content.name, context.layout.format == "sif"
    mark = context.layout.delimiter or SPACES
    relations: set[bytes] = set()
    for block in text_blocks(content, context, record):
        if is_sif and mark == "\t":
            relations.update(_RELATION.findall(block.data))
        lines, sources, targets, alone = list[int](), list[bytes](), list[bytes](), list[bytes]()
        for line, data in enumerate(block.data.splitlines(), block.line):
            data = data if is_sif else re.sub(rb"(^|\s)#.*", b"", data)
            words = (
                data.split()
                if mark == SPACES
                else [word for part in data.split(mark.encode()) if (word := part.strip())]
            )
            if not is_sif and words and mark != SPACES and b": " in words[0]:
                words[:1] = words[0].split(b": ", 1)
            if len(words) == 1 and len(spaced := words[0].split()) > 2 and spaced[1] in relations:
                context.notice("a line with spaces round its relation is an edge, though other lines have tabs")
                words = spaced
            if not words:
                continue
            if is_sif and len(words) == 2:
                raise InputError(f"{name}, line {line}: a line of SIF is a vertex, a relation and its targets")
            owner, others = (words[0], words[2:]) if is_sif else (words[0].removesuffix(b":") or words[0], words[1:])
            lines += [line] * len(others)
            sources += [owner] * len(others)
            targets += others
            if not others:
                alone.append(owner)
        if lines:
            yield checked_edges(strings(sources), strings(targets), None, on_lines(name, lines))
        if alone:
            yield Vertices(checked_ids(strings(alone), "vertex", lambda row: name), None, 0)


def separator_in(head: bytes, is_sif: bool) -> str:
    """With tabs, names may hold spaces. A comma within brackets is part of a name, as in `(0,1)`."""
    body = re.sub(rb"(?m)^#.*|\([^()\n]*\)", b"", head)
    return next((mark for mark in ("\t" if is_sif else "\t,;") if mark.encode() in body), SPACES)
