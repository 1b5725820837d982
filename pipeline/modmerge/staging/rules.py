"""What becomes of the rows and of the vertices, and the limits of a graph."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Part
from modmerge.spec.source import Source
from modmerge.storage.graph import MOST_VERTICES
from modmerge.storage.manifest.facts import GraphSummary

# Degrees add up to twice this, which must be a finite double.
MOST_TOTAL_WEIGHT = 1e307
# The folded weight of repeats that differ, where each pair counts once. No edge weighs this.
CONFLICT = 0.0

Duplicates = Literal["once", "sum", "max"]


@dataclass(frozen=True, kw_only=True)
class RowRules:
    """How rows become edges."""

    chosen_duplicates: Duplicates | None = None
    drops_loops: bool = False
    directed: bool = False
    signed: bool = False
    allow_empty: bool = False
    weighted: bool = False  # which only the rows can show

    @classmethod
    def of(cls, source: Source, allow_empty: bool) -> "RowRules":
        return cls(
            chosen_duplicates=source.duplicates,
            drops_loops=source.self_loops == "drop",
            directed=source.directed,
            signed=source.signed,
            allow_empty=allow_empty,
        )

    @property
    def duplicates(self) -> Duplicates:
        return self.chosen_duplicates or ("sum" if self.weighted else "once")

    @property
    def all_ones(self) -> bool:
        return not self.weighted and self.duplicates != "sum"


@dataclass(frozen=True, kw_only=True)
class VertexRules:
    """Which vertices the graph keeps, and what they weigh."""

    list_name: str | None  # of the list of vertices that the user gave
    has_masses: bool  # whether that list gives them
    may_be_partial: bool  # whether a vertex that it lacks weighs 1, unasked
    is_change: bool  # if so, a vertex that it lacks has a null for its mass, and keeps the one that it had
    largest_component: bool


class Tally(NamedTuple):
    """The rows that were read under some rules."""

    rules: RowRules
    rows: int = 0
    kept: int = 0  # those that are edges
    self_loops: int = 0
    zero_weights: int = 0

    def summary(self, edges: int, text_ids: bool, repeated_pairs: int) -> GraphSummary:
        return GraphSummary(
            rows=self.rows,
            repeats=self.kept - edges,
            self_loops=self.self_loops,
            zero_weights=self.zero_weights,
            weighted=self.rules.weighted,
            duplicates=self.rules.duplicates,
            ids="text" if text_ids else "integer",
            directed=self.rules.directed,
            repeated_pairs=repeated_pairs,
        )

    def check_has_edges(self, names: str) -> None:
        if self.kept or self.rules.allow_empty:
            return
        if not self.rows:
            cause = Message("; give ", Option("allow_empty", True), " if that may happen")
        elif self.zero_weights == self.rows:
            cause = Message(": every weight is 0; give ", Option("unweighted", True), " to ignore the weights")
        else:
            cause = Message(": only self-loops are left, and ", Option("self_loops", "drop"), " removes them")
        raise InputError(f"{names}: the graph has no edges", cause)


def check_vertices(count: int, names: str) -> None:
    if count > MOST_VERTICES:
        raise InputError(
            f"{names}: the graph has more than {MOST_VERTICES:,} vertices, which is the most that modmerge takes"
        )


def check_total_weight(share_of_most: float, names: str) -> None:
    if share_of_most > 1:
        raise InputError(
            f"{names}: the weights add up to more than {MOST_TOTAL_WEIGHT:g}; "
            "divide them all by one number, which leaves the communities as they are"
        )


def conflict_error(one: object, other: object, names: Part) -> InputError:
    return InputError(
        names,
        f": the pair {one!r}, {other!r} is repeated with different weights, so ",
        Option("duplicates", "once"),
        " cannot count it; give ",
        Option("duplicates", "sum"),
        " or max, or ",
        Option("unweighted", True),
    )
