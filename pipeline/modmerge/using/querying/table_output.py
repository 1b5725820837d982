"""Stream the answer to a query as a table, CSV, JSON, Parquet or a workbook.

DuckDB spells the values, so that every one of its types can be written, and no row of CSV or JSON becomes a Python
object. Columns are taken by position, since an answer may repeat a name.
"""

import sys
import unicodedata
from collections.abc import Callable
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
from duckdb import DuckDBPyRelation
from duckdb.sqltypes import DuckDBPyType

from modmerge.runtime.batches.arrays import end_to_end, from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.progress.reporters import printable
from modmerge.runtime.sql import connect, literal
from modmerge.using.querying.cells import needs_mark, spell_controls
from modmerge.using.querying.workbook import write_workbook

Writer = Callable[[DuckDBPyRelation, BinaryIO], None]

BATCH_ROWS = 1 << 16
_SUFFIXES = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".txt": "table", ".xlsx": "xlsx"}
# Readers trim a bare cell, skip a line that begins with # or %, and may split at a semicolon or a tab as well.
_NEEDS_QUOTES = r'^$|[",;\t\r\n]|^[ #%]| $'
_NESTED = ("list", "array", "struct", "tuple", "map")
_AS_TEXT = ("interval", "union", "bit", "bignum", "uhugeint", "time with time zone", "variant")
_NUMBERS = ("int", "integer", "float", "double", "decimal")  # how the names of DuckDB's number types end


def choose_writer(form: str | None, output: Path | None, spreadsheet_safe: bool, reporter: Reporter) -> Writer:
    writers: dict[str, Writer] = {
        "table": _write_table,
        "csv": partial(_write_csv, safe=spreadsheet_safe, reporter=reporter),
        "json": _write_json,
        "parquet": _write_parquet,
        "xlsx": write_workbook,
    }
    form = form or ("table" if output is None else _SUFFIXES.get(output.suffix.lower()))
    if form is None:
        raise InputError(
            f"{output}: the name gives no format; end it in {', '.join(_SUFFIXES)}, or give ", Option("format")
        )
    if form not in writers:
        raise InputError(Option("format"), f" must be one of {', '.join(writers)}, not {form!r}")
    if form in ("parquet", "xlsx") and output is None:
        raise InputError(f"{'Parquet' if form == 'parquet' else form} needs a file; give ", Option("output"))
    return writers[form]


def _write_csv(answer: DuckDBPyRelation, file: BinaryIO, safe: bool, reporter: Reporter) -> None:
    """A file gets control characters as they are. A terminal never does, nor a pipe that may lead to one."""
    is_printed = file.isatty() or (safe and file is getattr(sys.stdout, "buffer", None))
    rows = iter(_csv_lines(answer, safe).to_arrow_reader(BATCH_ROWS))
    first = list(islice(rows, 1))  # a query that fails at once prints nothing
    with connect(threads=1) as db:
        header = list(_csv_lines(db.sql(f"SELECT {', '.join(map(literal, answer.columns))}"), safe).to_arrow_reader())
    marked = spelled = 0
    for batch in filter(len, chain(header, first, rows)):
        lines, controls = spell_controls(bytes(end_to_end(batch[0]))) if is_printed else (end_to_end(batch[0]), 0)
        file.write(lines)
        marked, spelled = marked + int(from_column(batch[1]).sum()), spelled + controls
    if marked:
        text = f"{marked:,} of the cells got an apostrophe in front, so that a spreadsheet runs no formula; "
        reporter.notice(Message(text, Option("spreadsheet_safe", False), " writes every cell as it is"))
    if spelled:
        text = f"control characters are spelled out, {spelled:,} in all; "
        reporter.notice(Message(text, Option("output"), " writes them as they are"))


def _csv_lines(answer: DuckDBPyRelation, safe: bool) -> DuckDBPyRelation:
    """Each row's line, and how many of its cells got a mark."""
    fields, marks = [], ["0"]
    for at, is_number in enumerate(_are_numbers(answer), 1):
        text = f"#{at}::VARCHAR"
        if safe and not is_number:
            marks.append(f"if({needs_mark(text)}, 1, 0)")
            text = f"if({needs_mark(text)}, chr(39) || {text}, {text})"
        # A null is an empty field, and empty text is a pair of quotes.
        quoted = f"""'"' || replace({text}, '"', '""') || '"'"""
        fields.append(text if is_number else f"if(regexp_matches({text}, '{_NEEDS_QUOTES}'), {quoted}, {text})")
    line = "concat(" + ", ',', ".join(fields) + ", chr(10))"
    return answer.project(f"{line} AS line, ({' + '.join(marks)})::BIGINT AS marked")


