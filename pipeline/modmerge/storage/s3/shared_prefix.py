"""A `SharedFolder` in object storage. Each executor reaches it with its own credentials."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from modmerge.runtime.urls import Url
from modmerge.storage.s3 import store


@dataclass(frozen=True)
class SharedPrefix:
    url: Url

    def __str__(self) -> str:
        return str(self.url)

    def make(self, name: str) -> None:
        """A prefix needs no making."""

    def write(self, name: str, chunks: Iterable[memoryview], lasting: bool = False) -> None:
        store.upload(self.url / name, chunks)

    def read(self, name: str) -> pa.Buffer:
        return store.read_whole(self.url / name)

    def sizes(self, name: str) -> dict[str, int]:
        return {f"{name}/{url.name}": size or 0 for url, size in store.list_objects(self.url / name).items()}

    def remove(self, name: str = "") -> None:
        store.delete_prefix(self.url / name if name else self.url)

    def folders(self) -> list[str]:
        return store.visible_names(self.url)
