"""A staged graph, or a result's graph, as the input of a run."""

from dataclasses import dataclass
from typing import Any

from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.urls import Url
from modmerge.runtime.workshop import Workshop
from modmerge.storage.folders import clear
from modmerge.storage.graph import EDGES, VERTICES, Graph
from modmerge.storage.manifest import MANIFEST
from modmerge.storage.s3 import store
from modmerge.storage.s3.fetching import PENDING, fetch_tables, require_manifest


@dataclass(frozen=True)
class RemoteGraph:
    prefix: Url
    manifest: dict[str, Any]
    folder_name: str  # of its copy in the work folder

    @classmethod
    def find(cls, prefix: Url, options: Options, folder_name: str) -> "RemoteGraph | None":
        """None if the URL names something else."""
        if store.version_of(prefix) or not any(store.version_of(prefix / name) for name in (MANIFEST, PENDING)):
            return None
        manifest = require_manifest(prefix)
        if "input_digest" not in manifest or not isinstance(manifest.get("options"), dict):
            raise InputError(f"{prefix / MANIFEST} is damaged: it does not describe a graph")
        options.check_staged(manifest, prefix)
        return cls(prefix, manifest, folder_name)

    def identity(self) -> str:
        return str(self.manifest["input_digest"])

    def staged(self, identity: str | None, shop: Workshop) -> Graph:
        folder = shop.folder / self.folder_name
        clear(folder)
        folder.mkdir(exist_ok=True)
        try:
            fetch_tables(self.prefix, self.manifest, (VERTICES, EDGES), folder)
            return Graph.open(folder)
        except BaseException:
            clear(folder)
            raise
