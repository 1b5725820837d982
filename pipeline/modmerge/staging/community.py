"""One community of a result, as the graph of a job."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import GraphSource, digest_of, stage_once
from modmerge.staging.subgraph import write_subgraph
from modmerge.storage.folders import is_intact
from modmerge.storage.graph import EDGES, StagedGraph
from modmerge.storage.manifest.facts import Reading
from modmerge.storage.parquet import read_batches
from modmerge.storage.result import StoredResult, same_run, table_file


def nothing_inside(community: int, name: str) -> InputError:
    return InputError(f"community {community} of {name} has no edge inside it, so there is nothing to drill into")


@dataclass(frozen=True)
class Community(GraphSource):
    result: StoredResult
    community: int
    name: str

    def identity(self) -> str:
        """By the members, so that it holds for as long as the parent has the same graph and this community."""
        members = hashlib.sha256()
        with same_run(self.result), table_file(self.result, "membership") as path:
            for batch in read_batches(path, ["vertex_id", "community"]):
                members.update(self._members(batch).astype("<i8").tobytes())
        return digest_of([self.result.manifest["input_digest"], self.community, members.hexdigest()])

    def reading(self) -> Reading | None:
        return self.result.manifest.graph.reading

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        return stage_once(identity, self.reading(), workspace, lambda folder: self._write(folder, workspace))

    def _members(self, batch: pa.RecordBatch) -> NDArray[np.int64]:
        return from_column(batch["vertex_id"]).compress(from_column(batch["community"]) == self.community)

    def _write(self, folder: Path, workspace: Workspace) -> dict[str, Any]:
        with workspace.reporter.task("Taking out the community"), same_run(self.result), workspace.scratch() as scratch:
            parent = StagedGraph.open(self.result.path)
            if not is_intact(parent.folder, parent.manifest):
                raise InputError(f"{self.name} is damaged: a table is missing or has changed; make it again")
            kept = scratch.array("members", np.bool_, parent.vertices)
            for batch in read_batches(parent.folder / "membership.parquet", ["vertex_id", "community"]):
                kept[self._members(batch)] = True
            counts = write_subgraph(parent, lambda part: kept[part], folder, workspace)
        if not counts.edges:
            raise nothing_inside(self.community, self.name)
        ends = read_batches(folder / EDGES, ["source_id", "target_id"])
        loops = sum(int((from_column(batch[0]) == from_column(batch[1])).sum()) for batch in ends)
        rules = {key: parent.manifest["graph"][key] for key in ("weighted", "duplicates", "ids")}
        rules |= {"directed": True} if parent.directed else {}
        origin = {"path": self.name, "format": "result", "run_id": parent.manifest["run_id"]}
        columns = {"source": None, "target": None, "weight": None if parent.all_ones else "weight"}
        rules |= {"repeated_pairs": counts.repeated_pairs if parent.counts_rows else None}
        return {
            "vertices": counts.vertices,
            "edges": counts.edges,
            "inputs": [origin | {"community": self.community, "rows": counts.edges} | columns],
            "input_files": parent.manifest.get("input_files", {}),
            "notices": [],
            "graph": {"rows": counts.edges, "repeats": 0, "self_loops": loops, "zero_weights": 0} | rules,
        }
