"""The constants of a gain, and the gain at full width."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Big, minus, times


class Terms(NamedTuple):
    """The constants of gain(i, j) = q*volume*w - p*d_i*d_j, at resolution p/q.

    Under CPM, the greedy's "degree" d is a vertex's mass, and the volume is only a part of the denominator.
    """

    total: int  # of all d
    volume: int  # of those in the subgraph in hand
    p: int
    q: int
    # q*volume/p, a little low, so that rounding can only make a melt early.
    reach: float
    weight: int  # twice that of all edges


def make_terms(total: int, p: int, q: int) -> Terms:
    return _terms(total, total, p, q, total)


def potts_terms(mass: int, weight: int, p: int, q: int) -> Terms:
    """A denominator of more than 62 bits must be a power of two."""
    volume = 1 if q < 2**62 else q >> 61
    return _terms(mass, volume, p, q // volume, weight)


def _terms(total: int, volume: int, p: int, q: int, weight: int) -> Terms:
    return Terms(total, volume, p, q, q * volume / p * (1 - 2**-49) if p else float("inf"), weight)


@inline
def wide_gain(terms: Terms, weight: int, one_degree: int, other_degree: int) -> Big:
    return minus(times(times(terms.q, terms.volume), weight), times(times(terms.p, one_degree), other_degree))
