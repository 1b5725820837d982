"""KONECT: `% structure weights`, perhaps `% edges left right`, then `source target [weight [time]]` on each line."""

import re
from collections.abc import Iterator
from itertools import chain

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
from modmerge.reading.formats.matrices.sniffing import KONECT_HEADER
from modmerge.reading.meaning.directions import undirected
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.storage.manifest.facts import InputRecord

_ANY_ID = 2**63 - 1


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    top, parts = take_line(read_lines(content, context, record), content.name, "the KONECT header", b"")
    structure, kind = _header(top, context)
    bipartite = structure == b"bip"
    second, parts = take_line(parts, content.name, "the first edge", b"")
    counts = []
    if re.fullmatch(rb"%\s*\d+(\s+\d+){0,2}", second.text(0)):
        counts = counts_in(second, second.text(0)[1:].split(), (1, 2, 3), "% edges left right")
    sizes = counts[1:] if len(counts) == 3 or (len(counts) == 2 and not bipartite) else [0]
    check_size(second, max(sizes))
    left = right = Side(max(sizes))
    if bipartite:
        left, right = Side(sizes[0], "left:"), Side(sizes[-1], "right:")
        context.notice("the graph is bipartite, so its two sides are different vertices: left:1, right:1, ...")

    seen, weighted = 0, False
    for part in chain([second], parts):
        if not len(lines := part.uncommented().filled()):
            continue
        if not seen:
            usable = kind != "unweighted" and not context.source.unweighted
            weighted = usable and (lines.count[0] > 2 or kind != "")
            record["weight"] = "weight" if weighted else None
        lines.require((lines.count >= 2) & (lines.count <= 4), "expected 'source target [weight [time]]'")
        if usable and kind != "positive":  # there a line is one edge, unless a weight says that it is more
            cause = "has a weight" if weighted else "is without a weight, as the first is"
            lines.require(
                (lines.count > 2) == weighted,
                Message("unless ", Option("unweighted", True), f" is given, each edge {cause}"),
            )
        source, target = (
            lines.vertices(lines.first + column, side.size or _ANY_ID, least=min(side.size, 1))
            for column, side in enumerate((left, right))
        )
        seen += len(lines)
        for edges in edges_between(left, right, source, target, lines.optional_weights(2) if weighted else None):
            yield undirected(edges, context) if structure == b"sym" else edges

    if counts:
        where = second.where(second.first[0])
        check_count(where, counts[0], seen, "edges", context)
        yield from declared_vertices(where, left, right, seen, context)


def _header(top: Lines, context: Context) -> tuple[bytes, str]:
    """The structure of the graph, and the kind of its weights."""
    if not (header := KONECT_HEADER.match(top.text(0).lower())):
        top.refuse(top.first[0], "expected a KONECT header such as '% sym unweighted'")
    kind = (header[2] or b"").decode()
    if kind == "dynamic" and not context.source.unweighted:
        raise InputError(
            f"{top.where(top.first[0])}: in a dynamic network the third column adds and removes edges; give ",
            Option("unweighted", True),
            " to read every pair that was ever joined",
        )
    if kind in ("weighted", "multiweighted") and not context.source.unweighted:
        context.notice(Message("the ratings are used as weights; give ", Option("unweighted", True), " to ignore them"))
    return header[1], kind
