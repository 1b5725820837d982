"""A result folder and its manifest. Whatever reads a result takes this, and never the public `Result`."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import pyarrow as pa

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.failures import storage_failures
from modmerge.runtime.urls import Url, is_url
from modmerge.storage.manifest import MANIFEST, read_manifest


class StoredResult:
    def __init__(self, path: str | os.PathLike[str], manifest: dict[str, Any], keep: object = None) -> None:
        self.path = Path(path).absolute()
        self.manifest = manifest
        self._keep = keep  # the owner of a temporary folder, which must live as long as this result

    def __fspath__(self) -> str:
        """So that a result can stand for its folder, as in `run(edges, previous=result)`."""
        return str(self.path)


def open_result(path: str | os.PathLike[str]) -> StoredResult:
    """No table is read yet, but those of a URL are fetched into a temporary folder, and checked."""
    if is_url(path):
        return _fetch(Url.parse(path))
    folder = Path(path)
    return StoredResult(folder, _of_result(read_manifest(folder), folder))


def _fetch(prefix: Url) -> StoredResult:
    from modmerge.storage.s3.fetching import fetch_tables, require_manifest, tables_of

    manifest = _of_result(require_manifest(prefix), prefix)
    with storage_failures(), ExitStack() as on_failure:
        temporary = TemporaryDirectory(prefix="modmerge-")
        on_failure.callback(temporary.cleanup)
        fetch_tables(prefix, manifest, tables_of(manifest), Path(temporary.name))
        on_failure.pop_all()
    return StoredResult(temporary.name, manifest, temporary)


def _of_result(manifest: dict[str, Any], folder: Path | Url) -> dict[str, Any]:
    if manifest["kind"] != "result":
        raise InputError(f"{folder} holds a {manifest['kind']}, not a result")
    if not isinstance(manifest.get("modularity"), int | float):
        raise InputError(f"{folder / MANIFEST} is damaged: it has no valid modularity")
    return manifest


@contextmanager
def table_file(result: StoredResult, table: str) -> Iterator[Path]:
    path = result.path / f"{table}.parquet"
    if not path.is_file():
        raise InputError(f"{path} is missing; make the result again with --overwrite")
    try:
        yield path
    except (MemoryError, duckdb.OutOfMemoryException):
        raise ResourceError(f"out of memory while reading {path}; use sql() to read a part of it") from None
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read: {str(error).splitlines()[0]}") from None


@contextmanager
def same_run(result: StoredResult) -> Iterator[None]:
    """A run id never comes back, so one that is the same before and after the block was the same throughout."""

    def check() -> None:
        if read_manifest(result.path)["run_id"] != result.manifest["run_id"]:
            raise InputError(f"{result.path} was replaced by another run since it was loaded; load it again")

    check()
    try:
        yield
    except InputError:
        check()  # the likelier cause
        raise
    check()
