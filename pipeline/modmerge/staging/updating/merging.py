"""Writes the two tables of the graph that a change makes of a result's."""

from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.reading.questions import Question, answer, assume
from modmerge.runtime.batches import alongside, ranges, read_ahead
from modmerge.runtime.batches.arrays import Numbers, from_column, to_arrow
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.staging.edges import write_edges
from modmerge.staging.repeats import Repeats, write_repeats
from modmerge.staging.rules import conflict_error
from modmerge.staging.sides import find_sides
from modmerge.staging.updating.change import Change, first_column_in
from modmerge.staging.updating.declared import spare_declared
from modmerge.staging.updating.edges import LOW, Merger
from modmerge.staging.updating.origin import origin_of
from modmerge.staging.updating.retyping import are_all_integers, has_text, retyped, with_columns_from
from modmerge.staging.updating.rows import ConflictError, Folding, PairError, UnknownRestError
from modmerge.staging.updating.vertices import ABSENT, Places, find_places, number_the_kept, write_vertices
from modmerge.storage.graph import VERTICES, Graph, vertex_at
from modmerge.storage.parquet import read_batches

MEMBERSHIP = "membership.parquet"
_COLUMNS = ["source_id", "target_id", "weight"]
_ROOMY = 16  # times the size of the pairs
_RULES = ("weighted", "duplicates", "directed")
_SURE_OF_IDS = 10  # so many added ids, of which none is known, are likelier to be spelled another way


class _Merged(NamedTuple):
    merger: Merger
    has_rows: Numbers  # by place
    pairs: Numbers
    weights: Numbers  # empty if all are 1
    repeats: list[Numbers]  # the pairs, their rows and their remainders


