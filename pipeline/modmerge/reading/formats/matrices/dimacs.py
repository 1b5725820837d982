"""DIMACS: `p problem vertices edges`, then `a` or `e`, the two ends and perhaps a weight. PACE has no letter."""

from collections.abc import Iterator
from dataclasses import replace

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
from modmerge.reading.formats.matrices.lines import read_lines, take_line
from modmerge.reading.meaning.directions import undirected
from modmerge.reading.meaning.matrices.mirror import Mirror
from modmerge.reading.opening.content import Content
from modmerge.storage.manifest.facts import InputRecord


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    top, parts = take_line(read_lines(content, context, record), content.name, "the DIMACS problem line", b"c")
    vertices, declared = counts_in(top, top.text(0).split()[2:], (2,), "p problem vertices edges")
    check_size(top, vertices)
    side, mirror, seen, weighted, has_arcs = Side(vertices), Mirror(context), 0, False, False
    for part in parts:
        if not len(lines := part.uncommented(b"cnvdx").filled()):  # those letters describe vertices
            continue
        lettered = lines.begin_with(b"ae")
        ends = replace(lines, first=lines.first + lettered, count=lines.count - lettered)
        lines.require(
            (ends.count == 2) | (ends.count == 3), "a DIMACS edge is 'a' or 'e', two ends and perhaps a weight"
        )
        has_weights = bool((ends.count == 3).any()) and not context.source.unweighted
        source, target = (ends.vertices(ends.first + end, vertices) for end in (0, 1))
        mirror.add(source, target, ends.optional_weights(2) if has_weights else np.ones(len(ends)))
        seen, weighted = seen + len(ends), weighted or has_weights
        has_arcs = has_arcs or bool(lines.begin_with(b"a").any())
    where = top.where(top.first[0])
    if not (mirror.is_symmetric and seen == 2 * declared):
        check_count(where, declared, seen, "DIMACS edges", context)
    record["weight"] = "weight" if weighted else None
    for source, target, weight in mirror.edges():
        for edges in edges_between(side, side, source, target, weight if weighted else None):
            yield edges if has_arcs or mirror.is_symmetric else undirected(edges, context)
    yield from declared_vertices(where, side, side, seen, context)
