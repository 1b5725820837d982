"""Hands the ids of a previous result's communities on to their successors, and writes the table `changes`."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from modmerge.clustering.partition import Partition, named_by_first_members
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import from_column, strings, to_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.sql import append, literal, one_row, parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph import VERTICES, StagedGraph
from modmerge.storage.lineage import CHANGES, Lineage
from modmerge.storage.manifest.facts import Previous
from modmerge.storage.parquet import TableWriter, read_batches
from modmerge.storage.result import StoredResult, same_run, table_file
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import match_greedily

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

NONE = -1
_MOST_ID = 2**31 - 1
_MANY = 10  # communities
_PREVIOUS = Option("previous")

# The pairs of a label and a previous community that share more than a sliver: over half of one, or a quarter of each.
_OFFERS = """
SELECT label, before
FROM (SELECT *, sum(vertices) OVER (PARTITION BY label) AS size FROM shared) JOIN earlier ON before = community
WHERE 2 * vertices > least(size, previous_size) OR 4 * vertices > greatest(size, previous_size)
ORDER BY vertices DESC, before, label
"""

# `flows` counts the vertices by their community now and before, with NONE for a vertex that is new.
_CHANGES = f"""
WITH present AS (
    SELECT community, sum(vertices) AS size, sum(vertices) FILTER (community = before) AS kept,
           arg_min(before, (-vertices, before)) FILTER (before <> {NONE}) AS main_source,
           2 * sum(vertices) FILTER (before <> {NONE}) >= sum(vertices) AS mostly_old
    FROM flows GROUP BY community
), outflows AS (
    SELECT before AS community, sum(vertices) AS remaining, arg_min(community, (-vertices, community)) AS main_heir
    FROM flows GROUP BY before
), classed AS (
    SELECT *, CASE
        WHEN size IS NOT NULL AND previous_size IS NOT NULL THEN 'continued'
        WHEN size IS NOT NULL THEN if(mostly_old, 'split', 'appeared')
        ELSE if(2 * remaining >= previous_size, 'merged', 'vanished') END AS change
    FROM present FULL JOIN earlier USING (community) LEFT JOIN outflows USING (community)
)
SELECT community, change, coalesce(size, 0)::BIGINT AS size, coalesce(previous_size, 0)::BIGINT AS previous_size,
       coalesce(kept, 0)::BIGINT AS kept,
       CASE change WHEN 'split' THEN main_source WHEN 'merged' THEN main_heir END AS related
