"""The groups of `--start` and `--pin`: read before the job is planned, and matched with the graph once it is staged."""

from collections.abc import Mapping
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
    notices: list[str]
    # Whether it takes the graph to tell which column holds the ids, so that the groups are read again.
    is_open: bool

    @classmethod
    def read(cls, option: str, workspace: Workspace, scratch: Scratch, known: str | None = None) -> "Guide":
        from modmerge.using.comparing.labels import Labels, as_result, load_labels  # these load DuckDB

        options, path, notices = workspace.options, scratch.file(option), list[str]()
        given = getattr(options, option)
        given = given.groups if isinstance(given, Held) else given
        if not (isinstance(given, Labels | Mapping) or as_result(given)):
            given = Labels(given, options.label_column, options.id_column)

        def notice(text: str) -> None:
            notices.append(text.about(flag(option)) if isinstance(text, Doubt) else f"{flag(option)}: {text}")

        with workspace.database() as db, TableWriter(path, lasting=False) as out:
            try:
                rivals = load_labels(db, given, "given", notice, known=known, encoding=options.encoding)
            except InputError as error:
                raise InputError(f"{flag(option)}: {error}") from None
            out.write(vertex=pa.nulls(0, pa.string()), label=pa.nulls(0, pa.string()))
            for batch in stream(db, "FROM given ORDER BY vertex"):
                out.write(vertex=batch[0], label=batch[1])
        if rivals:
            return cls(option, path, digest_of([column_digests(path), rivals]), [], True)
        options.refuse_if_strict([text for text in notices if isinstance(text, Doubt)])
        for text in notices:
            workspace.reporter.notice(text)
        return cls(option, path, digest_of(column_digests(path)), notices, False)

    def matched(self, graph: Graph, workspace: Workspace, scratch: Scratch) -> Match:
        if self.is_open:
            settled = self.read(self.option, workspace, scratch, parquet_source(graph.folder / VERTICES))
            return settled._replace(digest=self.digest).matched(graph, workspace, scratch)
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
        return Match(Labelled(groups, names), facts, [*map(str, self.notices), *notices])
