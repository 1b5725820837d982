"""Where bytes come from. No other reader module opens a user's file."""

import errno
import hashlib
import io
import os
import re
import stat
import sys
import time
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from typing import IO, Literal, Protocol

from modmerge.runtime.batches.chunks import stream_of
from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
from modmerge.storage.folders import stamp_of

Kind = Literal["file", "empty", "folder"]
# What people and programs leave beside data: notes, checksums, and the files of Athena, Redshift and Netzschleuder.
SIDE_FILE = re.compile(
    r"(?i)(^|/)((readme|licen[cs]e|citation)(\.(txt|md|rst|html?|cff))?|thumbs\.db|(desktop|schema)\.ini|~\$[^/]*"
    r"|[^/]*(\.metadata|\.md5|\.sha\d+|manifest|gprops\.csv|[-0-9a-f]{36}-manifest\.csv)|manifest\.json)$"
)
_COARSEST_TICK = 2.0  # seconds, on FAT
# The last is of a file system that allows no `*` or `?` in a name.
_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.EINVAL)
_PASSING = (errno.EIO, errno.ESTALE, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOSPC)


class ByteSource(Protocol):
    """Bytes that can be read at least once, from the start."""

    @property
    def name(self) -> str:
        """What messages and the manifest call it."""

    def open(self) -> IO[bytes]:
        """A buffered stream: `read(n)` gives fewer than n bytes only at the end. It need not be seekable."""

    def digest(self) -> str | None:
        """A digest that changes when the bytes do, or None if they can be read only once."""

    def has_changed(self) -> bool:
        """Since it was found."""


class Place(Protocol):
    """A path or a URL, which may name a file, a folder or nothing. As text it is what messages call it."""

    def __truediv__(self, name: str) -> "Place": ...

    def kind(self) -> Kind | None: ...

    def entries(self, pattern: str = "*") -> list[str]:
        """The names in a folder that match."""

    def visible_names(self) -> list[str]:
        """The names in it, or none if it is no folder or may not be listed."""

    def parents(self) -> list["Place"]:
        """The folders that it lies in, the nearest first, as it is spelled and then behind any links."""

    def split(self) -> tuple["Place", list[str]]:
        """The folder from which it starts, and the steps from there."""

    def source(self) -> ByteSource:
        """Refuses a file that is missing or empty."""


class LocalFile:
    def __init__(self, name: str, status: os.stat_result) -> None:
        self.name, self.is_pipe, self.size = name, not stat.S_ISREG(status.st_mode), status.st_size
        self._stamp = stamp_of(status)
        self._is_fresh = any(abs(time.time() - at) < _COARSEST_TICK for at in (status.st_ctime, status.st_mtime))
        self._digest: str | None = None

    @classmethod
    def find(cls, name: str) -> "LocalFile":
        try:
            status = Path(name).stat()
        except FileNotFoundError:
            raise InputError(f"{name}: no such file") from None
        except (OSError, ValueError) as error:
            raise _unreadable(name, error) from None
        file = cls(name, status)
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
        self._digest = None if self.is_pipe else self._hash()
        return self._digest

    def has_changed(self) -> bool:
        if self.is_pipe:
            return False
        try:
            if stamp_of(Path(self.name).stat()) != self._stamp:
                return True
        except FileNotFoundError:
            return True
        # A second write within one tick of the file system's clock leaves the stamp as it was.
        return self._is_fresh and self._digest is not None and self._hash() != self._digest

    def _hash(self) -> str:
        digest = hashlib.sha256()
        with self.open() as stream:
            while chunk := stream.read(1 << 20):
                digest.update(chunk)
        return digest.hexdigest()


@dataclass(frozen=True)
class LocalPlace:
    path: str  # with `/` between its steps, on every system

    def __str__(self) -> str:
        return self.path

    def __truediv__(self, name: str) -> "LocalPlace":
        return LocalPlace(os.path.join(self.path, name).replace(os.sep, "/"))  # noqa: PTH118  (keeps the spelling)

    def kind(self) -> Kind | None:
        try:
            status = Path(self.path).stat()
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) in _ABSENT:
                return None
            raise _unreadable(self.path, error) from None
        if stat.S_ISDIR(status.st_mode):
            return "folder"
        return "empty" if stat.S_ISREG(status.st_mode) and status.st_size == 0 else "file"

    def entries(self, pattern: str = "*") -> list[str]:
        folder = Path(self.path)
        if folder.is_symlink() and folder.parent.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{self.path} is a link to a folder above it; remove it, or name the files")
        try:
            return [entry.name for entry in folder.iterdir() if fnmatchcase(entry.name, pattern)]
        except OSError as error:
            raise _unreadable(self.path, error) from None

    def visible_names(self) -> list[str]:
        try:
            return [entry.name for entry in Path(self.path).iterdir()]
        except OSError as error:
            if error.errno in _PASSING:
                raise _unreadable(self.path, error) from None
            return []

    def parents(self) -> list[Place]:
        path = Path(self.path)
        spelled = takewhile(lambda folder: ".." not in path.relative_to(folder).parts, path.parents)
        return [LocalPlace(folder.as_posix()) for folder in (*spelled, *Path(os.path.realpath(path)).parents)]

    def split(self) -> tuple["LocalPlace", list[str]]:
        anchor = Path(self.path).anchor.replace(os.sep, "/")
        return LocalPlace(anchor), [step for step in self.path[len(anchor) :].split("/") if step]

    def source(self) -> LocalFile:
        return LocalFile.find(self.path)


class StandardInput:
    name = "standard input"

    def open(self) -> IO[bytes]:
        stream = getattr(sys.stdin, "buffer", None)
        if stream is None or stream.isatty():
            raise InputError("- means standard input, and nothing is piped into it; name a file")
        return stream_of(iter(lambda: stream.read(1 << 16), b""))  # which leaves it open

    def digest(self) -> None:
        return None

    def has_changed(self) -> bool:
        return False


@dataclass(frozen=True)
class EmptyInput:
    """Input that is there and holds no byte."""

    name: str

    def open(self) -> IO[bytes]:
        return io.BytesIO()

    def digest(self) -> str:
        return hashlib.sha256().hexdigest()

    def has_changed(self) -> bool:
        return False


def is_regular_file(source: ByteSource) -> bool:
    """Whether it lies on a local disk, where it can be opened again by its name."""
    return isinstance(source, LocalFile) and not source.is_pipe


def _unreadable(name: str, error: Exception) -> ModmergeError:
    kind = ResourceError if getattr(error, "errno", None) in _PASSING else InputError
    return kind(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}")
