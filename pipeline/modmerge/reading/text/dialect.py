"""Find how delimited text is split: try each plausible separator and quoting on its first lines, and ask the judge."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from modmerge.reading.base import Context, Doubt
from modmerge.reading.meaning.judge.signs import CLOSE, SAMPLE_ROWS, ranked
from modmerge.reading.meaning.judge.whole import Verdict, judge
from modmerge.reading.text.decoding import LINE_LIMIT, Block, count_lines
from modmerge.reading.text.quoting import SPACES, Dialect
from modmerge.reading.text.rows import split_rows
from modmerge.runtime.errors import InputError

# Points against each separator, for being usual within ids. The byte 1 is Hive's.
_DELIMITERS = {"\t": 0, "\x01": 0, ";": 0.2, ",": 0.4, "|": 1, SPACES: 2.5}
_STAND_IN = "\x1f"
SPELLINGS = {"tab": "\t", "space": SPACES, "comma": ",", "semicolon": ";", "pipe": "|", "\\x01": "\x01"}
_SEP_LINE = re.compile(rb'"?sep=([^\w\r\n"\x80-\xff])"?(?:\1|[,;\t ])*(?=[\r\n])', re.IGNORECASE)
# Dashes below the header, as SQLite and SQL Server print them.
_UNDERLINE = re.compile(rb"\A([^\r\n]++\r?\n)( *+-{3,}+(?:[ ,\t|;]++-{2,}+)++ *+)(?=[\r\n])")
_ROW = re.compile(rb"(?<![^\r\n])[ \t]*+(?![#%]++[ \r\n])[^\r\n]+")


def find_dialect(blocks: Iterator[Block], name: str, context: Context) -> tuple[Dialect, Iterator[Block]]:
    """The dialect, and the blocks again. The first now holds the whole sample, and no `sep=` line."""
    options, asked = context.options, asked_delimiter(context.options.delimiter)
    if asked and len(asked.encode()) > 1:
        blocks = _with_stand_in(blocks, asked, '"' if options.quote is None else options.quote or _STAND_IN, name)
        dialect, blocks = find_dialect(blocks, name, context.under(delimiter=_STAND_IN))
        return dialect._replace(spelled=asked), blocks
    start, lines = b"", list[re.Match[bytes]]()
    for block in blocks:
        start += block.data
        lines = list(islice(_ROW.finditer(start), SAMPLE_ROWS))
        if len(lines) == SAMPLE_ROWS or len(start) > LINE_LIMIT:
            break
    start = _UNDERLINE.sub(lambda found: found[1] + b" " * len(found[2]), start, count=1)
    if declared := _SEP_LINE.match(start):
        asked = asked or declared[1].decode()
    first = declared.end() if declared else 0
    sample = start[first : lines[-1].end() + 1] if lines else b""

    texts = [line[0] for line in lines[bool(declared) :]]
    texts = [text for text in texts if text[:1] not in b"#%"] or texts
    # Every line ends with it, but for a title or a header. Beside a separator that was named, it is part of a field.
    marks = (b";", b",", b"|") if texts and asked in (None, "\t", SPACES) else ()
    ending = next((mark for mark in marks if all(t.endswith(mark) for t in texts[min(3, len(texts) // 3) :])), b"")
    quote = '"' if options.quote is None else options.quote
    escape = "" if options.escape == quote else options.escape or ""
    present = [asked] if asked else [mark for mark in _DELIMITERS if mark.encode() in sample] or [","]
    present += [SPACES] * (present[0] == "\t" and not asked and SPACES not in present)
    against = {
        Dialect(mark, ending * (mark.encode() != ending), quote, escape): _DELIMITERS.get(mark, 0) for mark in present
    }
    if 2 * sum(b"\t" in text and b" " in text for text in texts) >= len(texts):  # no writer parts fields by both
        against = {dialect: points + 4 * (dialect.delimiter == SPACES) for dialect, points in against.items()}
    is_plain = len(against) == 1 and not re.search(rb"""['"\\]""", sample)
    chosen = next(iter(against)) if is_plain else _best(against, sample, name, context)
    return chosen, chain([Block(start[first:], 1)], blocks)


def asked_delimiter(text: str | None) -> str | None:
    if text is None:
        return None
    mark = (SPELLINGS | {"\\t": "\t", "\\001": "\x01"}).get(text.lower(), text)
    if not mark or re.search('["\r\n\0\ud800-\udfff]', mark):
        raise InputError(f"--delimiter must be tab, space, or characters that are no quote or line end, not {text!r}")
    return mark


def spelled_delimiter(mark: str) -> str:
    return next((word for word, own in SPELLINGS.items() if own == mark and not re.match("[,;|]", mark)), mark)


def _with_stand_in(blocks: Iterator[Block], mark: str, quote: str, name: str) -> Iterator[Block]:
    """Rows are split at one byte, so one takes the place of each separator that is not in quotes."""
    stand_in, own, q = _STAND_IN.encode(), re.escape(mark), re.escape(quote)
    either = re.compile(rf"(?:(?<![^\r\n])|(?<={own}))({q}(?:[^{q}]|{q}{q})*+{q})|{own}".encode())
    for data, line in blocks:
        if stand_in in data:
            raise InputError(f"{name}: with a --delimiter of several characters, no field may hold the byte 0x1f")
        if quote.encode() in data:
            yield Block(either.sub(lambda found: found[1] or stand_in, data), line)
        else:
            yield Block(data.replace(mark.encode(), stand_in), line)


def _best(against: dict[Dialect, float], sample: bytes, name: str, context: Context) -> Dialect:
    quiet, options = replace(context, notice=lambda text: None), context.options
    quiet = replace(quiet, hints=replace(context.hints, is_cut=count_lines(sample) >= SAMPLE_ROWS))

    def tried(dialect: Dialect) -> Verdict | None:
        try:
            parts = list(split_rows([Block(sample, 1)], dialect, name, quiet))
            return judge(parts[0].sample(name), quiet) if parts else Verdict()
        except InputError:
            return None

    verdicts = {}
    for dialect, points in list(against.items()):
        # If the quotes are at fault, the rest can still tell the separator. Reading on then names the line.
        usual = tried(dialect)
        verdicts[dialect] = usual or (tried(dialect._replace(quote="")) or Verdict())._replace(edges=None)
        against[dialect] += 6 * (usual is None)
        for other in _other_quotings(dialect, sample, context) if not usual or _faults(usual) else ():
            if (verdict := tried(other)) and verdict.even and (not usual or _faults(verdict) < _faults(usual)):
                # An id may well stand between apostrophes, but hardly holds the quote as this way would write it.
                q, inner = other.quote.encode(), (other.escape or other.quote).encode() + other.quote.encode()
                is_at_work = bool(
                    q and re.search(rb"%b[^%b\r\n]++%b" % (q, re.escape(q + inner[:1]), re.escape(inner)), sample)
                )
                is_idle = other.quote == "'" and usual and usual.even == verdict.even
                verdicts[other], against[other] = verdict, points + (-CLOSE if is_at_work else bool(is_idle))
    scores = {dialect: verdict.points - against[dialect] for dialect, verdict in verdicts.items() if verdict.even}
    best, *others = ranked(scores) or list(against)[:1]
    if options.quote and best.quote != options.quote:  # the option has matched nothing, but is not overruled
        best, others = best._replace(quote=options.quote), [best]
        scores[best], verdicts[best] = 0, Verdict()
    for rival in others:
        one, two = verdicts[best], verdicts[rival]
        if scores[best] - scores[rival] < CLOSE and two.even >= one.even and two.edges not in (None, one.edges):
            context.notice(_doubt(best, rival, sample))
            break
    return best


def _faults(verdict: Verdict) -> float:
    return 1 - verdict.even + verdict.leftovers


def _other_quotings(dialect: Dialect, sample: bytes, context: Context) -> Iterator[Dialect]:
    """Those that no option rules out. Files with commas are never written without quoting."""
    options = context.options
    if options.quote is None and b'"' in sample and dialect.delimiter in "\t\x01":
        yield dialect._replace(quote="")
    if options.quote is None and b"'" in sample:
        yield dialect._replace(quote="'")
    if options.quote and options.quote.encode() not in sample and b'"' in sample:
        yield dialect._replace(quote='"')
    if options.escape is None and re.search(rb"\\[%b\n]" % re.escape(b'"' + dialect.separators), sample):
        yield dialect._replace(escape="\\")


def _doubt(best: Dialect, rival: Dialect, sample: bytes) -> Doubt:
    ways = {key: (getattr(best, key), getattr(rival, key)) for key in ("delimiter", "quote", "escape")}
    ways["delimiter"] = spelled_delimiter(best.delimiter), spelled_delimiter(rival.delimiter)
    ways["quote"] = best.quote * (best.quote == '"' or best.quote.encode() in sample), rival.quote
    differing = {key: values for key, values in ways.items() if values[0] != values[1]}
    return Doubt(f"the fields can be split in two ways, by another {' or '.join(differing)}", "", **differing)
