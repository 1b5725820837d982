"""Where a job's graph comes from: inputs to stage, or a folder that was staged before."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from msgspec import structs

from modmerge.reading.base import HEADER_FILE, VERTEX_FILE, VERTEX_FOLDER, Input
from modmerge.reading.formats.format import telling_ending
from modmerge.reading.inputs import find_inputs, local_files, sources_of, unchanged
from modmerge.runtime import system
from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.urls import Url, is_url
from modmerge.runtime.version import READING_RULES
from modmerge.runtime.workspace import Workspace
from modmerge.spec.input_options import InputOptions
from modmerge.staging.checking import check_staged
from modmerge.staging.stage import stage_inputs
from modmerge.storage.durability import sync
from modmerge.storage.folders import clear, is_intact
from modmerge.storage.graph import EDGES, FURTHER_FILES, VERTICES, StagedGraph, graph_files
from modmerge.storage.manifest import MANIFEST, Manifest, is_ours, read_manifest, seal
from modmerge.storage.manifest.document import graph_document, graph_in
from modmerge.storage.manifest.facts import Reading, as_stored
from modmerge.storage.parquet import column_digests

# In the work folder: the last graph that was staged whole, and the one in the making.
_GRAPH, _DRAFT = "graph", "staging"
_FILES = (VERTICES, EDGES, *FURTHER_FILES, MANIFEST)


@runtime_checkable
class GraphSource(Protocol):
    def identity(self) -> str | None:
        """A digest of all that decides the graph, or None if the input can be read only once."""

    def reading(self) -> Reading | None:
        """What else decides it: the version of the rules, and the endings of names. If this differs, the graph may."""

    def may_ask(self) -> bool:
        """Whether staging it may raise questions, as a graph that was staged before does not."""
        return False

    def holds_updates_of(self, result: Manifest) -> bool:
        """Whether that result, which was updated, can be replaced without losing a change."""
        return False

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        """The graph, whose manifest has its identity as `input_digest`."""


def find_graph_source(edges: object, options: InputOptions) -> GraphSource:
    if isinstance(edges, GraphSource):
        return edges
    paths = edges if isinstance(edges, list | tuple) else [edges]
    if len(paths) == 1 and is_url(paths[0]):
        from modmerge.staging.remote_graph import RemoteGraph

        if graph := RemoteGraph.find(Url.parse(paths[0]), options):
            return _Staged(graph.manifest, str(graph.prefix), graph.fetch)
    if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) and is_ours(Path(paths[0])):
        return _Staged.open(Path(paths[0]), options)
    return _Unstaged(find_inputs(edges, options), options)


@dataclass(frozen=True)
class _Staged(GraphSource):
    """The run works on a checked copy, since the graph that a user names may be damaged, or be staged again."""

    manifest: Manifest
    name: str
    fetch: Callable[[Path], None]

    @classmethod
    def open(cls, folder: Path, options: InputOptions) -> "_Staged":
        def fetch(copy: Path) -> None:
            with suppress(FileNotFoundError):
                for name in graph_files(manifest):
                    shutil.copyfile(folder / name, copy / name)
            if is_intact(copy, manifest, graph_files(manifest)):
                return
            if read_manifest(folder)["run_id"] != manifest["run_id"]:
                raise ResourceError(f"{folder} was replaced while it was read; try again")
            raise InputError(f"{folder} is damaged: a table or its manifest has changed; make it again")

        manifest = StagedGraph.open(folder).manifest
        check_staged(options, manifest, folder)
        return cls(manifest, str(folder), fetch)

    def identity(self) -> str:
        return str(self.manifest["input_digest"])

    def reading(self) -> Reading | None:
        return self.manifest.graph.reading

    def holds_updates_of(self, result: Manifest) -> bool:
        return self.manifest.descends_from(result)

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        def write(folder: Path) -> dict[str, Any]:
            self.fetch(folder)
            (graph := StagedGraph(folder, self.manifest)).check_counts(self.name)
            return graph_document(graph.facts)

        return stage_once(identity, self.reading(), workspace, write)


@dataclass(frozen=True)
class _Unstaged(GraphSource):
    inputs: Sequence[Input]
    options: InputOptions

    def identity(self) -> str | None:
        digests = [item.digest() for item in self.inputs]
        chosen = self.options.chosen()
        chosen.pop("vertices", None)  # the list is among the inputs, so its content counts and its path does not
        return None if None in digests else digest_of([digests, chosen])

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        def write(folder: Path) -> dict[str, Any]:
            with unchanged(self.inputs):
                return stage_inputs(self.inputs, folder, workspace) | {"input_files": local_files(self.inputs)}

        return stage_once(identity, self.reading(), workspace, write, may_ask=True)

    def may_ask(self) -> bool:
        return True

    def reading(self) -> Reading | None:
        names = [file.name for file in sources_of(self.inputs)]
        roles = (
            {" header": HEADER_FILE, " vertices": VERTEX_FILE, " in vertices": VERTEX_FOLDER} if len(names) > 1 else {}
        )
        endings = (telling_ending(name) + "".join(role for role in roles if roles[role].search(name)) for name in names)
        return Reading(READING_RULES, {str(at): ending for at, ending in enumerate(endings) if ending})


def stage_once(
    identity: str | None,
    reading: Reading | None,
    workspace: Workspace,
    write: Callable[[Path], dict[str, Any]],
    may_ask: bool = False,
) -> StagedGraph:
    """The graph that an earlier run left in the work folder, or else the one that `write` makes and describes.

    If `write` `may_ask`, one that took a first answer under `--no-strict` does not serve a strict run.
    """
    folder, draft = workspace.folder / _GRAPH, workspace.folder / _DRAFT
    clear(draft, _FILES)
    with suppress(InputError):
        manifest = read_manifest(folder)
        is_wanted = (manifest.input_digest, manifest.graph.reading) == (identity, reading)
        is_wanted &= not (may_ask and workspace.options.strict and manifest.get("doubts"))
        if is_wanted and workspace.resumes and is_intact(folder, manifest):
            workspace.reporter.notice("carrying on from an earlier run: the graph is staged")
            return StagedGraph(folder, manifest)
    # An earlier run's graph is kept until this one is whole, so that a mistyped command loses nothing.
    draft.mkdir(exist_ok=True)
    try:
        facts = {"options": workspace.options.of_graph()} | write(draft)
        identity = identity or digest_of([column_digests(draft / name) for name in (VERTICES, EDGES)])
        facts |= {key: as_stored(facts.get(key, ())) for key in ("notices", "doubts")}
        graph = structs.replace(graph_in(facts | {"input_digest": identity}), reading=reading)
        manifest = seal(draft, Manifest.of_graph(graph), _FILES)
        clear(folder, _FILES)
        folder.mkdir(exist_ok=True)
        for name in (*graph_files(manifest), MANIFEST):
            system.files.replace(draft / name, folder / name)
        sync(folder)
    finally:
        clear(draft, _FILES)
    return StagedGraph(folder, manifest)


def clear_staged(work: Path) -> None:
    for name in (_GRAPH, _DRAFT):
        clear(work / name, _FILES)


def input_names(source: GraphSource) -> list[str]:
    """The files that are read, those beneath a query among them."""
    inputs = source.inputs if isinstance(source, _Unstaged) else []
    return [file.name for file in sources_of(inputs)]


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
