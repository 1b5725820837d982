"""Which iterations to run, from where, and for how long. Only the graph and the seed decide, never the clock.

Iterations straight from the greedy's cut seldom undo its giant communities. So Leiden is first restarted from single
vertices, and then goes on from the groups on which that restart and the best partition so far agree. Small graphs
repeat that.

Under a size limit, communities that fill up early would block better ones. So there a restart begins at a high
resolution and comes down, and the greedy's cut, which breaks the limit, is not used.
"""

from enum import Enum, auto
from typing import Literal, NamedTuple

import numpy as np

from modmerge.clustering.footprint import GraphSize
from modmerge.clustering.leiden.algorithm import Leiden
from modmerge.clustering.leiden.blending import blend
from modmerge.clustering.leiden.presets import MIN_GAINS, Preset
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array, aligned

MOST_RESTARTS = 24
_MIDDLING_EDGES = range(30_000, 1_000_000)
_RESTART_TOLERANCE = 4  # times that of other phases, since their iterations follow
_IDLE_GAIN = 2e-4  # a restart that leads to less quality than this was idle
_FACTORS_UNDER_LIMIT = (64.0, 32.0, 16.0, 8.0, 4.0, 2.0)
_ROUNDING = 1e-13

# `floor` is the quality of the greedy's cut or of the given groups, below which the result may not fall.
PROGRESS = aligned(
    ("phase", "i8"),
    ("iteration", "i8"),
    ("idle", "i8"),
    ("trial_quality", "f8"),
    ("best_quality", "f8"),
    ("floor", "f8"),
)


class From(Enum):
    """Where a phase begins."""

    NOTHING = auto()  # single vertices, with no best partition yet
    RESTART = auto()  # single vertices
    AGREEMENT = auto()  # the groups on which the last restart and the best partition agree
    BEST = auto()
    PREVIOUS = auto()
    LAST = auto()  # where the last phase ended
    BLEND = auto()  # of that with the best partition


class Phase(NamedTuple):
    start: From
    most_iterations: int = 12
    min_gain: float = 0.0
    factors: tuple[float, ...] = ()  # of the resolution, for iterations before the others


