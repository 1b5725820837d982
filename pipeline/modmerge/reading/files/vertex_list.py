"""Tables with a row for each vertex: the list of `--vertices`, and files of known groups."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Context, Doubt, Vertices
from modmerge.reading.formats.detection import open_table
from modmerge.reading.meaning.columns import column_named, has_usual_ends
from modmerge.reading.meaning.judge.ends import likeness
from modmerge.reading.meaning.judge.shapes import id_columns, list_key
from modmerge.reading.meaning.judge.signs import column
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import Where, checked_ids, checked_masses
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.sources import ByteSource
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options


@dataclass(frozen=True)
class VertexList:
    source: ByteSource
    is_found: bool = False  # among the files of edges, so that the options of `--vertices` do not apply

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def sources(self) -> list[ByteSource]:
        return [self.source]

    def digest(self) -> str | None:
        digest = self.source.digest()
        return digest and f"vertices {digest}"

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        given = context.options
        asked, weight = (None, None) if self.is_found else (given.vertex_column, given.vertex_weight)
        # The list need not have the format or the separator of the edges.
        options = Options(encoding=given.encoding, header=given.header, limits=given.limits, source=asked)
        how.update(vertex="1", rows=0)
        with ExitStack() as closing:
            table = open_list(self.source, replace(context, options=options), closing, how)
            if not (names := table.names):
                return
            rows, ends = table.sample(), context.hints.first_ends * self.is_found
            if asked is None:
                ids = max(id_columns(names, rows), key=lambda at: likeness(column(rows, at), ends) if ends else 0)
            else:
                ids = column_named(self.name, names, asked, "--vertex-column")
            if self.is_found and (has_usual_ends(names) or len({*column(rows, ids)}) < len(rows)):
                raise InputError(f"{self.name} is named like a list of vertices, and is none; give --member")
            masses = [] if weight is None else [column_named(self.name, names, weight, "--vertex-weight")]
            if masses == [ids]:
                raise InputError(f"{self.name}: --vertex-weight {weight} is no column beside the ids")
            labels = [at for at, name in enumerate(names) if list_key(name) == "label" and at not in (ids, *masses)]
            how.update({"vertex_weight": names[masses[0]]} if masses else {}, vertex=names[ids] or str(ids + 1))
            for where, (vertex, *rest) in table.placed(self.name, [ids, *masses, *labels[:1]]):
                how["rows"] += len(vertex)
                mass = checked_masses(rest.pop(0), where) if masses else None
                label = self._as_labels(rest[0]) if rest else None
                yield Vertices(listed_ids(vertex, where, "--vertex-column"), label, mass=mass)

    def _as_labels(self, values: pa.Array) -> pa.Array:
        try:
            texts = values.cast(pa.string())
        except pa.ArrowException:
            raise InputError(f"{self.name}: the column label, of type {values.type}, is not text") from None
        return pc.if_else(pc.binary_length(texts).cast(pa.bool_()), texts, pa.nulls(len(texts), pa.string()))


def open_list(source: ByteSource, context: Context, closing: ExitStack, how: dict[str, Any]) -> Table:
    def notice(text: str) -> None:
        # No option says how a list is split. If that goes wrong, its ids match none of the graph's.
        is_about_fields = isinstance(text, Doubt) and not text.ways[0].keys() & {"encoding", "vertex_column"}
        context.notice(text.partition("; ")[0] if is_about_fields else text)

    own = replace(context, notice=notice)
    if (table := open_table(Content(source, own, closing), own, how, is_list=True)) is None:
        raise InputError(f"{source.name}: a table of vertices must be text or Parquet, not {how['format']}")
    if len(table.names) == 1:
        how.pop("delimiter", None)
    return table


def listed_ids(ids: pa.Array, where: Where, option: str) -> pa.Array:
    try:
        return checked_ids(ids, "vertex", where)
    except InputError as error:  # its advice is about edges
        raise InputError(f"{str(error).rpartition(';')[0] or error}; name the column of ids with {option}") from None
