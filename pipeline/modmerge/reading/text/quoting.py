"""Make quoted fields harmless, so that delimited text can be split at every separator and line end.

Inside quotes, each separator, line end and quote is replaced by a byte that UTF-8 never uses. Afterwards any `"`
is the first or the last byte of a quoted field. `unmask` brings the bytes back once the fields are apart.
"""

import re
from collections.abc import Callable

import numpy as np

from modmerge.reading.base import Doubt
from modmerge.reading.text.decoding import Block, count_lines
from modmerge.runtime.batches.arrays import Numbers
from modmerge.runtime.errors import InputError

QUOTE = ord('"')
_MASKS = b"\xf8\xf9\xfa\xfb\xfc"
_COMMENT = rb"(?<![^\r\n])[ \t]*+[#%]++[ \t]"


def _has_quote_in_comment(data: bytes) -> bool:
    # The plain searches are much the faster, and most blocks end there.
    has_mark = any(mark in data and (mark + b" " in data or mark + b"\t" in data) for mark in (b"#", b"%"))
    return has_mark and re.search(_COMMENT + rb'[^\r\n"]*+"', data) is not None


class Quoting:
    def __init__(self, separators: bytes, name: str, notice: Callable[[str], None]) -> None:
        self._separators = separators
        self._name = name
        self._notice = notice
        special = b'"\n\r' + separators
        self._mask = np.frombuffer(bytes.maketrans(special, _MASKS[: len(special)]), np.uint8)
        self._unmask = bytes.maketrans(_MASKS[: len(special)], special)
        self._is_edge = np.zeros(256, np.bool_)
        self._is_edge[list(special)] = True

    def unmask(self, data: bytes) -> bytes:
        return data.translate(self._unmask)

    def mask(self, block: Block) -> tuple[bytes, bytes]:
        """The masked rows, and the untouched text of a last row whose quote is still open."""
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
            self._notice(Doubt("a quoted field holds both separators and line ends; check that no quote is left open"))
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
                    'write a quote inside it as ""'
                )
        return np.frombuffer(masked, np.uint8)
