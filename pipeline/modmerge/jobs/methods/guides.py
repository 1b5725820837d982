"""The groups of `--start` and `--pin`: read before the job is planned, and matched with the graph once it is staged."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.publishing.pins import Labelled
from modmerge.reading.meaning.values import shown
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options import Held, Options, flag
from modmerge.runtime.options.assumptions import assumptions
from modmerge.runtime.sql import one_row, parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import digest_of
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.parquet import TableWriter, column_digests, read_batches

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from modmerge.using.comparing.labels import Labels, Loaded


class Match(NamedTuple):
    groups: Labelled | None  # by vertex. None if an update has removed the last vertex that was pinned
    facts: dict[str, Any]  # for the manifest
    notices: list[str]


class Guide(NamedTuple):
    option: str
    labels: "Labels"
    digest: str

    @classmethod
    def read(cls, option: str, workspace: Workspace, scratch: Scratch) -> "Guide":
        """Ask what needs no graph, before the long work, and take the digest."""
        from modmerge.using.comparing.label_objects import is_positional  # these load DuckDB
        from modmerge.using.comparing.labels import repeatable

        path = scratch.file(option)
        guide = cls(option, repeatable(_labels_of(option, workspace.options), scratch.file(f"{option}-copy")), "")
        with workspace.database() as db, TableWriter(path, lasting=False) as out:
            rivals = guide._load(db, workspace.options, None).rivals_digest
            out.write(vertex=pa.nulls(0, pa.string()), label=pa.nulls(0, pa.string()))
            for batch in stream(db, "FROM given ORDER BY vertex"):
                out.write(vertex=batch[0], label=batch[1])
        further = "by position" if is_positional(guide.labels.source) else rivals
        # The side that the ids are on shows in no row until they meet the graph.
        sides = [word for word in (assumptions(guide.labels.assume) or "").split(",") if word.endswith("left-ids")]
        rest = [*([further] if further else []), *sides]
        return guide._replace(digest=digest_of([column_digests(path), *rest] if rest else column_digests(path)))

    def files(self) -> dict[str, int]:
        """The sizes of the files that the groups are read from, by their real paths."""
        from modmerge.using.comparing.labels import label_files

        return label_files(self.labels)

    def _load(self, db: "DuckDBPyConnection", options: Options, graph: Graph | None) -> "Loaded":
        """Make the table `given`."""
        from modmerge.using.comparing.label_ids import KnownIds
        from modmerge.using.comparing.label_objects import is_positional
        from modmerge.using.comparing.labels import load_labels

        try:
            known = None if graph is None else KnownIds(db, parquet_source(graph.folder / VERTICES))
            order = _order(self.labels.source, graph) if graph and is_positional(self.labels.source) else None
            return load_labels(db, self.labels, "given", "guide", known, order, options.strict)
        except InputError as error:
            error.args = (f"{flag(self.option)}: {error}",)
            raise

    def matched(self, graph: Graph, workspace: Workspace, scratch: Scratch) -> Match:
        """Read the groups again, since the graph shows which column holds its ids, and how they are spelled."""
        pin = workspace.options.pin
        is_inherited = self.option == "pin" and isinstance(pin, Held) and pin == workspace.options.previous
        none_left = Match(None, {"digest": self.digest, "vertices": 0, "absent": 0, "groups": 0}, [])
        if is_inherited and not graph.edges:
            return none_left
        if self.option == "pin" and not graph.edges:
            raise InputError("--pin needs a graph with edges")
        groups, name = scratch.array(self.option, np.int32, graph.vertices), flag(self.option)
        groups[:] = -1
        with workspace.database() as db:
            notices = [f"{name}: {text}" for text in self._load(db, workspace.options, graph).notices]
            db.execute(f"""
                CREATE TABLE matched AS SELECT given.vertex, label, vertex_id FROM given
                LEFT JOIN (SELECT vertex_id, vertex::VARCHAR AS vertex FROM {parquet_source(graph.folder / VERTICES)})
                USING (vertex);
                CREATE TABLE names AS SELECT label, row_number() OVER (ORDER BY label) - 1 AS place
                FROM matched WHERE vertex_id IS NOT NULL GROUP BY label
            """)
            counts = "count(vertex_id), count(*) - count(vertex_id), min(vertex) FILTER (vertex_id IS NULL)"
            found, absent, example = one_row(db, f"SELECT {counts} FROM matched")
            if is_inherited and not found:
                return none_left
            if not found:
                such_as = f", such as {shown(example)}" if absent else ""
                raise InputError(f"{name}: none of its ids is in the graph{such_as}; spell them as in `membership`")
            for batch in stream(
                db, "SELECT vertex_id, place FROM matched JOIN names USING (label) WHERE vertex_id >= 0"
            ):
                groups[from_column(batch[0])] = from_column(batch[1])
            names = pa.concat_arrays([batch[0] for batch in stream(db, "SELECT label FROM names ORDER BY place")])
        if absent:
            notices.append(f"{name}: {absent:,} of its ids are not in the graph, such as {shown(example)}")
        for notice in notices:
            workspace.reporter.notice(notice)
        facts = {"digest": self.digest, "vertices": found, "absent": absent, "groups": len(names)}
        return Match(Labelled(groups, names), facts, notices)


def _labels_of(option: str, options: Options) -> "Labels":
    """What the option gives, with what the other options say about it."""
    from modmerge.using.comparing.label_advice import BesideEdges
    from modmerge.using.comparing.labels import FlaggedLabels, Labels, as_result

    given = getattr(options, option)
    given = given.groups if isinstance(given, Held) else given
    if isinstance(given, Labels):
        assume = assumptions(options.assume, given.assume)
        return replace(given, encoding=given.encoding or options.encoding, assume=assume)
    given = as_result(given) or given
    has_columns = isinstance(given, str) or (hasattr(given, "__arrow_c_stream__") and getattr(given, "ndim", 2) == 2)
    columns = (options.label_column, options.id_column) if has_columns else (None, None)
    return FlaggedLabels(given, *columns, encoding=options.encoding, assume=options.assume, advice=BesideEdges())


def _order(labels: object, graph: Graph) -> Sequence[object]:
    """The vertices of labels that stand in turn, in the order that `Result.labels` has for this graph."""
    from modmerge.using.comparing.label_objects import LabelsInTurn

    if not isinstance(labels, LabelsInTurn):
        raise InputError("here labels need their ids; give a mapping from vertex to group, as to_dict() gives")
    if labels.ids is not None and labels.ids.order is not None:
        return labels.ids.order
    return [vertex for batch in read_batches(graph.folder / VERTICES, ["vertex"]) for vertex in batch[0].to_pylist()]
