"""Tables with a row for each vertex: the list of `--vertices`, and files of known groups."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Context, Vertices
from modmerge.reading.files.tables import open_table
from modmerge.reading.meaning.columns import ROW_INDEX
from modmerge.reading.meaning.values import Where, checked_ids, checked_masses, shown
from modmerge.reading.opening.sources import Source
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options

# In order of preference.
_ID_NAMES = (":id", "vertex", "id", "node", "name")

# Given the names and the position of the ids, the positions of the other columns to read.
Choice = Callable[[list[str], int], list[int]]


@dataclass(frozen=True)
class VertexList:
    source: Source

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def sources(self) -> list[Source]:
        return [self.source]

    def digest(self) -> str | None:
        digest = self.source.digest()
        return digest and f"vertices {digest}"

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        # The list need not have the format or the separator of the edges.
        options = Options(
            encoding=context.options.encoding, header=context.options.header, limits=context.options.limits
        )
        asked = context.options.vertex_weight

        def others(names: list[str], ids: int) -> list[int]:
            masses = [] if asked is None else [self._column_of_masses(asked, names, ids)]
            how.update({"vertex_weight": names[masses[0]]} if masses else {})
            return masses + [column for column in _label(names, ids) if column not in masses]

        for where, (ids, *rest) in placed_vertex_columns(self.source, others, replace(context, options=options), how):
            mass = None if asked is None else checked_masses(rest.pop(0), where)
            yield Vertices(ids, self._as_labels(rest[0]) if rest else None, mass=mass)

    def _column_of_masses(self, asked: str, names: list[str], ids: int) -> int:
        """By its name, in any case if need be, or by its position from 1."""
        places = [str(column + 1) for column in range(len(names))]
        for wanted, keys in ((asked, names), (_key(asked), list(map(_key, names))), (asked, places)):
            if wanted in keys and keys.index(wanted) != ids:
                return keys.index(wanted)
        listed = ", ".join(shown(name) for name in names[:20])
        raise InputError(
            f"{self.name}: --vertex-weight {shown(asked)} is no column beside the ids; the columns are {listed}"
        )

    def _as_labels(self, values: pa.Array) -> pa.Array:
        try:
            texts = values.cast(pa.string())
        except pa.ArrowException:
            raise InputError(f"{self.name}: the column label, of type {values.type}, is not text") from None
        return pc.if_else(pc.binary_length(texts).cast(pa.bool_()), texts, pa.nulls(len(texts), pa.string()))


def read_vertex_columns(source: Source, others: Choice, context: Context, how: dict[str, Any]) -> Iterator[list[Any]]:
    """Batches of a text or Parquet table, as arrays: the ids, typed as in `Edges`, then the chosen columns."""
    return (columns for _, columns in placed_vertex_columns(source, others, context, how))


def placed_vertex_columns(
    source: Source, others: Choice, context: Context, how: dict[str, Any]
) -> Iterator[tuple[Where, list[Any]]]:
    how.update(vertex="1", rows=0)
    with ExitStack() as closing:
        table = open_table(source, context, closing, how, _has_usual_name)
        if table is None:
            raise InputError(f"{source.name}: a table of vertices must be text or Parquet, not {how['format']}")
        if not table.names:
            return
        keys = [_key(name) for name in table.names]
        first = next((at for at, name in enumerate(table.names) if not ROW_INDEX.fullmatch(name)), 0)
        column = next((keys.index(key) for key in _ID_NAMES if key in keys), first)
        how["vertex"] = table.names[column] or str(column + 1)
        if len(keys) == 1:
            how.pop("delimiter", None)
        for batch in table.batches([column, *others(table.names, column)]):
            how["rows"] += batch.num_rows
            try:
                ids = checked_ids(batch.column(0), "vertex", table.where)
            except InputError as error:  # its advice is about edges
                raise InputError(f"{str(error).rpartition(';')[0] or error}; name the column of ids vertex") from None
            yield table.where, [ids, *batch.columns[1:]]


def _label(names: list[str], ids: int) -> list[int]:
    return [column for column, name in enumerate(names) if _key(name) == "label" and column != ids][:1]


def _has_usual_name(fields: Sequence[str]) -> bool:
    return any(_key(field) in (*_ID_NAMES, "label") for field in fields)


def _key(name: str) -> str:
    key = name.strip().casefold()
    return ":id" if re.fullmatch(r"\w*:id(\(.*\))?", key) else key
