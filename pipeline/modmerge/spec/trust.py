"""When communities count as better than chance, and as stable. docs/confidence.md gives the evidence."""

import math

SEARCHES = 10  # each of which lacks one such part of the edges
STABLE = 0.75  # the least stability of a stable community, after Hennig (2007)
NO_BETTER = "the communities are no better than chance"  # how the notice begins


def beats_chance(quality: float, chance: float, edges: int) -> bool:
    """Whether Q is further above that of chance than a random graph's was seen to be.

    A long search gets more out of noise than the short one, and the Q of a small graph varies from draw to draw.
    """
    return quality - chance > 0.015 + 0.04 * max(chance, 0) + 0.35 / math.sqrt(edges)
