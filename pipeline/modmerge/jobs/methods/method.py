"""What a method says of itself, what it is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from modmerge.clustering.footprint import Needs
from modmerge.clustering.objectives import rows_with_masses
from modmerge.clustering.refining.pinning import Pins, named_by_first_members
from modmerge.clustering.refining.refiner import Guidance, Refiner
from modmerge.clustering.rows import FrozenRows
from modmerge.publishing.partition import Partition
from modmerge.publishing.pins import Labelled
from modmerge.publishing.succession import Succession
from modmerge.runtime import system
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.usage import Clock
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph.weights import Scale
from modmerge.storage.graph.whole import WholeGraph
from modmerge.storage.lineage import Lineage
from modmerge_kernels.common.machine import Array


@dataclass(kw_only=True)
class Draft:
    """A result in the making. What takes memory is made when the method first asks for it."""

    whole: WholeGraph
    needs: Needs  # the method's
    lineage: Lineage | None
    guided: dict[str, Labelled]  # by the name of the option
    guide_digests: list[str]
    folder: Path
    workspace: Workspace
    clock: Clock
    scratch: Scratch  # lasts until the last table is written
    row_scratch: Scratch  # lasts until the partition is written
    # Not `cached_property`, whose one lock on Python 3.11 would make the runs of a process wait for each other.
    _rows: dict[Scale, FrozenRows] = field(default_factory=dict, init=False)
    _succession: Succession | None = field(default=None, init=False)

    @property
    def rows(self) -> FrozenRows:
        """The jobs of a sweep share theirs, unless a resolution needs another unit of weight."""
        whole, shared = self.whole, self.workspace.shared
        scratch, built = (self.row_scratch, self._rows) if shared is None else (shared.scratch, shared.rows)
        if whole.scale not in built:
            built.clear()
            scratch.release()
            with self.workspace.reporter.task("Building rows"):
                built[whole.scale] = rows_with_masses(whole, whole.graph.vertices, whole.batches, scratch)
            system.memory.trim_heap()
        rows: FrozenRows = built[whole.scale]
        return rows

    @property
    def succession(self) -> Succession | None:
        if self.lineage and self._succession is None:
            self._succession = Succession(self.lineage, self.whole.graph, self.workspace, self.scratch)
        return self._succession

    def refiner(self, counts_moves: bool = False) -> Refiner:
        run_id, pins = self.lineage and self.lineage.run_id, self.guided.get("pin")
        guidance = Guidance(
            identity=f"{run_id} {list(self.guided)} {self.guide_digests}",
            has_previous=run_id is not None,
            has_start="start" in self.guided,
            pins=pins and Pins(pins.groups, len(pins.names), self.scratch),
            is_update=self.lineage is not None and self.lineage.update is not None,
            counts_moves=counts_moves,
        )
        return Refiner(self.whole, self.rows, guidance, self.workspace, self.scratch)

    def start_labels(self) -> Array | None:
        start = self.guided.get("start")
        return None if start is None else named_by_first_members(start.groups, len(start.names), self.scratch)

    def previous_labels(self) -> Array | None:
        return self.succession.previous_labels() if self.lineage and self.lineage.last and self.succession else None

    @property
    def mending(self) -> bool:
        """Whether a result is to be made again whose search began from one that is gone. Its labels then stand."""
        return bool(self.lineage and self.lineage.mending and self.lineage.last)

    def labels_to_mend(self) -> Array:
        assert self.succession is not None
        return self.succession.previous_labels()


class Found(NamedTuple):
    partition: Partition
    facts: dict[str, Any]  # for the manifest
    greedy: Partition | None = None  # to stand beside it in `membership`


class Method(NamedTuple):
    find: Callable[[Draft], Found]
    dendrogram: bool  # whether `find` writes one: the tables `merges` and `vertices`
    refines: bool  # whether its partition is Leiden's
    needs: Needs
    kernels: tuple[str, ...]  # as the parts of `warmup`
    effort: float  # its time after staging, as a multiple of the greedy's
