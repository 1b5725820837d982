"""Recognise and unpack gzip, bz2, xz and zstd. xopen does it, except where it would lose data in silence."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from typing import IO

import pyarrow as pa

from modmerge.runtime.batches.chunks import stream_of

_CHUNK_BYTES = 1 << 16


def compression_of(head: bytes) -> str | None:
    """Name the compression of data that begins with these bytes."""
    from xopen import xopen

    if re.match(rb"[\x50-\x5f]\x2a\x4d\x18", head):  # pzstd begins with a skippable frame, which xopen does not know
        return "zstd"
    packed = io.BytesIO(head)
    with xopen(packed, "rb", threads=0) as stream:
        if isinstance(stream, bz2.BZ2File):
            # xopen looks at three letters, with which an id may begin too. A block or an end mark must follow.
            return "bz2" if head[4:10] in (b"1AY&SY", b"\x17rE8P\x90") else None
        if isinstance(stream, gzip.GzipFile):
            return "gzip"
        if isinstance(stream, lzma.LZMAFile):
            return "xz"
        return None if stream is packed else "zstd"


def open_compressed(packed: IO[bytes], compression: str) -> IO[bytes]:
    """Open all the members as one stream, whose `read` raises on a cut or a wrong checksum."""
    from xopen import xopen

    # For these two xopen gives Python's readers, which take a damaged second member for trailing junk and stop there
    # without an error. That of xz stops at the padding between two sound members too.
    if compression == "bz2":
        stream: IO[bytes] = pa.CompressedInputStream(packed, "bz2")
        return stream
    if compression == "xz":
        return stream_of(_xz_members(packed))
    # With threads, xopen would start other programs.
    return xopen(packed, "rb", threads=0, format="gz" if compression == "gzip" else "zst")


def _xz_members(packed: IO[bytes]) -> Iterator[bytes]:
    data = b""
    while data := data or packed.read(_CHUNK_BYTES):
        # The format allows zeros after a member.
        if not (data := data.lstrip(b"\0")):
            continue
        member = lzma.LZMADecompressor(lzma.FORMAT_XZ)
        while not member.eof:
            if member.needs_input and not (data := data or packed.read(_CHUNK_BYTES)):
                raise EOFError("the last stream has no end")
            yield member.decompress(data, _CHUNK_BYTES)
            data = b""
        data = member.unused_data
