"""Publish to a prefix, where there is no rename.

The tables go up under temporary names while the old result stays whole. The server then copies them into place, and
the manifest, with their checksums, is written last. Only between the first copy and the manifest is the result mixed.
"""

import os
import stat
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from modmerge.runtime.errors import InputError
from modmerge.runtime.scratch import remove_leftovers
from modmerge.runtime.urls import Url
from modmerge.storage.destination import locked, make_folder, work_folder
from modmerge.storage.folders import clear, remove_if_empty
from modmerge.storage.manifest import MANIFEST, manifest_text
from modmerge.storage.s3 import store
from modmerge.storage.s3.fetching import PENDING, MixedError, checked_chunks, fetch_manifest, tables_of

# S3 copies no larger object in one request, so a larger table goes straight to its place.
MOST_COPIED = 5 * 10**9


class RemoteDestination:
    def __init__(self, prefix: Url, work_dir: Path | None) -> None:
        self.prefix, self.name = prefix, str(prefix)
        where = f"{prefix.endpoint} {prefix}"
        # The lock is not in --work-dir, since two runs may name different ones.
        self._home = work_folder(_user_folder(), prefix.bucket, where)
        self.work = self._home if work_dir is None else work_folder(work_dir, prefix.bucket, where)
        self.draft = self.work / "draft"

    @contextmanager
    def held(self) -> Iterator[None]:
        with locked(self._home, self.name):
            old = self.existing()
            pending = fetch_manifest(self.prefix, PENDING)
            if old and pending and old["run_id"] == pending["run_id"]:  # that run was stopped while it tidied
                self._tidy()
            try:
                make_folder(self.work, "--work-dir")
                remove_leftovers(self.work)
                clear(self.draft)
                yield
            finally:
                clear(self.draft)
                remove_if_empty(self.work)

    def existing(self) -> dict[str, Any] | None:
        found = store.list_objects(self.prefix)
        if self.prefix / MANIFEST in found:
            return fetch_manifest(self.prefix)
        if found and self.prefix / PENDING not in found:
            raise InputError(f"{self.name} is not empty and is not a modmerge result; name another --output")
        if not found and store.version_of(self.prefix) is not None:
            raise InputError(f"{self.name} is an object; --output names a prefix")
        return None

    def is_whole(self, manifest: dict[str, Any]) -> bool:
        """By the same test as `load`, so that a run mends whatever `load` refuses."""
        try:
            for name in tables_of(manifest):
                deque(checked_chunks(self.prefix, manifest, name), maxlen=0)
        except MixedError:
            return False
        return True

    def publish(self, manifest: dict[str, Any]) -> dict[str, Any]:
        names = tables_of(manifest)
        text = [manifest_text(manifest).encode()]
        earlier = filter(None, (self.existing(), fetch_manifest(self.prefix, PENDING)))
        ours = {name for old in earlier for name in tables_of(old)}
        self._keep_foreign(set(names) - ours)
        store.upload(self.prefix / PENDING, text)

        copied = [name for name in names if manifest["files"][name] <= MOST_COPIED]
        for name in sorted(names, key=lambda name: name not in copied):
            with (self.draft / name).open("rb") as file:
                target = self._temporary(name) if name in copied else self.prefix / name
                store.upload(target, iter(partial(file.read, store.CHUNK_BYTES), b""))
        for name in copied:
            store.copy(self._temporary(name), self.prefix / name)
        for name in ours.difference(names):
            store.delete(self.prefix / name)
        store.upload(self.prefix / MANIFEST, text)
        self._tidy()
        return manifest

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
        for url in store.list_objects(self.prefix):
            if url == self._temporary(url.name[1:].removesuffix(".modmerge-upload")):
                store.delete(url)
        store.delete(self.prefix / PENDING)


def _user_folder() -> Path:
    """Its name can be foreseen, so another user could have made it first."""
    folder = Path(tempfile.gettempdir(), f"modmerge-user-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid():
        raise InputError(f"{folder} is not a folder of this user; remove it, or set TMPDIR to another place")
    return folder
