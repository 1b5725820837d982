"""An update's search: near the change, and wider when its guard against drift says so.

The drift adds up the share of the weight that has changed since the last full search.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from modmerge.clustering.search import Found
from modmerge.clustering.start import NearChange, Start
from modmerge.jobs.guides import Guide
from modmerge.jobs.status import OF_ANY_UPDATE, other_options
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.job import Job
from modmerge.spec.problem import Problem
from modmerge.storage.graph import VERTICES, StagedGraph
from modmerge.storage.lineage import Lineage
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import Drift, Update
from modmerge.storage.parquet import read_batches

# At this drift, the communities are held against a fresh search, and may be worse by this much.
FULL_AT, _MAX_LOSS = 0.25, 0.002
# A wide search is due after this much drift, sooner if the last one gained much, and later if it gained little.
WIDE_AFTER, _LONGEST_WAIT, _GAIN_TO_WAIT_FOR = 0.03, 0.1, 1.5e-4
# The share of the vertices that a wide search may move, or that part of this change's drift if it is more.
_MOVES, _MOVES_A_DRIFT = 0.006, 0.5
# Other values for these leave the communities at the top as good as they were.
_HARMLESS = {"seed", "confidence", "depth", "split_above"}


class UpdateSearch:
    def __init__(self, graph: StagedGraph, lineage: Lineage, guides: Sequence[Guide], job: Job) -> None:
        assert lineage.last is not None and lineage.change is not None and graph.facts.change is not None
        self._graph, self._history, self._counts = graph, lineage.change, graph.facts.change
        parent, problem, share = lineage.last.manifest, job.problem, self._counts.changed_share
        first = Drift(search="full", drift=0, last_wide_at=0, next_wide_at=WIDE_AFTER)
        self._last = parent.result.update.drift if parent.result.update else first
        self._drift = round(self._last.drift + share, 9)
        is_shaped = problem.communities is not None or problem.min_size is not None
        self._kind: Literal["near", "wide", "full"] = "near"
        if job.force or is_shaped or self._drift >= FULL_AT or _asks_another_answer(parent, problem, guides):
            self._kind = "full"
        elif self._drift >= self._last.next_wide_at and share > 0:
            self._kind = "wide"

    def narrowed(self, start: Start, scratch: Scratch) -> Start:
        if self._kind == "full":
            return replace(start, max_loss=_MAX_LOSS)
        is_changed, first = scratch.array("changed", np.bool_, self._graph.vertices), 0
        for batch in read_batches(self._graph.folder / VERTICES, ["changed"]):
            is_changed[first : first + len(batch)] = from_column(batch[0])
            first += len(batch)
        share = max(_MOVES, _MOVES_A_DRIFT * self._counts.changed_share) if self._kind == "wide" else 0
        salt = int((self._history.add or self._history.remove or "0")[:8], 16)
        return replace(start, near=NearChange(is_changed, math.ceil(share * self._graph.vertices), salt))

    def facts(self, found: Found | None) -> Update:
        """`found` is None for a graph without edges, which has nothing to drift from."""
        drift, since, due = self._drift, self._last.last_wide_at, self._last.next_wide_at
        if found is None:
            drift, since, due = 0, 0, WIDE_AFTER
        elif self._kind == "full":
            drift, since, due = 0, 0, min(due - since, WIDE_AFTER)
        elif self._kind == "wide":
            # By what the drift since the last one had cost, the next is due when as much is to be gained again.
            wait = (drift - since) * _GAIN_TO_WAIT_FOR / max(found.wide_gain, 1e-9)
            since, due = drift, drift + min(wait, _LONGEST_WAIT)
        return Update(
            self._counts,
            self._history,
            Drift(search=self._kind, drift=drift, last_wide_at=since, next_wide_at=round(due, 9)),
        )


def _asks_another_answer(parent: Manifest, problem: Problem, guides: Sequence[Guide]) -> bool:
    differences = set(other_options(parent, problem, guides))
    has_new_pins = "pin" in differences and problem.pin is not None and not problem.pin.is_inherited
    return has_new_pins or bool(differences - OF_ANY_UPDATE - _HARMLESS)
