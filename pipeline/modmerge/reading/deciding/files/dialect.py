"""How delimited text is split: each plausible separator and quoting is tried on its first lines."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, NoReturn

from modmerge.reading.deciding.files.verdict import CLOSE, Verdict, judge
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.meaning.typed import SAMPLE_ROWS
from modmerge.reading.meaning.values import shown, shown_row
from modmerge.reading.questions import answer, ask
from modmerge.reading.text.decoding import LINE_LIMIT, Block, count_lines
from modmerge.reading.text.rows import Row, split_sample
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.source import SPACES, Dialect

# Points against each separator, for being usual within ids. The byte 1 is Hive's.
_DELIMITERS = {"\t": 0, "\x01": 0, ";": 0.2, ",": 0.4, "|": 1, SPACES: 2.5}
_SPELLINGS = {"tab": "\t", "space": SPACES, "comma": ",", "semicolon": ";", "pipe": "|", "\\x01": "\x01"}
SEP_LINE = re.compile(rb'"?sep=([^\w\r\n"\x80-\xff])"?(?:\1|[,;\t ])*(?=[\r\n])', re.IGNORECASE)
_ROW = re.compile(rb"(?<![^\r\n])[ \t]*+(?![#%]++[ \r\n])[^\r\n]+")
_SAMPLE_BYTES, _FEWEST_LINES = 1 << 18, 10


class TextHead(NamedTuple):
    """The first lines of a text, from the comment above its first row."""

    block: Block
    is_whole: bool
    declared: str | None  # the separator, by a spreadsheet's `sep=` line, which the block then lacks

    def rows(self, dialect: Dialect, name: str, is_list: bool = False) -> list[Row]:
        return split_sample(self.block, dialect, name, self.is_whole, is_list)


def head_of_text(blocks: Iterator[Block]) -> TextHead:
    text, line, rows, is_whole = b"", 1, list[re.Match[bytes]](), True
    for block in blocks:
        text += block.data
        # Of the comments above the first row, only the last can matter.
        first = _ROW.search(text)
        above = text[: first.start() if first else None].rstrip()
        if cut := max(above.rfind(b"\n"), above.rfind(b"\r")) + 1:
            text, line = text[cut:], line + count_lines(text[:cut])
        rows = list(islice(_ROW.finditer(text), SAMPLE_ROWS + 1))
        if (
            len(rows) > SAMPLE_ROWS
            or len(text) > LINE_LIMIT
            or (len(text) > _SAMPLE_BYTES and len(rows) > _FEWEST_LINES)
        ):
            kept = [row for at, row in enumerate(rows[:SAMPLE_ROWS]) if at < _FEWEST_LINES or row.end() < _SAMPLE_BYTES]
            text, is_whole = text[: kept[-1].end()] + b"\n" if kept else b"", False
            break
    declared = SEP_LINE.match(text)
    return TextHead(Block(text[declared.end() if declared else 0 :], line), is_whole, declared and declared[1].decode())


def find_dialect(head: TextHead, name: str, inquiry: Inquiry) -> Dialect:
    options, text = inquiry.options, head.block.data
    asked = asked_delimiter(options.delimiter) or head.declared
    lines = [line[0] for line in _ROW.finditer(text)]
    lines = [line for line in lines if line[:1] not in b"#%"] or lines
    # Every line ends with it, but for a title or a header. Beside a separator that was named, it is part of a field.
    marks = ";,|" if lines and asked in (None, "\t", SPACES) else ""
    body = lines[min(3, len(lines) // 3) :]
    ending = next((mark for mark in marks if all(line.endswith(mark.encode()) for line in body)), "")
    if ending and any(line[-2:-1] in b",;|\t".replace(ending.encode(), b"") for line in body):
        ending = ""  # it is the last field
    quote = '"' if options.quote is None else options.quote
    escape = "" if options.escape == quote else options.escape or ""
    present = [asked] if asked else [mark for mark in _DELIMITERS if mark.encode() in text] or [","]
    if present[0] == "\t" and not asked and SPACES not in present:
        present.append(SPACES)
    has_tabs_and_spaces = 2 * sum(b"\t" in line and b" " in line for line in lines) >= len(lines)
    against = {
        # No writer parts fields by both tabs and spaces.
        Dialect(mark, quote, escape, "" if mark == ending else ending): _DELIMITERS.get(mark, 0)
        + (4 if mark == SPACES and has_tabs_and_spaces else 0)
        for mark in present
    }
    if len(against) == 1 and not re.search(rb"""['"\\]""", text):
        return next(iter(against))
    return _best(against, head, name, inquiry)


def asked_delimiter(text: str | None) -> str | None:
    if text is None:
        return None
    mark = (_SPELLINGS | {"\\t": "\t", "\\001": "\x01"}).get(text.lower(), text)
    if not mark or re.search('["\r\n\0\ud800-\udfff]', mark):
        raise InputError(
            Option("delimiter"), f" must be tab, space, or characters that are no quote or line end, not {text!r}"
        )
    return mark


def spelled_delimiter(mark: str) -> str:
    return next((word for word, own in _SPELLINGS.items() if own == mark and not re.match("[,;|]", mark)), mark)


def _best(against: dict[Dialect, float], head: TextHead, name: str, inquiry: Inquiry) -> Dialect:
    def tried(dialect: Dialect) -> Verdict | None:
        try:
            return judge(head.rows(dialect, name), inquiry)
        except InputError:
            return None

    verdicts, text = dict[Dialect, Verdict](), head.block.data
    for dialect, points in list(against.items()):
        # If the quotes are at fault, the rest can still tell the separator. Reading on then names the line.
        usual = tried(dialect)
        verdicts[dialect] = usual or (tried(replace(dialect, quote="")) or Verdict())._replace(edges=None)
        if usual is None:
            against[dialect] += 6
        for other in _other_quotings(dialect, text, inquiry) if not usual or usual.faults else ():
            if (verdict := tried(other)) and verdict.even and (not usual or verdict.faults < usual.faults):
                is_idle = other.quote == "'" and usual is not None and usual.even == verdict.even
                verdicts[other] = verdict
                against[other] = points + (-CLOSE if _escapes_its_quote(other, text) else is_idle)
    scores = {dialect: verdict.points - against[dialect] for dialect, verdict in verdicts.items() if verdict.even}
    best, *others = sorted(scores, key=lambda dialect: -scores[dialect]) or list(against)[:1]
    if inquiry.options.quote and best.quote != inquiry.options.quote:  # the option has matched nothing
        _ask(replace(best, quote=inquiry.options.quote), best, head, name)
    for rival in others:
        one, two = verdicts[best], verdicts[rival]
        if scores[best] - scores[rival] < CLOSE and two.even >= one.even and two.edges not in (None, one.edges):
            _ask(best, rival, head, name)
    return best


def _escapes_its_quote(dialect: Dialect, text: bytes) -> bool:
    """An id may well stand between apostrophes, but hardly holds the quote as this dialect would write it."""
    quote, inner = dialect.quote.encode(), ((dialect.escape or dialect.quote) + dialect.quote).encode()
    pattern = rb"%b[^%b\r\n]++%b" % (re.escape(quote), re.escape(quote + inner[:1]), re.escape(inner))
    return bool(quote and re.search(pattern, text))


def _other_quotings(dialect: Dialect, text: bytes, inquiry: Inquiry) -> Iterator[Dialect]:
    """Those that no option rules out. Files with commas are never written without quoting."""
    options = inquiry.options
    if options.quote is None and b'"' in text and dialect.delimiter in "\t\x01":
        yield replace(dialect, quote="")
    if options.quote is None and b"'" in text:
        yield replace(dialect, quote="'")
    if options.quote and options.quote.encode() not in text and b'"' in text:
        yield replace(dialect, quote='"')
    separators = " \t" if dialect.delimiter == SPACES else dialect.delimiter
    if options.escape is None and re.search(rb'\\["%b\n]' % re.escape(separators.encode()), text):
        yield replace(dialect, escape="\\")


def _ask(best: Dialect, rival: Dialect, head: TextHead, name: str) -> NoReturn:
    def spelled(dialect: Dialect) -> dict[str, str]:
        is_in_use = dialect.quote == '"' or dialect.quote.encode() in head.block.data
        quote = dialect.quote if is_in_use else ""
        return {"delimiter": spelled_delimiter(dialect.delimiter), "quote": quote, "escape": dialect.escape}

    ways, splits = [spelled(best), spelled(rival)], [head.rows(dialect, name) for dialect in (best, rival)]
    differing = [key for key in ways[0] if ways[0][key] != ways[1][key]]
    pairs = zip(*splits, strict=False)
    rows = next((pair for pair in pairs if pair[0].fields != pair[1].fields), (splits[0][0], splits[1][0]))
    line = head.block.data.splitlines()[rows[0].line - head.block.line].decode()
    ask(
        "dialect",
        f"{name}: the fields can be split in two ways, by another {' or '.join(differing)}. Which is meant?",
        *(
            answer(f"the fields are {shown_row(row.fields)}", **{key: way[key] for key in differing})
            for way, row in zip(ways, rows, strict=True)
        ),
        rows=[f"line {rows[0].line}: {shown(line)}"],
    )
