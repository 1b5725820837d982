"""Some arrays in one file, which is replaced whole and trusted only with its key and checksum."""

import hashlib
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from modmerge.runtime import system
from modmerge.runtime.memory.scratch import SUFFIX
from modmerge.runtime.version import __version__
from modmerge_kernels.common.machine import Array


class Checkpoint:
    def __init__(self, path: Path, identity: str) -> None:
        """`identity` is that of the graph, and of all that the search starts from."""
        self._path, self._identity = path, identity
        self._key = b""
        self._arrays: list[Array] = []

    def attach(self, settings: str, arrays: Sequence[Array]) -> bool:
        """From now on, `save` writes these arrays. Gives whether they were filled from an earlier run's file."""
        self._key = hashlib.sha256(f"{__version__} {self._identity} {settings}".encode()).digest()
        self.use(arrays)
        return self._restore()

    def use(self, arrays: Sequence[Array]) -> None:
        """Have `save` write these in place of those that were attached."""
        self._arrays = [array.view(np.uint8) for array in arrays]

    def numbered(self, number: int) -> "Checkpoint":
        """One of a series, in a file of its own."""
        return Checkpoint(self._path.with_stem(f"{self._path.stem}-{number}"), self._identity)

    def save(self) -> None:
        draft = self._path.with_suffix(SUFFIX)
        try:
            with draft.open("wb") as file:
                file.writelines([self._key, *(array.data for array in self._arrays), self._checksum()])
                file.flush()
                system.files.sync_file(file.fileno())
            system.files.replace(draft, self._path)
        finally:
            draft.unlink(missing_ok=True)

    def _restore(self) -> bool:
        """Without a sound file, the arrays end as zeros."""
        if not self._path.is_file():
            return False
        with self._path.open("rb") as file:
            if file.read(len(self._key)) != self._key:
                return False
            for array in self._arrays:
                file.readinto(array.data)
            if file.read() == self._checksum():
                return True
        for array in self._arrays:
            array.fill(0)
        return False

    def _checksum(self) -> bytes:
        value = 0
        for array in self._arrays:
            value = zlib.crc32(array.data, value)
        return value.to_bytes(4)
