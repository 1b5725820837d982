"""A vertex that loses its last edge goes, unless it was declared, or an idle row still names it."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow.compute as pc

from modmerge.reading.questions import Question, answer
from modmerge.runtime.batches.arrays import Numbers, flags
from modmerge.runtime.messages import Message, Option
from modmerge.runtime.sql import parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.staging.repeats import write_idle
from modmerge.staging.updating.vertices import names_at
from modmerge.storage.graph import DECLARED, IDLE, Graph
from modmerge.storage.parquet import TableWriter, read_batches


def write_declared(graphs: list[Graph], folder: Path, workspace: Workspace) -> None:
    """Write `declared`, with the vertices that any of these graphs lists."""
    paths = [path for graph in graphs if (path := graph.folder / DECLARED).exists()]
    if len(paths) == 1:
        shutil.copyfile(paths[0], folder / DECLARED)
    elif paths:
        with workspace.database() as db, TableWriter(folder / DECLARED) as out:
            both = " UNION ".join(f"FROM {parquet_source(path)}" for path in paths)
            for batch in stream(db, f"{both} ORDER BY 1"):
                out.write(vertex=batch[0])


def merge_idle(
    parent: Graph, added: Graph | None, removed: Sequence[Graph], folder: Path, workspace: Workspace
) -> None:
    """Write `idle`. Rows are taken from those of the result before any are added."""

    def rows_of(graphs: Sequence[Graph], sign: int) -> list[str]:
        paths = filter(Path.exists, (graph.folder / IDLE for graph in graphs))
        return [f"SELECT vertex, {sign} * rows AS rows FROM {parquet_source(path)}" for path in paths]

    parts = rows_of([added], 1) if added else []
    if old := rows_of([parent], 1):
        left = " UNION ALL ".join(old + rows_of(removed, -1))
        parts.append(f"SELECT vertex, greatest(sum(rows), 0) AS rows FROM ({left}) GROUP BY vertex")
    if parts:
        write_idle(" UNION ALL ".join(parts), folder, workspace)


def spare_declared(old: Graph, places: Numbers, goes: Numbers, folder: Path, was_listed: bool) -> Iterator[Question]:
    """Take the vertices that stay out of `goes`, which is by place. `was_listed`: whether the result had a list."""
    for path in filter(Path.exists, (folder / DECLARED, folder / IDLE)):
        for ids, own in names_at(old, places, goes):
            for batch in read_batches(path, ["vertex"]):
                listed = batch[0].filter(pc.is_in(batch[0], value_set=ids))
                goes[own.compress(flags(pc.is_in(ids, value_set=listed)))] = False
    if was_listed and goes.any() and not (folder / DECLARED).exists():
        text = Message(
            f"{int(goes.sum()):,} of the vertices lose their last edge. Did the result's ",
            Option("vertices"),
            " list them?",
        )
        advice = "give that list again, since the result does not hold it"
        yield Question("partial-list", text, (answer("they stay", assume="partial-list"),), remedy=advice)
        goes[:] = False
