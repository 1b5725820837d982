"""Clean delimited text. Our reader settles the top of a file, and the executors check that the rest needs no more."""

import re
from dataclasses import dataclass
from itertools import chain
from typing import Any

from pyspark.sql import DataFrame, DataFrameReader
from pyspark.sql import functions as f

from modmerge.reading.base import Context
from modmerge.reading.meaning.judge.top import SURE
from modmerge.reading.opening.content import Content
from modmerge.reading.text.attributes import has_dictionaries
from modmerge.reading.text.decoding import Block, count_lines, text_blocks
from modmerge.reading.text.delimited import EdgeList
from modmerge.reading.text.matrix import as_matrix
from modmerge.reading.text.quoting import SPACES
from modmerge.reading.text.table import Text
from modmerge.staging.spark.refusal import refusal
from modmerge.staging.spark.values import file_column, typed_rows

# Hadoop goes by the ending, and we by the content.
_PACKED = re.compile(r"\.(gz|gzip|bz2|deflate|lz4|snappy|zst|zstd)$", re.IGNORECASE)
_ENDINGS = {None: "", "gzip": ".gz"}


@dataclass(frozen=True)
class TextShape:
    """Files of one shape are read together."""

    delimiter: str
    width: int
    used: tuple[int, ...]
    header: tuple[str, ...] | None
    # The comments and the header. Spark has no line numbers, so these are dropped by their text, and counted.
    above: tuple[str, ...]

    def rows(self, reader: DataFrameReader, paths: list[str]) -> DataFrame:
        lines, line = reader.text(paths).select("value", file_column()).where("value <> ''"), f.col("value")
        mark = rf"\x{ord(self.delimiter):02x}"
        spaced = self.delimiter == SPACES
        split = f.split(f.btrim(line, f.lit(" \t")), r"[ \t]+") if spaced else f.split(line, mark)
        lines, fields = lines.withColumn("fields", split), f.col("fields")
        used = [f.get(fields, column) for column in self.used]
        blank = "[ ]" if self.delimiter == "\t" else r"[ \t]"
        faults = {
            "bytes that are not UTF-8": ~f.is_valid_utf8(line),
            "quotes": line.contains('"'),
            "a control character or a byte order mark": line.rlike(rf"[\x00-\x08\x0a-\x1f\ufeff&&[^{mark}]]"),
            "a comment mark below the top of the file": line.rlike(r"^[ \t]*[#%]"),
            f"other than {self.width} fields": f.size(fields) != self.width,
        }
        if not spaced:
            faults["spaces round a field"] = line.rlike(rf"(^|{mark}){blank}|{blank}({mark}|\z)")
        if len(used) > 2:
            faults["a comma in the weight"] = used[2].contains(",")
        if self.header and len(self.header) > max(self.used[:2]):
            source, target = (self.header[column] for column in self.used[:2])
            if not (source + target).isdigit():
                faults["the names of the header"] = (used[0] == source) & (used[1] == target)
        unclean = f.coalesce(*(f.when(test, f.lit(reason)) for reason, test in faults.items()))
        return typed_rows(lines, used, "text", above=line.isin(*self.above), unclean=unclean, line=line)


def text_shape(content: Content, context: Context, how: dict[str, Any]) -> TextShape:
    name, ending = content.name, _PACKED.search(content.name)
    if _ENDINGS.get(content.compression) != (ending[0] if ending else ""):
        raise refusal(name, "text must be plain, or gzip with the ending .gz")
    blocks = text_blocks(content, context, how)
    first = next(blocks, Block(b"", 1))
    if has_dictionaries(first, context) or first.data.lstrip(b'"')[:4].lower() == b"sep=":
        raise refusal(name, "it has dictionaries of attributes, or a sep= line")
    text = Text(chain([first], blocks), name, context, how)
    dialect, top = text.dialect, text.top
    if how["encoding"] != "utf-8":
        raise refusal(name, f"its encoding is {how['encoding']}, not UTF-8")
    if dialect.spelled:
        raise refusal(name, "its --delimiter has several characters")
    if dialect.terminator:
        raise refusal(name, f"its lines end with {dialect.terminator.decode()}")
    if (dialect.quote, dialect.escape) != ('"', ""):
        raise refusal(name, "it has another quote, or an escape character")
    if top is None or text.first.line_of(top.row.place) >= count_lines(first.data) + 1:
        raise refusal(name, "its top holds no edges")
    if as_matrix(text):
        raise refusal(name, "it is a labelled matrix")
    if 0 < top.points < SURE:
        raise refusal(name, "without --header or --no-header, it is a guess whether the first row is a header")

    columns, body = EdgeList(text, top).columns, top.row.place + (top.points > 0)
    lines = first.data.splitlines()[: text.first.line_of(body) - 1 if body < len(text.first) else None]
    return TextShape(
        delimiter=dialect.delimiter,
        width=len(columns.labels),
        used=tuple(columns.used),
        header=None if top.names is None else tuple(top.names),
        above=tuple(line.decode() for line in lines if line),
    )