def _write_json(answer: DuckDBPyRelation, file: BinaryIO) -> None:
    members = []
    for position, (name, kind) in enumerate(zip(_distinct(answer.columns), answer.types, strict=True), 1):
        value = f"#{position}"
        if kind.id in ("float", "double"):  # JSON has no NaN and no infinity
            value = f"CASE WHEN isfinite({value}) THEN {value} END"
        members.append(f"{literal(name)}, {value}")
    lines = answer.project(f"concat(',', chr(10), json_object({', '.join(members)})) AS line")
    # DuckDB escapes the controls below the space. A terminal obeys those from U+007F to U+009F too.
    batches = filter(len, lines.to_arrow_reader(BATCH_ROWS))
    chunks = (spell_controls(bytes(end_to_end(batch[0])), rb"\u%04x")[0] for batch in batches)
    file.write(b"[" + next(chunks, b"")[1:])
    file.writelines(chunks)
    file.write(b"\n]\n")


def _write_parquet(answer: DuckDBPyRelation, file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    columns = (_for_parquet(f"#{at}", kind) for at, kind in enumerate(answer.types, 1))
    batches, names = answer.project(", ".join(columns)).to_arrow_reader(BATCH_ROWS), _distinct(answer.columns)
    schema = pa.schema(field.with_name(name) for field, name in zip(batches.schema, names, strict=True))
    with pq.ParquetWriter(file, schema) as writer:
        for batch in batches:
            writer.write_batch(batch.rename_columns(names))


def _for_parquet(column: str, kind: DuckDBPyType) -> str:
    """SQL for a column, in a type that Arrow writes faithfully."""
    if _needs_text(kind):
        return f"{column}::VARCHAR"
    if kind.id == "hugeint":  # Arrow would put 39 digits into a decimal of 38 unchecked
        return f"{column}::DECIMAL(38, 0)"
    return column


def _needs_text(kind: DuckDBPyType) -> bool:
    """Whether Arrow cannot write it to Parquet, or would write another value."""
    parts = [part for _, part in kind.children if isinstance(part, DuckDBPyType)] if kind.id in _NESTED else [kind]
    return kind.id in _AS_TEXT or not parts or (kind.id in _NESTED and any(map(_needs_text, parts)))


def _write_table(answer: DuckDBPyRelation, file: BinaryIO) -> None:
    """Aligned columns. The first batch sets the widths; a later, longer value is never cut."""
    numbers = _are_numbers(answer)
    texts = ", ".join(f"coalesce(#{i}::VARCHAR, 'NULL') AS c{i}" for i in range(1, len(numbers) + 1))
    batches = (
        [tuple(map(printable, row)) for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)]
        for batch in answer.project(texts).to_arrow_reader(BATCH_ROWS)
    )
    header, first = tuple(map(printable, answer.columns)), next(batches, [])
    widths = [max(map(_width, column)) for column in zip(header, *first, strict=True)]

    def line(row: tuple[str, ...]) -> bytes:
        pads = (" " * (width - _width(text)) for text, width in zip(row, widths, strict=True))
        cells = (pad + text if right else text + pad for text, pad, right in zip(row, pads, numbers, strict=True))
        return ("  ".join(cells).rstrip() + "\n").encode()

    file.writelines(map(line, [header, tuple("-" * width for width in widths), *first]))
    for rows in batches:
        file.writelines(map(line, rows))


def _are_numbers(answer: DuckDBPyRelation) -> list[bool]:
    return [kind.id.endswith(_NUMBERS) for kind in answer.types]


def _distinct(names: list[str]) -> list[str]:
    """A repeated name gets a number, or a reader of JSON or Parquet would drop a column."""
    chosen: list[str] = []
    for name in names:
        candidate, number = name, 0
        while candidate in chosen or (number and candidate in names):
            number += 1
            candidate = f"{name}_{number}"
        chosen.append(candidate)
    return chosen


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
