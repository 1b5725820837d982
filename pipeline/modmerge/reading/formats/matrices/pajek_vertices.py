"""The lines under Pajek's `*Vertices`: a number, then perhaps a label. Any vertex may go without a line."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from modmerge.reading.base import Vertices
from modmerge.reading.formats.matrices.declared import Side
from modmerge.reading.formats.matrices.lines import Lines
from modmerge.runtime.batches.arrays import Numbers, strings, to_arrow, with_nulls

_LABEL = re.compile(rb'\S+\s+(?:"(.*?)"(?!\S)|([^"\s]\S*))')


class VertexList:
    def __init__(self, size: int | None) -> None:
        self._side, self._size = Side(size or 0), size
        self.count = 0
        # A bit for each vertex that has a line, in pages, since the declared size is not to be trusted.
        self._pages: defaultdict[int, bytearray] = defaultdict(lambda: bytearray(512))

    def numbers(self, lines: Lines, words: Numbers) -> Numbers:
        return lines.vertices(words, 2**63 - 1, least=0) if self._size is None else lines.vertices(words, self._size)

    def add(self, lines: Lines) -> Vertices:
        numbers = self.numbers(lines, lines.first)
        labels = []
        for line, number in enumerate(numbers.tolist()):
            page, byte, bit = self._pages[number >> 12], number >> 3 & 511, 1 << (number & 7)
            if page[byte] & bit:
                lines.refuse(
                    lines.first[line], f"vertex {number} is declared twice, or a line such as *Edges is missing"
                )
            page[byte] |= bit
            labels.append(_label(lines, line))
        self.count += len(numbers)
        if not any(labels):
            return Vertices(to_arrow(numbers), None)
        return Vertices(to_arrow(numbers), with_nulls(strings(labels), [bool(label) for label in labels]))

    def others(self) -> Iterator[Vertices]:
        """The vertices that had no line."""
        for numbers in self._side.pages():
            if len(rest := numbers[~self._listed(int(numbers[0]), int(numbers[-1]))]):
                yield Vertices(to_arrow(rest), None)

    def _listed(self, low: int, high: int) -> Numbers:
        data = b"".join(self._pages.get(page, bytes(512)) for page in range(low >> 12, (high >> 12) + 1))
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little").view(np.bool_)
        return bits[low & 4095 :][: high - low + 1]


def _label(lines: Lines, line: int) -> bytes:
    if lines.count[line] == 1:
        return b""
    if not (match := _LABEL.match(lines.text(line))):
        lines.refuse(lines.first[line], "the quote of the label is never closed")
    # Pajek has no other way to write a quote within a label.
    return (match[1] or match[2] or b"").replace(b"&#34;", b'"')
