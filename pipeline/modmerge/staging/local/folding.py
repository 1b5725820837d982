"""Folds the repeats among sorted rows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from modmerge.staging.local.buckets import SortedRows
from modmerge.staging.rules import RowRules
from modmerge.staging.terms import Terms
from modmerge_kernels.common.machine import Array


class Fold(NamedTuple):
    keys: Array  # each once, unless its weights cancel
    weights: Array
    repeated: Array  # the keys of several rows
    rows: Array  # of each of those
    remainders: Array


def fold(stretch: Iterable[SortedRows], rules: RowRules, terms: Terms) -> Fold:
    """Give each key of a stretch once, with its weight. The stretch is one part, or several of one key."""
    parts = iter(stretch)
    keys, weights = next(parts)
    is_first = np.ones(len(keys) + 1, np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:-1])
    if len(keys) > 1 and is_first.all():
        return Fold(keys, np.ones(len(keys)) if weights is None else weights, keys[:0], keys[:0], np.zeros(0))
    firsts = np.flatnonzero(is_first[:-1])
    folded = np.ones(len(firsts)) if weights is None else weights.take(firsts)

    # A pair that comes once keeps its weight under every rule, so only the others are worked out.
    is_repeated = ~(is_first[:-1] & is_first[1:]) | (len(firsts) == 1)
    rows = np.flatnonzero(is_repeated)
    starts = np.flatnonzero(is_first.take(rows))
    columns = terms.columns(len(rows), None if weights is None else weights.take(rows))
    counts, totals = np.diff(starts, append=len(rows)), [add.reduceat(column, starts) for add, column in columns]
    for part in parts:
        counts += len(part.keys)
        for total, (add, column) in zip(totals, terms.columns(len(part.keys), part.weights), strict=True):
            add(total, add.reduce(column), out=total)
    folded[is_repeated.take(firsts)] = sums = terms.weights(counts, *totals)
    if rules.signed and rules.duplicates == "sum":
        firsts, folded = firsts.compress(folded != 0), folded.compress(folded != 0)
    repeats = keys.take(rows.take(starts)), counts, terms.remainders(sums, *totals)
    return Fold(keys.take(firsts), folded, *(column.compress(counts > 1) for column in repeats))
