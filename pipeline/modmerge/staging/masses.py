"""The masses that a list of vertices gives. They wait in a file until the vertices have their numbers."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from modmerge.reading.base import Batch, Vertices
from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import answer, ask
from modmerge.runtime.errors import InputError
from modmerge.runtime.sql import one_row, parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.staging.rules import MOST_TOTAL_WEIGHT, VertexRules
from modmerge.storage.graph import VERTICES
from modmerge.storage.parquet import TableWriter


def keeping_masses(batches: Iterable[Batch], path: Path) -> Iterator[Batch]:
    with TableWriter(path, lasting=False) as out:
        out.write(listed=pa.nulls(0, pa.string()), mass=pa.nulls(0, pa.float64()))
        for batch in batches:
            if isinstance(batch, Vertices) and batch.mass is not None:
                out.write(listed=batch.vertex.cast(pa.string()), mass=batch.mass)
            yield batch


def add_masses(folder: Path, masses: Path, spelled: str, rules: VertexRules, workspace: Workspace) -> None:
    """Give `vertices` the column `mass`. `spelled` is SQL that makes a listed `vertex` the id that it now has."""
    name = rules.list_name
    with workspace.scratch() as scratch, workspace.database() as db:
        plain = parquet_source((folder / VERTICES).rename(scratch.file()))
        db.execute(f"""
            CREATE TABLE listed AS SELECT {spelled} AS id, min(mass) AS least, max(mass) AS mass
            FROM (SELECT listed AS vertex, mass FROM {parquet_source(masses)}) GROUP BY 1;
            CREATE VIEW matched AS FROM {plain} LEFT JOIN listed ON id = vertex::VARCHAR
        """)
        twice, share = one_row(db, f"SELECT min(id) FILTER (least < mass), sum(mass / {MOST_TOTAL_WEIGHT}) FROM listed")
        if twice is not None:
            raise InputError(f"{name}: the vertex {shown(twice)} is listed with different weights; give it one row")
        if share is not None and share > 1:
            raise InputError(f"{name}: the weights of the vertices add up to more than {MOST_TOTAL_WEIGHT:g}")
        count, example = one_row(db, "SELECT count(*), min(vertex) FROM matched WHERE mass IS NULL")
        columns = "* EXCLUDE (id, least)"
        if not rules.is_change:
            columns += " REPLACE (coalesce(mass, 1) AS mass)"
        with TableWriter(folder / VERTICES) as out:
            for batch in stream(db, f"SELECT {columns} FROM matched ORDER BY vertex_id"):
                out.write(**dict(zip(batch.schema.names, batch.columns, strict=True)))
    if count and not (rules.is_change or rules.may_be_partial):
        ask(
            "partial-list",
            f"{name} lacks {count:,} of the vertices, such as {shown(str(example))}. Is that meant?",
            answer("each of them weighs 1", assume="partial-list"),
            remedy="list them all, spelled as in the result",
        )
