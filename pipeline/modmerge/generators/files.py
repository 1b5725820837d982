"""Writes two integer columns, a batch at a time, in the format that a file's name asks for."""

import gzip
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from modmerge.generators.models import Vertices
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.errors import InputError

DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
EXTENSIONS = (".parquet", *DELIMITERS, *(f"{plain}.gz" for plain in DELIMITERS))


def extension(path: Path) -> str:
    """The end of the name that gives the format, in lower case."""
    for known in EXTENSIONS:
        if path.name.lower().endswith(known):
            return known
    raise InputError(f"{path}: the name gives no format to write; end it with one of {', '.join(EXTENSIONS)}")


def write_pairs(path: Path, kind: str, columns: tuple[str, str], batches: Iterable[tuple[Vertices, Vertices]]) -> int:
    """Write the batches in the format of the extension `kind`, and count the rows."""
    schema = pa.schema([(name, pa.int64()) for name in columns])
    rows = 0
    with _writer(path, kind, schema) as writer:
        for first, second in batches:
            if len(first):
                writer.write_table(pa.Table.from_arrays([to_column(first), to_column(second)], schema=schema))
                rows += len(first)
    return rows


@contextmanager
def _writer(path: Path, kind: str, schema: pa.Schema) -> Iterator[Any]:
    with ExitStack() as stack:
        sink: Any = stack.enter_context(path.open("wb"))
        if kind == ".parquet":
            yield stack.enter_context(pyarrow.parquet.ParquetWriter(sink, schema))
            return
        if kind.endswith(".gz"):
            # Without a name or a time in the header, the same graph is the same bytes.
            sink = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=4, fileobj=sink, mtime=0))
        delimiter = DELIMITERS[kind.removesuffix(".gz")]
        # Other tools expect SNAP-style text to have comments, and no header.
        comment = "# " if delimiter == " " else ""
        sink.write(f"{comment}{delimiter.join(schema.names)}\n".encode())
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, batch_size=65_536)
        yield stack.enter_context(pyarrow.csv.CSVWriter(sink, schema, write_options=options))