FROM classed ORDER BY community
"""


class HandedOn(NamedTuple):
    partition: Partition  # with its lasting ids
    previous: Previous | None
    next_community: int | None
    notices: list[Text]


class Succession:
    def __init__(
        self, lineage: Lineage, graph: StagedGraph, workspace: Workspace, scratch: Scratch, *, may_lose_ids: bool
    ) -> None:
        """Reads all that is needed of the previous result."""
        self._may_lose_ids = may_lose_ids
        self._lineage, self._workspace, self._scratch = lineage, workspace, scratch
        self._before = scratch.array("before", np.int32, graph.vertices)
        self._before[:] = NONE
        self._earlier = "(SELECT 0::BIGINT AS community, 0::BIGINT AS previous_size WHERE false)"
        if lineage.last is None:
            return
        if lineage.change is None:
            self._find_members(lineage.last, graph)
            return
        first = 0
        for batch in read_batches(graph.folder / VERTICES, ["community"]):
            self._before[first : first + len(batch)] = from_column(batch[0])
            first += len(batch)
        with same_run(lineage.last), table_file(lineage.last, "communities") as path:
            sizes = parquet_source(shutil.copyfile(path, scratch.file("earlier")))
        self._earlier = f"(SELECT community, size AS previous_size FROM {sizes})"

    def _find_members(self, last: StoredResult, graph: StagedGraph) -> None:
        with same_run(last), table_file(last, "membership") as path, self._workspace.database() as db:
            old, new = parquet_source(path), parquet_source(graph.folder / VERTICES)
            sizes = self._scratch.file("earlier")
            counted = f"SELECT community, count(*) AS previous_size FROM {old} GROUP BY community"
            db.execute(f"COPY ({counted}) TO {literal(str(sizes))} (FORMAT parquet, USE_TMP_FILE false)")
            self._earlier = parquet_source(sizes)
            unused = self._lineage.first_unused_id
            are_known = f"count(*) = count(*) FILTER (community BETWEEN 0 AND {unused - 1})"
            if not one_row(db, f"SELECT {are_known} FROM {self._earlier}")[0]:
                raise InputError(
                    _PREVIOUS, f": {path} does not agree with its manifest; check it with `modmerge verify`"
                )
            # One odd id makes all ids text, so two nights may differ in type.
            cast = "" if last.manifest.graph.summary.ids == graph.facts.summary.ids else "::VARCHAR"
            matched = f"SELECT n.vertex_id, o.community FROM {new} n JOIN {old} o ON n.vertex{cast} = o.vertex{cast}"
            for batch in stream(db, matched):
                self._before[from_column(batch[0])] = from_column(batch[1])

    def previous_labels(self) -> Array:
        """The previous communities, each named after a vertex. A new vertex is alone."""
        return named_by_first_members(self._before, self._lineage.first_unused_id, self._scratch)

    def hand_on(self, partition: Partition, folder: Path) -> HandedOn:
        ids = self._scratch.array("ids", np.int32, len(partition.totals))
        taken = self._scratch.array("taken", np.bool_, self._lineage.first_unused_id)
        with self._workspace.database() as db:
            db.execute(f"CREATE VIEW earlier AS FROM {self._earlier}")
            return self._match(db, partition._replace(ids=ids), ids, taken, folder)

    def _match(self, db: DuckDBPyConnection, partition: Partition, ids: Array, taken: Array, folder: Path) -> HandedOn:
        db.execute("CREATE TABLE members (label BIGINT, before BIGINT)")
        for first, end in ranges(len(self._before)):
            append(
                db,
                "members",
                {"label": to_column(partition.labels[first:end]), "before": to_column(self._before[first:end])},
            )
        db.execute(
            "CREATE TABLE shared AS SELECT *, count(*) AS vertices FROM members GROUP BY ALL; DROP TABLE members"
        )

        ids[:] = NONE
        for batch in stream(db, _OFFERS):
            match_greedily(from_column(batch[0]), from_column(batch[1]), ids, taken)
        unused = self._lineage.first_unused_id
        db.execute("CREATE TABLE ids (label BIGINT, community BIGINT)")
        for first, end in ranges(len(ids)):
            new = first + np.flatnonzero(ids[first:end] == NONE)
            if unused + len(new) > _MOST_ID:
                raise InputError(_PREVIOUS, f": this line of results has used all {_MOST_ID:,} ids; start a new one")
            ids[new], unused = unused + np.arange(len(new)), unused + len(new)
            append(db, "ids", {"label": to_column(np.arange(first, end)), "community": to_column(ids[first:end])})

        db.execute("CREATE VIEW flows AS SELECT community, before, vertices FROM shared JOIN ids USING (label)")
        if self._lineage.is_repair and (last := self._lineage.last):
            with same_run(last), table_file(last, "changes") as path:
                shutil.copyfile(path, folder / CHANGES)
            return HandedOn(partition, last.manifest.result.previous, last.manifest.result.next_community, [])
        with TableWriter(folder / CHANGES) as out:
            none = np.zeros(0, int)
            out.write(community=none, change=strings([]), size=none, previous_size=none, kept=none, related=none)
            for batch in stream(db, _CHANGES):
                out.write(**dict(zip(batch.schema.names, batch.columns, strict=True)))
        counts = f"sum(vertices) FILTER (before <> {NONE}), sum(vertices) FILTER (before = community)"
        common, kept = (int(count or 0) for count in one_row(db, f"SELECT {counts} FROM flows"))
        last = self._lineage.last
        previous = Previous(self._lineage.run_id, common, kept, last.manifest.graph.edges if last else None)
        return HandedOn(partition, previous, unused, self._check_losses(db, common))

    def _check_losses(self, db: DuckDBPyConnection, common: int) -> list[Text]:
        earlier, lasting = one_row(db, "SELECT count(*), count(label) FROM earlier LEFT JOIN ids USING (community)")
        # An update says itself what changes, and among a few communities a few rows may well join most of them.
        is_ordinary = self._lineage.change is not None and earlier < _MANY and common > 0
        if 2 * lasting >= earlier or is_ordinary:
            return []
        loss = f"{earlier - lasting:,} of the {earlier:,} community ids would go"
        if not len(self._before):
            loss = f"the input is empty, so all {earlier:,} community ids would go for good"
        elif 2 * common <= len(self._before):
            loss += (
                f", and the two graphs share {common:,} vertices; check that this is the right input, with its ids "
                "spelled as before"
            )
        text = Message(_PREVIOUS if self._lineage.change is None else "the update", f": {loss}")
        if not self._may_lose_ids:
            raise InputError(text, ". To give those ids up, give ", Option("force", True))
        return [text]
