"""A result folder and its manifest. Whatever reads a result takes this, and never the public `Result`."""

import errno
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.errors.failures import storage_failures, with_duckdb
from modmerge.runtime.memory.scratch import TemporaryFolder
from modmerge.runtime.messages import Message, Option, Text
from modmerge.storage.folders import is_intact, stamp_of
from modmerge.storage.manifest import MANIFEST, Manifest, read_manifest
from modmerge.storage.parts import exists, files_of


class FetchedFolder(TemporaryFolder):
    """A copy of a result in object storage. Its tables in parts may be huge, so each comes only once it is needed."""

    def __init__(self, absent: Iterable[str], fetch: Callable[[str, Path], None]) -> None:
        super().__init__()
        self.absent, self._fetch, self._fetching = set(absent), fetch, threading.Lock()

    def fetch(self, names: Iterable[str]) -> None:
        with self._fetching, storage_failures():
            for name in sorted(self.absent.intersection(names)):
                self._fetch(name, Path(self.name))
                self.absent.remove(name)


class StoredResult:
    def __init__(self, path: str | os.PathLike[str], manifest: Manifest, keep: object = None) -> None:
        self.path = Path(path).absolute()
        self.manifest = manifest
        self._sound: set[object] = set()  # the stamps of the tables that were checked
        self.keep = keep  # the owner of a temporary folder, which must live as long as this result

    def __fspath__(self) -> str:
        return str(self.path)

    def lacks(self, name: str) -> bool:
        """Whether this file is yet to be fetched."""
        return isinstance(self.keep, FetchedFolder) and name in self.keep.absent

    def fetch(self, *names: str) -> None:
        if isinstance(self.keep, FetchedFolder):
            self.keep.fetch(names)

    def whole(self) -> Path:
        """The folder, with every table in it."""
        self.fetch(*self.manifest.parts)
        return self.path


class HoldsResult:
    """The base of the public `Result`, by which the code beneath it can tell one."""

    _stored: StoredResult

    def __fspath__(self) -> str:
        """So that a result can stand for its folder, as in `run(edges, previous=result)`."""
        return str(self._stored.path)


def stored_in(value: object) -> StoredResult | None:
    """The result that an object is or holds, if any."""
    if isinstance(value, HoldsResult):
        return value._stored
    return value if isinstance(value, StoredResult) else None


def need_dendrogram(result: StoredResult, needing: Text, instead: Text = "") -> None:
    """Refuse a result that has no dendrogram. `instead` says what the user can do without one."""
    problem = result.manifest.problem
    if not problem.objective.has_greedy:
        has_advice = instead and not result.manifest.graph.summary.negative_weight
        raise InputError(
            needing,
            " needs the dendrogram, and ",
            Option("objective", problem.objective.name),
            " makes none",
            Message("; ", instead) if has_advice else "",
        )
    if not problem.method.has_dendrogram:
        raise InputError(
            needing,
            f" needs the dendrogram, and {result.path} was made with ",
            Option("dendrogram", False),
            "; run again without it",
            Message(", or ", instead) if instead else "",
        )


def check_table(result: StoredResult, table: str) -> None:
    """Check a table against its checksum, since Parquet itself notices little damage."""
    path = result.path / f"{table}.parquet"
    result.fetch(path.name)
    if not result.manifest.checksums:
        return
    stamp = tuple(stamp_of(file.stat()) for file in files_of(path))
    if stamp not in result._sound:
        if not is_intact(result.path, result.manifest, [path.name]):
            damaged = path if result.manifest.facts_hold else result.path / MANIFEST
            raise InputError(f"{damaged} is damaged, so it cannot be read; the command that made it mends it")
        result._sound.add(stamp)


@contextmanager
def table_file(result: StoredResult, table: str, checked: bool = True) -> Iterator[Path]:
    path = result.path / f"{table}.parquet"
    result.fetch(path.name)
    if not exists(path):
        raise InputError(f"{path} is missing; make the result again with ", Option("overwrite", True))
    try:
        if checked:
            check_table(result, table)
        yield path
    except with_duckdb("OutOfMemoryException", MemoryError):
        raise ResourceError(f"out of memory while reading {path}; use sql() to read a part of it") from None
    except with_duckdb("Error", pa.ArrowException, OSError) as error:
        if getattr(error, "errno", None) in (errno.EIO, errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(f"{path} cannot be read: {str(error).splitlines()[0]}") from None


@contextmanager
def same_run(result: StoredResult) -> Iterator[None]:
    """Refuse a result that is replaced before the block ends. A run id never comes back, so two looks suffice."""

    def check() -> None:
        if read_manifest(result.path).run_id != result.manifest.run_id:
            raise InputError(f"{result.path} was replaced by another run since it was loaded; load it again")

    check()
    try:
        yield
    except InputError:
        check()  # the likelier cause
        raise
    check()
