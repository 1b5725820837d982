"""What a search goes by beside the graph and the problem. Labels name each community after one of its vertices."""

from dataclasses import dataclass
from typing import NamedTuple

from modmerge_kernels.common.machine import Array


class PinnedGroups(NamedTuple):
    of_vertex: Array  # a number below `count`, or -1
    count_of_groups: int


class NearChange(NamedTuple):
    """Asks for a search that stays near the previous communities."""

    is_changed: Array  # by vertex: whether its edges changed. The search begins with these
    max_moves: int  # of the other vertices
    salt: int  # for the random choices, so that they differ from one change to the next


@dataclass(frozen=True, kw_only=True)
class Start:
    labels: Array | None = None  # to begin from, in place of single vertices
    previous: Array | None = None  # to keep, as far as that costs little quality
    max_loss: float | None = None  # how little. None leaves it to the preset
    pins: PinnedGroups | None = None
    near: NearChange | None = None
    final: Array | None = None  # the communities, if they are known and only a dendrogram is to be made
