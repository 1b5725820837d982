"""Which rounds to run, from where, and for how long. Only the graph and the seed decide, never the clock.

Rounds straight from the greedy's cut seldom undo its giant communities. So a scout first runs from single vertices,
and the rounds start from the groups on which the scout and the best partition so far agree. Small graphs repeat that.

Under a size limit, communities that fill up early would block better ones. So there the scout starts at a high
resolution and comes down, and the greedy's cut, which breaks the limit, is not used.

A quick search, that of `--no-dendrogram`, gets more from each round by climbing its small levels again, and so makes
fewer. It gives up scouting once that has stopped paying.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from modmerge.clustering.refining.blending import blend
from modmerge.clustering.refining.rounds import Leiden
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options import Options
from modmerge.runtime.options.objectives import CPM
from modmerge_kernels.common.machine import Array, aligned

# A graph is scouted once for each time that its edges fit into this many, within the bounds.
_CHEAP_EDGES, MOST_SCOUTS = 2_000_000, 24
_SCOUT_TOLERANCE = 4  # times that of other phases, since their rounds follow
_IDLE_GAIN = 2e-4  # a scout that leads to less Q than this was idle
# The previous membership may cost this much Q against a fresh search. Under a size limit, full communities block moves.
SLACK, LIMITED_SLACK = 0.004, 0.015
# It is kept at the highest of these tolls that brings it so close. If none does, it is blended, under the last.
TOLLS = (0.1, 0.05, 0.02, 0.005)
_LADDER = (64.0, 32.0, 16.0, 8.0, 4.0, 2.0)
_ROUNDING = 1e-13

PROGRESS = aligned(
    ("phase", "i8"), ("round", "i8"), ("idle", "i8"), ("trial_q", "f8"), ("best_q", "f8"), ("greedy_q", "f8")
)


class Pace(NamedTuple):
    # A phase ends with a round that gains less Q than a tolerance, which grows with the cost of a round.
    tolerance_an_edge: float
    most_tolerance: float
    climbs: int = 1
    scout_ladder: tuple[float, ...] = ()
    patience: float = math.inf  # the share of the scouts that may be idle in a row
    slack: float = SLACK


THOROUGH = Pace(1e-9, 1e-3)
# A round gains a fifth to a fifteenth of the last. Scouts begin at a higher resolution, to find something else.
QUICK = Pace(8e-9, 0.02, climbs=5, scout_ladder=(4.0,), patience=1 / 4)


def pace_for(options: Options) -> Pace:
    if options.dendrogram:
        return THOROUGH
    # CPM's communities are small, so it seldom has a level that is cheap to climb again. More rounds make up for that.
    return QUICK._replace(tolerance_an_edge=3e-9) if options.goal is CPM else QUICK


class Phase(NamedTuple):
    start: Literal["first", "alone", "overlay", "best", "previous", "trial", "blend"]
    most_rounds: int = 12
    toll: float = 0.0
    ladder: tuple[float, ...] = ()  # factors of the resolution, for rounds before the others


class Search:
    """`progress`, `trial` and `best` are the whole state between two steps."""

    def __init__(
        self,
        size: tuple[int, int],
        seed: int,
        pace: Pace,
        scratch: Scratch,
        *,
        greedy: bool,
        previous: bool = False,
        limited: bool = False,
        started: bool = False,
    ) -> None:
        """`size` is the numbers of vertices and edges. With `started`, given groups stand in for the greedy's."""
        vertices, edges = size
        scouts, ladder = (
            min(max(1, _CHEAP_EDGES // (max(edges, 1) << limited)), MOST_SCOUTS),
            _LADDER if limited else (),
        )
        self.phases = [Phase("alone", 3, ladder=ladder or pace.scout_ladder), Phase("overlay")] * scouts
        if greedy:
            self.phases.append(Phase("best"))
        elif started:
            self.phases[:2] = [Phase("best")]
        else:
            self.phases[:2] = [Phase("first", ladder=ladder)]
        self._fresh_phases, self._most_idle = len(self.phases), max(2, scouts * pace.patience)
        if previous:
            self.phases += [Phase("trial" if at else "previous", toll=toll) for at, toll in enumerate(TOLLS)]
            self.phases.append(Phase("blend", toll=TOLLS[-1]))
        self.progress = np.zeros(1, PROGRESS)
        self.trial, self.best = (scratch.array("labels", np.int32, vertices) for _ in range(2))
        self._seed, self._climbs, self._scratch = seed, pace.climbs, scratch
        self.slack = LIMITED_SLACK if limited else pace.slack
        self._tolerance = min(pace.most_tolerance, pace.tolerance_an_edge * edges)
        self._cheap = scouts > 1

    @property
    def phase(self) -> int:
        return int(self.progress[0]["phase"])

    @property
    def finished(self) -> bool:
        return self.phase == len(self.phases)

    def take_greedy(self, labels: Array, quality: float) -> None:
        """Needed from phase 1 on."""
        state = self.progress[0]
        if (self.phase, state["round"]) == (1, 0) and self.phases[0].start != "first":
            self.best[:], state["best_q"], state["greedy_q"] = labels, quality, quality

    def take_start(self, labels: Array, leiden: Leiden) -> None:
        state = self.progress[0]
        if (self.phase, state["round"]) == (0, 0):
            self.best[:] = labels
            state["best_q"] = state["greedy_q"] = leiden.settle(self.best)

    def step(self, leiden: Leiden, previous: Array | None = None) -> None:
        state, phase = self.progress[0], self.phases[self.phase]
        if phase.start == "blend":
            self._blend(leiden, phase.toll)
            return
        if state["round"] == 0:
            if phase.start == "best" and not self._cheap and state["best_q"] > state["greedy_q"]:
                state["phase"] += 1
                return
            self._begin(phase, leiden, previous)
        random = np.random.default_rng([self._seed, self.phase, int(state["round"])])
        pull = leiden.goal.pull * (*phase.ladder[state["round"] :], 1)[0]
        climbs = self._climbs if state["round"] >= len(phase.ladder) and not phase.toll else 1
        before, state["trial_q"] = state["trial_q"], leiden.round(self.trial, random, phase.toll, pull, climbs=climbs)
        state["round"] += 1
        rounds = state["round"] - len(phase.ladder)
        tolerance = self._tolerance * (_SCOUT_TOLERANCE if phase.start == "alone" else 1)
        has_converged = rounds == phase.most_rounds or (rounds > 1 and state["trial_q"] - before < tolerance)
        if has_converged or (phase.start == "trial" and state["trial_q"] >= self._good_enough):
            self._end(phase)

    @property
    def _good_enough(self) -> float:
        """The least quality at which the previous membership is kept."""
        state = self.progress[0]
        return float(max(state["best_q"] - self.slack, state["greedy_q"] - _ROUNDING))

    def _blend(self, leiden: Leiden, toll: float) -> None:
        random = np.random.default_rng([self._seed, self.phase])

        def repair(labels: Array) -> bool:
            return leiden.round(labels, random, toll) >= self._good_enough

        blend(leiden, self.trial, self.best, repair, self._scratch)
        self.progress[0]["phase"] += 1

    def _begin(self, phase: Phase, leiden: Leiden, previous: Array | None) -> None:
        match phase.start:
            case "first" | "alone":
                for first, end in ranges(len(self.trial)):
                    self.trial[first:end] = np.arange(first, end)
            case "overlay":
                self._keep_a_better_scout()
                leiden.overlay(self.trial, self.best)
            case "best":
                self.trial[:] = self.best
            case "previous":
                self.trial[:] = previous

    def _keep_a_better_scout(self) -> None:
        """The rounds from the overlay may lead back to the worse of its two partitions."""
        state = self.progress[0]
        if (gain := state["trial_q"] - state["best_q"]) > _ROUNDING:
            for part in (slice(*part) for part in ranges(len(self.trial))):
                self.trial[part], self.best[part] = self.best[part], self.trial[part].copy()
            state["best_q"] = state["trial_q"]
            if gain >= _IDLE_GAIN:
                state["idle"] = -1  # so that it is 0 after the overlay

    def _end(self, phase: Phase) -> None:
        state = self.progress[0]
        state["phase"], state["round"] = self.phase + 1, 0
        if phase.start == "first":
            state["best_q"] = state["greedy_q"] = -np.inf
        if phase.start == "overlay":
            state["idle"] = state["idle"] + 1 if state["trial_q"] < state["best_q"] + _IDLE_GAIN else 0
            if state["idle"] >= self._most_idle:
                state["phase"] = self._fresh_phases
        if phase.start in ("first", "overlay", "best") and state["trial_q"] > state["best_q"] + _ROUNDING:
            self.best[:], state["best_q"] = self.trial, state["trial_q"]
        if phase.start in ("previous", "trial") and state["trial_q"] >= self._good_enough:
            self.best[:], state["best_q"], state["phase"] = self.trial, state["trial_q"], len(self.phases)