class Merging:
    def __init__(self, change: Change, name: str, workspace: Workspace, scratch: Scratch, lasting: Scratch) -> None:
        """What `held` reads lies in `lasting`."""
        self._change, self._name, self._workspace = change, name, workspace
        self._scratch, self._lasting = scratch, lasting
        self.questions: list[Question] = []
        self.assumed: list[Question] = []  # under `--no-strict`
        self.held: Callable[[list[str]], Iterator[pa.RecordBatch]] | None = None

    def _take(self, parent: Graph) -> None:
        change, self._origin = self._change, origin_of(parent.manifest)
        self._is_text = any(map(has_text, [parent, *change.graphs]))
        self._old = self._typed(self._widened(parent), parent.folder / MEMBERSHIP)
        is_retyped = has_text(self._old) != has_text(parent)
        self._communities = self._old.folder / VERTICES if is_retyped else parent.folder / MEMBERSHIP
        self._added = change.added and self._typed(self._widened(change.added, first_column_in(change.added)))
        self._removed = [self._typed(self._widened(graph, first_column_in(graph))) for graph in change.removed]
        self._is_counted = parent.counts_rows or not parent.edges
        rules = parent if parent.edges or not change.added or not change.added.edges else change.added
        self._rules = {key: value for key, value in rules.manifest["graph"].items() if key in _RULES}

    def _widened(self, graph: Graph, own: int = 0) -> Graph:
        """If a matrix gains rows. `own` is the graph's first column, where that is not the result's."""
        first, later = own or self._origin.first_column or 0, self._change.first_column
        if first >= later or not graph.vertices:
            return graph
        if has_text(graph) or self._workspace.options.pin is not None or self._origin.was_listed:
            raise InputError(
                f"the matrix has more rows than that of {self._name}, so its columns become other vertices than "
                "those that are pinned or listed; run afresh"
            )
        return with_columns_from(graph, first, later, self._scratch.folder_named("widened"))

    def _typed(self, graph: Graph, membership: Path | None = None) -> Graph:
        if has_text(graph) == self._is_text or not graph.vertices:
            return graph
        return retyped(graph, True, self._scratch.folder_named("text"), self._workspace, membership)

    def write(self, parent: Graph, folder: Path) -> dict[str, Any]:
        """Gives what the graph's manifest says."""
        self._take(parent)
        old, added, scratch, options = self._old, self._added, self._scratch, self._workspace.options
        places = find_places(old, added, self._removed, scratch)
        merger, has_rows, pairs, weights, repeats = self._merge_edges(places, bool(options.assumes("whole-pairs")))
        if not len(pairs) and not options.allow_empty:
            raise InputError(f"{self._name}: the change leaves no edges; give --allow-empty if that may happen")
        is_kept = self._kept(places, has_rows, folder)
        numbers, vertices = number_the_kept(is_kept, self._lasting)
        beside = {"community": self._before(places), "changed": merger.changed}
        massless, repeated = list[int](), list[int]()

        def vertex_steps() -> Generator[None]:
            repeated.append(write_repeats(_renumbered(repeats, numbers), folder))
            yield
            for count in write_vertices(old, added, places, is_kept, beside, folder / VERTICES):
                massless.append(count)
                yield

        def column(name: str, part: slice) -> Numbers:
            if name == "weight":
                return weights[part] if len(weights) else np.ones(part.stop - part.start)
            return numbers.take(pairs[part] >> 32 if name == "source_id" else pairs[part] & LOW).astype(np.int64)

        def held(names: list[str]) -> Iterator[pa.RecordBatch]:
            for part in (slice(*part) for part in ranges(len(pairs))):
                yield pa.RecordBatch.from_arrays([to_arrow(column(name, part)) for name in names], names)

        folded = ((from_column(batch[0]), from_column(batch[1]), from_column(batch[2])) for batch in held(_COLUMNS))
        with alongside(vertex_steps()):
            edges = write_edges(folded, folder, self._name, lambda count: None)
        if sum(massless):
            text = f"{sum(massless):,} of the vertices have no mass. Is that meant?"
            self._ask("partial-list", text, "each weighs 1", "list them with --vertices")
        new = places.total - old.vertices
        if added and new == added.vertices >= _SURE_OF_IDS and old.vertices:
            text = f"none of the {new:,} added ids is in {self._name}. Is that meant?"
            self._ask("new-ids", text, "they are all new", "spell them as they are there")
        read = (added.manifest["graph"] if added else {}).get
        graph = {key: read(key, 0) for key in ("rows", "repeats", "self_loops", "zero_weights")} | self._rules
        graph["repeated_pairs"] = sum(repeated) if self._is_counted else None
        total = max(old.manifest["graph"].get("total_weight", 0), merger.changed_weight)
        counts = {f"{key}_edges": count for key, count in merger.counts.items()}
        counts |= {"added_vertices": new, "removed_vertices": places.total - vertices}
        change = counts | {"changed_share": round(merger.changed_weight / total, 9) if total else 0}
        facts = {"vertices": vertices, "edges": edges, "graph": graph | {"ids": "text"}, "change": change}
        facts = self._settled(Graph(folder, facts))
        # To read them from memory is quicker, if that is plentiful and they were not sorted again.
        if has_text(Graph(folder, facts)) == self._is_text and _ROOMY * pairs.nbytes < self._workspace.allowance.free:
            self.held = held
        else:
            self._lasting.release()
        return facts

    def _merge_edges(self, places: Places, whole_pairs: bool) -> _Merged:
        rules, scratch = self._rules, self._scratch
        known = self._is_counted, self._origin.had_repeats
        folding = Folding(rules["duplicates"], rules["weighted"], self._workspace.options.signed, *known, whole_pairs)
        merger = Merger(folding, scratch.array("changed", np.bool_, places.total))
        has_rows = scratch.array("has-rows", np.bool_, places.total)
        all_ones = not rules["weighted"] and rules["duplicates"] != "sum"
        most = self._old.edges + (self._added.edges if self._added else 0)
        pairs = self._lasting.spool("pairs", np.int64, most)
        weights = self._lasting.spool("weights", np.float64, most * (not all_ones))
        repeats = [scratch.spool("repeats", kind) for kind in (np.int64, np.int64, np.float64)]
        try:
            for part in read_ahead(merger.merged(self._old, self._added, self._removed, places)):
                for some in (part.edges[0], part.repeats[0]):
                    has_rows[some >> 32] = has_rows[some & LOW] = True
                pairs.append(part.edges[0])
                weights.append(part.edges[1][: 0 if all_ones else None])
                for spool, column in zip(repeats, part.repeats, strict=True):
                    spool.append(column)
        except PairError as error:
            self._stop_unless_assumed(error, places)
            return self._merge_edges(places, whole_pairs=True)
        for graph, (count, first) in zip(self._removed, merger.absent, strict=True):
            if count:
                text = f"--remove: {count:,} of its pairs, such as {_pair_at(graph, first)}, are not in {self._name}"
                mend = "check that the change is for this result"
                self._ask("absent-pairs", f"{text}. Is that meant?", "they are passed over", mend)
        columns = [spool.frozen().in_order for spool in (pairs, weights, *repeats)]
        return _Merged(merger, has_rows, columns[0], columns[1], columns[2:])

    def _stop_unless_assumed(self, error: PairError, places: Places) -> None:
        one, other = (vertex_at(self._old.folder, int(places.old.searchsorted(end))) for end in divmod(error.at, 2**32))
        pair = f"the pair {one!r}, {other!r}"
        if isinstance(error, ConflictError):
            raise conflict_error(one, other, "--add") from None
        if not isinstance(error, UnknownRestError):
            raise InputError(
                f"--remove: {pair} weighs {error.weight!r}, so {error.other!r} cannot be taken off it; "
                "to take a pair away whatever it weighs, give --assume whole-pairs"
            ) from None
        if not self._is_counted:
            cause = f"{self._name} is of an earlier release, which did not keep how many rows {pair} has"
            mend = "run afresh on the whole graph with --force, and with --previous to keep the ids"
        elif self._rules["duplicates"] == "max":
            cause = f"{pair} has further rows, and under --duplicates max their weights are not kept"
            mend = "remove all its rows, and add those that stay"
        elif self._change.removed[0].manifest["graph"]["weighted"] and error.weight == error.other:
            cause, mend = (
                f"{pair} has further rows, too light to show in its weight",
                "remove all its rows, and add those that stay",
            )
        else:
            cause, mend = f"{pair} has further rows, and the one to remove has no weight", "give each row its weight"
        whole = answer("a removal takes the whole pair", assume="whole-pairs")
        self.assumed = [Question("whole-pairs", f"--remove: {cause}. What is left of it?", (whole,), mend=mend)]
        assume(self.assumed, self._workspace.options)

    def _ask(self, word: str, text: str, meaning: str, mend: str) -> None:
        self.questions.append(Question(word, text, (answer(meaning, assume=word),), mend=mend))

    def _kept(self, places: Places, has_rows: Numbers, folder: Path) -> Numbers:
        """By place. Only a vertex that a removed row names can go."""
        goes: Numbers = self._scratch.array("goes", np.bool_, places.total)
        for some in (own[first:end] for own in places.removed for first, end in ranges(len(own))):
            known = some.compress(some != ABSENT)
            goes[known] = ~has_rows.take(known)
        goes[places.added] = False
        if self._origin.declares:
            goes[:] = False
        elif goes.any():
            self.questions += spare_declared(self._old, places.old, goes, folder, self._origin.was_listed)
        return np.logical_not(goes, out=goes)

    def _before(self, places: Places) -> Numbers:
        communities, first = self._scratch.array("before", np.int32, places.total), 0
        communities[:] = ABSENT
        for batch in read_batches(self._communities, ["community"]):
            communities[places.old[first : (first := first + len(batch))]] = from_column(batch[0])
        return communities

    def _settled(self, graph: Graph) -> dict[str, Any]:
        """With the type of ids and the sides that a fresh run would find. Gives the manifest."""
        folder = graph.folder
        if not (self._is_text and graph.vertices):
            graph.manifest["graph"]["ids"] = "integer"
        elif are_all_integers(folder):
            graph = retyped(graph.moved_to(self._scratch.folder_named("text")), False, folder, self._workspace)
        if self._origin.has_plain_sides and graph.vertices:
            find_sides(graph, self._name, self._workspace)
        return dict(graph.manifest)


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
