"""Where a job's graph comes from: inputs to stage, or a folder that was staged before."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from modmerge.reading.base import Input
from modmerge.reading.inputs import find_inputs
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.urls import Url, is_url
from modmerge.runtime.workshop import Workshop
from modmerge.staging.stage import stage_inputs
from modmerge.storage.durability import sync
from modmerge.storage.folders import clear, is_intact
from modmerge.storage.graph import EDGES, VERTICES, Graph
from modmerge.storage.manifest import MANIFEST, is_ours, new_manifest, read_manifest, seal
from modmerge.storage.parquet import column_digests

# In the work folder: the last graph that was staged whole, and the one in the making.
_GRAPH, _DRAFT = "graph", "staging"
_FILES = (VERTICES, EDGES, MANIFEST)


@runtime_checkable
class Supply(Protocol):
    def identity(self) -> str | None:
        """A digest of all that decides the graph, or None if the input can be read only once."""

    def staged(self, identity: str | None, shop: Workshop) -> Graph:
        """The graph, whose manifest has its identity as `input_digest`."""


def find_supply(edges: object, options: Options) -> Supply:
    if isinstance(edges, Supply):
        return edges
    paths = edges if isinstance(edges, list | tuple) else [edges]
    if len(paths) == 1 and is_url(paths[0]):
        from modmerge.staging.remote_graph import RemoteGraph

        if graph := RemoteGraph.find(Url.parse(paths[0]), options, _GRAPH):
            return graph
    if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) and is_ours(Path(paths[0])):
        return _Staged.open(Path(paths[0]), options)
    return _Unstaged(find_inputs(edges, options), options)


@dataclass(frozen=True)
class _Staged:
    graph: Graph

    @classmethod
    def open(cls, folder: Path, options: Options) -> "_Staged":
        graph = Graph.open(folder)
        options.check_staged(graph.manifest, folder)
        return cls(graph)

    def identity(self) -> str:
        return str(self.graph.manifest["input_digest"])

    def staged(self, identity: str | None, shop: Workshop) -> Graph:
        return self.graph


@dataclass(frozen=True)
class _Unstaged:
    inputs: Sequence[Input]
    options: Options

    def identity(self) -> str | None:
        digests = [item.digest() for item in self.inputs]
        chosen = self.options.chosen("Input")
        chosen.pop("vertices", None)  # the list is among the inputs, so its content counts and its path does not
        return None if None in digests else digest_of([digests, chosen])

    def staged(self, identity: str | None, shop: Workshop) -> Graph:
        return stage_once(identity, shop, lambda folder: stage_inputs(self.inputs, folder, shop))


def stage_once(identity: str | None, shop: Workshop, write: Callable[[Path], dict[str, Any]]) -> Graph:
    """The graph that an earlier run left in the work folder, or else the one that `write` makes and describes."""
    folder, draft = shop.folder / _GRAPH, shop.folder / _DRAFT
    clear(draft, _FILES)
    with suppress(InputError):
        manifest = read_manifest(folder)
        if manifest.get("input_digest") == identity and is_intact(folder, manifest):
            shop.reporter.notice("carrying on from an earlier run: the graph is staged")
            return Graph(folder, manifest)
    # An earlier run's graph is kept until this one is whole, so that a mistyped command loses nothing.
    draft.mkdir(exist_ok=True)
    try:
        manifest = new_manifest("graph") | write(draft)
        identity = identity or digest_of([column_digests(draft / name) for name in (VERTICES, EDGES)])
        manifest |= {"input_digest": identity, "options": shop.options.of_groups("Input")}
        manifest = seal(draft, manifest, _FILES)
        clear(folder, _FILES)
        folder.mkdir(exist_ok=True)
        for name in _FILES:
            (draft / name).replace(folder / name)
        sync(folder)
    finally:
        clear(draft, _FILES)
    return Graph(folder, manifest)


def clear_staged(work: Path) -> None:
    for name in (_GRAPH, _DRAFT):
        clear(work / name, _FILES)


def input_names(supply: Supply) -> list[str]:
    """The files that are read, those beneath a query among them."""
    inputs = supply.inputs if isinstance(supply, _Unstaged) else []
    return [name for item in inputs for name in getattr(item, "files", [item.name])]


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
