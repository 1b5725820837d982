"""How long Leiden keeps trying."""

import math
from typing import NamedTuple

from modmerge.spec.problem import Problem

# The previous communities may cost this much quality against a fresh search. Under a size limit, full communities
# block moves, so there they may cost more.
MAX_LOSS, MAX_LOSS_UNDER_LIMIT = 0.004, 0.015
# They are kept at the highest of these least gains that brings them so close. If none does, they are blended.
MIN_GAINS = (0.1, 0.05, 0.02, 0.005)


class Preset(NamedTuple):
    # A phase ends with an iteration that gains less quality than a tolerance, which grows with the cost of one.
    tolerance_an_edge: float
    most_tolerance: float
    least_tolerance: float = 0.0
    restarts: bool = True  # whether a small graph is searched several times
    repeats: int = 1  # on the small aggregate graphs, in each iteration
    restart_factors: tuple[float, ...] = ()  # of the resolution, for a restart's first iterations
    patience: float = math.inf  # the share of the restarts that may be idle in a row


THOROUGH = Preset(1e-9, 1e-3)
# An iteration gains a fifth to a fifteenth of the last. Restarts begin at a higher resolution, to find something else.
QUICK = Preset(8e-9, 0.02, repeats=5, restart_factors=(4.0,), patience=1 / 4)
# A density gives small communities, so there is seldom an aggregate graph that is cheap to repeat on.
QUICK_BY_DENSITY = QUICK._replace(tolerance_an_edge=3e-9)
# For the many searches that only judge a result.
BRIEF = QUICK._replace(least_tolerance=4e-3, restarts=False)


def preset_for(problem: Problem) -> Preset:
    if problem.preset == "brief":
        return BRIEF
    if problem.is_thorough:
        return THOROUGH
    return QUICK_BY_DENSITY if problem.objective.by_density else QUICK
