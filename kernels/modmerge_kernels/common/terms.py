"""The constants of a gain, and the gain at full width."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Big, minus, times


class Terms(NamedTuple):
    """The constants of gain(i, j) = q*volume*w - p*d_i*d_j, at resolution p/q."""

    total: int  # of all degrees
    volume: int  # of those in the subgraph in hand
    p: int
    q: int
    # q*volume/p, a little low, so that rounding can only make a melt early.
    reach: float


def make_terms(total: int, p: int, q: int) -> Terms:
    return Terms(total, total, p, q, q * total / p * (1 - 2**-49) if p else float("inf"))


@inline
def wide_gain(terms: Terms, weight: int, one_degree: int, other_degree: int) -> Big:
    return minus(times(times(terms.q, terms.volume), weight), times(times(terms.p, one_degree), other_degree))
