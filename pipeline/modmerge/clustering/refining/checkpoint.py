"""Some arrays in one file, which is replaced whole and trusted only with its key and checksum."""

import hashlib
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from modmerge.runtime import system
from modmerge.runtime.memory.scratch import SUFFIX
from modmerge_kernels.common.machine import Array


class Checkpoint:
    def __init__(self, path: Path, identity: str, arrays: Sequence[Array]) -> None:
        self._path = path
        self._key = hashlib.sha256(identity.encode()).digest()
        self._arrays = [array.view(np.uint8) for array in arrays]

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

    def restore(self) -> bool:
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
