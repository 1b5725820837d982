"""Stream the answer to a query as a table, CSV, JSON or Parquet.

DuckDB spells the values, so that every one of its types can be written, and no row of CSV or JSON becomes a Python
object. Columns are taken by position, since an answer may repeat a name.
"""

import errno
import os
import sys
import unicodedata
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
from duckdb import DuckDBPyRelation

from modmerge.runtime.errors import InputError
from modmerge.runtime.reporters import printable
from modmerge.runtime.sql import literal

Writer = Callable[[DuckDBPyRelation, BinaryIO], None]

BATCH_ROWS = 1 << 16
_SUFFIXES = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".txt": "table"}
_NUMBERS = ("int", "integer", "float", "double", "decimal")  # how the names of DuckDB's number types end


def choose_writer(form: str | None, output: Path | None) -> Writer:
    writers = {"table": _write_table, "csv": _write_csv, "json": _write_json, "parquet": _write_parquet}
    form = form or ("table" if output is None else _SUFFIXES.get(output.suffix.lower()))
    if form is None:
        raise InputError(f"{output}: the name gives no format; end it in {', '.join(_SUFFIXES)}, or give --format")
    if form not in writers:
        raise InputError(f"--format must be one of {', '.join(writers)}, not {form!r}")
    if form == "parquet" and output is None:
        raise InputError("Parquet needs a file; give --output")
    return writers[form]


@contextmanager
def open_output(path: Path | None) -> Iterator[BinaryIO]:
    """Stdout, or a file that takes its name only if the block succeeds."""
    if path is None:
        yield sys.stdout.buffer
    elif path.is_dir():
        raise InputError(f"{path} is a folder; give --output the name of a file")
    elif path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as file:
            yield file
    else:
        target = path.resolve()
        draft = target.with_name(f".modmerge-{uuid.uuid4().hex}.tmp")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            file = draft.open("xb")
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
                raise
            raise InputError(f"{path} cannot be written: {error.strerror}") from None
        try:
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _write_csv(answer: DuckDBPyRelation, file: BinaryIO) -> None:
    def field(text: str) -> str:
        # A null is an empty field, and empty text is a pair of quotes.
        quoted = f"""'"' || replace({text}, '"', '""') || '"'"""
        return rf"""CASE WHEN regexp_matches({text}, '^$|[",\r\n]') THEN {quoted} ELSE {text} END"""

    fields = [
        f"#{position}" if number else field(f"#{position}::VARCHAR")
        for position, number in enumerate(_are_numbers(answer), 1)
    ]
    chunks = _text_chunks(answer, "concat(" + ", ',', ".join(fields) + ", chr(10))")
    first = next(chunks, b"")  # a query that fails at once prints nothing
    names = ('"' + name.replace('"', '""') + '"' if set(name) & set('",\r\n') else name for name in answer.columns)
    file.write((",".join(names) + "\n").encode())
    file.write(first)
    file.writelines(chunks)


def _write_json(answer: DuckDBPyRelation, file: BinaryIO) -> None:
    members = []
    for position, (name, kind) in enumerate(zip(_distinct(answer.columns), answer.types, strict=True), 1):
        value = f"#{position}"
        if kind.id in ("float", "double"):  # JSON has no NaN and no infinity
            value = f"CASE WHEN isfinite({value}) THEN {value} END"
        members.append(f"{literal(name)}, {value}")
    chunks = _text_chunks(answer, f"concat(',', chr(10), json_object({', '.join(members)}))")
    file.write(b"[" + next(chunks, b"")[1:])
    file.writelines(chunks)
    file.write(b"\n]\n")


def _write_parquet(answer: DuckDBPyRelation, file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    batches, names = answer.to_arrow_reader(BATCH_ROWS), _distinct(answer.columns)
    schema = pa.schema(field.with_name(name) for field, name in zip(batches.schema, names, strict=True))
    with pq.ParquetWriter(file, schema) as writer:
        for batch in batches:
            writer.write_batch(batch.rename_columns(names))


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


def _text_chunks(answer: DuckDBPyRelation, expression: str) -> Iterator[bytes]:
    """The text of `expression` for every row, end to end: that is how Arrow already holds it."""
    for batch in answer.project(f"{expression} AS line").to_arrow_reader(BATCH_ROWS):
        if batch.num_rows:
            lines = batch.column(0)
            _, offsets, data = lines.buffers()
            starts = memoryview(offsets).cast("q" if pa.types.is_large_string(lines.type) else "i")
            yield data[starts[lines.offset] : starts[lines.offset + len(lines)]].to_pybytes()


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
