"""One community of a result, as the graph of a job."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.staging.graph_source import GraphSource, digest_of, record_of_result, stage_once
from modmerge.staging.subgraph import write_subgraph
from modmerge.storage.folders import is_intact
from modmerge.storage.graph import EDGES, StagedGraph
from modmerge.storage.manifest.facts import GraphFacts, GraphSummary, Reading
from modmerge.storage.parquet import read_batches
from modmerge.storage.result import StoredResult, same_run, table_file


def nothing_inside(community: int, name: str) -> InputError:
    return InputError(f"community {community} of {name} has no edge inside it, so there is nothing to drill into")


@dataclass(frozen=True)
class Community(GraphSource):
    result: StoredResult
    community: int
    name: str
    job: Job  # that drills into it

    def identity(self) -> str:
        """A digest of the members, which holds for as long as the parent has the same graph and this community."""
        members = hashlib.sha256()
        with same_run(self.result), table_file(self.result, "membership") as path:
            for batch in read_batches(path, ["vertex_id", "community"]):
                members.update(self._members(batch).astype("<i8").tobytes())
        return digest_of([self.result.manifest.graph.input_digest, self.community, members.hexdigest()])

    def reading(self) -> Reading | None:
        return self.result.manifest.graph.reading

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        digest = identity or self.identity()
        return stage_once(digest, self.reading(), workspace, lambda folder: self._write(folder, digest, workspace))

    def _members(self, batch: pa.RecordBatch) -> NDArray[np.int64]:
        return from_column(batch["vertex_id"]).compress(from_column(batch["community"]) == self.community)

    def _write(self, folder: Path, digest: str, workspace: Workspace) -> GraphFacts:
        with workspace.reporter.task("Taking out the community"), same_run(self.result), workspace.scratch() as scratch:
            parent = StagedGraph.open(self.result.whole())
            if not is_intact(parent.folder, parent.manifest):
                raise InputError(f"{self.name} is damaged: a table is missing or has changed; make it again")
            kept = scratch.array("members", np.bool_, parent.vertices)
            for batch in read_batches(parent.folder / "membership.parquet", ["vertex_id", "community"]):
                kept[self._members(batch)] = True
            graph = write_subgraph(parent, lambda part: kept[part], folder, workspace)
        if not graph.edges:
            raise nothing_inside(self.community, self.name)
        ends = read_batches(folder / EDGES, ["source_id", "target_id"])
        loops = sum(int((from_column(batch[0]) == from_column(batch[1])).sum()) for batch in ends)
        summary = GraphSummary(
            rows=graph.edges,
            repeats=0,
            self_loops=loops,
            zero_weights=0,
            weighted=parent.summary.weighted,
            duplicates=parent.summary.duplicates,
            ids=parent.summary.ids,
            directed=parent.directed,
            repeated_pairs=graph.summary.repeated_pairs if parent.counts_rows else None,
        )
        record = record_of_result(parent, self.name, graph.edges)
        record["community"] = self.community
        return GraphFacts(
            vertices=graph.vertices,
            edges=graph.edges,
            inputs=[record],
            input_digest=digest,
            options=self.job.input,
            notices=[],
            doubts=[],
            summary=summary,
            reading=self.reading(),
            input_files=parent.facts.input_files,
            links=parent.facts.links,
        )
