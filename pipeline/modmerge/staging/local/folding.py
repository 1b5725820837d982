"""Folds the repeats among sorted rows. This gives, to the last bit, the weights of the SQL in `rules`."""

from collections.abc import Iterable

import numpy as np

from modmerge.staging.local.buckets import Sorted
from modmerge.staging.rules import CONFLICT, LIMB_BITS, Rules
from modmerge.storage.graph.weights import Profile, Scale
from modmerge_kernels.common.machine import Array

# Whole numbers are added in two parts, this many low bits apart from the rest, so that neither sum can overflow.
_LOW_BITS = 26
_LOW = 2**_LOW_BITS - 1

# Columns, each with the function that folds it.
Terms = list[tuple[np.ufunc, Array]]


class Folder:
    def __init__(self, rules: Rules, weights: Profile | None) -> None:
        self._rules = rules
        self._decimal = weights.decimal if weights else None
        self._binary = Scale.binary(weights.bits_below_largest(LIMB_BITS) if weights else 0)

    def fold(self, stretch: Iterable[Sorted]) -> tuple[Array, Array]:
        """Each key once, with its weight. The stretch is one part, or several of one key."""
        parts = iter(stretch)
        keys, weights = next(parts)
        is_first = np.ones(len(keys) + 1, np.bool_)
        np.not_equal(keys[1:], keys[:-1], out=is_first[1:-1])
        firsts = np.flatnonzero(is_first[:-1])
        folded = np.ones(len(firsts)) if weights is None else weights.take(firsts)
        if self._rules.all_ones:
            for _ in parts:  # which removes their files
                pass
            return keys.take(firsts), folded

        # A pair that comes once keeps its weight under every rule, so only the others are worked out.
        is_repeated = ~(is_first[:-1] & is_first[1:]) | (len(firsts) == 1)
        rows = np.flatnonzero(is_repeated)
        starts = np.flatnonzero(is_first.take(rows))
        terms = self._terms(len(rows), None if weights is None else weights.take(rows))
        totals = [function.reduceat(column, starts) for function, column in terms]
        for part in parts:
            for total, (function, column) in zip(totals, self._terms(len(part.keys), part.weights), strict=True):
                function(total, function.reduce(column), out=total)
        folded[is_repeated.take(firsts)] = self._weights(*totals)
        if self._rules.options.signed and self._rules.duplicates == "sum":
            firsts, folded = firsts.compress(folded != 0), folded.compress(folded != 0)
        return keys.take(firsts), folded

    def _terms(self, count: int, weights: Array | None) -> Terms:
        if weights is None:
            return [(np.add, np.ones(count, np.int64))]
        if self._rules.duplicates != "sum":
            return [(np.maximum, weights), (np.minimum, weights)]
        if self._decimal is not None:
            return _in_parts(np.rint(self._decimal.scaled(weights)))
        high = np.trunc(scaled := self._binary.scaled(weights))
        return [(np.maximum, weights), *_in_parts(high), *_in_parts(np.trunc((scaled - high) * 2.0**LIMB_BITS))]

    def _weights(self, *totals: Array) -> Array:
        if not self._rules.weighted:
            return totals[0]
        if self._rules.duplicates != "sum":
            most, least = totals
            return most if self._rules.duplicates == "max" else np.where(most == least, most, CONFLICT)
        if self._decimal is not None:
            return self._decimal.weights(_as_double(*totals))
        units = _as_double(*totals[1:3]) + _as_double(*totals[3:]) / 2.0**LIMB_BITS
        with np.errstate(over="ignore"):  # an endless sum is refused with the total weight
            summed = self._binary.weights(units)
        return summed if self._rules.options.signed else np.maximum(totals[0], summed)


def _in_parts(whole: Array) -> Terms:
    units = whole.astype(np.int64)
    return [(np.add, units >> _LOW_BITS), (np.add, units & _LOW)]


def _as_double(high: Array, low: Array) -> Array:
    """Rounded as DuckDB rounds a HUGEINT: its low 64 bits first, and then their sum with the rest."""
    sign = np.where(high + (low >> _LOW_BITS) < 0, -1, 1)
    high, low = sign * high, sign * low
    above, below = np.divmod(high + (low >> _LOW_BITS), 2 ** (64 - _LOW_BITS))
    return np.asarray(sign * (below * 2.0**_LOW_BITS + (low & _LOW) + above * 2.0**64))
