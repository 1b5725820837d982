"""Graphs whose ids are of several kinds: the two sides of a bipartite graph, and Neo4j's spaces of ids."""

from collections.abc import Callable, Iterator
from itertools import permutations
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import SPACE_MARK, Batch, Vertices
from modmerge.reading.meaning.spelling import SIDES
from modmerge.reading.meaning.values import checked_edges, checked_ids
from modmerge.runtime.batches.arrays import Numbers, flags, from_column, read_only, text_column, to_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.sql import literal, one_row, parquet_source
from modmerge.runtime.workspace import Workspace
from modmerge.staging.local.staging import stage_locally
from modmerge.staging.repeats import number_repeats, with_ids
from modmerge.staging.rules import RowRules, check_vertices
from modmerge.storage.graph import DECLARED, EDGES, IDLE, REPEATS, VERTICES, Graph
from modmerge.storage.parquet import TableWriter, read_batches


def add_sides(folder: Path, workspace: Workspace) -> None:
    """Give `vertices` the column `side`, by the prefixes of the ids."""

    def side_of(batch: pa.RecordBatch) -> pa.Array:
        is_left, is_right = (flags(pc.starts_with(batch["vertex"], prefix)) for prefix in SIDES)
        return _named(is_right, is_left | is_right)

    _write_sides(folder, side_of, workspace)


def _named(is_right: Numbers, has_side: Numbers) -> pa.Array:
    return text_column(["left", "right"]).take(to_column(is_right.astype(int), has_side))


def find_sides(graph: Graph, names: str, workspace: Workspace) -> None:
    """Give `vertices` the column `side` by the edges, where the ids do not tell.

    Each vertex has a twin, and each edge joins an end to the other's twin. A side is then a component. Which side of a
    component is the left does not change any quality.
    """
    from modmerge_kernels.describing.components import COMPONENT, find_all, unite

    check_vertices(2 * graph.vertices, names)
    with workspace.scratch() as scratch:
        sides = scratch.array("sides", COMPONENT, 2 * graph.vertices)
        for batch in graph.edge_batches(["source_id", "target_id"]):
            for own, other in permutations(map(from_column, batch.columns)):
                unite(sides, read_only(2 * own), read_only(2 * other + 1))
        firsts = scratch.array("firsts", np.int32, len(sides))
        firsts[:] = graph.vertices

        def side_of(batch: pa.RecordBatch) -> pa.Array:
            vertex = from_column(batch["vertex_id"]).astype(np.int32)
            own, other = 2 * vertex, 2 * vertex + 1
            find_all(sides, own)
            find_all(sides, other)
            if (is_on_both := own == other).any():
                example = batch["vertex"][is_on_both.argmax()].as_py()
                raise InputError(
                    f"{names}: ",
                    Option("objective", "two-mode"),
                    " needs two kinds of vertex with every edge between the two, but "
                    f"the component of {example!r} has a loop or a cycle of odd length",
                )
            np.minimum.at(firsts, own, vertex)
            is_right = firsts.take(own) > firsts.take(other)
            if batch["vertex"].type == pa.string():  # a matrix has its rows on the left, though they sort last
                is_right ^= flags(pc.match_substring_regex(batch["vertex"], "^(row|column):"))
            return _named(is_right, sides["size"].take(own) > 0)

        _write_sides(graph.folder, side_of, workspace)


def _write_sides(folder: Path, side_of: Callable[[pa.RecordBatch], pa.Array], workspace: Workspace) -> None:
    with workspace.scratch() as scratch:
        plain = (folder / VERTICES).rename(scratch.file())
        with TableWriter(folder / VERTICES) as out:
            for batch in read_batches(plain):
                out.write(**dict(zip(batch.schema.names, batch.columns, strict=True)) | {"side": side_of(batch)})


def without_space_mark(shared: bool) -> str:
    """SQL for the id of a `vertex`, where spaces share ids or where they do not."""
    mark = literal(SPACE_MARK)
    return f"replace(vertex, {mark}, ':')" if shared else f"substr(vertex, strpos(vertex, {mark}) + 1)"


def settle_spaces(
    graph: Graph, rules: RowRules, names: str, workspace: Workspace, as_stored: bool | None = None
) -> tuple[Graph, bool]:
    """Stage the graph again, with ids such as `User:1` if two spaces share an id, and with bare ones if none do.

    Also gives whether they are shared. For a change, `as_stored` says which of the two its graph has.
    """
    folder, mark, bare = graph.folder, literal(SPACE_MARK), without_space_mark(shared=False)
    with workspace.scratch() as scratch:
        marked = graph.moved_to(scratch.folder_named("marked")).folder
        vertices, edges = (parquet_source(marked / name) for name in (VERTICES, EDGES))
        renamed, rows = scratch.file(), scratch.file()
        with workspace.database() as db:
            (shared,) = one_row(
                db, f"SELECT count(*) > count(DISTINCT {bare}) FROM {vertices} WHERE contains(vertex, {mark})"
            )
            if shared and as_stored is False:
                raise InputError(
                    f"{names}: an id is in two spaces, and the ids of the result do not show their space; "
                    "run afresh on the whole graph"
                )
            shared = shared or bool(as_stored)
            spelled = without_space_mark(shared)
            db.execute(f"CREATE VIEW named AS SELECT * REPLACE ({spelled} AS vertex) FROM {vertices}")
            ends = "JOIN named a ON a.vertex_id = source_id JOIN named b ON b.vertex_id = target_id"
            for query, path in (
                ("FROM named", renamed),
                (f"SELECT a.vertex a, b.vertex b, weight FROM {edges} {ends}", rows),
            ):
                db.execute(f"COPY ({query}) TO {literal(str(path))} (FORMAT parquet, USE_TMP_FILE false)")

        def batches() -> Iterator[Batch]:
            for batch in read_batches(rows):
                yield checked_edges(batch[0], batch[1], None if graph.all_ones else batch[2], str, signed=True)
            for batch in read_batches(renamed):
                label = batch["label"] if "label" in batch.schema.names else None
                yield Vertices(checked_ids(batch["vertex"], "vertex", str), label)

        again = stage_locally(batches(), rules, names, folder, workspace)
        if (marked / REPEATS).exists():
            named = with_ids(marked / REPEATS, parquet_source(renamed))
            number_repeats(named, folder, graph.directed, workspace)
        for path in filter(Path.exists, (folder / DECLARED, folder / IDLE)):
            query = f"SELECT * REPLACE ({spelled} AS vertex) FROM {parquet_source(path.rename(scratch.file()))}"
            with workspace.database() as db:
                db.execute(
                    f"COPY ({query} ORDER BY vertex) TO {literal(str(path))} (FORMAT parquet, USE_TMP_FILE false)"
                )
    return Graph(folder, again.vertices, again.edges, graph.summary).with_id_type(again.summary.ids), shared
