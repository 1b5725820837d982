"""What a search has finished. It always takes the same steps, so one that carries on reads theirs in turn."""

from collections.abc import Callable
from dataclasses import astuple
from itertools import count

import numpy as np

from modmerge.clustering.distributed.levels import Costs
from modmerge.clustering.work import Work
from modmerge_kernels.common.machine import Array


class Journal:
    def __init__(self, work: Work, settings: str, costs: Costs) -> None:
        self._work, self._settings, self._costs = work, settings, costs
        self._numbers = count()

    def step(self, array: Array, change: Callable[[], object]) -> None:
        """Change the array, or else fill it with what an earlier run had after this step."""
        number, work, costs = next(self._numbers), self._work, self._costs
        if work.checkpoint is None:
            change()
            return
        checkpoint = work.checkpoint.numbered(number)
        with work.scratch.another() as scratch:
            counts, stored = np.zeros(2, np.int64), scratch.array("stored", array.dtype, len(array))
            if checkpoint.attach(f"{self._settings} {number}", [counts, stored]):
                array[:], (costs.supersteps, costs.driver_edges) = stored, counts.tolist()
                if number == 0:
                    work.reporter.notice("carrying on from an earlier run: the search is under way")
                return
        change()
        checkpoint.use([np.array(astuple(costs), np.int64), array])
        checkpoint.save()

    def figure(self, find: Callable[[], float]) -> float:
        value = np.zeros(1)
        self.step(value, lambda: value.fill(find()))
        return float(value[0])
