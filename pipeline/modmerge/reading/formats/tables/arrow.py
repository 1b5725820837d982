"""Read Arrow IPC, as a file (Feather 2) or a stream, one record batch at a time."""

import io
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa

from modmerge.reading.meaning.typed import Table, streamed
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError


def open_arrow(content: Content) -> Table:
    batches = _batches(content)
    return streamed(next(batches), batches)


def _batches(content: Content) -> Iterator[Any]:
    """The names come first."""
    name = content.name
    if content.head.startswith(b"FEA1"):
        raise InputError(f"{name}: version 1 of Feather is not read; save it as version 2, Parquet or CSV")
    file = _Bounded(content.random_access())
    is_stream = not content.head.startswith(b"ARROW1")
    try:
        reader = pa.ipc.open_stream(file) if is_stream else pa.ipc.open_file(file)
        yield reader.schema.names
        for batch in reader if is_stream else map(reader.get_batch, range(reader.num_record_batches)):
            batch.validate(full=True)  # Arrow trusts the offsets and indices in the file
            yield batch
    except pa.ArrowMemoryError as error:
        raise InputError(f"{name}: corrupt, or a record batch is too large for memory ({error})") from None
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{name}: cut short, corrupt or not Arrow IPC ({str(error).strip()})") from None
    if is_stream and file.ran_out:
        raise InputError(f"{name}: the Arrow stream has no end mark: it is cut short, or its writer was not closed")
    if is_stream and file.read(1):
        raise InputError(f"{name}: more follows the end of the Arrow stream; give each stream as a file of its own")


class _Bounded(io.RawIOBase):
    """Keeps a damaged length from reserving more memory than the file has bytes."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = file.seek(0, io.SEEK_END)
        self.ran_out = False
        file.seek(0)

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(min(size, self._size))
        self.ran_out |= len(data) < size
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)
