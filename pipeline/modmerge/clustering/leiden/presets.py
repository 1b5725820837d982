"""How long Leiden keeps trying."""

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
    least_share: float = 0.0  # it is at least this times the square of what the quality lacks of 1
    # A graph has one restart for each time that its edges fit into this many, and at least one.
    restart_edges: int = 2_000_000
    most_idle: int = 8  # restarts in a row that find nothing better
    restart_factors: tuple[float, ...] = ()  # of the resolution, for a restart's first iterations
    opening_factors: tuple[float, ...] = ()  # the same for the only search of a graph of middling size
    repeats: int = 1  # on the small aggregate graphs, in each iteration
    far_behind: float | None = None  # a cut of the greedy that lacks this share of a restart's quality adds nothing


THOROUGH = Preset(1e-9, 1e-3)
# With one restart, it goes on for as long as the greedy does, and so makes the most of each iteration.
THOROUGH_ON_LARGE = THOROUGH._replace(repeats=5, far_behind=0.05)
# An iteration gains a fifth to a fifteenth of the last. Restarts begin at a higher resolution, to find something else.
PATIENT = Preset(8e-9, 0.02, most_idle=6, restart_factors=(4.0,), repeats=5)
# A single search begins at a higher resolution too, since hubs otherwise gather communities that are too large.
QUICK = PATIENT._replace(least_share=3e-3, restart_edges=10_000, most_idle=3, opening_factors=(2.0,))
# A density gives small communities, so there is seldom an aggregate graph that is cheap to repeat on.
QUICK_BY_DENSITY = QUICK._replace(tolerance_an_edge=3e-9, least_share=1e-3)
# For the many searches that only judge a result.
BRIEF = QUICK._replace(least_share=0.02, restart_edges=0, opening_factors=())


def preset_for(problem: Problem, edges: int) -> Preset:
    """A search is quick only where the user could have had a thorough one, which needs the greedy."""
    objective = problem.objective
    if problem.preset == "brief":
        return BRIEF
    if problem.is_thorough:
        return THOROUGH if 2 * edges <= THOROUGH.restart_edges or objective.by_density else THOROUGH_ON_LARGE
    if not objective.has_greedy or problem.guides:
        return PATIENT
    return QUICK_BY_DENSITY if objective.by_density else QUICK
