"""Open a result, in a folder or at a URL."""

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.urls import Url, is_url
from modmerge.storage.manifest import MANIFEST, Manifest, read_manifest, write_manifest
from modmerge.storage.manifest.document import invalid_score
from modmerge.storage.result import FetchedFolder, StoredResult


def open_result(path: str | os.PathLike[str]) -> StoredResult:
    """Open a result. No table is read yet, but those of a URL are fetched into a temporary folder, and checked."""
    if is_url(path):
        return _fetch(Url.parse(path))
    folder = Path(path)
    return StoredResult(folder, _of_result(read_manifest(folder), folder))


def _fetch(prefix: Url) -> StoredResult:
    from modmerge.storage.s3.fetching import fetch_table, require_manifest, tables_of

    manifest = _of_result(require_manifest(prefix), prefix)
    names = tables_of(manifest)
    with storage_failures(), ExitStack() as on_failure:
        temporary = FetchedFolder(names, partial(fetch_table, prefix, manifest))
        on_failure.callback(temporary.cleanup)
        temporary.fetch(set(names) - manifest.parts.keys())
        write_manifest(Path(temporary.name), manifest.with_only(names))
        on_failure.pop_all()
    return StoredResult(temporary.name, manifest, temporary)


def _of_result(manifest: Manifest, folder: Path | Url) -> Manifest:
    if manifest.kind != "result":
        raise InputError(f"{folder} holds a {manifest.kind}, not a result")
    # A result with any other damage opens, so that it can be verified.
    if key := invalid_score(manifest.document):
        raise InputError(f"{folder / MANIFEST} is damaged: it has no valid {key}")
    return manifest
