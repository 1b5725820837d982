"""The one decoder: bytes become UTF-8, in pieces or in blocks of whole lines. Every text format starts here."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple, NoReturn

import numpy as np
import webencodings

from modmerge.reading.base import LIFT, Context, Limits
from modmerge.reading.opening.content import Content
from modmerge.reading.questions import Answer, answer, ask
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.storage.manifest.facts import InputRecord

BLOCK_BYTES = 3 << 19
LINE_LIMIT = Limits().line

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_NARROW = (
    answer("it is Windows-1252, as Excel saves in Western Europe", encoding="cp1252"),
    answer("it is Windows-1250, as Excel saves in Central Europe", encoding="cp1250"),
    answer("it is Windows-1251, as Excel saves Cyrillic", encoding="cp1251"),
)
_WIDE = (
    answer("it is UTF-16, as Windows saves it", encoding="utf-16-le"),
    answer("it is big-endian UTF-16", encoding="utf-16-be"),
    answer("it is UTF-32", encoding="utf-32"),
)
_BYTES_SHOWN = 30  # on each side of a fault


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


def text_blocks(content: Content, context: Context, record: InputRecord) -> Iterator[Block]:
    blocks = _whole_lines(utf8_pieces(content, context, record), content.name, context.limits.line)
    for data, line in context.sampled(blocks):
        if not data.isascii():
            # Files joined end to end have a mark at each seam.
            data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        yield Block(data, line)


def utf8_pieces(
    content: Content, context: Context, record: InputRecord, default: str = "utf-8"
) -> Iterator[tuple[bytes, int]]:
    """Give the text as UTF-8 without NUL, in pieces that split no character or CRLF, each with its first line's number.

    A byte-order mark decides the encoding, else the one that the user names, else `default`.
    """
    encoding = _codec_name(context.layout.encoding or default)
    line, held = 1, b""
    try:
        texts, encoding = _decoded(content.chunks(BLOCK_BYTES), encoding)
        record["encoding"] = encoding
        is_unproven = _is_single_byte(encoding)
        for text in texts:
            if is_unproven and not text.isascii():
                is_unproven = False
                _refuse_utf8(content, text.encode(encoding), encoding, line)
            data = held + text.encode()
            if (at := data.find(0)) >= 0:
                _refuse_nul(content, line + count_lines(data[:at]), encoding)
            # A final CR waits, since it may be half of a CRLF.
            data, held = (data[:-1], b"\r") if data.endswith(b"\r") else (data, b"")
            yield data, line
            line += count_lines(data)
    except UnicodeDecodeError as error:
        encoding = encoding if error.encoding == "charmap" else error.encoding
        before = held + error.object[: error.start].decode(encoding, "replace").encode(errors="replace")
        fault = f"byte {error.object[error.start]:#04x} is not valid {encoding}"
        _stop(content, line + count_lines(before), fault, encoding, _around(error))
    except UnicodeError as error:
        _stop(content, line, f"not valid {encoding} ({error})", encoding, b"")
    if held:
        yield held, line


def _codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            Option("encoding"), f" {encoding}: no such text encoding; try utf-8, utf-16 or latin-1"
        ) from None
    return codecs.lookup(encoding).name.removesuffix("-sig")


def _is_single_byte(encoding: str) -> bool:
    return re.fullmatch(r"cp125\d|iso8859-\d+|mac-\w+", encoding) is not None


def _refuse_utf8(content: Content, data: bytes, encoding: str, line: int) -> None:
    """A named encoding holds for every file. In one that is UTF-8 after all, it would make two vertices of one."""
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return
    if found := re.search(r"[^\0-\x7f]", text):
        raise InputError(
            f"{content.name}, line {line + count_lines(text[: found.start()].encode())}: this is UTF-8, and "
            f"not {encoding}; leave out ",
            Option("encoding"),
            ", and save any file that needs it as UTF-8",
        )


def _decoded(chunks: Iterator[bytes], encoding: str) -> tuple[Iterator[str], str]:
    """Decode by the byte-order mark, or else as `encoding`. Give the text and the encoding that was used."""
    if encoding.startswith("utf-32"):  # whose mark webencodings takes for that of UTF-16
        texts = codecs.iterdecode(chunks, encoding)
        return chain([next(texts, "").removeprefix("\ufeff")], texts), encoding
    texts, used = webencodings.iter_decode(chunks, webencodings.Encoding(encoding, codecs.lookup(encoding)), "strict")
    return texts, used.codec_info.name


def _around(error: UnicodeDecodeError) -> bytes:
    """Cut the faulty bytes out of their line, with some on each side."""
    before = error.object[: error.start][-_BYTES_SHOWN:]
    after = error.object[error.start :][:_BYTES_SHOWN]
    return re.split(rb"[\r\n]", before)[-1] + re.split(rb"[\r\n]", after)[0]


def _refuse_nul(content: Content, line: int, encoding: str) -> NoReturn:
    if line == 1:  # as in UTF-16 without a mark, and in UTF-32
        _stop(content, line, f"a NUL byte is not {encoding} text", encoding, content.head[:_BYTES_SHOWN])
    raise InputError(
        f"{content.name}, line {line}: a NUL byte: the file is damaged, or is in a format that modmerge does not read"
    )


def _stop(content: Content, line: int, fault: str, encoding: str, near: bytes) -> NoReturn:
    head, place = content.head, f"{content.name}, line {line}"
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        answers: tuple[Answer, ...] = _WIDE[2:]
    elif head.startswith(_MARKS):
        raise InputError(
            f"{place}: {fault}, which its byte-order mark declares; the file is damaged or mixes encodings, "
            "so save it again as UTF-8"
        ) from None
    else:
        answers = _WIDE if 0 in head[:_BYTES_SHOWN] else _NARROW
    ask(
        "encoding",
        f"{place}: {fault}. Which encoding does the file have?",
        *(offer for offer in answers if offer.options["encoding"] != encoding),
        rows=[repr(near)[1:]] if near else [],
        remedy=Message(
            "name another with ",
            Option("encoding"),
            ". If the file is damaged or mixes encodings, save it again as UTF-8",
        ),
        always_stops=True,
    )


def _whole_lines(pieces: Iterator[tuple[bytes, int]], name: str, limit: int) -> Iterator[Block]:
    data, rest, line = b"", b"", 1
    for piece, line in pieces:
        data = rest + piece
        if len(data) > limit and data.find(b"\n", 0, limit) == data.find(b"\r", 0, limit) == -1:
            raise InputError(f"{name}, line {line}: longer than the limit of {limit >> 20} MiB for a line", LIFT)
        end = data.rfind(b"\n") + 1
        end = max(end, data.rfind(b"\r", end) + 1)
        data, rest = data[:end], data[end:]
        if data:
            yield Block(data, line)
    # Ctrl-Z is the end-of-file mark of DOS.
    if rest := rest.removesuffix(b"\x1a"):
        yield Block(rest + b"\n", line + count_lines(data))
