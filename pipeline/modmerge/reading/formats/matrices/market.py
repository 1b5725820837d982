"""Matrix Market: a banner, the sizes, then the entries, with their coordinates or column by column."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from modmerge.reading.base import Batch, Context
from modmerge.reading.formats.matrices.declared import (
    Side,
    check_count,
    check_size,
    counts_in,
    declared_vertices,
    edges_between,
)
from modmerge.reading.formats.matrices.lines import Lines, read_lines, take_line
from modmerge.reading.meaning.directions import undirected
from modmerge.reading.meaning.matrices.mirror import Mirror
from modmerge.reading.opening.content import Content
from modmerge.runtime.batches.arrays import Numbers
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.storage.manifest.facts import InputRecord

_BANNER = re.compile(
    r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b"
)


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    top, parts = take_line(read_lines(content, context, record), content.name, "the Matrix Market banner", b"")
    layout, field, symmetry = _banner(top, context)
    dense = layout == "array"
    weighted = field != "pattern" and not context.source.unweighted
    record["weight"] = "weight" if weighted else None

    sizes, parts = take_line(parts, content.name, "the size of the matrix")
    form = "rows columns" if dense else "rows columns entries"
    words = sizes.text(0).split()
    # Some collections put the sizes behind a percent sign, so that this line is already an entry.
    hidden = re.match(rb"(?:\s*+%[^\r\n]*+)*?\s*+%+ *((\d+)[ \t]+\2[ \t]+\d+)\s*[\r\n]\d", content.ascii_head)
    could_be_sizes = len(words) == 3 and words[2].isdigit() and (words[0] == words[1] or symmetry == "general")
    if hidden and not (dense or could_be_sizes):
        words, parts = hidden[1].split(), chain([sizes], parts)
    height, width, *rest = counts_in(sizes, words, (len(form.split()),), form)
    check_size(sizes, max(height, width))
    rows = columns = Side(height)
    apart = height != width or (context.source.two_mode and symmetry == "general")
    if stored := context.spelling:
        is_alike = stored.has_rows_and_columns or not (apart or stored.first_column)
        sizes.require(np.array([is_alike]), "the result has no ids such as row:1, so give the change as an edge list")
        apart = stored.has_rows_and_columns
    if apart:
        sizes.require(np.array([symmetry == "general"]), f"a {symmetry} matrix is square")
        rows, columns = Side(height, "row:"), Side(width, "column:")
        cause = "the matrix is not square, so " if height != width else ""
        context.notice(f"{cause}rows and columns are different vertices: row:1, column:1, ...")
    # The side of the triangle that an array stores, if it is not general.
    triangle = height - (symmetry == "skew-symmetric")
    if not dense:
        declared = rest[0]
    elif symmetry == "general":
        declared = height * width
    else:
        declared = triangle * (triangle + 1) // 2

    numbers = {"pattern": 0, "complex": 2}.get(field, 1) + (0 if dense else 2)
    seen, where = 0, sizes.where(sizes.first[0])
    mirror = Mirror(context) if weighted and symmetry == "general" and not apart else None
    for part in parts:
        if not len(lines := part.uncommented().filled()):
            continue
        fits = lines.count >= numbers if field == "pattern" else lines.count == numbers
        lines.require(fits, f"an entry of a {layout} {field} matrix has {numbers} numbers")
        places = np.arange(seen, seen + len(lines))
        lines.require(places < min(declared, 2**62), f"only {declared:,} entries are declared")
        seen += len(lines)
        if dense:
            kept = lines.nonzero(lines.first) | lines.nonzero(lines.first + numbers - 1)
            lines, places = lines.select(kept), places[kept]
            column, row = np.divmod(places, height) if symmetry == "general" else _in_triangle(places, triangle, height)
            row, column = row + 1, column + 1
        else:
            row, column = lines.vertices(lines.first, height), lines.vertices(lines.first + 1, width)
        weight = lines.weights(lines.first + numbers - 1) if weighted else None
        if mirror and weight is not None:
            mirror.add(row, column, weight)
        else:
            for edges in edges_between(rows, columns, row, column, weight):
                yield edges if symmetry == "general" else undirected(edges, context)

    check_count(where, declared, seen, "entries", context)
    if mirror:
        for entries in mirror.edges():
            yield from edges_between(rows, columns, *entries)
    yield from declared_vertices(where, rows, columns, seen, context)


def _banner(top: Lines, context: Context) -> tuple[str, str, str]:
    banner = _BANNER.match(top.text(0).decode().lower())
    if not banner or banner.group(1, 2) == ("array", "pattern"):
        top.refuse(top.first[0], "expected a banner such as '%%MatrixMarket matrix coordinate real general'")
    layout, field, symmetry = banner.groups()
    if not context.source.unweighted and (field == "complex" or (symmetry == "skew-symmetric" and field != "pattern")):
        raise InputError(
            f"{top.where(top.first[0])}: a {field} {symmetry} matrix has complex or negative weights, for "
            "which modularity is not defined; give ",
            Option("unweighted", True),
            " to ignore the weights",
        )
    return layout, field, symmetry


def _in_triangle(places: Numbers, side: int, height: int) -> tuple[Numbers, Numbers]:
    """The columns and rows, from 0, of places in a lower triangle that is stored column by column."""
    # Columns are at least half as long as the side on average, which bounds those that these places reach.
    lengths = side - np.arange(min(side, 2 * int(places.max(initial=0)) // side + 1))
    ends = np.cumsum(lengths)
    column = np.searchsorted(ends, places, "right")
    return column, height - (ends[column] - places)
