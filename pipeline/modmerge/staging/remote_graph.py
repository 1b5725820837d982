"""A staged graph, or a result's graph, in object storage."""

from dataclasses import dataclass
from pathlib import Path

from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url
from modmerge.storage.graph import graph_files
from modmerge.storage.manifest import MANIFEST, Manifest
from modmerge.storage.s3 import store
from modmerge.storage.s3.fetching import PENDING, fetch_table, require_manifest


@dataclass(frozen=True)
class RemoteGraph:
    prefix: Url
    manifest: Manifest

    @classmethod
    def find(cls, prefix: Url) -> "RemoteGraph | None":
        """The graph at this URL, or None if it names something else."""
        if store.version_of(prefix) or not any(store.version_of(prefix / name) for name in (MANIFEST, PENDING)):
            return None
        manifest = require_manifest(prefix)
        if manifest.input_digest is None or not manifest.facts_hold:
            raise InputError(f"{prefix / MANIFEST} is damaged: it does not describe a graph")
        return cls(prefix, manifest)

    def fetch(self, folder: Path) -> None:
        for name in graph_files(self.manifest):
            fetch_table(self.prefix, self.manifest, name, folder)
