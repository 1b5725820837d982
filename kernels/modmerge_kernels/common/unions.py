"""Union-find over records whose `link` is 1 + the name of the one that absorbed them, or else not positive."""

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, word


@inline
def find(communities: Array, name: int) -> int:
    """The community that this name now belongs to (union-find, with path halving)."""
    link = word(communities[name]["link"])
    while link > 0:
        above = word(communities[link - 1]["link"])
        if above <= 0:
            return link - 1
        communities[name]["link"] = above
        name = above - 1
        link = word(communities[name]["link"])
    return name
