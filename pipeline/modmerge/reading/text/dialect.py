"""Find the separator of delimited text, by splitting its first lines in every usual way."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from modmerge.reading.base import Context, Doubt
from modmerge.reading.meaning.columns import has_usual_ends
from modmerge.reading.text.decoding import LINE_LIMIT, Block
from modmerge.reading.text.rows import SPACES, Dialect, split_rows
from modmerge.runtime.errors import InputError

SAMPLE_ROWS = 200
# A header is looked for among so many rows.
TITLE_ROWS = 20
NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)"

# In order of preference: ids and weights hold commas more often than tabs or semicolons.
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_STAND_IN = "\x1f"
_SPELLINGS = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";", "pipe": "|"}
_SEP_LINE = re.compile(rb'"?sep=([^\w\r\n"\x80-\xff])"?(?:\1|[,;\t ])*(?=[\r\n])', re.IGNORECASE)
_ROW = re.compile(rb"(?<![^\r\n])[ \t]*+(?![#%]++[ \r\n])[^\r\n]+")
_SPACED_WITH_TAIL = re.compile(r"[^ ,;|]+ [^ ,;|]+ (\d+(,\d+)?|\{(\.\.\.)?\})")


class _Fit(NamedTuple):
    """How well a separator splits the sample. Earlier fields count first."""

    has_header: bool
    numeric_rows: float
    even_rows: float


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text) is not None


def find_dialect(blocks: Iterator[Block], name: str, context: Context) -> tuple[Dialect, Iterator[Block]]:
    """The dialect, and the blocks again. The first now holds the whole sample, and no `sep=` line."""
    asked = asked_delimiter(context.options.delimiter)
    if asked and len(asked.encode()) > 1:
        blocks = _with_stand_in(blocks, asked, name)
        dialect, blocks = find_dialect(
            blocks, name, replace(context, options=replace(context.options, delimiter=_STAND_IN))
        )
        return replace(dialect, spelled=asked), blocks
    start = b""
    lines: list[re.Match[bytes]] = []
    for block in blocks:
        start += block.data
        lines = list(islice(_ROW.finditer(start), SAMPLE_ROWS))
        if len(lines) == SAMPLE_ROWS or len(start) > LINE_LIMIT:
            break
    sample = start[: lines[-1].end() + 1] if lines else b""
    if declared := _SEP_LINE.match(start):
        asked = asked or declared[1].decode()
        start, lines = start[declared.end() :], lines[1:]

    texts = [line[0] for line in lines]
    texts = [text for text in texts if text[:1] not in b"#%"] or texts
    ending = next((mark for mark in (b";", b",", b"|") if _mostly_end_with(texts, mark)), b"")
    dialects = [Dialect(mark, b"" if mark.encode() == ending else ending) for mark in asked or _DELIMITERS]
    if asked:
        # A declared separator leaves nothing to guess, so every other byte belongs to a field.
        chosen = dialects[0] if asked in ("\t", SPACES) else Dialect(asked)
    else:
        chosen = _best(dialects, sample, name, context) if lines else Dialect(",")
    return chosen, chain([Block(start, 1)], blocks)


def asked_delimiter(text: str | None) -> str | None:
    if text is None:
        return None
    mark = _SPELLINGS.get(text.lower(), text)
    if not mark or re.search('["\r\n\0\ud800-\udfff]', mark):
        raise InputError(f"--delimiter must be tab, space, or characters that are no quote or line end, not {text!r}")
    return mark


def _with_stand_in(blocks: Iterator[Block], mark: str, name: str) -> Iterator[Block]:
    """Rows are split at one byte, so one takes the place of each separator that is not in quotes."""
    own, stand_in, escaped = mark.encode(), _STAND_IN.encode(), re.escape(mark.encode())
    either = re.compile(rb'(?:(?<![^\r\n])|(?<=%b))("(?:[^"]|"")*+")|%b' % (escaped, escaped))
    for data, line in blocks:
        if stand_in in data:
            raise InputError(f"{name}: with a --delimiter of several characters, no field may hold the byte 0x1f")
        yield Block(
            either.sub(lambda found: found[1] or stand_in, data) if b'"' in data else data.replace(own, stand_in), line
        )


def _mostly_end_with(lines: list[bytes], mark: bytes) -> bool:
    """Every line does, but for a title or a header."""
    return bool(lines) and all(line.endswith(mark) for line in lines[min(3, len(lines) // 3) :])


def _best(dialects: list[Dialect], sample: bytes, name: str, context: Context) -> Dialect:
    fits = {dialect: fit for dialect in dialects if (fit := _fit(dialect, sample, name))}
    if not fits:
        # Reading on gives a message with the line at fault.
        return next((dialect for dialect in dialects if dialect.delimiter.encode() in sample), Dialect(","))
    best = max(fits, key=fits.__getitem__)
    rivals = [other.delimiter for other, fit in fits.items() if other != best and _is_as_good(fit, fits[best])]
    if rivals and best.delimiter != "\t" and not fits[best].numeric_rows:
        context.notice(
            Doubt(f"both {best.delimiter!r} and {rivals[0]!r} fit as separator; give --delimiter for the second")
        )
    return best


def _is_as_good(fit: _Fit, best: _Fit) -> bool:
    return fit.has_header == best.has_header and fit.even_rows >= min(1, best.even_rows)


def _fit(dialect: Dialect, sample: bytes, name: str) -> _Fit | None:
    if dialect.delimiter != SPACES and dialect.delimiter.encode() not in sample:
        return None
    try:
        rows = next(split_rows([Block(sample, 1)], dialect, name, lambda text: None), None)
    except InputError:
        # The quotes are at fault, or the separator is. Without them, the rest can still tell.
        return _fit(dialect, sample.replace(b'"', b"'"), name)
    if not rows:
        return None
    marked = rows.marked()
    rows = rows if marked.all() else rows.select(~marked)
    # The ends are among the first fields, and a wide row must not slow this down.
    table = [rows.fields(row) for row in np.flatnonzero(rows.count[:SAMPLE_ROWS] < 10_000).tolist()]
    has_header = any(map(has_usual_ends, table[:TITLE_ROWS]))
    width, even = Counter(rows.slots.tolist()).most_common(1)[0]
    if not has_header and np.count_nonzero(rows.slots > 1) * 2 < len(rows):
        return None
    numeric = sum(len(fields) == width > 1 and all(map(is_number, fields[:2])) for fields in table) / len(rows)
    # Names hold spaces, so spaces win only by a wide margin, or if every comma is in a weight or a dictionary.
    share = even / len(rows)
    if dialect.delimiter == SPACES:
        has_tails = all(_SPACED_WITH_TAIL.fullmatch(" ".join(fields)) for fields in table[1:] or table)
        share *= 1.01 if has_tails and b"\t" not in sample else 0.6
    return _Fit(has_header, numeric if numeric >= 0.5 else 0, share)
