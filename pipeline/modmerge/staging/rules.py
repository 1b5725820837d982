"""What the input means. Spark folds repeats by the SQL here, and tests hold `folding` to it.
It takes no negative weights.

The SQL takes a table of raw rows (source, target, weight) whose ends are numbers below 2^31, in the order of the ids.
A pair is its two ends in one BIGINT, the smaller first unless directions are kept, so that
pairs sort as edges are numbered.
"""

from dataclasses import dataclass
from typing import Any

from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.storage.graph import MOST_VERTICES
from modmerge.storage.graph.weights import Aggregate, Scale, double, profile

# Degrees add up to twice this, which must be a finite double.
MOST_TOTAL_WEIGHT = 1e307
PAIR_BITS = 32
# The folded weight of repeats that `--duplicates once` cannot choose among. No edge weighs this.
CONFLICT = 0.0
LIMB_BITS = 44


@dataclass(frozen=True)
class Rules:
    options: Options
    weighted: bool

    @property
    def duplicates(self) -> str:
        return self.options.duplicates or ("sum" if self.weighted else "once")

    @property
    def all_ones(self) -> bool:
        return not self.weighted and self.duplicates != "sum"

    @property
    def is_edge(self) -> str:
        loops = " AND source <> target" if self.options.self_loops == "drop" else ""
        return ("weight > 0" if self.weighted else "true") + loops

    @property
    def counts(self) -> str:
        """Aggregates over the raw rows, for `facts`."""
        tests = ["true", self.is_edge, "source = target", "weight = 0" if self.weighted else "false"]
        return ", ".join(f"count(*) FILTER (WHERE {test})" for test in tests)

    def fold(self, numbered: str, aggregate: Aggregate, wide_integer: str) -> str:
        """A query for the edges (pair, weight), in no order. `aggregate` looks at the rows that are edges."""
        weight = self._folded_weight(aggregate, wide_integer)
        one, other = (
            ("source", "target") if self.options.directed else ("least(source, target)", "greatest(source, target)")
        )
        pair = f"CAST({one} AS BIGINT) * {2**PAIR_BITS} + {other}"
        return f"SELECT {pair} AS pair, {weight} AS weight FROM {numbered} WHERE {self.is_edge} GROUP BY 1"

    def facts(self, counts: tuple[int, ...], edges: int, text_ids: bool) -> dict[str, Any]:
        rows, kept, self_loops, zero_weights = counts
        return {
            "rows": rows,
            "repeats": kept - edges,
            "self_loops": self_loops,
            "zero_weights": zero_weights,
            "weighted": self.weighted,
            "duplicates": self.duplicates,
            "ids": "text" if text_ids else "integer",
        } | ({"directed": True} if self.options.directed else {})

    def check_has_edges(self, counts: tuple[int, ...], names: str) -> None:
        rows, kept, _, zero_weights = counts
        if kept == 0 and not self.options.allow_empty:
            cause = "; give --allow-empty if that may happen"
            if rows and zero_weights == rows:
                cause = ": every weight is 0; give --unweighted to ignore the weights"
            elif rows:
                cause = ": only self-loops are left, and --self-loops drop removes them"
            raise InputError(f"{names}: the graph has no edges{cause}")

    def _folded_weight(self, aggregate: Aggregate, wide_integer: str) -> str:
        if not self.weighted:
            return double(1) if self.all_ones else "CAST(count(*) AS DOUBLE)"
        weights = profile(aggregate)
        if self.duplicates == "max":
            return "max(weight)"
        if self.duplicates == "once":
            return f"CASE WHEN min(weight) = max(weight) THEN max(weight) ELSE {double(CONFLICT)} END"

        def total(units: str) -> str:
            return f"sum(CAST(CAST({units} AS BIGINT) AS {wide_integer}))"

        if weights.decimal is not None:
            return weights.decimal.weight_sql(total(f"round({weights.decimal.scaled_sql()})"))
        # Two whole limbs hold 88 bits below the largest weight. What is finer than that, a sum may drop.
        scale = Scale.binary(weights.bits_below_largest(LIMB_BITS))
        scaled, limb = scale.scaled_sql(), double(2**LIMB_BITS)
        high, low = total(f"floor({scaled})"), total(f"floor(({scaled} - floor({scaled})) * {limb})")
        summed = scale.weight_sql(f"CAST({high} AS DOUBLE) + CAST({low} AS DOUBLE) / {limb}")
        return f"greatest(max(weight), {summed})"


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
