"""Split text into lines of words, a block at a time, with array operations only. Blank lines are kept."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NoReturn

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Context
from modmerge.reading.meaning.values import checked_weights, shown
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import Block, text_blocks
from modmerge.runtime.batches.arrays import Numbers, text_array, text_parts, to_arrow, to_numpy
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.storage.manifest.facts import InputRecord

FORMAT_HELP = Message("give ", Option("format"), " if it has another format")
REPAIR_HELP = Message("mend the file, or ", FORMAT_HELP)


@dataclass(frozen=True)
class Lines:
    name: str
    block: Block
    # The start and the end of every word of the block, in turn.
    bounds: Numbers
    # For each line: its first word, and how many it has.
    first: Numbers
    count: Numbers
    signed: bool  # whether a weight may be negative

    def __len__(self) -> int:
        return len(self.first)

    def select(self, lines: Numbers | slice) -> "Lines":
        return replace(self, first=self.first[lines], count=self.count[lines])

    def filled(self) -> "Lines":
        return self.select(self.count > 0)

    def begin_with(self, marks: bytes) -> Numbers:
        found = np.zeros(len(self), np.bool_)
        for mark in marks:
            if mark in self.block.data:
                found |= (self.initials(np.where(self.count > 0, self.first, 0)) == mark) & (self.count > 0)
        return found

    def uncommented(self, marks: bytes = b"%") -> "Lines":
        return self.select(~self.begin_with(marks))

    def before(self, mark: bytes) -> "Lines":
        """Each line up to its first word that begins with the mark."""
        if mark not in self.block.data:
            return self
        every = np.arange(len(self.bounds) // 2)
        marked = np.append(every[self.initials(every) == ord(mark)], len(every))
        return replace(self, count=np.minimum(self.count, marked[marked.searchsorted(self.first)] - self.first))

    def optional_weights(self, column: int) -> Numbers:
        """1 where a line is too short."""
        weight = np.ones(len(self))
        weight[self.count > column] = self.weights(self.first[self.count > column] + column)
        return weight

    def text(self, line: int) -> bytes:
        """A line that is not blank, without its padding."""
        first = self.first[line]
        return self.block.data[self.bounds[2 * first] : self.bounds[2 * (first + self.count[line]) - 1]]

    def words(self, skip: int = 0, step: int = 1) -> tuple[Numbers, Numbers]:
        """Every `step`-th word of each line after the first `skip`, and how many each line gives."""
        counts = np.maximum(self.count - skip, 0) // step
        before = np.cumsum(counts) - counts
        return np.repeat(self.first + skip - before * step, counts) + np.arange(0, counts.sum() * step, step), counts

    def initials(self, words: Numbers) -> Numbers:
        return np.asarray(np.frombuffer(self.block.data, np.uint8)[self.bounds[2 * words]])

    def finals(self, words: Numbers) -> Numbers:
        return np.asarray(np.frombuffer(self.block.data, np.uint8)[self.bounds[2 * words + 1] - 1])

    def texts(self, words: Numbers) -> pa.Array:
        # As offsets, the bounds make an array of words and the gaps between them, in turn.
        return text_array(self.block.data, self.bounds).take(to_arrow(2 * words))

    def vertices(self, words: Numbers, most: int, *, least: int = 1, what: str = "vertex") -> Numbers:
        if not len(words):
            return np.empty(0, np.int64)
        texts = self.texts(words)
        try:
            numbers = to_numpy(texts.cast(pa.int64()), np.int64)
            # Arrow also parses 0x1F.
            if text_parts(texts)[0].max() <= ord("9") and numbers.min() >= least and numbers.max() <= most:
                return numbers
        except pa.ArrowInvalid:
            pass
        word, text = next(
            (word, text)
            for word, text in zip(words, texts.to_pylist(), strict=True)
            if not _is_between(text, least, most)
        )
        self.refuse(word, f"{shown(text)} is not a {what}, which is a whole number from {max(least, 1)} to {most:,}")

    def weights(self, words: Numbers) -> Numbers:
        if not len(words):
            return np.empty(0)
        return to_numpy(checked_weights(self.texts(words), lambda row: self.where(words[row]), self.signed), np.float64)

    def nonzero(self, words: Numbers) -> Numbers:
        """Which of these numbers, of any sign, are not 0."""
        texts = self.texts(words)
        try:
            return np.asarray(to_numpy(texts.cast(pa.float64()), np.float64) != 0)
        except pa.ArrowInvalid:
            self.refuse(words[0], "an entry of the matrix, here or below, is not a number")

    def require(self, good: Numbers, cause: Text) -> None:
        """Refuses the first line that is not good, which must not be blank."""
        if not good.all():
            line = int(good.argmin())
            self.refuse(self.first[line], Message(cause, f", but the line is {shown(self.text(line).decode())}"))

    def where(self, word: int) -> str:
        line = self.block.line + self.block.data.count(b"\n", 0, self.bounds[2 * word])
        return f"{self.name}, line {line}"

    def refuse(self, word: int, cause: Text) -> NoReturn:
        raise InputError(f"{self.where(word)}: ", cause, "; ", REPAIR_HELP)


def read_lines(content: Content, context: Context, record: InputRecord) -> Iterator[Lines]:
    for block in text_blocks(content, context, record):
        yield _split(block, content.name, context.source.signed)


def take_line(parts: Iterator[Lines], name: str, what: str, comments: bytes = b"%") -> tuple[Lines, Iterator[Lines]]:
    """The first line that is neither blank nor a comment, and all that follows it."""
    for lines in parts:
        if len(found := np.flatnonzero((lines.count > 0) & ~lines.begin_with(comments))):
            return lines.select(found[:1]), chain([lines.select(slice(found[0] + 1, None))], parts)
    raise InputError(f"{name}: the file ends before {what}; ", FORMAT_HELP)


def _split(block: Block, name: str, signed: bool) -> Lines:
    data = block.data
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    codes = np.frombuffer(data, np.uint8)
    is_end = codes == 10
    in_word = ~(is_end | (codes == 32) | (codes == 9))
    bounds = np.flatnonzero(np.diff(in_word, prepend=False))
    totals = np.searchsorted(bounds, np.flatnonzero(is_end), "right") // 2
    count = np.diff(totals, prepend=0)
    return Lines(name, Block(data, block.line), bounds.astype(np.int32), totals - count, count, signed)


def _is_between(text: str, least: int, most: int) -> bool:
    digits = text.removeprefix("-")
    return digits.isascii() and digits.isdigit() and len(digits) < 20 and least <= int(text) <= most
