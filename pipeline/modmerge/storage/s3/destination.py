"""Publish to a prefix, where there is no rename.

The tables go up under temporary names while the old result stays whole. The server then copies them into place, and
the manifest, with their checksums, is written last. Only between the first copy and the manifest is the result mixed,
and the next run finishes such an upload before it does anything else.

The parts that executors wrote are under the prefix already, so the server copies them to their temporary names too.
"""

from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import partial
from itertools import count
from pathlib import Path

from modmerge.runtime import system
from modmerge.runtime.errors import BusyError, InputError
from modmerge.runtime.memory.scratch import TemporaryFolder, remove_leftovers
from modmerge.runtime.messages import Option
from modmerge.runtime.part_names import PARTS, part_name
from modmerge.runtime.urls import Url
from modmerge.storage.destination import locked, make_folder, work_folder
from modmerge.storage.folders import clear, remove_if_empty
from modmerge.storage.manifest import MANIFEST, Manifest, write_manifest
from modmerge.storage.manifest.facts import InParts
from modmerge.storage.result import StoredResult
from modmerge.storage.s3 import store
from modmerge.storage.s3.fetching import (
    PENDING,
    MixedError,
    checked_chunks,
    checked_parts,
    fetch_manifest,
    fetch_table,
    tables_of,
)
from modmerge.storage.s3.large_uploads import check_size, is_large, upload_large
from modmerge.storage.s3.shared_prefix import SharedPrefix

# S3 copies no larger object in one request, so a larger table goes straight to its place.
MOST_COPIED = 5 * 10**9
# But not these, which a run that takes its ids cannot do without, nor any that an update would start from.
_NEXT_RUN_NEEDS = ("membership.parquet", "changes.parquet")
_SHARED = "_modmerge-work"
_COPIES_AT_ONCE = 16


