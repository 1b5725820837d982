"""Pajek: sections that each begin with a starred line. A network is `*Vertices`, then any number that hold edges.

Infomap may leave out the count of vertices, or the whole section. Its ids are then any whole numbers.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from modmerge.reading.base import Batch, Context, Edges, Vertices
from modmerge.reading.formats.matrices.declared import Side, check_count, check_mentioned, check_size, counts_in
from modmerge.reading.formats.matrices.lines import FORMAT_HELP, Lines, read_lines
from modmerge.reading.meaning.directions import undirected
from modmerge.reading.meaning.late_weights import LateWeights
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.content import Content
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import Numbers, strings, to_arrow, with_nulls
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.storage.manifest.facts import InputRecord

# In a project file, each of these has a *Vertices line of its own.
_OTHER_OBJECTS = (b"*partition", b"*vector", b"*permutation", b"*cluster", b"*hierarchy")
_EDGE_SECTIONS = (b"*arcs", b"*edges", b"*arcslist", b"*edgeslist", b"*matrix", b"*links", b"*bipartite")
_OF_STATES = (b"*states", b"*multilayer", b"*multiplex", b"*intra", b"*inter")
_LABEL = re.compile(rb'\S+\s+(?:"(.*?)"(?!\S)|([^"\s]\S*))')
_NO_WEIGHT = re.compile(r"\[.*|#.*|nan?|[acpsw]|[ahk][12]|ap|font|fos|l(a|c|p|phi|r)?", re.IGNORECASE)

_EdgeArrays = tuple[Numbers, Numbers, Numbers | None]


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    network, edges = _Network(context), LateWeights(content.name, context)
    for part in read_lines(content, context, record):
        for lines in _pieces(part.uncommented(b"%#").filled()):
            if lines.text(0).startswith(b"*"):
                network.begin(lines)
            elif network.section == b"*vertices":
                yield network.listed.add(lines)
            elif network.section in _EDGE_SECTIONS:
                rows = _as_edges(*network.rows(lines.before(b"%")))
                yield from edges.add(undirected(rows, context) if network.section.startswith(b"*edges") else rows)
    network.end_section()
    if not network.where:
        sheet = context.layout.sheet or "1"
        which = "" if sheet == "1" else Message(" for the network that ", Option("sheet"), f" {sheet} names")
        raise InputError(f"{content.name}: no *Vertices line", which, "; ", FORMAT_HELP)
    check_mentioned(network.where, network.size, network.listed.count + 2 * edges.count, context)
    yield from edges.finish()
    if not context.hints.is_cut:
        yield from network.listed.others()
    record["weight"] = "weight" if edges.weighted else None


def _as_edges(source: Numbers, target: Numbers, weight: Numbers | None) -> Edges:
    return Edges(to_arrow(source), to_arrow(target), None if weight is None else to_arrow(weight))


def _pieces(lines: Lines) -> Iterator[Lines]:
    """Each starred line alone, and the runs of lines between them."""
    starred = np.flatnonzero(lines.begin_with(b"*")).tolist()
    for start, end in pairwise(sorted({0, len(lines), *starred, *(line + 1 for line in starred)})):
        yield lines.select(slice(start, end))


class _Network:
    def __init__(self, context: Context) -> None:
        self._context = context
        # The networks that have begun, and the one to read.
        self.section, self._count, self._wanted = b"", 0, context.layout.sheet or "1"
        # The place of the *Vertices line, once it is met.
        self.where = ""
        self.size = self._first_mode = 0
        self.listed = _VertexLines(None)
        self._matrix_where, self._cells = "", 0

    def begin(self, line: Lines) -> None:
        keyword, *words = line.text(0).partition(b"%")[0].lower().split()
        keyword = keyword.partition(b":")[0]
        if keyword == b"*vertices" and self.section in _OTHER_OBJECTS:
            return
        self.end_section()
        if keyword == b"*vertices" or (keyword in (b"*links", b"*bipartite") and not self._count):
            self._count += 1
        if str(self._count or 1) != self._wanted:
            if self._context.layout.sheet is None:
                ask(
                    "sheet",
                    f"{line.where(line.first[0])}: a second network begins. Which one is meant?",
                    answer("it is the first", sheet=1),
                    answer("it is the second", sheet=2),
                    remedy=Message("give ", Option("sheet"), " its number"),
                )
            self.section = keyword if keyword in _OTHER_OBJECTS else b""
            return
        if keyword in _OF_STATES:
            line.refuse(line.first[0], "Infomap's networks of states and layers are not read")
        if keyword == b"*vertices":
            counts = counts_in(line, words, (0, 1, 2), "*Vertices count [first mode]")
            self.size = counts[0] if counts else 0
            self._first_mode = counts[1] if len(counts) > 1 else 0
            check_size(line, self.size)
            line.require(np.array([self._first_mode <= self.size]), "the first mode is a part of the vertices")
            self.where, self.listed = line.where(line.first[0]), _VertexLines(self.size if words else None)
        elif keyword in _EDGE_SECTIONS:
            line.require(np.array([self._count > 0]), "*Vertices comes before the edges")
            self.where = self.where or line.where(line.first[0])
            if keyword == b"*matrix":
                self._matrix_where, self._cells = line.where(line.first[0]), 0
        elif keyword in _OTHER_OBJECTS:
            self._context.notice("only the network of the project file is read")
        elif self.where and keyword not in (b"*network", b"*description") and not self._context.layout.other_sections:
            ask(
                "section",
                f"{line.where(line.first[0])}: does the section {shown(keyword.decode(errors='replace'))} hold edges?",
                answer("it holds none", assume="other-sections"),
                remedy="name it *Edges",
            )
        self.section = keyword

    def end_section(self) -> None:
        if self.section == b"*matrix":
            height, width = self._shape()
            check_count(self._matrix_where, height * width, self._cells, "entries of the matrix", self._context)

    def rows(self, lines: Lines) -> _EdgeArrays:
        if self.section == b"*matrix":
            return self._matrix(lines)
        return self._lists(lines) if self.section.endswith(b"list") else self._pairs(lines)

    def _pairs(self, lines: Lines) -> _EdgeArrays:
        # A line may begin with the number of its relation, as in "2: 1 5".
        relation = lines.finals(lines.first) == ord(":")
        first, count = lines.first + relation, lines.count - relation
        lines.require(count >= 2, "an edge has two ends")
        source, target = self.listed.numbers(lines, first), self.listed.numbers(lines, first + 1)
        given = np.flatnonzero(count > 2)
        if self._context.source.unweighted or not len(given):
            return source, target, None
        # In a weight's place may stand time intervals in brackets, any key with its value, or igraph's NaN for none.
        is_weight = np.isin(lines.initials(first[given] + 2), list(b"0123456789+-."))
        others = zip(lines.texts(first[given[~is_weight]] + 2).to_pylist(), count[given[~is_weight]], strict=True)
        is_weight[~is_weight] = [
            text.lower() == "inf" or (words == 3 and not _NO_WEIGHT.fullmatch(text)) for text, words in others
        ]
        if not is_weight.any():
            return source, target, None
        weight = np.ones(len(lines))
        weight[given[is_weight]] = lines.weights(first[given[is_weight]] + 2)
        return source, target, weight

    def _lists(self, lines: Lines) -> _EdgeArrays:
        words, counts = lines.words(1)
        # Pajek ignores a sign here.
        lines = replace(lines, bounds=lines.bounds.copy())
        for some in (words, lines.first):
            lines.bounds[2 * some] += lines.initials(some) == ord("-")
        return np.repeat(self.listed.numbers(lines, lines.first), counts), self.listed.numbers(lines, words), None

    def _matrix(self, lines: Lines) -> _EdgeArrays:
        height, width = self._shape()
        words, _ = lines.words()
        if len(words) > (room := height * width - self._cells):
            lines.refuse(words[room], f"the matrix has more than its {height:,} by {width:,} entries")
        kept = np.flatnonzero(lines.nonzero(words))
        row, column = np.divmod(kept + self._cells, width)
        self._cells += len(words)
        weight = None if self._context.source.unweighted else lines.weights(words[kept])
        return row + 1, column + 1 + self._first_mode, weight

    def _shape(self) -> tuple[int, int]:
        return self._first_mode or self.size, self.size - self._first_mode


class _VertexLines:
    """The lines under `*Vertices`: a number, then perhaps a label. Any vertex may go without a line."""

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
