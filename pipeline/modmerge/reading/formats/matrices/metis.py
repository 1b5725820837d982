"""METIS: a header, then one line for each vertex with its neighbours, so that each edge is listed twice."""

from collections.abc import Iterator

import numpy as np

from modmerge.reading.base import Batch, Context
from modmerge.reading.formats.matrices.declared import Side, check_count, check_size, edges_between
from modmerge.reading.formats.matrices.lines import REPAIR_HELP, Lines, read_lines, take_line
from modmerge.reading.formats.matrices.metis_header import Header, parse_header
from modmerge.reading.meaning.directions import undirected
from modmerge.reading.meaning.matrices.mirror import signed_hashes
from modmerge.reading.opening.content import Content
from modmerge.runtime.batches.arrays import Numbers
from modmerge.runtime.errors import InputError
from modmerge.storage.manifest.facts import InputRecord

_WORD = 1 << 64


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    top, parts = take_line(read_lines(content, context, record), content.name, "the METIS header")
    header = parse_header(top.text(0).partition(b"%")[0])
    if header is None:
        top.refuse(top.first[0], "expected the METIS header 'vertices edges [fmt [ncon]]'")
    check_size(top, header.vertices)
    weighted = header.step == 2 and not context.source.unweighted
    record["weight"] = "weight" if weighted else None
    if header.lead:
        context.notice("the sizes and weights of vertices are not used")

    side, balance = Side(header.vertices), _Balance()
    seen = edges = 0
    for part in parts:
        lines = _vertex_lines(part.uncommented(), header, header.vertices - seen)
        words, degrees = lines.words(header.lead, header.step)
        source = np.repeat(np.arange(seen + 1, seen + len(lines) + 1), degrees)
        target = lines.vertices(words, header.vertices, what="METIS vertex")
        weight = lines.weights(words + 1) if weighted else None
        balance.add(source, target, weight)
        once = np.flatnonzero(source <= target)
        seen, edges = seen + len(lines), edges + len(once)
        for batch in edges_between(side, side, source[once], target[once], None if weight is None else weight[once]):
            yield undirected(batch, context)

    if context.hints.is_cut:
        return
    where = top.where(top.first[0])
    # The empty line of a last, isolated vertex cannot be seen if it has no line end.
    if seen != header.vertices - 1 or edges != header.edges or any(balance.sums):
        check_count(where, header.vertices, seen, "METIS vertex lines", context)
    balance.check(content.name, header.vertices)
    check_count(where, header.edges, edges, "METIS edges", context)
    yield from side.vertices()


def _vertex_lines(lines: Lines, header: Header, wanted: int) -> Lines:
    extra = lines.select(slice(wanted, None)).filled()
    extra.require(extra.count == 0, f"the METIS header declares only {header.vertices:,} vertices")
    lines = lines.select(slice(wanted))
    filled = lines.filled()
    filled.require(filled.count >= header.lead, f"by the METIS header a line begins with {header.lead} vertex numbers")
    filled.require((filled.count - header.lead) % header.step == 0, "by the METIS header each neighbour has a weight")
    return lines


class _Balance:
    """Checks in constant memory that each edge is listed from both ends.

    An entry adds a hash of its edge from the lower end, and subtracts it from the higher, so all must cancel. Two more
    sums hold the hash times each end: if just one edge is at fault, dividing them by the first names it.
    """

    def __init__(self) -> None:
        self.sums = np.zeros(3, np.uint64)

    def add(self, source: Numbers, target: Numbers, weight: Numbers | None) -> None:
        low, high = np.minimum(source, target).view(np.uint64), np.maximum(source, target).view(np.uint64)
        hashes = signed_hashes(source, target, weight)
        self.sums += np.array([hashes.sum(), hashes @ low, hashes @ high])

    def check(self, name: str, vertices: int) -> None:
        total, *moments = self.sums.tolist()
        if not total:
            return
        # Only odd numbers have an inverse.
        even = total & -total
        low, high = (moment // even * pow(total // even, -1, _WORD) % (_WORD // even) for moment in moments)
        which = f"the edge between vertices {low} and {high} is" if 0 < low < high <= vertices else "several edges are"
        raise InputError(
            f"{name}: not symmetric, as METIS must be: {which} not listed alike on the lines of both ends; ",
            REPAIR_HELP,
        )
