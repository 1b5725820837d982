"""Where a signed graph's vertices may gain without an edge: in groups that have much negative weight.

A vertex that shuns others gains from being with those that are shunned by others again. Every group could be such a
candidate, so only the most promising are offered.
"""

import numpy as np

from modmerge.runtime.batches import ranges
from modmerge_kernels.leiden.level import Groups
from modmerge_kernels.leiden.moves import Rule

# For vertices with so much positive weight for each unit of negative, the best few groups.
_SHARES, _EACH = (0.0, 1.0, 8.0), 4
CANDIDATES = len(_SHARES) * _EACH


def pick_candidates(groups: Groups, count: int, rule: Rule) -> None:
    """Pick the communities that a vertex with negative edges may join without an edge. There are `count` in all."""
    if rule.refining or not len(groups.candidates):
        return
    best = [np.zeros(0, np.int64)] * len(_SHARES)
    for first, end in ranges(count):
        fresh = first + np.flatnonzero(groups.second_masses[first:end])
        for at, share in enumerate(_SHARES):
            among = np.concatenate([best[at], fresh])
            negative = groups.second_masses.take(among)
            cost = share * rule.form[0] * (groups.masses.take(among) - negative) + rule.form[2] * negative
            close = np.flatnonzero(cost <= np.partition(cost, _EACH)[_EACH]) if len(cost) > _EACH else slice(None)
            best[at] = among[close].take(cost[close].argsort(kind="stable")[:_EACH])
    groups.candidates[:] = np.resize(np.concatenate(best), CANDIDATES)