class RemoteDestination:
    def __init__(self, prefix: Url, work_dir: Path | None) -> None:
        self.prefix, self.name = prefix, str(prefix)
        self.place: Path | Url = prefix
        where = f"{prefix.endpoint} {prefix}"
        # The lock is not in the user's work folder, since two runs may name different ones.
        self._home = work_folder(system.files.own_temporary_folder("modmerge-user"), prefix.bucket, where)
        self.work = self._home if work_dir is None else work_folder(work_dir, prefix.bucket, where)
        self.draft = self.work / "draft"
        self._runs_seen: set[str | None] = set()  # the results that the prefix has held under the lock
        self._has_shared = False

    def shared(self) -> SharedPrefix:
        self._has_shared = True
        return SharedPrefix(self.prefix / _SHARED)

    def clear_shared(self) -> None:
        if self._has_shared:
            self.shared().remove()

    @contextmanager
    def held(self) -> Iterator[None]:
        with locked(self._home, self.name):
            self._finish_pending()
            self._runs_seen.clear()
            try:
                make_folder(self.work, Option("work_dir"))
                remove_leftovers(self.work)
                clear(self.draft)
                yield
            finally:
                clear(self.draft)
                remove_if_empty(self.work)

    def existing(self) -> Manifest | None:
        manifest = self._manifest()
        self._runs_seen.add(manifest.run_id if manifest else None)
        return manifest

    def _manifest(self) -> Manifest | None:
        found = store.list_objects(self.prefix)
        if found.pop(self.prefix / _SHARED, 0) is None:  # a prefix, and no object
            self._has_shared = True
        if found.get(self.prefix / MANIFEST):
            return fetch_manifest(self.prefix)
        if found and self.prefix / PENDING not in found:
            raise InputError(f"{self.name} is not empty and is not a modmerge result; name another ", Option("output"))
        if not found and store.version_of(self.prefix) is not None:
            raise InputError(f"{self.name} is an object; ", Option("output"), " names a prefix")
        return None

    def is_whole(self, manifest: Manifest) -> bool:
        """Test the tables as `load` does, so that a run repairs whatever `load` refuses."""
        return manifest.facts_hold and all(self._holds(manifest, name) for name in tables_of(manifest))

    def tables(self, manifest: Manifest, names: Collection[str]) -> StoredResult:
        temporary = TemporaryFolder()
        for name in names:
            with suppress(MixedError):
                fetch_table(self.prefix, manifest, name, Path(temporary.name))
        write_manifest(Path(temporary.name), manifest)
        return StoredResult(temporary.name, manifest, temporary)

    def check_writable(self) -> None:
        """Only a request to write can tell."""

    def publish(self, manifest: Manifest, in_parts: InParts) -> Manifest:
        names = [name for name in tables_of(manifest) if name not in in_parts]
        for name in names:
            check_size(self.prefix / name, manifest.files[name])
        earlier = filter(None, (self.existing(), fetch_manifest(self.prefix, PENDING)))
        if len(self._runs_seen) > 1:  # the lock does not reach other machines
            raise BusyError(f"another run has replaced {self.name} since this one began; try again")
        ours = {name for old in earlier for name in tables_of(old)}
        self._keep_foreign(set(names) - ours)
        store.upload(self.prefix / PENDING, [manifest.text.encode()])

        for name, parts in in_parts.items():
            _copy_parts([self.shared().url / part.name for part in parts], self._temporary(name))
        needed = names if manifest.was_updated else _NEXT_RUN_NEEDS
        waiting = [name for name in names if manifest.files[name] <= MOST_COPIED or name in needed]
        for name in sorted(names, key=lambda name: name not in waiting):
            with (self.draft / name).open("rb") as file:
                target = self._temporary(name) if name in waiting else self.prefix / name
                _upload(target, iter(partial(file.read, store.CHUNK_BYTES), b""), manifest.files[name])
        self._put_in_place(manifest, [*in_parts, *waiting], ours)
        return manifest

    def _put_in_place(self, manifest: Manifest, waiting: list[str], earlier: Collection[str]) -> None:
        entries = store.list_entries(self.prefix)
        objects = {url for url, size in entries if size is not None}
        for url in (url for url, size in entries if size is None and url.name in earlier):
            _delete_parts(url, manifest.parts.get(url.name, 0), is_an_object_too=url in objects)
        for name in waiting:
            if name in manifest.parts:
                parts = [self._temporary(name) / part_name(number) for number in range(manifest.parts[name])]
                _copy_parts(parts, self.prefix / name)
            elif manifest.files[name] <= MOST_COPIED:
                store.copy(self._temporary(name), self.prefix / name)
            else:
                chunks = checked_chunks(self.prefix, manifest, name, self._temporary(name))
                _upload(self.prefix / name, chunks, manifest.files[name])
        for url in sorted(objects, key=str):
            if url.name in earlier and (url.name not in manifest.files or url.name in manifest.parts):
                store.delete(url)
        store.upload(self.prefix / MANIFEST, [manifest.text.encode()])
        self._tidy()

    def _finish_pending(self) -> None:
        """Finish an upload that was stopped among its copies. It has spoilt the old result, and left all the new."""
        old, pending = self.existing(), fetch_manifest(self.prefix, PENDING)
        if pending is None:
            return
        if old and old.run_id == pending.run_id:
            self._tidy()
        elif not (old and self.is_whole(old)):
            waiting = [name for name in tables_of(pending) if not self._holds(pending, name)]
            if all(self._holds(pending, name, self._temporary(name)) for name in waiting):
                self._put_in_place(pending, waiting, tables_of(old) if old else ())

    def _holds(self, manifest: Manifest, name: str, url: Url | None = None) -> bool:
        try:
            deque(
                (checked_parts if name in manifest.parts else checked_chunks)(self.prefix, manifest, name, url),
                maxlen=0,
            )
        except MixedError:
            return False
        return True

    def _temporary(self, name: str) -> Url:
        return self.prefix / f"_{name}.modmerge-upload"

    def _keep_foreign(self, names: set[str]) -> None:
        """Copy aside a user's object that has the name of a new table."""
        found = store.list_objects(self.prefix)
        for name in names:
            kept = name
            while self.prefix / kept in found:
                kept += ".kept"
            if kept != name:
                store.copy(self.prefix / name, self.prefix / kept)

    def _tidy(self) -> None:
        for url, size in store.list_entries(self.prefix):
            if url == self._temporary(url.name[1:].removesuffix(".modmerge-upload")):
                (store.delete_prefix if size is None else store.delete)(url)
        store.delete(self.prefix / PENDING)


def _copy_parts(parts: list[Url], table: Url) -> None:
    with ThreadPoolExecutor(_COPIES_AT_ONCE) as pool:
        list(pool.map(store.copy, parts, (table / part_name(number) for number in count())))


def _delete_parts(table: Url, first: int, is_an_object_too: bool) -> None:
    """Delete the parts from this one on. A user's own objects among them stay."""
    found = store.list_objects(table)
    parts = [url for url in found if fnmatchcase(url.name, PARTS) and url.name >= part_name(first)]
    if len(parts) == len(found) and not is_an_object_too:  # Arrow deletes no prefix that is
        store.delete_prefix(table)
        return
    for part in parts:
        store.delete(part)


def _upload(url: Url, chunks: Iterator[bytes], size: int) -> None:
    if is_large(size):
        upload_large(url, chunks, size)
    else:
        store.upload(url, chunks)
