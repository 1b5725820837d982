"""Decode markup in pieces that ignore line ends, since a whole graph may be written on one line."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from modmerge.reading.base import Context
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import NOT_UTF8, known_encoding
from modmerge.runtime.errors import InputError

PIECE_BYTES = 1 << 20
# Windows-1252 is Latin-1 with printable characters in place of most control codes.
_WINDOWS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 160)}


def pieces(content: Content, context: Context, how: dict[str, Any], default: str | None) -> Iterator[str]:
    """The text, with LF for every line end. Without a mark, --encoding or `default` it is UTF-8, else Latin-1."""
    encoding = known_encoding(content.head, context.options.encoding) or default
    may_guess = encoding is None
    how["encoding"] = encoding or "utf-8"
    # Windows-1252 leaves five bytes undefined, which are read as in Latin-1.
    is_windows = encoding == "cp1252"
    decoder = codecs.getincrementaldecoder("latin-1" if is_windows else how["encoding"])()
    line, held, first = 1, "", True
    for chunk in chain(content.chunks(PIECE_BYTES), [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            before = error.object[: error.start]
            if not (may_guess and before.isascii()):
                line += before.decode(how["encoding"], "replace").count("\n")
                raise _undecodable(content, line, how["encoding"]) from None
            is_windows, how["encoding"] = True, "cp1252"
            context.notice(NOT_UTF8)
            decoder = codecs.getincrementaldecoder("latin-1")()
            text = decoder.decode(error.object)
        except UnicodeError:
            raise _undecodable(content, line, how["encoding"]) from None
        may_guess = may_guess and text.isascii()
        text = held + (text.translate(_WINDOWS) if is_windows else text)
        if first:
            text, first = text.removeprefix("\ufeff"), False
        # A final CR waits, since it may be half of a CRLF.
        held = "\r" if chunk and text.endswith("\r") else ""
        text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
        if bad := ("\0" in text or not text.isascii()) and re.search("[\0\ud800-\udfff]", text):
            raise _undecodable(content, line + text.count("\n", 0, bad.start()), how["encoding"])
        line += text.count("\n")
        yield text


def _undecodable(content: Content, line: int, encoding: str) -> InputError:
    return InputError(f"{content.name}, line {line}: not {encoding} text; the file is damaged or needs --encoding")
