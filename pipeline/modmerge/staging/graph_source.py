"""Where a job's graph comes from: inputs to stage, or a folder that was staged before."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, runtime_checkable

from msgspec import structs

from modmerge.reading.base import HEADER_FILE, VERTEX_FILE, VERTEX_FOLDER, Input
from modmerge.reading.formats.format import telling_ending
from modmerge.reading.inputs import find_inputs, local_files, sources_of, unchanged
from modmerge.runtime import system
from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.messages import Option
from modmerge.runtime.urls import Url, is_url
from modmerge.runtime.version import READING_RULES
from modmerge.runtime.workspace import Workspace
from modmerge.spec.input_options import InputOptions
from modmerge.spec.queries import query_digest
from modmerge.staging.edge_parts import are_there
from modmerge.staging.linking import Linked, link_vertices
from modmerge.staging.linking.rows import LinkedRows
from modmerge.staging.spark.cluster.session import Cluster
from modmerge.staging.stage import stage_inputs
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge.storage.durability import sync
from modmerge.storage.folders import clear, copy_table, is_intact
from modmerge.storage.graph import EDGES, FURTHER_FILES, IDLE, VERTICES, Graph, StagedGraph, graph_files
from modmerge.storage.manifest import MANIFEST, Manifest, is_ours, read_manifest, seal
from modmerge.storage.manifest.facts import GraphFacts, GraphParts, InputRecord, Reading, as_stored
from modmerge.storage.parquet import column_digests, join_parts
from modmerge.storage.result import stored_in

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

        if graph := RemoteGraph.find(Url.parse(paths[0])):
            _check_staged(options, graph.manifest, graph.prefix)
            return _Staged(graph.manifest, str(graph.prefix), graph.fetch)
    if len(paths) == 1 and (result := stored_in(paths[0])):
        paths = [result.whole()]
    if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) and is_ours(Path(paths[0])):
        return _Staged.open(Path(paths[0]), options)
    return _Unstaged(find_inputs(edges, options), options)


def _check_staged(options: InputOptions, manifest: Manifest, name: object) -> None:
    """Refuse other options than those that a graph was staged with."""
    asked, staged = options.of_graph(), manifest.graph.options.of_graph()
    asked.pop("objective", None)  # which the job holds against the graph
    if options.query:
        asked["query"] = query_digest(options.query)
    if options.has_label_file:
        del asked["encoding"]
    for option, value in asked.items():
        if option in options.given and value not in (None, staged[option]):
            raise InputError(
                f"{name} is already staged, so ", Option(option), " cannot apply; give it to `modmerge stage`"
            )


@dataclass(frozen=True)
class _Staged(GraphSource):
    """A graph that was staged before. The run works on a checked copy, since it may be damaged, or be staged again."""

    manifest: Manifest
    name: str
    fetch: Callable[[Path], None]

    @classmethod
    def open(cls, folder: Path, options: InputOptions) -> "_Staged":
        def fetch(copy: Path) -> None:
            with suppress(FileNotFoundError):
                for name in graph_files(manifest):
                    copy_table(folder / name, copy / name)
            if is_intact(copy, manifest, graph_files(manifest)):
                return
            if read_manifest(folder).run_id != manifest.run_id:
                raise ResourceError(f"{folder} was replaced while it was read; try again")
            raise InputError(f"{folder} is damaged: a table or its manifest has changed; make it again")

        manifest = StagedGraph.open(folder).manifest
        _check_staged(options, manifest, folder)
        return cls(manifest, str(folder), fetch)

    def identity(self) -> str:
        return self.manifest.graph.input_digest

    def reading(self) -> Reading | None:
        return self.manifest.graph.reading

    def holds_updates_of(self, result: Manifest) -> bool:
        return self.manifest.descends_from(result)

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        def write(folder: Path) -> GraphFacts:
            self.fetch(folder)
            StagedGraph.of(folder, self.manifest).check_counts(self.name)
            for name in self.manifest.parts:
                join_parts(folder / name)
            return self.manifest.graph

        return stage_once(identity, self.reading(), workspace, write)


@dataclass(frozen=True)
class _Unstaged(GraphSource):
    inputs: Sequence[Input]
    options: InputOptions
    cluster: Cluster | None = None

    def identity(self) -> str | None:
        digests = [item.digest() for item in self.inputs]
        chosen = self.options.chosen()
        chosen.pop("vertices", None)  # the list is among the inputs, so its content counts and its path does not
        if self.options.vector_file:  # as is a matrix of vectors
            chosen["vectors"] = "rows"
        return None if None in digests else digest_of([digests, chosen])

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        def write(folder: Path) -> GraphFacts:
            with unchanged(self.inputs):
                staged = stage_inputs(
                    self.inputs, self.options, folder, workspace, link=self._link, cluster=self.cluster
                )
                input_files = local_files(self.inputs)
            links = staged.links
            if links and self.options.by and identity:
                links = structs.replace(links, table_digest=content_digest(self.inputs))
            parts = staged.graph.parts
            return GraphFacts(
                vertices=staged.graph.vertices,
                edges=staged.graph.edges,
                inputs=staged.records,
                input_digest=identity or _edges_digest(staged.graph),
                options=staged.options,
                notices=as_stored(staged.notices),
                doubts=as_stored(staged.doubts),
                summary=staged.graph.summary,
                reading=self.reading(),
                input_files=input_files,
                source=staged.source,
                links=links,
                graph_digest=_graph_digest(staged.graph, parts) if parts else None,
                parts=parts,
            )

        shared = self.cluster.folder if self.cluster else None
        return stage_once(identity, self.reading(), workspace, write, self.options.strict, shared)

    def _link(self, graph: Graph, rows: LinkedRows) -> Linked:
        if self.cluster is None:
            return link_vertices(graph, rows)
        from modmerge.staging.linking.on_cluster import link_on_cluster  # which loads numba

        return link_on_cluster(self.cluster.reach().executors, self.cluster.folder, graph, rows)

    def may_ask(self) -> bool:
        return True

    def reading(self) -> Reading | None:
        names = [file.name for file in sources_of(self.inputs)]
        roles = {" header": HEADER_FILE, " vertices": VERTEX_FILE, " in vertices": VERTEX_FOLDER}
        endings = {}
        for at, name in enumerate(names):
            ending = telling_ending(name)
            if len(names) > 1:
                ending += "".join(role for role, pattern in roles.items() if pattern.search(name))
            if ending:
                endings[str(at)] = ending
        return Reading(READING_RULES, endings)


def on_cluster(source: GraphSource, cluster: Cluster) -> GraphSource:
    """The same source, whose edges the executors stage if they can."""
    return replace(source, cluster=cluster) if isinstance(source, _Unstaged) else source


def _edges_digest(graph: Graph) -> str:
    edges = graph.parts.edges_digest if graph.parts else column_digests(graph.folder / EDGES)
    return digest_of([column_digests(graph.folder / VERTICES), edges])


def _graph_digest(graph: Graph, parts: GraphParts) -> str:
    """Of its rows too."""
    idle = column_digests(graph.folder / IDLE) if (graph.folder / IDLE).exists() else None
    return digest_of([_edges_digest(graph), parts.repeats_digest, idle])


def stage_once(
    identity: str | None,
    reading: Reading | None,
    workspace: Workspace,
    write: Callable[[Path], GraphFacts],
    strict: bool = False,
    shared: SharedFolder | None = None,
) -> StagedGraph:
    """The graph that an earlier run left in the work folder, or else the one that `write` makes and describes.

    If `write` is `strict`, and so would stop on a question, a graph for which an answer was assumed does not serve.
    Nor does one that executors staged, unless its parts are in this `shared` folder.
    """
    folder, draft = workspace.folder / _GRAPH, workspace.folder / _DRAFT
    clear(draft, _FILES)
    with suppress(InputError):
        manifest = read_manifest(folder)
        is_wanted = (manifest.input_digest, manifest.graph.reading) == (identity, reading)
        is_in_doubt = strict and bool(manifest.graph.doubts)
        parts = manifest.graph.parts
        is_wanted &= parts is None or (shared is not None and are_there(parts, shared))
        if is_wanted and not is_in_doubt and workspace.resumes and is_intact(folder, manifest):
            workspace.reporter.notice("carrying on from an earlier run: the graph is staged")
            return StagedGraph.of(folder, manifest)
    # An earlier run's graph is kept until this one is whole, so that a mistyped command loses nothing.
    draft.mkdir(exist_ok=True)
    try:
        manifest = seal(draft, Manifest.of_graph(write(draft)), _FILES)
        clear(folder, _FILES)
        folder.mkdir(exist_ok=True)
        for name in (*graph_files(manifest), MANIFEST):
            system.files.replace(draft / name, folder / name)
        sync(folder)
    finally:
        clear(draft, _FILES)
    return StagedGraph.of(folder, manifest)


def record_of_result(parent: StagedGraph, name: str, rows: int) -> InputRecord:
    """What a manifest says of a result from which a drill or an update took so many edges."""
    weight = None if parent.all_ones else "weight"
    return InputRecord(
        path=name, format="result", run_id=parent.manifest.run_id, rows=rows, source=None, target=None, weight=weight
    )


def clear_staged(work: Path) -> None:
    for name in (_GRAPH, _DRAFT):
        clear(work / name, _FILES)


def inputs_of(source: GraphSource) -> Sequence[Input]:
    """None for a graph that was staged before."""
    return source.inputs if isinstance(source, _Unstaged) else []


def input_names(source: GraphSource) -> list[str]:
    """The files that are read, those beneath a query among them."""
    return [file.name for file in sources_of(inputs_of(source))]


def content_digest(inputs: Sequence[Input]) -> str:
    return digest_of([item.digest() for item in inputs])


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
