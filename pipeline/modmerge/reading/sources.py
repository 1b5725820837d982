"""Where bytes come from. No other reader module opens a user's file."""

import hashlib
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol

from modmerge.errors import InputError
from modmerge.remote import Url, is_url


class Source(Protocol):
    """Bytes that can be read at least once, from the start."""

    @property
    def name(self) -> str:
        """What messages and the manifest call it."""

    def open(self) -> IO[bytes]:
        """A buffered stream: `read(n)` gives fewer than n bytes only at the end. It need not be seekable."""

    def digest(self) -> str | None:
        """A digest that changes when the bytes do, or None if they can be read only once."""


@dataclass(frozen=True)
class LocalFile:
    name: str
    is_pipe: bool

    @classmethod
    def find(cls, name: str) -> "LocalFile":
        try:
            status = Path(name).stat()
        except FileNotFoundError:
            raise InputError(f"{name}: no such file") from None
        except (OSError, ValueError) as error:
            raise _unreadable(name, error) from None
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name}: this is a folder; name the files in it")
        file = cls(name, is_pipe=not stat.S_ISREG(status.st_mode))
        if not file.is_pipe:
            file.open().close()
            if status.st_size == 0:
                raise InputError(f"{name}: the file is empty, so it has no edges")
        return file

    def open(self) -> IO[bytes]:
        try:
            return Path(self.name).open("rb")
        except OSError as error:
            raise _unreadable(self.name, error) from None

    def digest(self) -> str | None:
        if self.is_pipe:
            return None
        digest = hashlib.sha256()
        with self.open() as stream:
            while chunk := stream.read(1 << 20):
                digest.update(chunk)
        return digest.hexdigest()


def find_source(name: str) -> Source:
    if is_url(name):
        from modmerge.remote.objects import RemoteFile

        return RemoteFile.find(Url.parse(name))
    return LocalFile.find(name)


def _unreadable(name: str, error: Exception) -> InputError:
    return InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}")
