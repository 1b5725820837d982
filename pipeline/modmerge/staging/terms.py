"""The weight of a pair that is repeated, from totals that do not depend on the order of its rows.

Our own staging adds the terms up in NumPy, and Spark in SQL. Both then finish here, so they agree to the last bit.
"""

import numpy as np

from modmerge.staging.rules import CONFLICT, RowRules
from modmerge.storage.graph.weights import Profile, Scale, double
from modmerge_kernels.common.machine import Array

# Two limbs hold 88 bits below the largest weight. What is finer than that, a sum may drop.
LIMB_BITS = 44
# Integers are added in two parts, this many low bits apart from the rest, so that neither sum can overflow.
_LOW_BITS = 26
_LOW = 2**_LOW_BITS - 1


class Terms:
    def __init__(self, rules: RowRules, weights: Profile | None) -> None:
        self._rules = rules
        self._decimal = weights.decimal if weights else None
        self._binary = Scale.binary(weights.bits_below_largest(LIMB_BITS) if weights else 0)

    def columns(self, count: int, weights: Array | None) -> list[tuple[np.ufunc, Array]]:
        """The terms of so many rows, each with the function that folds it."""
        if weights is None:
            return [(np.add, np.ones(count, np.int64))]
        if self._rules.duplicates != "sum":
            return [(np.maximum, weights), (np.minimum, weights)]
        if self._decimal is not None:
            return _in_parts(np.rint(self._decimal.scaled(weights)))
        scaled = self._binary.scaled(weights)
        high = np.trunc(scaled)
        return [(np.maximum, weights), *_in_parts(high), *_in_parts(np.trunc((scaled - high) * 2.0**LIMB_BITS))]

    def aggregates(self) -> list[str]:
        """The same totals in Spark SQL, over a column `weight` that is null where a row is no edge."""
        if not self._rules.weighted:
            return ["count(weight)"]
        if self._rules.duplicates != "sum":
            return ["max(weight)", "min(weight)"]
        if self._decimal is not None:
            return _sums_of_parts(f"rint({self._decimal.scaled_sql()})")
        scaled = self._binary.scaled_sql()
        low = f"({scaled} - CAST({scaled} AS BIGINT)) * {double(2**LIMB_BITS)}"
        return ["max(weight)", *_sums_of_parts(scaled), *_sums_of_parts(low)]

    def weights(self, counts: Array, *totals: Array) -> Array:
        """The weights of pairs that have these totals, and so many rows each."""
        if not self._rules.weighted:
            return np.ones(len(counts)) if self._rules.all_ones else totals[0].astype(np.float64)
        if self._rules.duplicates != "sum":
            most, least = totals
            return most if self._rules.duplicates == "max" else np.where(most == least, most, CONFLICT)
        if self._decimal is not None:
            return self._decimal.weights(_as_double(*totals))
        units = _as_double(*totals[1:3]) + _as_double(*totals[3:]) / 2.0**LIMB_BITS
        with np.errstate(over="ignore"):  # an endless sum is refused with the total weight
            summed = self._binary.weights(units)
        return np.where(counts == 1, totals[0], summed) if self._rules.signed else np.maximum(totals[0], summed)

    def remainders(self, weights: Array, *totals: Array) -> Array:
        """What rounding took from each of these sums. An update needs it to take a heavy row off a light one."""
        if not self._rules.weighted or self._rules.duplicates != "sum" or self._decimal is not None:
            return np.zeros(len(weights))
        with np.errstate(over="ignore", invalid="ignore"):
            high = (totals[1] * 2.0**_LOW_BITS - self._binary.scaled(weights)) + totals[2]
            return np.nan_to_num(self._binary.weights(high + _as_double(*totals[3:]) / 2.0**LIMB_BITS))


def _in_parts(integers: Array) -> list[tuple[np.ufunc, Array]]:
    units = integers.astype(np.int64)
    return [(np.add, units >> _LOW_BITS), (np.add, units & _LOW)]


def _sums_of_parts(number: str) -> list[str]:
    units = f"CAST({number} AS BIGINT)"
    return [f"sum(shiftright({units}, {_LOW_BITS}))", f"sum({units} & {_LOW})"]


def _as_double(high: Array, low: Array) -> Array:
    """Join the two parts of a sum, as DuckDB rounds a HUGEINT: its low 64 bits first, and then the rest."""
    sign = np.where(high + (low >> _LOW_BITS) < 0, -1, 1)
    high, low = sign * high, sign * low
    above, below = np.divmod(high + (low >> _LOW_BITS), 2 ** (64 - _LOW_BITS))
    return np.asarray(sign * (below * 2.0**_LOW_BITS + (low & _LOW) + above * 2.0**64))
