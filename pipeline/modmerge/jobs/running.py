"""A job that is under way: it holds its destination, has a work folder, and is measured."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from modmerge.jobs.destinations import destination_for
from modmerge.runtime import system
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.usage import Clock, Peaks
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.staging.graph_source import GraphSource, clear_staged, find_graph_source, input_names, on_cluster
from modmerge.staging.spark.cluster.session import Cluster
from modmerge.storage.destination import Destination, Location
from modmerge.storage.graph import EDGES, StagedGraph
from modmerge.storage.manifest import Manifest, seal
from modmerge.storage.manifest.facts import InParts, Peak, Usage
from modmerge.storage.parts import TABLES_IN_PARTS

if TYPE_CHECKING:
    from modmerge.clustering.adjacency import Adjacency
    from modmerge.clustering.trust.census import Census
    from modmerge.publishing.leaders import LargeCommunity


class Outcome(NamedTuple):
    manifest: Manifest
    up_to_date: bool
    largest: Sequence["LargeCommunity"] = ()  # of a result that was just made


@dataclass
class Shared:
    """What outlives one job of a sweep."""

    scratch: Scratch
    built: "tuple[Adjacency, Census] | None" = None


@dataclass(frozen=True)
class Run:
    job: Job
    destination: Destination  # which no other run can write
    workspace: Workspace
    scratch: Scratch  # lasts as long as the run
    clock: Clock
    peaks: Peaks
    shared: Shared | None = None

    def usage(self) -> Usage:
        return Usage(self.clock.seconds(), Peak(*self.peaks.so_far()))

    def keep(self, manifest: Manifest | None) -> Outcome:
        """End with what the destination holds."""
        assert manifest is not None
        return Outcome(manifest, up_to_date=True)

    def publish(self, manifest: Manifest, graph: StagedGraph, in_parts: InParts | None = None) -> Outcome:
        """Put the draft in the destination's place, with any tables in parts. Its edges are the graph's own."""
        known = {name: crc for name, crc in graph.manifest.checksums.items() if name == EDGES}
        sealed = seal(self.destination.draft, manifest, known=known, in_parts=in_parts)
        return Outcome(self.destination.publish(sealed, in_parts or {}), up_to_date=False)


@contextmanager
def running(
    edges: object, output: Location, job: Job, reporter: Reporter, shared: Shared | None = None
) -> Iterator[tuple[GraphSource, Run]]:
    """Find the input, and then take the destination, so that a mistyped command makes no folder."""
    clock = Clock()
    with storage_failures():
        destination = destination_for(output, job.resources.work_dir)
        if destination.draft.parent.is_dir() or destination.work.is_dir():
            with destination.held():
                pass  # a kill while publishing may have taken an input out of the result; this puts it back
        source = find_graph_source(edges, job.input)
        spare_inputs(input_names(source), destination)
        with holding(destination, job, reporter, clock, shared) as run:
            yield source, run


@contextmanager
def holding(
    destination: Destination, job: Job, reporter: Reporter, clock: Clock, shared: Shared | None = None
) -> Iterator[Run]:
    """Hold the destination for a run. What an earlier one left to carry on from goes only once this one succeeds."""
    peaks = Peaks([destination.work, destination.draft])
    allowance = shared.scratch.allowance if shared else None
    workspace = Workspace(job.resources, reporter, destination.work, resumes=not job.force, allowance=allowance)
    with destination.held(), peaks.watching():
        with workspace.scratch() as scratch:
            yield Run(job, destination, workspace, scratch, clock, peaks, shared)
        clear_work(workspace)
        destination.clear_shared()


def clear_work(workspace: Workspace) -> None:
    system.memory.end_discarded()
    workspace.drop_checkpoints()
    clear_staged(workspace.folder)


def spare_inputs(names: list[str], destination: Destination) -> None:
    folder = Path(destination.name).resolve()
    for name in names:
        path = Path(os.path.realpath(name))
        if path.parent.parent == folder and path.parent.name in TABLES_IN_PARTS:
            path = path.parent
        if path.parent == folder and (old := destination.existing()) and path.name in old.files:
            raise InputError(
                f"{name} is a table of {destination.name}, so it would be replaced; name another ", Option("output")
            )


class Staging:
    """A job's input, whose graph is staged when it is first asked for."""

    def __init__(self, source: GraphSource, run: Run, then_import: str, cluster: Cluster | None = None) -> None:
        """`then_import` names the module of the next step, which is imported while the input is hashed and read."""
        self.source = source if cluster is None else on_cluster(source, cluster)
        self._run, self._module, self._cluster = run, then_import, cluster
        self._graph: StagedGraph | None = None
        if run.destination.existing() is None:
            self._import_aside()
        self.identity = source.identity()  # None if the input can be read only once

    def graph(self) -> StagedGraph:
        if self._graph is None:
            self._import_aside()
            if self._cluster is not None:
                self._cluster.reach()  # which may refuse, and so comes before any work
            self._graph = self.source.staged(self.identity, self._run.workspace)
            if self._cluster is not None:
                self._cluster.keep_only(self._graph.parts)
        return self._graph

    def _import_aside(self) -> None:
        if self._module not in sys.modules:
            self._run.scratch.helper().submit(import_module, self._module)
