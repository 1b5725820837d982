"""A staged graph, or a result's graph, as the input of a run."""

from dataclasses import dataclass
from pathlib import Path

from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url
from modmerge.spec.input_options import InputOptions
from modmerge.staging.checking import check_staged
from modmerge.storage.graph import graph_files
from modmerge.storage.manifest import MANIFEST, Manifest
from modmerge.storage.s3 import store
from modmerge.storage.s3.fetching import PENDING, fetch_table, require_manifest


@dataclass(frozen=True)
class RemoteGraph:
    prefix: Url
    manifest: Manifest

    @classmethod
    def find(cls, prefix: Url, options: InputOptions) -> "RemoteGraph | None":
        """None if the URL names something else."""
        if store.version_of(prefix) or not any(store.version_of(prefix / name) for name in (MANIFEST, PENDING)):
            return None
        manifest = require_manifest(prefix)
        if "input_digest" not in manifest or not isinstance(manifest.get("options"), dict) or not manifest.facts_hold:
            raise InputError(f"{prefix / MANIFEST} is damaged: it does not describe a graph")
        check_staged(options, manifest, prefix)
        return cls(prefix, manifest)

    def fetch(self, folder: Path) -> None:
        for name in graph_files(self.manifest):
            fetch_table(self.prefix, self.manifest, name, folder)
