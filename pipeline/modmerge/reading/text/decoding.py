"""Turn bytes in any encoding into blocks of whole lines in UTF-8, in one pass. Any text format can start here."""

import codecs
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from modmerge.reading.base import LIFT, Context, Doubt, Limits
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError

BLOCK_BYTES = 3 << 19
LINE_LIMIT = Limits().line

# UTF-32 goes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
NOT_UTF8 = Doubt("not UTF-8, so it is read as Windows-1252", encoding=("cp1252", "cp1250", "cp1251"))


class Block(NamedTuple):
    """Valid UTF-8 without NUL, which ends with a line end (LF, CRLF or CR), and the number of its first line."""

    data: bytes
    line: int


def count_lines(data: bytes) -> int:
    codes = np.frombuffer(data, np.uint8)
    feeds = codes == 10
    count = np.count_nonzero(feeds)
    if b"\r" in data:
        returns = codes == 13
        count += np.count_nonzero(returns) - np.count_nonzero(returns[:-1] & feeds[1:])
    return int(count)


def text_blocks(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Block]:
    name = content.name
    known = known_encoding(content.head, context.options.encoding)
    how["encoding"] = known or "utf-8"
    chunks = content.chunks(BLOCK_BYTES)
    if known not in (None, "utf-8"):
        chunks = _transcoded(chunks, how["encoding"], name)
    # Until a byte above 127 is met, the text reads the same in UTF-8 and Windows-1252.
    settled = known is not None
    for data, line in context.sampled(_whole_lines(chunks, name, context.limits.line)):
        if b"\0" in data:
            raise InputError(
                f"{name}, line {line + count_lines(data[: data.index(0)])}: a NUL byte: the file is damaged, "
                "is in a format that modmerge does not read, or needs --encoding"
            )
        if not data.isascii():
            if not settled and not _holds_utf8(data):
                how["encoding"] = "cp1252"
                context.notice(NOT_UTF8)
            settled = True
            guessed = known is None and how["encoding"] == "cp1252"
            data = _as_utf8(Block(data, line), name, from_cp1252=guessed)
            # Files joined end to end have a mark at each seam.
            data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        yield Block(data, line)


def known_encoding(head: bytes, asked: str | None) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None)
    if asked is not None:
        try:
            "a".encode(asked)
        except (LookupError, ValueError):
            raise InputError(f"--encoding {asked}: no such text encoding; try utf-8, utf-16 or latin-1") from None
        asked = codecs.lookup(asked).name.removesuffix("-sig")
    if marked or asked not in (None, "utf-16"):
        return marked or asked
    # Without a mark, UTF-16 shows by the zero half of its separators, digits and Latin letters.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if asked or (max(even, odd) > len(head) // 16 and min(even, odd) * 4 < max(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _transcoded(chunks: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for chunk in chain(chunks, [b""]):
        try:
            data = decoder.decode(chunk, final=not chunk).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += count_lines(error.object[: error.start].decode(encoding, "replace").encode())
            raise InputError(f"{name}, line {line}: not valid {encoding}; name the encoding with --encoding") from None
        line += count_lines(data)
        yield data


def _whole_lines(chunks: Iterator[bytes], name: str, limit: int) -> Iterator[Block]:
    rest, line = b"", 1
    for chunk in chunks:
        data = rest + chunk
        if len(data) > limit and data.find(b"\n", 0, limit) == data.find(b"\r", 0, limit) == -1:
            raise InputError(f"{name}, line {line}: longer than the limit of {limit >> 20} MiB for a line{LIFT}")
        # A final CR waits, since it may be half of a CRLF.
        end = data.rfind(b"\n") + 1
        end = max(end, data.rfind(b"\r", end, len(data) - 1) + 1)
        data, rest = data[:end], data[end:]
        if data:
            yield Block(data, line)
            line += count_lines(data)
    # Ctrl-Z is the end-of-file mark of DOS.
    if rest := rest.removesuffix(b"\x1a"):
        yield Block(rest + b"\n", line)


def _holds_utf8(data: bytes) -> bool:
    return not data.decode("utf-8", "ignore").isascii()


def _as_utf8(block: Block, name: str, *, from_cp1252: bool) -> bytes:
    """Refuses a mix of encodings, in which one id could be read as two."""
    try:
        text = block.data.decode("cp1252" if from_cp1252 else "utf-8")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name}, line {block.line + count_lines(block.data[: error.start])}: byte {block.data[error.start]:#x} "
            f"is not valid {'UTF-8 or Windows-1252' if from_cp1252 else 'UTF-8'}; name the encoding with --encoding"
        ) from None
    if from_cp1252 and _holds_utf8(block.data):
        line = block.line + next(i for i, data in enumerate(block.data.splitlines()) if _holds_utf8(data))
        raise InputError(f"{name}, line {line}: UTF-8 after lines that are not; name the encoding with --encoding")
    return text.encode() if from_cp1252 else block.data
