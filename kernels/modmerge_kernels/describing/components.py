"""Connected components, by the union-find of the greedy."""

from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, aligned, word
from modmerge_kernels.common.unions import find

# `size` stays 0 for a vertex without edges.
COMPONENT = aligned(("link", "i4"), ("size", "i4"))


@kernel
def unite(components: Array, source: Array, target: Array) -> None:
    for at in range(len(source)):
        one, other = find(components, word(source[at])), find(components, word(target[at]))
        if components[one]["size"] < components[other]["size"]:
            one, other = other, one
        components[one]["size"] = max(1, word(components[one]["size"]))
        if one != other:
            components[one]["size"] += max(1, word(components[other]["size"]))
            components[other]["link"] = one + 1


@kernel
def find_all(communities: Array, names: Array) -> None:
    """Replace each name by that of the community which it now belongs to."""
    for at in range(len(names)):
        names[at] = find(communities, word(names[at]))
