"""The groups of `--start` and `--pin`: read before the job is planned, and matched with the graph once it is staged."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.publishing.pins import Labelled
from modmerge.reading.base import Doubt
from modmerge.reading.meaning.values import shown
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options import Held, flag
from modmerge.runtime.sql import one_row, parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import digest_of
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.parquet import TableWriter, column_digests


class Match(NamedTuple):
    groups: Labelled  # by vertex
    facts: dict[str, Any]  # for the manifest
    notices: list[str]


class Guide(NamedTuple):
    option: str
    path: Path  # of the table (vertex, label), both as text
    digest: str
    doubts: list[str]

    @classmethod
    def read(cls, option: str, workspace: Workspace, scratch: Scratch) -> "Guide":
        from modmerge.using.comparing.label_columns import HELP  # these load DuckDB
        from modmerge.using.comparing.labels import load_labels

        def worded(text: str) -> str:
            return f"{flag(option)}: " + text.replace(HELP, "name the column of groups community")

        given, path, doubts = getattr(workspace.options, option), scratch.file(option), list[str]()
        with workspace.database() as db, TableWriter(path, lasting=False) as out:
            try:
                load_labels(db, given.groups if isinstance(given, Held) else given, "given", doubts.append)
            except InputError as error:
                raise InputError(worded(str(error))) from None
            out.write(vertex=pa.nulls(0, pa.string()), label=pa.nulls(0, pa.string()))
            for batch in stream(db, "FROM given ORDER BY vertex"):
                out.write(vertex=batch[0], label=batch[1])
        workspace.options.refuse_if_strict(doubts := list(map(worded, doubts)))
        for doubt in doubts:
            workspace.reporter.notice(Doubt(doubt))
        return cls(option, path, digest_of(column_digests(path)), doubts)

    def matched(self, graph: Graph, workspace: Workspace, scratch: Scratch) -> Match:
        if self.option == "pin" and not graph.edges:
            raise InputError("--pin needs a graph with edges")
        groups, name = scratch.array(self.option, np.int32, graph.vertices), flag(self.option)
        groups[:] = -1
        with workspace.database() as db:
            db.execute(f"""
                CREATE TABLE matched AS SELECT given.vertex, label, vertex_id FROM {parquet_source(self.path)} AS given
                LEFT JOIN (SELECT vertex_id, vertex::VARCHAR AS vertex FROM {parquet_source(graph.folder / VERTICES)})
                USING (vertex);
                CREATE TABLE names AS SELECT label, row_number() OVER (ORDER BY label) - 1 AS place
                FROM matched WHERE vertex_id IS NOT NULL GROUP BY label
            """)
            counts = "count(vertex_id), count(*) - count(vertex_id), min(vertex) FILTER (vertex_id IS NULL)"
            found, absent, example = one_row(db, f"SELECT {counts} FROM matched")
            if not found:
                such_as = f", such as {shown(example)}" if absent else ""
                raise InputError(f"{name}: none of its ids is in the graph{such_as}; spell them as in `membership`")
            for batch in stream(
                db, "SELECT vertex_id, place FROM matched JOIN names USING (label) WHERE vertex_id >= 0"
            ):
                groups[from_column(batch[0])] = from_column(batch[1])
            names = pa.concat_arrays([batch[0] for batch in stream(db, "SELECT label FROM names ORDER BY place")])
        notices = [f"{name}: {absent:,} of its ids are not in the graph, such as {shown(example)}"] if absent else []
        for notice in notices:
            workspace.reporter.notice(notice)
        facts = {"digest": self.digest, "vertices": found, "absent": absent, "groups": len(names)}
        return Match(Labelled(groups, names), facts, [*self.doubts, *notices])
