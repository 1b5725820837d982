"""Standard input and named pipes, which can be read only once, though deciding looks at them first."""

from collections.abc import Iterator
from functools import partial
from typing import IO

from modmerge.reading.base import ReadOnce, Retained
from modmerge.reading.opening.sources import ByteSource
from modmerge.runtime.batches.chunks import stream_of

_CHUNK_BYTES = 1 << 16
_KEPT_BYTES = 64 << 20


class Rereadable:
    """What has been read is kept in a scratch file. The pass over all rows adds to that only while it is small."""

    def __init__(self, source: ByteSource, retained: Retained) -> None:
        self.name, self._retained = source.name, retained
        self._pipe = retained.closing.enter_context(source.open())
        self._kept = retained.closing.enter_context(retained.scratch_file().open("w+b"))
        self._size, self._is_lost = 0, False

    def open(self) -> IO[bytes]:
        if self._is_lost:
            raise ReadOnce(self.name)
        return stream_of(self._chunks())

    def digest(self) -> None:
        return None

    def has_changed(self) -> bool:
        return False

    def _chunks(self) -> Iterator[bytes]:
        done = 0
        while done < self._size:
            self._kept.seek(done)
            chunk = self._kept.read(_CHUNK_BYTES)
            done += len(chunk)
            yield chunk
        for chunk in iter(partial(self._pipe.read, _CHUNK_BYTES), b""):
            self._is_lost |= self._size > _KEPT_BYTES and not self._retained.keeps_streams
            if not self._is_lost:
                self._kept.seek(self._size)
                self._size += self._kept.write(chunk)
            yield chunk
