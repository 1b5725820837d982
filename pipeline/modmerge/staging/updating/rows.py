"""What it does to a pair that rows are taken from it, or added to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modmerge.runtime.batches.arrays import Numbers
from modmerge.storage.graph.weights import exact_sums


class PairRows(NamedTuple):
    """The rows of some pairs, as far as a graph holds them. A pair without rows has 0 in each."""

    weight: Numbers
    number: Numbers
    remainder: Numbers


class PairError(Exception):
    def __init__(self, at: int, weight: float, other: float) -> None:
        """The place of the pair among those at hand, its weight, and that of the change."""
        self.at, self.weight, self.other = at, weight, other


class NoSuchRowError(PairError):
    """A row is to go whose weight none of the pair's rows can have."""


class ConflictError(PairError):
    """A pair is added with another weight, where each counts once."""


class UnknownRestError(PairError):
    """What would be left of a pair is not known."""


@dataclass(frozen=True)
class Folding:
    duplicates: str
    weighted: bool
    signed: bool
    is_counted: bool  # if not, a pair may have more rows than the graph tells
    had_repeats: bool  # whether it is known that some pair has
    whole_pairs: bool

    def less(self, held: PairRows, gone: PairRows, has_weights: bool) -> PairRows:
        """Take rows from the pairs. Rows beyond those that a pair has are passed over."""
        is_hit, left = (held.number > 0) & (gone.number > 0), held.number - gone.number
        if self.whole_pairs:
            after = held._replace(number=np.zeros_like(left))
        elif self.duplicates == "sum" and not self.weighted:  # the weight is the number of rows
            taken = gone if has_weights else gone._replace(weight=np.minimum(gone.weight, held.weight))
            after = self._less_a_sum(held, taken, is_hit)
            after = after._replace(number=np.ceil(after.weight).astype(np.int64))
        elif self.duplicates == "sum" and has_weights:
            after = self._less_a_sum(held, gone, is_hit)
        else:
            # A row that lacks the weight which all rows have means the pair, unless that is known to be unsafe.
            means_pair = self.weighted and not (has_weights or self.had_repeats)
            may_stay = (left > 0) | (not (self.is_counted or means_pair))
            is_lighter = has_weights & may_stay & (gone.weight < held.weight) & (self.duplicates == "max")
            _refuse(NoSuchRowError, is_hit & has_weights & (gone.weight != held.weight) & ~is_lighter, held, gone)
            stays = is_lighter | ((left > 0) & (self.duplicates == "once" or not self.weighted))
            _refuse(UnknownRestError, is_hit & may_stay & ~stays, held, gone)
            after = held._replace(number=np.where(stays, np.maximum(left, 1), 0))
        return _settled(PairRows(*(np.where(is_hit, new, old) for new, old in zip(after, held, strict=True))))

    def more(self, held: PairRows, added: PairRows) -> PairRows:
        is_repeat = (held.number > 0) & (added.number > 0)
        if self.duplicates == "once":
            _refuse(ConflictError, is_repeat & (held.weight != added.weight), held, added)
        weight, remainder = held.weight + added.weight, held.remainder + added.remainder
        if self.duplicates == "sum":
            terms = held.weight[is_repeat], added.weight[is_repeat], remainder[is_repeat]
            weight[is_repeat], remainder[is_repeat] = exact_sums(*terms, may_cancel=False)
        else:
            weight[is_repeat] = np.maximum(held.weight, added.weight)[is_repeat]
        return PairRows(weight, held.number + added.number, remainder)

    def _less_a_sum(self, held: PairRows, gone: PairRows, is_hit: Numbers) -> PairRows:
        """Take weights off sums. One that no row has is taken off all the same, so that a pair can be made lighter."""
        left, weight, remainder = held.number - gone.number, np.zeros(len(is_hit)), np.zeros(len(is_hit))
        terms = held.weight[is_hit], -gone.weight[is_hit], (held.remainder - gone.remainder)[is_hit]
        weight[is_hit], remainder[is_hit] = exact_sums(*terms, may_cancel=left[is_hit] <= 0)
        # Only under signs can rows be left that add up to nothing, and it takes two.
        is_spent = (held.weight == gone.weight) & ((left < 2) | (not self.signed))
        # Rows that are too light to show in the weight may be left, or the row to remove may stand for them all.
        _refuse(UnknownRestError, is_hit & is_spent & (left > 0) & (weight != 0), held, gone)
        weight[is_spent] = 0
        _refuse(NoSuchRowError, (weight < 0) & (not self.signed), held, gone)
        return PairRows(weight, np.where(is_spent | ((weight == 0) & (left < 2)), 0, np.maximum(left, 1)), remainder)


def _refuse(error: type[PairError], is_faulty: Numbers, held: PairRows, other: PairRows) -> None:
    if is_faulty.any():
        at = int(is_faulty.argmax())
        raise error(at, float(held.weight[at]), float(other.weight[at]))


def _settled(rows: PairRows) -> PairRows:
    """Clear the weight of a pair without rows, and the remainder of one with a single row, which is exact."""
    return PairRows(
        np.where(rows.number > 0, rows.weight, 0), rows.number, np.where(rows.number > 1, rows.remainder, 0)
    )
