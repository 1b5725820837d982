"""How far two partitions of the same vertices agree.

DuckDB joins the vertices. Only the table of overlaps, one cell for each pair of groups that share a vertex, is held.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypedDict

import numpy as np
from duckdb import DuckDBPyConnection

from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import Unanswered
from modmerge.runtime.batches.arrays import to_arrow, to_numpy
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import query_budget
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.sql import append, connect, one_row, stream
from modmerge.runtime.urls import refuse_url
from modmerge.storage.outputs import open_output
from modmerge.using.comparing.indices import ami, ari, nmi
from modmerge.using.comparing.label_advice import stop_for_all
from modmerge.using.comparing.label_ids import KnownIds
from modmerge.using.comparing.label_objects import is_positional, order_of
from modmerge.using.comparing.labels import Labels, LoadedLabels, as_result, load_labels, open_labels, repeatable
from modmerge.using.comparing.matching import best_matching
from modmerge.using.querying.table_output import choose_writer

EXAMPLES = 5

_OVERLAPS = """
CREATE TABLE overlap AS
SELECT *, dense_rank() OVER (ORDER BY a) - 1 AS a_id, dense_rank() OVER (ORDER BY b) - 1 AS b_id
FROM (SELECT a.label AS a, b.label AS b, count(*) AS size FROM a JOIN b USING (vertex) GROUP BY ALL)
"""
_MOVED = """
SELECT vertex, a.label AS a, b.label AS b, partner.b AS expected
FROM a JOIN b USING (vertex)
LEFT JOIN (FROM overlap SEMI JOIN matched USING (a_id, b_id)) AS partner ON partner.a = a.label
WHERE partner.b IS DISTINCT FROM b.label
ORDER BY try_cast(vertex AS BIGINT), vertex
"""


class Moved(TypedDict):
    vertex: str
    a: str
    b: str
    expected: str | None  # the group of `b` that is matched with its group in `a`


class Agreement(TypedDict):
    vertices: int  # in both
    only_in_a: int
    only_in_b: int
    groups_a: int
    groups_b: int
    nmi: float
    ami: float
    ari: float
    fraction_correct: float
    moved: int
    examples: list[Moved]


def compare(
    a: object, b: object, output: str | os.PathLike[str] | None, spreadsheet_safe: bool, reporter: Reporter
) -> Agreement:
    """Compare two partitions on the vertices that both have, and list in `output` all that moved."""
    refuse_url(output, Option("output"))
    path = None if output is None else Path(output)
    write = None if path is None else choose_writer(None, path, spreadsheet_safe, reporter)
    sides = {"a": open_labels(a, path), "b": open_labels(b, path)}
    budget = query_budget()
    with (
        storage_failures(),
        TemporaryDirectory(prefix="modmerge-sql-") as spill,
        connect(budget.threads, budget.database_bytes, Path(spill)) as db,
    ):
        _load_sides(db, {table: repeatable(side, Path(spill, table)) for table, side in sides.items()}, reporter)
        found = _measure(db)
        if write is not None:
            with open_output(path) as file:
                write(db.sql(_MOVED), file)
    return found


def _load_sides(db: DuckDBPyConnection, sides: dict[str, Labels], reporter: Reporter) -> None:
    """Make the tables `a` and `b`. The ids of one show which column holds those of the other, and their spelling."""
    one, other = sorted(sides, key=lambda table: as_result(sides[table]) is None)
    result, order = as_result(sides[one]), None
    sources: list[Any] = [side.source for side in sides.values()]
    if arrays := [source for source in sources if is_positional(source)]:
        if result is None and len(arrays) == 1:
            raise InputError(
                "labels without ids can be compared only with a result, or with other such labels; "
                "give a mapping from vertex to group, as to_dict() gives"
            )
        order = order_of(result) if result else range(len(arrays[0]))
    loaded: dict[str, LoadedLabels] = {}
    stops: list[Unanswered] = []

    def load(table: str, known: str) -> None:
        ids = KnownIds(db, known, is_graph=as_result(sides[known]) is not None) if known in loaded else None
        try:
            loaded[table] = load_labels(db, sides[table], table, "compare", ids, order)
        except Unanswered as error:
            stops.append(error)

    load(one, other)
    load(other, one)
    if result is None and len(loaded) == 2:
        load(one, other)
    stop_for_all(stops)
    for side in loaded.values():
        side.tell(reporter)


def _measure(db: DuckDBPyConnection) -> Agreement:
    db.execute(_OVERLAPS)
    batches = list(stream(db, "SELECT a_id, b_id, size FROM overlap ORDER BY ALL"))
    if not batches:
        one, other = map(shown, one_row(db, "SELECT (SELECT min(vertex) FROM a), (SELECT min(vertex) FROM b)"))
        raise InputError(f"the two sides share no vertex: one has ids such as {one}, the other such as {other}")
    rows, columns, cells = (np.concatenate([to_numpy(batch[at], np.int64) for batch in batches]) for at in range(3))
    chosen = best_matching(rows, columns, cells)
    append(db, "matched", {"a_id": to_arrow(rows[chosen]), "b_id": to_arrow(columns[chosen])}, exists=False)
    sizes_a, sizes_b = (np.bincount(groups, cells).astype(np.int64) for groups in (rows, columns))
    in_a, in_b = one_row(db, "SELECT (SELECT count(*) FROM a), (SELECT count(*) FROM b)")
    shared, correct = int(cells.sum()), int(cells[chosen].sum())
    examples = db.sql(f"{_MOVED} LIMIT {EXAMPLES}").fetchall()
    return {
        "vertices": shared,
        "only_in_a": in_a - shared,
        "only_in_b": in_b - shared,
        "groups_a": len(sizes_a),
        "groups_b": len(sizes_b),
        "nmi": nmi(cells, sizes_a, sizes_b),
        "ami": ami(cells, sizes_a, sizes_b),
        "ari": ari(cells, sizes_a, sizes_b),
        "fraction_correct": correct / shared,
        "moved": shared - correct,
        "examples": [Moved(vertex=vertex, a=a, b=b, expected=expected) for vertex, a, b, expected in examples],
    }