class Restarts:
    """`progress`, `trial` and `best` are the whole state between two steps."""

    def __init__(
        self,
        size: GraphSize,
        seed: int,
        preset: Preset,
        scratch: Scratch,
        *,
        baseline: Literal["greedy", "given"] | None,
        is_limited: bool,
        max_loss: float | None,
    ) -> None:
        """`baseline` is the partition to beat. With a `max_loss`, previous communities may be kept at that cost."""
        cost = max(size.edges, 1) * (2 if is_limited else 1)
        restarts = min(max(1, preset.restart_edges // cost), MOST_RESTARTS)
        factors = _FACTORS_UNDER_LIMIT if is_limited else ()
        pair = [Phase(From.RESTART, 3, factors=factors or preset.restart_factors), Phase(From.AGREEMENT)]
        if baseline == "greedy":
            self.phases = [*pair * restarts, Phase(From.BEST)]
        else:
            opening = factors or (preset.opening_factors if size.edges in _MIDDLING_EDGES else ())
            first = Phase(From.BEST) if baseline == "given" else Phase(From.NOTHING, factors=opening)
            self.phases = [first, *pair * (restarts - 1)]
        self._fresh_phases, self._most_idle = len(self.phases), preset.most_idle
        if max_loss is not None:
            self.phases.append(Phase(From.PREVIOUS, min_gain=MIN_GAINS[0]))
            self.phases += [Phase(From.LAST, min_gain=gain) for gain in MIN_GAINS[1:]]
            self.phases.append(Phase(From.BLEND, min_gain=MIN_GAINS[-1]))
        self.progress = np.zeros(1, PROGRESS)
        self.trial, self.best = (scratch.array("labels", np.int32, size.vertices) for _ in range(2))
        self._seed, self._repeats, self._scratch, self._max_loss = seed, preset.repeats, scratch, max_loss or 0.0
        self._tolerance = min(preset.most_tolerance, preset.tolerance_an_edge * size.edges)
        self._least_share, self._far_behind = preset.least_share, preset.far_behind
        self._is_cheap = restarts > 1

    @property
    def phase(self) -> int:
        return int(self.progress[0]["phase"])

    @property
    def best_quality(self) -> float:
        return float(self.progress[0]["best_quality"])

    @property
    def finished(self) -> bool:
        return self.phase == len(self.phases)

    def take_greedy(self, labels: Array, quality: float) -> None:
        """Needed from phase 1 on."""
        state = self.progress[0]
        if (self.phase, state["iteration"]) == (1, 0) and self.phases[0].start is From.RESTART:
            self.best[:], state["best_quality"], state["floor"] = labels, quality, quality

    def take_given(self, labels: Array, leiden: Leiden) -> None:
        state = self.progress[0]
        if (self.phase, state["iteration"]) == (0, 0):
            self.best[:] = labels
            state["best_quality"] = state["floor"] = leiden.score(self.best)

    def step(self, leiden: Leiden, previous: Array | None = None) -> None:
        """Run the next iteration."""
        state, phase = self.progress[0], self.phases[self.phase]
        done = int(state["iteration"])
        if phase.start is From.BLEND:
            self._blend(leiden, phase.min_gain)
            return
        if done == 0:
            if phase.start is From.BEST and not self._is_cheap and state["best_quality"] > state["floor"]:
                state["phase"] += 1
                return
            if phase.start is From.AGREEMENT and self._is_far_ahead:
                self._keep_a_better_restart()
                state["phase"] += 1
                return
            self._begin(phase, leiden, previous)
        random = np.random.default_rng([self._seed, self.phase, done])
        is_raised = done < len(phase.factors)
        resolution = leiden.formula.scaled_resolution * (phase.factors[done] if is_raised else 1)
        repeats = 1 if is_raised or phase.min_gain else self._repeats
        before = state["trial_quality"]
        state["trial_quality"] = leiden.iterate(self.trial, random, phase.min_gain, resolution, repeats=repeats)
        state["iteration"] += 1
        iterations = state["iteration"] - len(phase.factors)
        tolerance = max(self._tolerance, self._least_share * min(1 - state["trial_quality"], 1) ** 2)
        tolerance *= _RESTART_TOLERANCE if phase.start is From.RESTART else 1
        has_converged = iterations > 1 and state["trial_quality"] - before < tolerance
        is_close_enough = phase.start is From.LAST and state["trial_quality"] >= self._good_enough
        if has_converged or is_close_enough or iterations == phase.most_iterations:
            self._end(phase)

    @property
    def _is_far_ahead(self) -> bool:
        """Whether the restart that has just ended is, of the best partition."""
        quality = float(self.progress[0]["trial_quality"])
        return self._far_behind is not None and quality - self.best_quality > self._far_behind * abs(quality)

    @property
    def _good_enough(self) -> float:
        """The least quality at which the previous communities are kept."""
        state = self.progress[0]
        return float(max(state["best_quality"] - self._max_loss, state["floor"] - _ROUNDING))

    def _blend(self, leiden: Leiden, min_gain: float) -> None:
        random = np.random.default_rng([self._seed, self.phase])

        def repair(labels: Array) -> bool:
            return leiden.iterate(labels, random, min_gain) >= self._good_enough

        blend(leiden, self.trial, self.best, repair, self._scratch)
        self.progress[0]["phase"] += 1

    def _begin(self, phase: Phase, leiden: Leiden, previous: Array | None) -> None:
        match phase.start:
            case From.NOTHING | From.RESTART:
                for first, end in ranges(len(self.trial)):
                    self.trial[first:end] = np.arange(first, end)
            case From.AGREEMENT:
                self._keep_a_better_restart()
                leiden.intersect(self.trial, self.best)
            case From.BEST:
                self.trial[:] = self.best
            case From.PREVIOUS:
                self.trial[:] = previous

    def _keep_a_better_restart(self) -> None:
        """The iterations from the agreement of two partitions may lead back to the worse of them."""
        state = self.progress[0]
        if (gain := state["trial_quality"] - state["best_quality"]) > _ROUNDING:
            for batch in (slice(first, end) for first, end in ranges(len(self.trial))):
                self.trial[batch], self.best[batch] = self.best[batch], self.trial[batch].copy()
            state["best_quality"] = state["trial_quality"]
            if gain >= _IDLE_GAIN:
                state["idle"] = -1  # so that it is 0 after the agreement

    def _end(self, phase: Phase) -> None:
        state = self.progress[0]
        state["phase"], state["iteration"], quality = self.phase + 1, 0, state["trial_quality"]
        if phase.start is From.NOTHING:
            state["best_quality"] = state["floor"] = -np.inf
        if phase.start is From.AGREEMENT:
            state["idle"] = state["idle"] + 1 if quality < state["best_quality"] + _IDLE_GAIN else 0
            if state["idle"] >= self._most_idle:
                state["phase"] = self._fresh_phases
        if phase.start in (From.NOTHING, From.AGREEMENT, From.BEST) and quality > state["best_quality"] + _ROUNDING:
            self.best[:], state["best_quality"] = self.trial, quality
        if phase.start in (From.PREVIOUS, From.LAST) and quality >= self._good_enough:
            self.best[:], state["best_quality"], state["phase"] = self.trial, quality, len(self.phases)
