"""Objects and prefixes as inputs."""

import hashlib
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import takewhile
from typing import IO

from modmerge.reading.opening.sources import Kind, Place
from modmerge.runtime.batches.chunks import stream_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url
from modmerge.storage.s3 import store

_ODD_STEPS = ("", ".", "..")


@dataclass(frozen=True)
class RemoteFile:
    url: Url
    version: store.Version

    @classmethod
    def find(cls, url: Url) -> "RemoteFile":
        version = store.version_of(url)
        if version is None:
            raise InputError(f"{url}: no such object")
        if version.size == 0:
            raise InputError(f"{url}: the object is empty, so it has no edges")
        return cls(url, version)

    @property
    def name(self) -> str:
        return str(self.url)

    def open(self) -> IO[bytes]:
        # It cannot seek, so Parquet is fetched once, in order, to the work folder.
        return stream_of(store.download(self.url, self.version))

    def digest(self) -> str:
        # An ETag tells versions of one object apart; not every server derives it from the content.
        return hashlib.sha256(f"{self.url} {self.version.size} {self.version.tag}".encode()).hexdigest()

    def has_changed(self) -> bool:
        return store.version_of(self.url) != self.version


@dataclass(frozen=True)
class RemotePlace:
    url: Url

    def __str__(self) -> str:
        return str(self.url)

    def __truediv__(self, name: str) -> "RemotePlace":
        return RemotePlace(self.url / name)

    def kind(self) -> Kind | None:
        version = store.version_of(self.url)
        if version is not None and version.size:
            return "file"
        # Some tools mark a folder with an empty object of the same name.
        if store.list_objects(self.url):
            return "folder"
        return None if version is None else "empty"

    def entries(self, pattern: str = "*") -> list[str]:
        """Keys need not form a tree of folders. Those that match and do not fit in one are refused."""
        listed = store.list_entries(self.url)
        # Arrow lists the prefix `e//` as `e` itself.
        plain = [(url, size) for url, size in listed if url != self.url and url.name not in _ODD_STEPS]
        if len(plain) < len(listed):
            self._refuse_odd_keys(pattern)
        matches = [(url, size) for url, size in plain if fnmatchcase(url.name, pattern)]
        prefixes = {url for url, size in matches if size is None}
        for url, size in matches:
            if size and url in prefixes:
                raise InputError(f"{url} is both an object and the prefix of others; rename it, or name the objects")
        return list(dict.fromkeys(url.name for url, _ in matches))

    def _refuse_odd_keys(self, pattern: str) -> None:
        for url, size in store.list_entries(self.url, recursive=True):
            steps = url.path.removeprefix(f"{self.url.path}/").split("/")
            name = next((step for step in steps if step not in _ODD_STEPS), "")
            if size and steps[0] in _ODD_STEPS and fnmatchcase(name, pattern):
                raise InputError(f"{url} cannot be read, since its key has an empty, '.' or '..' part; rename it")

    def visible_names(self) -> list[str]:
        return store.visible_names(self.url)

    def parents(self) -> list[Place]:
        steps = self.url.key.split("/") if self.url.key else []
        return [RemotePlace(replace(self.url, key="/".join(steps[:depth]))) for depth in reversed(range(len(steps)))]

    def split(self) -> tuple["RemotePlace", list[str]]:
        """As deep as can be, since a policy may deny what lies above."""
        steps = self.url.key.split("/")
        plain = len(list(takewhile(lambda step: not set(step) & set("*?["), steps[:-1])))
        return RemotePlace(replace(self.url, key="/".join(steps[:plain]))), steps[plain:]

    def source(self) -> RemoteFile:
        return RemoteFile.find(self.url)
