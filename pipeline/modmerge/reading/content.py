"""The decompressed bytes of a source, read once. A cut or corrupt stream is refused."""

import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from modmerge.errors import InputError, ResourceError
from modmerge.reading.sources import Source

HEAD_BYTES = 1 << 16
_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK\x03\x04",
}


class Content:
    """A reader looks at `head`, then calls either `chunks` or `random_access`, once."""

    def __init__(self, source: Source, scratch_file: Callable[[], Path], closing: ExitStack) -> None:
        self.name = source.name
        self.compression: str | None = None
        self._scratch_file = scratch_file
        self._closing = closing
        self._faults: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error, pa.ArrowInvalid)
        self._stream: Any = closing.enter_context(source.open())
        self.head = self._read(HEAD_BYTES)
        if kind := next((kind for kind, magic in _MAGIC.items() if re.match(magic, self.head)), None):
            packed = self.random_access() if kind == "zip" else io.BufferedReader(_Rewound(self.head, self._stream))
            self.compression = kind
            self._stream = closing.enter_context(self._unpack(packed))
            self.head = self._read(HEAD_BYTES)

    def chunks(self, size: int) -> Iterator[bytes]:
        """All the bytes, starting with `head`."""
        yield self.head
        yield from iter(partial(self._read, size), b"")

    def random_access(self) -> IO[bytes]:
        """All the bytes as a seekable file, by way of a scratch file if need be."""
        if self.compression is None and self._stream.seekable():
            stream: IO[bytes] = self._stream
        else:
            try:
                stream = self._closing.enter_context(self._scratch_file().open("w+b"))
                stream.writelines(self.chunks(1 << 20))
                stream.flush()
            except OSError as error:
                raise ResourceError(f"{self.name}: cannot copy it to the work folder: {error}") from error
        stream.seek(0)
        return stream

    def _read(self, size: int) -> bytes:
        with self._refusing_damage():
            return bytes(self._stream.read(size))

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except self._faults as error:
            cause = f"the {self.compression} data is cut short or corrupt" if self.compression else "cannot be read"
            raise InputError(f"{self.name}: {cause} ({error})") from None

    def _unpack(self, packed: IO[bytes]) -> Any:
        if self.compression == "gzip":
            import gzip

            return gzip.GzipFile(fileobj=packed)
        if self.compression == "xz":
            import lzma

            from modmerge.reading.xz import XzStreams

            self._faults += (lzma.LZMAError,)
            return io.BufferedReader(XzStreams(packed))
        if self.compression == "zip":
            return self._only_member(packed)
        # Not Python's bz2, which takes a damaged second stream for padding.
        return pa.CompressedInputStream(packed, self.compression)

    def _only_member(self, packed: IO[bytes]) -> IO[bytes]:
        import lzma
        import zipfile

        # zipfile reports passwords and unknown methods as RuntimeError, and bad names and offsets as ValueError.
        self._faults += (zipfile.BadZipFile, lzma.LZMAError, RuntimeError, ValueError)
        with self._refusing_damage():
            archive = self._closing.enter_context(zipfile.ZipFile(packed))
            names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.[^/]*$|__MACOSX/)", name)]
            if len(names) != 1:
                raise InputError(
                    f"{self.name}: the zip holds {len(names)} files ({', '.join(names[:5])}); unpack the one to read"
                )
            return archive.open(names[0])


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        memoryview(buffer).cast("B")[: len(data)] = data
        return len(data)
