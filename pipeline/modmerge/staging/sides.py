"""Graphs whose ids are of several kinds: the two sides of `--bipartite`, and Neo4j's spaces of ids."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from modmerge.reading.base import SPACE_MARK, Batch, Vertices
from modmerge.reading.meaning.values import checked_edges, checked_ids
from modmerge.runtime.sql import literal, one_row, parquet_source
from modmerge.runtime.workspace import Workspace
from modmerge.staging.local.staging import stage_locally
from modmerge.storage.graph import EDGES, VERTICES, Graph
from modmerge.storage.parquet import TableWriter, read_batches


def add_sides(folder: Path, workspace: Workspace) -> None:
    with workspace.scratch() as scratch:
        plain = (folder / VERTICES).rename(scratch.file())
        with TableWriter(folder / VERTICES) as out:
            for batch in read_batches(plain):
                side = pc.struct_field(pc.extract_regex(batch["vertex"], "^(?P<side>left|right):"), [0])
                out.write(**dict(zip(batch.schema.names, batch.columns, strict=True)), side=side)


def settle_spaces(folder: Path, facts: dict[str, Any], names: str, workspace: Workspace) -> tuple[dict[str, Any], bool]:
    """Stage the graph again, with ids such as `User:1` if two spaces share an id, and with bare ones if none do."""
    mark = literal(SPACE_MARK)
    bare = f"substr(vertex, strpos(vertex, {mark}) + 1)"
    with workspace.scratch() as scratch:
        vertices, edges = (parquet_source((folder / name).rename(scratch.file())) for name in (VERTICES, EDGES))
        renamed, rows = scratch.file(), scratch.file()
        with workspace.database() as db:
            (shared,) = one_row(
                db, f"SELECT count(*) > count(DISTINCT {bare}) FROM {vertices} WHERE contains(vertex, {mark})"
            )
            spelled = f"replace(vertex, {mark}, ':')" if shared else bare
            db.execute(f"CREATE VIEW named AS SELECT * REPLACE ({spelled} AS vertex) FROM {vertices}")
            ends = "JOIN named a ON a.vertex_id = source_id JOIN named b ON b.vertex_id = target_id"
            for query, path in (
                ("FROM named", renamed),
                (f"SELECT a.vertex a, b.vertex b, weight FROM {edges} {ends}", rows),
            ):
                db.execute(f"COPY ({query}) TO {literal(str(path))} (FORMAT parquet, USE_TMP_FILE false)")

        def batches() -> Iterator[Batch]:
            for batch in read_batches(rows):
                yield checked_edges(batch[0], batch[1], None if Graph(folder, facts).all_ones else batch[2], str)
            for batch in read_batches(renamed):
                label = batch["label"] if "label" in batch.schema.names else None
                yield Vertices(checked_ids(batch["vertex"], "vertex", str), label)

        again = stage_locally(batches(), 0, names, folder, workspace)
    return again | {"graph": facts["graph"] | {"ids": again["graph"]["ids"]}}, shared
