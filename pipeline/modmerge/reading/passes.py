"""One pass over the inputs, as their `Source` says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import SPACE_MARK, Batch, Context, Edges, Hints, Input, Vertices
from modmerge.reading.meaning.columns import id_space
from modmerge.reading.meaning.ids import IdReader
from modmerge.reading.meaning.overlap import Overlap
from modmerge.reading.meaning.spelling import SIDES, composed, prefixed
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.source import Layout, Source
from modmerge.storage.manifest.facts import InputRecord


class Pass:
    """Reads the inputs once, applies the rule for ids, and keeps a record of each input.

    `twins` are spellings that are read as their `composed` form, since another id has that form too.
    """

    def __init__(self, inputs: Sequence[Input], context: Context, twins: pa.Array | None = None) -> None:
        self.inputs, self.context, self.twins = inputs, replace(context, hints=Hints()), twins
        self.ids, self.overlap = IdReader(context.source.ids), Overlap()
        self.records: list[InputRecord] = []  # for the manifest. Each is complete once its batches are
        self._said: set[Text] = set()
        self._first_with_weights: dict[bool, str] = {}

    @property
    def hints(self) -> Hints:
        return self.context.hints

    @property
    def source(self) -> Source:
        """With the form that the ids have shown."""
        return replace(self.context.source, ids=self.ids.rule)

    def batches(self, layouts: Sequence[Layout] | None = None) -> Iterator[Batch]:
        for layout in self.context.source.layouts if layouts is None else layouts:
            context, record = self.enter(layout)
            for batch in self.inputs[layout.input].read(context, record):
                for ids in (batch.source, batch.target) if isinstance(batch, Edges) else (batch.vertex,):
                    context.limits.check_ids(ids, layout.path)
                if isinstance(batch, Edges) and len(batch.source):
                    record["rows"] += len(batch.source)
                    self.met_edges(layout.path, batch.weight is not None)
                elif isinstance(batch, Vertices) and (layout.listing or batch.linked):
                    record["rows"] += len(batch.vertex)
                yield from self.respelled(batch, layout)

    def enter(self, layout: Layout) -> tuple[Context, InputRecord]:
        """The context for one input, and its new record."""

        def notice(text: Text) -> None:
            # Readers leave the file's name out of a notice, so that equal ones can be told.
            if text not in self._said:
                self._said.add(text)
                self.context.notice(Message(f"{layout.path}: ", text))

        self.records.append(record_of(layout, self.context.source))
        return replace(self.context, layout=layout, notice=notice), self.records[-1]

    def met_edges(self, name: str, weighted: bool) -> None:
        first = self._first_with_weights
        first.setdefault(weighted, name)
        if len(first) == 2:
            raise InputError(
                f"{first[True]} has weights and {first[False]} has none; give ",
                Option("unweighted", True),
                " to ignore them, or ",
                Option("weight"),
                " to name their column",
            )

    def respelled(self, batch: Batch, layout: Layout) -> Iterator[Batch]:
        parts: Iterator[Batch]
        if isinstance(batch, Edges) and not len(batch.source):
            return
        if isinstance(batch, Vertices) and batch.linked:
            parts = self.ids.of_linked(batch, layout.path)
        elif not (layout.has_raw_ids or layout.listing):
            parts = self.ids.of_declared(batch, layout.path)
        else:
            parts = self.ids.of_rows(batch, layout.path) if isinstance(batch, Edges) else self.ids.of_list(batch)
        prefixes = self.prefixes_of(layout)
        for part in parts:
            if isinstance(part, Edges) and layout.columns and layout.columns.expects_no_shared_id:
                self.overlap.check(part, layout.columns, layout.path)
            if prefixes == SIDES and isinstance(part, Vertices) and part.side is None:
                raise InputError(
                    f"{layout.path} declares its own vertices, so ", Option("bipartite"), " does not apply"
                )
            part = self._without_twins(prefixed(part, prefixes) if prefixes else part)
            if layout.listing and isinstance(part, Vertices):
                self.hints.listed.setdefault(layout.path, part.vertex)
            yield part

    def prefixes_of(self, layout: Layout) -> tuple[str, str] | None:
        """What stands before the ids of an input's two columns: their sides, or their spaces. The hints take note."""
        source, names = self.context.source, ["", ""]
        if layout.listing:
            names = [layout.listing.labels[layout.listing.vertex]] * 2
        elif layout.columns:
            names = [layout.columns.labels[end] for end in layout.columns.ends]
        one, other = (f"{space}{SPACE_MARK}" if (space := id_space(name)) else "" for name in names)
        if source.two_mode and not (layout.listing or layout.has_raw_ids or layout.matrix):
            self.hints.has_plain_sides = True
        elif source.bipartite and not layout.listing:
            return SIDES
        elif (one or other) and source.bipartite is None:
            self.hints.has_spaces = True
            return one, other
        return None

    def _without_twins(self, batch: Batch) -> Batch:
        def merged(ids: pa.Array) -> pa.Array:
            if self.twins is None or ids.type != pa.string():
                return ids
            return pc.if_else(pc.is_in(ids, value_set=self.twins), composed(ids), ids)

        if isinstance(batch, Edges):
            return Edges(merged(batch.source), merged(batch.target), batch.weight)
        return replace(batch, vertex=merged(batch.vertex))


def record_of(layout: Layout, source: Source) -> InputRecord:
    """Make what a manifest's `inputs` says of one, as far as that is known before it is read."""
    record = InputRecord(path=layout.path, format=layout.format, source=None, target=None, weight=None, rows=0)
    if layout.matrix:
        record["format"] = "matrix"
    elif layout.format == "networkx":
        record["format"] = "text"
    if layout.format not in ("python", "duckdb", "spark", "delta", "iceberg"):
        record["compression"] = layout.compression
    if layout.member is not None:
        record["member"] = layout.member
    if layout.sheet is not None:
        record["sheet"] = layout.sheet
    if layout.encoding is not None:
        record["encoding"] = layout.encoding
    if grid := layout.grid:
        record["header"] = grid.has_header
        if grid.dialect and len(grid.names) > 1:
            record["delimiter"] = grid.dialect.delimiter
        if grid.dialect and (grid.dialect.quote, grid.dialect.escape) != ('"', ""):
            record["quote"], record["escape"] = grid.dialect.quote, grid.dialect.escape
    if columns := layout.columns:
        record["source"], record["target"] = (columns.labels[at] for at in columns.ends)
        if columns.weight is not None:
            record["weight"] = columns.labels[columns.weight]
        if columns.kinds:
            record["source_kind"], record["target_kind"] = (columns.labels[at] for at in columns.kinds)
    elif listing := layout.listing:
        record["vertex"] = listing.labels[listing.vertex]
        if listing.mass is not None:
            record["vertex_weight"] = listing.labels[listing.mass]
    elif links := layout.links:
        record["link"] = None if links.vertex is None else links.labels[links.vertex]
        if links.by:
            record["by"] = [links.labels[at] for at in links.by]
        if links.vectors is not None or links.vertex is None:
            record["vectors"] = None if links.vectors is None else links.labels[links.vectors]
    elif layout.matrix and not source.unweighted:
        record["weight"] = "entries"
    return record
