"""Rows that a program printed: tables with borders, Python's tuples, and N-Triples.

Each gives rows of cells, in which the table is then found as it is in delimited text.
"""

import ast
import re
import warnings
from collections.abc import Callable, Iterable, Iterator

from modmerge.reading.base import Context
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import text_blocks
from modmerge.reading.text.rows import Row
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.storage.manifest.facts import InputRecord

# The lines of a file, and for each its number.
_NumberedLines = Iterable[tuple[int, str]]

_BAR = r"(?<!\\)[|│┆]"
_RULE = r"[ |+:=╞╪╡┌┬┐├┼┤└┴┘-]*+(?:(?<=--)|(?<=-[|+:])|(?<=-[ :]\|)|(?<=-: \|)|[─═][─═┬┐┼┤┴┘╪╡]*+) *+"
_TYPE = r"---|str|[iuf]\d+|bool|cat|varchar|u?int\d*|double|float|boolean|date|timestamp[\w ]*|uuid|decimal\(\d+,\d+\)"
_TYPES = rf" *+│( *+(?:{_TYPE}) *+[│┆])++ *"  # the lines below a header of DuckDB or Polars
_CUT = r"(?i)only showing top \d+ rows?|.*\(\d+ shown\).*|[ │]*·[ │·]*|│.*….*"
_NUMPY = r"np\.\w+\(([^()]*+)\)"
_ITEM = r"""u?'(?:[^'\\]|\\.)*+'|u?"(?:[^"\\]|\\.)*+"|\{(?:[^{}]|\{[^{}]*+\})*+\}|[^\s,()\[\]'"][^,()\[\]\r\n]*+"""
_TUPLE = rf"[(\[] *+(?:{_ITEM})(?:, *+(?:{_ITEM}))++[)\]]"
_OPENING = r"(?:\w+ = |\w+\()?[\[{]"
_TERM = r"(?:<([^<>\s]++)>|(_:[^\s<]*[^\s<.]))"
_LITERAL = r'"(?:[^"\\]|\\.)*+"(?:\^\^<[^<>\s]++>|@[-\w]++)?'
_TRIPLE = rf"\s*{_TERM}\s*<([^<>\s]++)>\s*(?:{_TERM}|{_LITERAL})(?:\s*{_TERM})?\s*\.\s*(?:#.*)?"


def is_table(head: str) -> bool:
    """A rule lies above or below the first line with a bar. A prompt or some text may come first."""
    lines = [line for line in head.splitlines()[:40] if not line.startswith(("#", "%")) and "||" not in line]
    if (first := next((at for at, line in enumerate(lines) if "|" in line or "│" in line), None)) is None:
        return False
    rules = [re.fullmatch(_RULE, line) is not None for line in lines]
    is_joined = [rule and len(re.findall(r"[-─═]+", line)) > 1 for rule, line in zip(rules, lines, strict=True)]
    return any(is_joined[max(first - 1, 0) : first + 2])


def is_tuples(head: str) -> bool:
    first = head.lstrip()[:4000]
    if "(" not in first and "[" not in first:  # which spares most runs the compiling of the pattern
        return False
    first = re.sub(_NUMPY, r"\1", first)
    return bool(re.match(rf"(?m){_OPENING}\s*{_TUPLE}\s*[,\]}}]|{_TUPLE},? *+\r?$", first))


def is_triples(head: str) -> bool:
    return "<" in head and bool(
        re.fullmatch(_TRIPLE, next((line for line in head.splitlines() if line.strip()[:1] not in "#"), ""))
    )


def _table(lines: _NumberedLines, name: str, context: Context) -> Iterator[Row]:
    width, has_borders, has_ended = 0, False, False
    for number, line in lines:
        if re.fullmatch(_CUT, line):
            raise InputError(f"{name}, line {number}: the table was printed only in part; save it as CSV or Parquet")
        if (
            not width
            and "||" not in line
            and line[:2] != "# "
            and re.search(_BAR, line)
            and not re.fullmatch(_RULE, line)
        ):
            has_borders, width = line.lstrip()[0] in "|│", -1
        inner = re.sub(rf"^ *+{_BAR}|{_BAR} *+$", "", line) if has_borders else line
        cells = re.split("[│┆]", inner) if re.search("[│┆]", inner) else re.split(_BAR, inner)
        if not width or len(cells) < 2 or re.fullmatch(_RULE, line) or re.fullmatch(_TYPES, line):
            has_ended = has_ended or bool(width and not line.strip())
            continue
        width = len(cells) if width < 0 else width
        cells = cells if len(cells) == width else inner.split(" | ")
        if len(cells) != width or has_ended:
            fault = "a second table begins" if has_ended else f"the row does not have the table's {width} columns"
            raise InputError(
                f"{name}, line {number}: {fault}; save one table as CSV, or give ", Option("format", "text")
            )
        yield Row.of([cell.strip().replace("\\|", "|") for cell in cells], number)


def _tuples(lines: _NumberedLines, name: str, context: Context) -> Iterator[Row]:
    for number, line in lines:
        line = re.sub(_NUMPY, r"\1", line) if "np." in line else line
        if not re.fullmatch(rf"\s*(?:{_OPENING})?[\s,]*(?:[\]}}]\)?)?\s*", re.sub(_TUPLE, "", line)):
            raise InputError(
                f"{name}, line {number}: not tuples such as (1, 2); give ",
                Option("format", "text"),
                " if it is other text",
            )
        for found in re.findall(_TUPLE, line):
            yield Row.of([_item(text) for text in re.findall(_ITEM, found[1:])], number)


def _item(text: str) -> str:
    if re.match("u?['\"]", text):
        try:
            with warnings.catch_warnings(action="ignore"):
                return str(ast.literal_eval(text)) if "\\" in text else text.removeprefix("u")[1:-1]
        except (SyntaxError, ValueError):
            pass
    return text.strip()


def _triples(lines: _NumberedLines, name: str, context: Context) -> Iterator[Row]:
    for number, line in lines:
        if not (found := re.fullmatch(_TRIPLE, line)) and line.strip()[:1] not in "#":
            raise InputError(f"{name}, line {number}: not a statement of N-Triples, such as <a> <b> <c> .")
        if found and (found[4] or found[5]):
            yield Row.of([found[1] or found[2], found[3], found[4] or found[5]], number)
        elif found:
            context.notice("a statement whose object is a literal is no edge, and is skipped")


PRINTED: dict[str, Callable[[_NumberedLines, str, Context], Iterator[Row]]] = {
    "table": _table,
    "tuples": _tuples,
    "ntriples": _triples,
}


def printed_rows(content: Content, context: Context, record: InputRecord) -> Iterator[Row]:
    blocks = text_blocks(content, context, record)
    lines = (pair for data, first in blocks for pair in enumerate(map(bytes.decode, data.splitlines()), first))
    return (row for row in PRINTED[context.layout.format](lines, content.name, context) if row.fields)
