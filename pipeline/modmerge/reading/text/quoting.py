"""Make quoted fields harmless, so that delimited text can be split at every separator and line end.

Inside quotes, each separator, line end and quote is replaced by a byte that UTF-8 never uses. Afterwards any `"`
is the first or the last byte of a quoted field. `unmask` brings the bytes back once the fields are apart.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modmerge.reading.base import Doubt
from modmerge.reading.text.decoding import Block, count_lines
from modmerge.runtime.batches.arrays import Numbers
from modmerge.runtime.errors import InputError

QUOTE = ord('"')
SPACES = " "
# For the quote, LF, CR and two separators; and last for `"` where that is not the quote.
_MASKS = b"\xf8\xf9\xfa\xfb\xfc\xfd"
_COMMENT = rb"(?<![^\r\n])[ \t]*+[#%]++[ \t]"


class Dialect(NamedTuple):
    delimiter: str  # SPACES stands for any run of spaces and tabs
    terminator: bytes = b""  # another separator that ends every line, as in "1\t2;"
    quote: str = '"'
    escape: str = ""
    spelled: str = ""  # the user's own separator, if it is longer than a byte and `delimiter` stands in for it

    @property
    def separators(self) -> bytes:
        return b" \t" if self.delimiter == SPACES else self.delimiter.encode()


def _has_quote_in_comment(data: bytes) -> bool:
    # The plain searches are much the faster, and most blocks end there.
    has_mark = any(mark in data and (mark + b" " in data or mark + b"\t" in data) for mark in (b"#", b"%"))
    return has_mark and re.search(_COMMENT + rb'[^\r\n"]*+"', data) is not None


class Quoting:
    def __init__(self, dialect: Dialect, name: str, notice: Callable[[str], None]) -> None:
        self._dialect, self._separators, self._name, self._notice = dialect, dialect.separators, name, notice
        special, quote = b'"\n\r' + dialect.separators, dialect.quote.encode()
        own, masks = (quote or b'"') + special[1:], _MASKS[: len(special)]
        self._mask = np.frombuffer(bytes.maketrans(special, masks), np.uint8)
        self._unmask = bytes.maketrans(masks + _MASKS[-1:], own + b'"')
        self._literal = bytes.maketrans(own, masks)
        self._swap = bytes.maketrans(b'"' + quote, _MASKS[-1:] + b'"' * len(quote))
        self._escaped = b"%b(\r\n|[%b])" % (escape := re.escape(dialect.escape.encode()), re.escape(own) + escape)
        self._is_edge = np.zeros(256, np.bool_)
        self._is_edge[list(special)] = True

    def standard(self, data: bytes) -> bytes:
        """With masks for what is escaped, and `"` for the quote."""
        if self._dialect.escape:
            data = re.sub(self._escaped, lambda found: found[1].translate(self._literal), data)
        return data if self._dialect.quote == '"' else data.translate(self._swap)

    def unmask(self, data: bytes) -> bytes:
        return data.translate(self._unmask)

    def mask(self, block: Block) -> tuple[bytes, bytes]:
        """The masked rows, and the untouched text of a last row whose quote is still open."""
        if block.data[-1:] not in b"\r\n":  # which was escaped
            return b"", block.data
        if b'"' not in block.data:
            return block.data, b""
        codes = np.frombuffer(block.data, np.uint8).copy()
        quotes = np.flatnonzero(codes == QUOTE)
        if _has_quote_in_comment(block.data) or not self._are_paired(codes, quotes):
            codes = self._mask_stray_quotes(block)
            quotes = np.flatnonzero(codes == QUOTE)
        inside = np.logical_xor.accumulate(codes == QUOTE)
        special = (codes == 10) | (codes == 13)
        for separator in self._separators:
            special |= codes == separator
        places = np.flatnonzero(inside & special)
        codes[places] = self._mask[codes[places]]

        end = len(codes)
        if len(quotes) % 2:
            masked = codes.tobytes()
            end = max(masked.rfind(b"\n"), masked.rfind(b"\r")) + 1
        masked = codes[:end].tobytes()
        # In a doubled quote, the first closes the field and the second opens it again.
        doubled = quotes[2::2][codes[quotes[2::2] - 1] == QUOTE]
        if len(doubled := doubled[doubled < end]):
            codes[doubled] = _MASKS[0]
            masked = np.delete(codes[:end], doubled - 1).tobytes()
        if b"\xf9" in masked and re.search(rb'[\xfb\xfc][^"\xf9\xfb\xfc]*+\xf9', masked):
            self._notice(Doubt("one quoted field holds both separators and line ends", quote=(self._dialect.quote, "")))
        return masked, block.data[end:]

    def _are_paired(self, codes: Numbers, quotes: Numbers) -> bool:
        """Whether the quotes take turns to open a field and to close it."""
        # Index -1 wraps round to the block's last byte, which is a line end.
        opening, closing = quotes[0::2], quotes[1::2]
        before = codes[opening - 1]
        padded = opening[~self._is_edge[before]]
        after_separator = (codes[padded - 1] == ord(" ")) & (codes[padded - 2] == self._separators[0])
        return bool(after_separator.all() and self._is_edge[codes[closing + 1]].all())

    def _mask_stray_quotes(self, block: Block) -> Numbers:
        """Mask the quotes of comments and of unquoted fields, such as `5" disk`."""
        edge = re.escape(self._separators) + rb"\r\n"
        padding = rb"[^\S" + edge + rb"]*+"
        field = rb'(?<![^%s])%s("(?:[^"]++|"")*+(?:"(?=%s[%s])|\Z)|")' % (edge, padding, padding, edge)
        closes_early = re.compile(rb'"[^"%s]*+"' % edge)
        masked = bytearray(block.data.replace(b'"', _MASKS[:1]))
        for match in re.finditer(_COMMENT + rb"[^\r\n]*|" + field, block.data):
            if match[1] is None:
                continue
            if match[1] != b'"':
                masked[match.start(1) : match.end(1)] = match[1]
            elif b"\t" not in self._separators and not closes_early.match(block.data, match.start(1)):
                line = block.line + count_lines(block.data[: match.start()])
                raise InputError(
                    f"{self._name}, line {line}: a quoted field does not end with a quote before the next separator; "
                    "double a quote inside it, or give --escape '\\' or --quote ''"
                )
        return np.frombuffer(masked, np.uint8)
