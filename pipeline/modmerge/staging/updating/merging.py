"""Writes the two tables of the graph that a change makes of a result's."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.reading.questions import Question, answer, assume
from modmerge.runtime.batches import alongside, ranges, read_ahead
from modmerge.runtime.batches.arrays import Numbers, from_column, to_arrow
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.staging.edges import write_edges
from modmerge.staging.repeats import Repeats, write_repeats
from modmerge.staging.rules import conflict_error
from modmerge.staging.sides import find_sides
from modmerge.staging.updating.change import Change, first_column_in
from modmerge.staging.updating.declared import spare_declared
from modmerge.staging.updating.edges import LOW, EdgeMerger
from modmerge.staging.updating.origin import origin_of
from modmerge.staging.updating.retyping import are_all_integers, retyped, with_columns_from
from modmerge.staging.updating.rows import ConflictError, Folding, PairError, UnknownRestError
from modmerge.staging.updating.vertices import ABSENT, Places, find_places, number_the_kept, write_vertices
from modmerge.storage.graph import VERTICES, Graph, StagedGraph, vertex_at
from modmerge.storage.manifest.facts import ChangeCounts, GraphSummary
from modmerge.storage.parquet import read_batches

MEMBERSHIP = "membership.parquet"
_COLUMNS = ["source_id", "target_id", "weight"]
_ROOMY = 16  # times the size of the pairs
_SURE_OF_IDS = 10  # so many added ids, of which none is known, are likelier to be spelled another way
_REMOVE = Option("remove")


class _Merged(NamedTuple):
    """The pairs after the change, by the places of their ends."""

    merger: EdgeMerger
    has_rows: Numbers  # by place
    pairs: Numbers
    weights: Numbers  # empty if all are 1
    repeats: list[Numbers]  # the pairs, their rows and their remainders

    def batches(self, numbers: Numbers, names: list[str]) -> Iterator[pa.RecordBatch]:
        """These columns of the edges. `numbers` has the vertex id of each place."""
        for first, end in ranges(len(self.pairs)):
            columns = [to_arrow(self._column(name, first, end, numbers)) for name in names]
            yield pa.RecordBatch.from_arrays(columns, names)

    def _column(self, name: str, first: int, end: int, numbers: Numbers) -> Numbers:
        if name == "weight":
            return self.weights[first:end] if len(self.weights) else np.ones(end - first)
        pairs = self.pairs[first:end]
        return numbers.take(pairs >> 32 if name == "source_id" else pairs & LOW).astype(np.int64)


class Merging:
    def __init__(
        self, change: Change, name: str, job: Job, workspace: Workspace, scratch: Scratch, lasting: Scratch
    ) -> None:
        """What `held` reads lies in `lasting`."""
        self._change, self._name, self._job, self._workspace = change, name, job, workspace
        self._scratch, self._lasting = scratch, lasting
        self.questions: list[Question] = []
        self.assumed: list[Question] = []  # whose first answer was taken unasked
        self.held: Callable[[list[str]], Iterator[pa.RecordBatch]] | None = None

    def write(self, parent: StagedGraph, folder: Path) -> tuple[Graph, ChangeCounts]:
        """Write the changed graph into the folder."""
        self._prepare(parent)
        old, added = self._old, self._added
        places = find_places(old, added, self._removed, self._scratch)
        merged = self._merge_edges(places, bool(self._job.input.assumes("whole-pairs")))
        if not len(merged.pairs) and not self._job.input.allow_empty:
            raise InputError(
                f"{self._name}: the change leaves no edges; give ", Option("allow_empty", True), " if that may happen"
            )
        is_kept = self._kept(places, merged.has_rows, folder)
        numbers, vertices = number_the_kept(is_kept, self._lasting)
        edges, repeated_pairs = self._write_tables(merged, places, is_kept, numbers, folder)
        new = places.total - old.vertices
        if added and new == added.vertices >= _SURE_OF_IDS and old.vertices:
            text = f"none of the {new:,} added ids is in {self._name}. Is that meant?"
            self._ask("new-ids", text, "they are all new", "spell them as they are there")
        graph = self._as_fresh(Graph(folder, vertices, edges, self._summary(repeated_pairs)))
        # To read them from memory is quicker, if that is plentiful and they were not sorted again.
        if graph.has_text_ids == self._is_text and _ROOMY * merged.pairs.nbytes < self._workspace.allowance.free:
            self.held = partial(merged.batches, numbers)
        else:
            self._lasting.release()
        merger = merged.merger
        total = max(old.summary.total_weight or 0, merger.changed_weight)
        return graph, ChangeCounts(
            added_edges=merger.added_edges,
            removed_edges=merger.removed_edges,
            reweighted_edges=merger.reweighted_edges,
            added_vertices=new,
            removed_vertices=places.total - vertices,
            changed_share=round(merger.changed_weight / total, 9) if total else 0,
        )

    def _prepare(self, parent: StagedGraph) -> None:
        """Give the result and the change one type of ids, and one numbering of the columns of a matrix."""
        change, self._origin = self._change, origin_of(parent.facts)
        self._is_text = any(graph.has_text_ids for graph in (parent, *change.graphs))
        self._old = self._typed(self._widened(parent), parent.folder / MEMBERSHIP)
        is_retyped = self._old.has_text_ids != parent.has_text_ids
        self._communities = self._old.folder / VERTICES if is_retyped else parent.folder / MEMBERSHIP
        self._added: Graph | None = None
        self._removed: list[Graph] = []
        if change.added:
            self._added = self._typed(self._widened(change.added.graph, first_column_in(change.added)))
        if change.removed:
            self._removed.append(self._typed(self._widened(change.removed.graph, first_column_in(change.removed))))
        if change.removed_bare:
            self._removed.append(self._typed(self._widened(change.removed_bare)))
        self._is_counted = parent.counts_rows or not parent.edges
        # A graph without edges takes the rules for its rows from the first edges that it gets.
        self._ruling = self._added if not parent.edges and self._added and self._added.edges else parent

    def _widened(self, graph: Graph, own: int = 0) -> Graph:
        """Move the columns up, if a matrix gains rows. `own` is the graph's first column, if not the result's."""
        first, later = own or self._origin.first_column or 0, self._change.first_column
        if first >= later or not graph.vertices:
            return graph
        if graph.has_text_ids or self._job.problem.pin is not None or self._origin.was_listed:
            raise InputError(
                f"the matrix has more rows than that of {self._name}, so its columns become other vertices than "
                "those that are pinned or listed; run afresh"
            )
        return with_columns_from(graph, first, later, self._scratch.folder_named("widened"))

    def _typed(self, graph: Graph, membership: Path | None = None) -> Graph:
        if graph.has_text_ids == self._is_text or not graph.vertices:
            return graph
        return retyped(graph, True, self._scratch.folder_named("text"), self._workspace, membership)

    def _merge_edges(self, places: Places, whole_pairs: bool) -> _Merged:
        ruling, scratch = self._ruling, self._scratch
        folding = Folding(
            duplicates=ruling.summary.duplicates,
            weighted=ruling.summary.weighted,
            signed=self._job.input.signed,
            is_counted=self._is_counted,
            had_repeats=self._origin.had_repeats,
            whole_pairs=whole_pairs,
        )
        merger = EdgeMerger(folding, scratch.array("changed", np.bool_, places.total))
        has_rows = scratch.array("has-rows", np.bool_, places.total)
        most = self._old.edges + (self._added.edges if self._added else 0)
        pairs = self._lasting.spool("pairs", np.int64, most)
        weights = self._lasting.spool("weights", np.float64, 0 if ruling.all_ones else most)
        repeats = [scratch.spool("repeats", kind) for kind in (np.int64, np.int64, np.float64)]
        try:
            for part in read_ahead(merger.merged(self._old, self._added, self._removed, places)):
                for some in (part.edges[0], part.repeats[0]):
                    has_rows[some >> 32] = has_rows[some & LOW] = True
                pairs.append(part.edges[0])
                if not ruling.all_ones:
                    weights.append(part.edges[1])
                for spool, column in zip(repeats, part.repeats, strict=True):
                    spool.append(column)
        except PairError as error:
            self._stop_unless_assumed(error, places)
            return self._merge_edges(places, whole_pairs=True)
        for graph, (count, first) in zip(self._removed, merger.absent, strict=True):
            if count:
                absent = f"{count:,} of its pairs, such as {_pair_at(graph, first)}, are not in {self._name}"
                text = Message(_REMOVE, f": {absent}. Is that meant?")
                self._ask("absent-pairs", text, "they are passed over", "check that the change is for this result")
        columns = [spool.frozen().in_order for spool in (pairs, weights, *repeats)]
        return _Merged(merger, has_rows, columns[0], columns[1], columns[2:])

    def _write_tables(
        self, merged: _Merged, places: Places, is_kept: Numbers, numbers: Numbers, folder: Path
    ) -> tuple[int, int]:
        """Write the edges, and meanwhile the vertices and the repeats. Gives the numbers of edges and of repeats."""
        beside = {"community": self._communities_before(places), "changed": merged.merger.changed}
        massless = repeated_pairs = 0

        def vertex_steps() -> Generator[None]:
            nonlocal massless, repeated_pairs
            repeated_pairs = write_repeats(_renumbered(merged.repeats, numbers), folder)
            yield
            for count in write_vertices(self._old, self._added, places, is_kept, beside, folder / VERTICES):
                massless += count
                yield

        batches = merged.batches(numbers, _COLUMNS)
        folded = ((from_column(batch[0]), from_column(batch[1]), from_column(batch[2])) for batch in batches)
        with alongside(vertex_steps()):
            edges = write_edges(folded, folder, self._name, lambda count: None)
        if massless:
            text = f"{massless:,} of the vertices have no mass. Is that meant?"
            self._ask("partial-list", text, "each weighs 1", Message("list them with ", Option("vertices")))
        return edges, repeated_pairs

    def _summary(self, repeated_pairs: int) -> GraphSummary:
        """The summary of the changed graph, whose counts of rows are of those that were added."""
        read, rules = self._added.summary if self._added else None, self._ruling.summary
        return GraphSummary(
            rows=read.rows if read else 0,
            repeats=read.repeats if read else 0,
            self_loops=read.self_loops if read else 0,
            zero_weights=read.zero_weights if read else 0,
            weighted=rules.weighted,
            duplicates=rules.duplicates,
            ids="text" if self._is_text else "integer",
            directed=rules.directed,
            repeated_pairs=repeated_pairs if self._is_counted else None,
        )

    def _stop_unless_assumed(self, error: PairError, places: Places) -> None:
        one, other = (vertex_at(self._old.folder, int(places.old.searchsorted(end))) for end in divmod(error.at, 2**32))
        pair = f"the pair {one!r}, {other!r}"
        if isinstance(error, ConflictError):
            raise conflict_error(one, other, Option("add")) from None
        if not isinstance(error, UnknownRestError):
            raise InputError(
                _REMOVE,
                f": {pair} weighs {error.weight!r}, so {error.other!r} cannot be taken off it; "
                "to take a pair away whatever it weighs, give ",
                Option("assume", "whole-pairs"),
            ) from None
        cause: Text
        advice: Text
        if not self._is_counted:
            cause = f"{self._name} is of an earlier release, which did not keep how many rows {pair} has"
            force, previous = Option("force", True), Option("previous")
            advice = Message("run afresh on the whole graph with ", force, ", and with ", previous, " to keep the ids")
        elif self._ruling.summary.duplicates == "max":
            rule = Option("duplicates", "max")
            cause = Message(f"{pair} has further rows, and under ", rule, " their weights are not kept")
            advice = "remove all its rows, and add those that stay"
        elif self._removed[0].summary.weighted and error.weight == error.other:
            cause = f"{pair} has further rows, too light to show in its weight"
            advice = "remove all its rows, and add those that stay"
        else:
            cause = f"{pair} has further rows, and the one to remove has no weight"
            advice = "give each row its weight"
        text = Message(_REMOVE, ": ", cause, ". What is left of it?")
        self.assumed = [_question("whole-pairs", text, "a removal takes the whole pair", advice)]
        assume(self.assumed, self._job.input)

    def _ask(self, word: str, text: Text, meaning: str, advice: Text) -> None:
        self.questions.append(_question(word, text, meaning, advice))

    def _kept(self, places: Places, has_rows: Numbers, folder: Path) -> Numbers:
        """Whether each place stays. Only a vertex that a removed row names can go."""
        goes: Numbers = self._scratch.array("goes", np.bool_, places.total)
        for removed in places.removed:
            for first, end in ranges(len(removed)):
                known = removed[first:end].compress(removed[first:end] != ABSENT)
                goes[known] = ~has_rows.take(known)
        goes[places.added] = False
        if self._origin.declares:
            goes[:] = False
        elif goes.any():
            self.questions += spare_declared(self._old, places.old, goes, folder, self._origin.was_listed)
        return np.logical_not(goes, out=goes)

    def _communities_before(self, places: Places) -> Numbers:
        communities, first = self._scratch.array("before", np.int32, places.total), 0
        communities[:] = ABSENT
        for batch in read_batches(self._communities, ["community"]):
            communities[places.old[first : first + len(batch)]] = from_column(batch[0])
            first += len(batch)
        return communities

    def _as_fresh(self, graph: Graph) -> Graph:
        """Give the graph the type of ids and the sides that a fresh run would find."""
        folder = graph.folder
        if not graph.vertices:
            return graph.with_id_type("integer")
        if graph.has_text_ids and are_all_integers(folder):
            graph = retyped(graph.moved_to(self._scratch.folder_named("text")), False, folder, self._workspace)
        if self._origin.has_plain_sides:
            find_sides(graph, self._name, self._workspace)
        return graph


def _question(word: str, text: Text, meaning: str, advice: Text) -> Question:
    """A question whose only answer is to assume this word."""
    return Question(word, text, (answer(meaning, assume=word),), remedy=advice)


def _renumbered(repeats: list[Numbers], numbers: Numbers) -> Iterator[Repeats]:
    for first, end in ranges(len(repeats[0])):
        pairs, *rest = (column[first:end] for column in repeats)
        yield Repeats(numbers.take(pairs >> 32).astype(np.int64), numbers.take(pairs & LOW).astype(np.int64), *rest)


def _pair_at(graph: Graph, number: int) -> str:
    for batch in graph.edge_batches(["source_id", "target_id"]):
        if number < len(batch):
            return ", ".join(repr(vertex_at(graph.folder, end[number].as_py())) for end in batch.columns)
        number -= len(batch)
    raise IndexError(number)
