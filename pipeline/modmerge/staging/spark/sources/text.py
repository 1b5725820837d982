"""Delimited text. Our reader settles the top of a file, and the executors check that the rest needs no more."""

import re
from dataclasses import dataclass
from itertools import chain
from typing import Any
from urllib.parse import unquote, urlsplit

from pyspark.sql import Column, DataFrame, DataFrameReader
from pyspark.sql import functions as f

from modmerge.reading.base import Context
from modmerge.reading.meaning.judge.signs import column
from modmerge.reading.meaning.judge.top import SURE
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.content import Content
from modmerge.reading.text.attributes import has_dictionaries
from modmerge.reading.text.decimals import is_surely_decimal
from modmerge.reading.text.decoding import Block, count_lines, text_blocks
from modmerge.reading.text.delimited import EdgeList
from modmerge.reading.text.matrix import as_matrix
from modmerge.reading.text.quoting import Dialect
from modmerge.reading.text.table import Text
from modmerge.staging.spark.sources.lines import grammar
from modmerge.staging.spark.sources.tables import names_of
from modmerge.staging.spark.unfit import Unfit
from modmerge.staging.spark.values import ENDS, Piece

# Hadoop goes by the ending, and we by the content.
_PACKED = re.compile(r"\.(gz|gzip|bz2|deflate|lz4|snappy|zst|zstd)$", re.IGNORECASE)
_ENDINGS = {None: "", "gzip": ".gz"}


@dataclass(frozen=True)
class TextShape:
    """Files of one shape are read together."""

    dialect: Dialect
    width: int
    used: tuple[int, ...]
    header: tuple[str, ...] | None
    # The comments and the header. Spark has no line numbers, so these are dropped by their text, and counted.
    above: tuple[str, ...]
    has_decimal_commas: bool

    def piece(self, reader: DataFrameReader, files: dict[str, dict[str, Any]]) -> Piece:
        lines = reader.text([f"file:{path}" for path in files])
        lines = lines.select(f.col("value").alias("line"), "_metadata.file_path").where("line <> ''")
        is_above, records = f.col("line").isin(*self.above) if self.above else f.lit(False), list(files.values())
        for path, count, above in lines.groupBy("file_path").agg(f.count("*"), f.count_if(is_above)).collect():
            how = files[unquote(urlsplit(path).path)]
            if above != len(self.above):
                raise Unfit(how["path"], "its header or a comment occurs again below the top")
            how["rows"] = count - above

        def refuse(row: DataFrame) -> None:
            for (line,) in row.select(f.col("line").cast("binary")).collect():
                text = shown(bytes(line).decode(errors="replace"))
                raise Unfit(names_of(records), f"the line {text} is faulty, or not in plain form")

        return Piece(self._fields(lines.where(~is_above)), records, refuse)

    def _fields(self, lines: DataFrame) -> DataFrame:
        """One search both checks a line and cuts it. A line that does not match stays whole, and so is one field."""
        rules = grammar(self.dialect, self.width, self.used)
        wanted = "\n".join("".join(f"${group}" for group in groups) for groups in rules.groups)
        table = lines.select("line", f.split(f.regexp_replace("line", rules.line, wanted), "\n").alias("fields"))
        fields = [self._unescaped(f.get("fields", at), rules.escaped) for at in range(len(self.used))]
        is_unclean = (f.size("fields") < 2) | ~f.is_valid_utf8("line")
        if self.header and len(self.header) > max(self.used[:2]):
            source, target = (self.header[at] for at in self.used[:2])
            if not (source + target).isdigit():
                is_unclean |= fields[0].eqNullSafe(source) & fields[1].eqNullSafe(target)
        if self.has_decimal_commas:  # a point may then stand between thousands
            fields[2] = f.when(fields[2].rlike(r"^[0-9]+(,[0-9]+)?\z"), f.replace(fields[2], f.lit(","), f.lit(".")))
        return table.select(*fields, is_unclean, "line").toDF(*(*ENDS, "weight")[: len(fields)], "unclean", "line")

    def _unescaped(self, field: Column, escaped: str | None) -> Column:
        if self.dialect.escape:
            return f.regexp_replace(field, escaped, "$1")
        return f.replace(field, f.lit(2 * self.dialect.quote), f.lit(self.dialect.quote)) if escaped else field


def text_shape(content: Content, context: Context, how: dict[str, Any]) -> TextShape:
    name, ending = content.name, _PACKED.search(content.name)
    if _ENDINGS.get(content.compression) != (ending[0] if ending else ""):
        raise Unfit(name, "it is not plain text, nor gzip with the ending .gz")
    blocks = text_blocks(content, context, how)
    first = next(blocks, Block(b"", 1))
    if has_dictionaries(first, context) or first.data.lstrip(b'"')[:4].lower() == b"sep=":
        raise Unfit(name, "it has dictionaries of attributes, or a sep= line")
    text = Text(chain([first], blocks), name, context, how)
    dialect, top = text.dialect, text.top
    if how["encoding"] != "utf-8":
        raise Unfit(name, f"its encoding is {how['encoding']}, not UTF-8")
    if dialect.terminator:
        raise Unfit(name, f"its lines end with {dialect.terminator.decode()}")
    if dialect.spelled and dialect.escape:
        raise Unfit(name, "it has both a long separator and an escape character")
    if top is None or text.first.line_of(top.row.place) >= count_lines(first.data) + 1:
        raise Unfit(name, "its top holds no edges")
    if as_matrix(text):
        raise Unfit(name, "it is a labelled matrix")
    if 0 < top.points < SURE:
        raise Unfit(name, "without --header or --no-header, only all its rows tell whether the first is a header")

    columns, body = EdgeList(text, top).columns, top.row.place + (top.points > 0)
    lines = first.data.splitlines()[: text.first.line_of(body) - 1 if body < len(text.first) else None]
    has_commas = columns.weight is not None and context.options.assumes("decimal-comma")
    if has_commas is None and columns.weight is not None:
        has_commas = any(map(is_surely_decimal, column(top.edges, columns.weight)))
    return TextShape(
        dialect=dialect,
        width=len(columns.labels),
        used=tuple(columns.used),
        header=None if top.names is None else tuple(top.names),
        above=tuple(line.decode() for line in lines if line),
        has_decimal_commas=bool(has_commas),
    )
