"""Read xz. Python's LZMAFile takes a damaged second stream for trailing junk, and stops there in silence."""

import lzma
from collections.abc import Iterator
from typing import IO

_CHUNK_BYTES = 1 << 16


def unpack_xz(packed: IO[bytes]) -> Iterator[bytes]:
    data = b""
    while data := data or packed.read(_CHUNK_BYTES):
        # The format allows zeros after a stream.
        if not (data := data.lstrip(b"\0")):
            continue
        stream = lzma.LZMADecompressor(lzma.FORMAT_XZ)
        while not stream.eof:
            if stream.needs_input and not (data := data or packed.read(_CHUNK_BYTES)):
                raise EOFError("the last stream has no end")
            yield stream.decompress(data, _CHUNK_BYTES)
            data = b""
        data = stream.unused_data
