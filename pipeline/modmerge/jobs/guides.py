"""The groups that a search starts from or pins: read before the graph is staged, and matched with it afterwards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.jobs.running import Run
from modmerge.reading.meaning.values import shown
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.sql import one_row, parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.spec.assumptions import assumptions
from modmerge.spec.job import Job
from modmerge.staging.graph_source import digest_of
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.manifest.facts import GuideFacts
from modmerge.storage.parquet import TableWriter, column_digests, read_batches

if TYPE_CHECKING:  # these load DuckDB or numba, which a job without groups may do without
    from duckdb import DuckDBPyConnection

    from modmerge.publishing.pins import Labelled
    from modmerge.using.comparing.labels import Labels, LoadedLabels


class Match(NamedTuple):
    groups: Labelled | None  # by vertex. None if an update has removed the last vertex that was pinned
    facts: GuideFacts
    notices: list[Text]


def read_guides(run: Run) -> list[Guide]:
    return [Guide.read(option, run) for option in run.job.problem.guides]


class Guide(NamedTuple):
    option: str
    labels: Labels
    is_inherited: bool
    is_strict: bool
    digest: str = ""

    @classmethod
    def read(cls, option: str, run: Run) -> Guide:
        """Read the groups and take their digest. What needs no graph is asked here, before the long work."""
        from modmerge.using.comparing.label_objects import is_positional
        from modmerge.using.comparing.labels import repeatable

        given, path = run.job.problem.guides[option], run.scratch.file(option)
        labels = repeatable(_labels_of(given.source, run.job), run.scratch.file(f"{option}-copy"))
        guide = cls(option, labels, given.is_inherited, run.job.input.strict)
        with run.workspace.database() as db, TableWriter(path, lasting=False) as out:
            rivals = guide._load(db, None).rivals_digest
            out.write(vertex=pa.nulls(0, pa.string()), label=pa.nulls(0, pa.string()))
            for batch in stream(db, "FROM given ORDER BY vertex"):
                out.write(vertex=batch[0], label=batch[1])
        rest: list[str] = []
        if is_positional(labels.source):
            rest.append("by position")
        elif rivals:
            rest.append(rivals)
        # The side that the ids are on shows in no row until they meet the graph.
        rest += [word for word in (assumptions(labels.assume) or "").split(",") if word.endswith("left-ids")]
        columns = column_digests(path)
        return guide._replace(digest=digest_of([columns, *rest] if rest else columns))

    def files(self) -> dict[str, int]:
        """The sizes of the files that the groups are read from, by their real paths."""
        from modmerge.using.comparing.labels import label_files

        return label_files(self.labels)

    def _load(self, db: DuckDBPyConnection, graph: Graph | None) -> LoadedLabels:
        """Make the table `given`."""
        from modmerge.using.comparing.label_ids import KnownIds
        from modmerge.using.comparing.label_objects import is_positional
        from modmerge.using.comparing.labels import load_labels

        try:
            known = None if graph is None else KnownIds(db, parquet_source(graph.folder / VERTICES))
            order = _order(self.labels.source, graph) if graph and is_positional(self.labels.source) else None
            return load_labels(db, self.labels, "given", "guide", known, order, self.is_strict)
        except InputError as error:
            error.message = Message(Option(self.option), ": ", error.message)
            raise

    def matched(self, graph: Graph, workspace: Workspace, scratch: Scratch) -> Match:
        """Read the groups again, since the graph shows which column holds its ids, and how they are spelled."""
        from modmerge.publishing.pins import Labelled

        name = Option(self.option)
        none_left = Match(None, GuideFacts(self.digest, vertices=0, absent=0, groups=0), [])
        if self.is_inherited and not graph.edges:
            return none_left
        if self.option == "pin" and not graph.edges:
            raise InputError(name, " needs a graph with edges")
        groups = scratch.array(self.option, np.int32, graph.vertices)
        groups[:] = -1
        with workspace.database() as db:
            notices: list[Text] = [Message(name, ": ", text) for text in self._load(db, graph).notices]
            db.execute(f"""
                CREATE TABLE matched AS SELECT given.vertex, label, vertex_id FROM given
                LEFT JOIN (SELECT vertex_id, vertex::VARCHAR AS vertex FROM {parquet_source(graph.folder / VERTICES)})
                USING (vertex);
                CREATE TABLE names AS SELECT label, row_number() OVER (ORDER BY label) - 1 AS place
                FROM matched WHERE vertex_id IS NOT NULL GROUP BY label
            """)
            counts = "count(vertex_id), count(*) - count(vertex_id), min(vertex) FILTER (vertex_id IS NULL)"
            found, absent, example = one_row(db, f"SELECT {counts} FROM matched")
            if self.is_inherited and not found:
                return none_left
            if not found:
                such_as = f", such as {shown(example)}" if absent else ""
                raise InputError(name, f": none of its ids is in the graph{such_as}; spell them as in `membership`")
            for batch in stream(
                db, "SELECT vertex_id, place FROM matched JOIN names USING (label) WHERE vertex_id >= 0"
            ):
                groups[from_column(batch[0])] = from_column(batch[1])
            names = pa.concat_arrays([batch[0] for batch in stream(db, "SELECT label FROM names ORDER BY place")])
        if absent:
            notices.append(Message(name, f": {absent:,} of its ids are not in the graph, such as {shown(example)}"))
        return Match(Labelled(groups, names), GuideFacts(self.digest, found, absent, len(names)), notices)


def _labels_of(given: object, job: Job) -> Labels:
    """What the option gives, with what the other options say about it."""
    from modmerge.using.comparing.label_advice import BesideEdges
    from modmerge.using.comparing.labels import FlaggedLabels, Labels, as_result

    options = job.input
    if isinstance(given, Labels):
        assume = assumptions(options.assume, given.assume)
        return replace(given, encoding=given.encoding or options.encoding, assume=assume)
    given = as_result(given) or given
    has_columns = isinstance(given, str) or (hasattr(given, "__arrow_c_stream__") and getattr(given, "ndim", 2) == 2)
    columns = (job.problem.label_column, job.problem.id_column) if has_columns else (None, None)
    return FlaggedLabels(given, *columns, encoding=options.encoding, assume=options.assume, advice=BesideEdges())


def _order(labels: object, graph: Graph) -> Sequence[object]:
    """The vertices of labels that stand in turn, in the order that `Result.labels` has for this graph."""
    from modmerge.using.comparing.label_objects import LabelsInTurn

    if not isinstance(labels, LabelsInTurn):
        raise InputError("here labels need their ids; give a mapping from vertex to group, as to_dict() gives")
    if labels.ids is not None and labels.ids.order is not None:
        return labels.ids.order
    return [vertex for batch in read_batches(graph.folder / VERTICES, ["vertex"]) for vertex in batch[0].to_pylist()]
