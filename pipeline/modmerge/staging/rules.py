"""What the options make of repeated rows, and the limits of a graph."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from modmerge.runtime.errors import InputError
from modmerge.spec.input_options import InputOptions
from modmerge.storage.graph import MOST_VERTICES

# Degrees add up to twice this, which must be a finite double.
MOST_TOTAL_WEIGHT = 1e307
# The folded weight of repeats that `--duplicates once` cannot choose among. No edge weighs this.
CONFLICT = 0.0


@dataclass(frozen=True)
class Rules:
    options: InputOptions
    weighted: bool

    @property
    def duplicates(self) -> str:
        return self.options.duplicates or ("sum" if self.weighted else "once")

    @property
    def all_ones(self) -> bool:
        return not self.weighted and self.duplicates != "sum"


class Tally(NamedTuple):
    rules: Rules
    # The rows; those that are edges; the self-loops; and the rows that weigh 0.
    counts: tuple[int, ...]

    def facts(self, edges: int, text_ids: bool) -> dict[str, Any]:
        rows, kept, self_loops, zero_weights = self.counts
        return {
            "rows": rows,
            "repeats": kept - edges,
            "self_loops": self_loops,
            "zero_weights": zero_weights,
            "weighted": self.rules.weighted,
            "duplicates": self.rules.duplicates,
            "ids": "text" if text_ids else "integer",
        } | ({"directed": True} if self.rules.options.directed else {})

    def check_has_edges(self, names: str) -> None:
        rows, kept, _, zero_weights = self.counts
        if kept == 0 and not self.rules.options.allow_empty:
            cause = "; give --allow-empty if that may happen"
            if rows and zero_weights == rows:
                cause = ": every weight is 0; give --unweighted to ignore the weights"
            elif rows:
                cause = ": only self-loops are left, and --self-loops drop removes them"
            raise InputError(f"{names}: the graph has no edges{cause}")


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


def conflict_error(one: object, other: object, names: str) -> InputError:
    return InputError(
        f"{names}: the pair {one!r}, {other!r} is repeated with different weights, so --duplicates once cannot "
        "count it; give --duplicates sum or max, or --unweighted"
    )
