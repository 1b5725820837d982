"""Drill-down: an ordinary job whose graph is one community of a result."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.jobs.destinations import destination_for
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.options import Options, flag, needs_refining, whole_number
from modmerge.runtime.options.objectives import CPM
from modmerge.runtime.sql import one_row
from modmerge.runtime.urls import Url, is_url
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import GraphSource, digest_of, stage_once
from modmerge.staging.subgraph import write_subgraph
from modmerge.storage.destination import Location
from modmerge.storage.folders import is_intact
from modmerge.storage.graph import EDGES, Graph
from modmerge.storage.manifest import has_dendrogram, has_negative_weights, objective_of
from modmerge.storage.parquet import read_batches
from modmerge.storage.result import StoredResult, same_run, table_file
from modmerge.using.views import open_views, query_failures


def plan_drill(
    result: StoredResult, community: int, output: Location | None, given: Mapping[str, Any], name: str | None = None
) -> tuple[GraphSource, Options]:
    """The graph and the options of the job. `name` is the result's, if that is not its path."""
    chosen = {option: value for option, value in given.items() if value is not None}
    for option in chosen.keys() & Options().of_groups("Input").keys() - {
        "assume",
        "encoding",
    }:  # which label files may need
        raise InputError(f"{flag(option)} does not apply to a drill, whose graph is already read")
    objective = objective_of(result.manifest).name
    inherited = {"objective": objective, "resolution": result.manifest["options"].get("resolution")}
    inherited = inherited if chosen.get("objective", objective) == objective else {}
    options = Options.parse(inherited | _inherited_method(result.manifest, chosen) | chosen)
    name = str(Url.parse(name)) if name is not None and is_url(name) else str(result.path)
    if output == "":
        raise InputError("--output is empty; name the folder to write")
    if output is not None and _holds(output, result, options):
        raise InputError(f"{output} holds the result that is drilled into; name another --output")
    community = whole_number(community, "--community")
    _check_community(result, community, name)
    return _Community(result, community, name), options


def _inherited_method(manifest: dict[str, Any], chosen: Mapping[str, Any]) -> dict[str, bool]:
    """The result's method, unless the chosen options name or need another."""
    if "refine" in chosen:
        return {}
    if not has_dendrogram(manifest):
        return {"dendrogram": False}
    return {"refine": bool(manifest["options"].get("refine")) or needs_refining(chosen)}


def _holds(output: Location, result: StoredResult, options: Options) -> bool:
    """By the run's id, since one folder has many names."""
    with storage_failures():
        there = destination_for(output, options.work_dir).existing()
    return there is not None and there["run_id"] == result.manifest["run_id"]


def _check_community(result: StoredResult, community: int, name: str) -> None:
    with open_views(result, ["communities"]) as db, query_failures():
        inside, least, most, count = one_row(
            db,
            f"SELECT max(internal_weight) FILTER (community = {community}), min(community), max(community), "
            "count(*) FROM communities",
        )
    if inside is None:
        ids = f"{least} to {most}" + (" with gaps" if count <= most - least else "")
        raise InputError(f"{name} has no community {community}; its table communities lists them, {ids}")
    if inside == 0 and not has_negative_weights(result.manifest):
        raise _nothing_inside(community, name)


def _nothing_inside(community: int, name: str) -> InputError:
    return InputError(f"community {community} of {name} has no edge inside it, so there is nothing to drill into")


@dataclass(frozen=True)
class _Community(GraphSource):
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

    def reading(self) -> object:
        return self.result.manifest.get("reading")

    def staged(self, identity: str | None, workspace: Workspace) -> Graph:
        return stage_once(identity, self.reading(), workspace, lambda folder: self._write(folder, workspace))

    def _members(self, batch: pa.RecordBatch) -> NDArray[np.int64]:
        return from_column(batch["vertex_id"]).compress(from_column(batch["community"]) == self.community)

    def _write(self, folder: Path, workspace: Workspace) -> dict[str, Any]:
        with workspace.reporter.task("Taking out the community"), same_run(self.result), workspace.scratch() as scratch:
            parent = Graph.open(self.result.path)
            if not is_intact(parent.folder, parent.manifest):
                raise InputError(f"{self.name} is damaged: a table is missing or has changed; make it again")
            kept = scratch.array("members", np.bool_, parent.vertices)
            for batch in read_batches(parent.folder / "membership.parquet", ["vertex_id", "community"]):
                kept[self._members(batch)] = True
            counts = write_subgraph(parent, lambda part: kept[part], folder, workspace)
        if not counts.edges:
            raise _nothing_inside(self.community, self.name)
        options, resolution = workspace.options, parent.manifest["options"].get("resolution")
        if options.goal is objective_of(parent.manifest) is CPM and options.resolution <= resolution:
            workspace.reporter.notice(
                "under CPM a community on its own mostly stays whole; "
                f"to divide it, give a --resolution above {resolution:g}"
            )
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
