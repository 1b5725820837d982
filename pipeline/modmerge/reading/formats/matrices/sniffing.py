"""Tell these formats from an edge list by the first bytes."""

import re

from modmerge.reading.formats.format import telling_ending
from modmerge.reading.formats.matrices.metis_header import Header, parse_header
from modmerge.reading.opening.content import HEAD_BYTES, Content

KONECT_HEADER = re.compile(
    rb"\s*%[ \t]*(sym|asym|bip)(?:[ \t]+(\w*(?:weighted|signed)|positive|dynamic)\b|[ \t]*(?:[\r\n]|$))", re.IGNORECASE
)
# An edge list of so few rows can be a valid METIS file by chance.
_FEW_VERTICES = 4
# An edge list does not mirror so many entries by chance.
_MANY_MIRRORED = 8


def is_market(content: Content) -> bool:
    return bool(re.match(rb"\s*%+[ \t]*MatrixMarket\s", content.ascii_head, re.IGNORECASE))


def is_konect(content: Content) -> bool:
    return bool(KONECT_HEADER.match(content.ascii_head))


def is_pajek(content: Content) -> bool:
    """Any text may stand above the first section. Infomap needs no count of vertices, and has further sections."""
    sections = rb"vertices[ \t]+\d|(vertices|links|bipartite|states|multilayer|intra)[ \t\d]*\r?$"
    return bool(re.search(rb"(?im)(?:^|\r)[ \t]*\*(%b)" % sections, content.ascii_head))


def is_dimacs(content: Content) -> bool:
    comments = rb"(?:\s|c(?:[ \t][^\r\n]*+)?[\r\n])*+"
    return bool(
        re.match(comments + rb"p[ \t]+(sp|edges?|col|max|tw|td|ds|cep)[ \t]+\d+[ \t]+\d+\s", content.ascii_head)
    )


def is_numpy(content: Content) -> bool:
    return content.head.startswith(b"\x93NUMPY") or (content.head.startswith(b"PK") and b".npy" in content.head[:64])


def could_be_metis(content: Content) -> bool:
    """A small file with the counts of its header, whose lines mirror each other if numbered from 1 or from 0."""
    top, *lines = re.sub(rb"%[^\r\n]*(\r\n?|\n)?", b"", content.ascii_head).strip().splitlines() or [b""]
    if len(content.head) == HEAD_BYTES or not (header := parse_header(top)) or len(lines) != header.vertices:
        return False
    entries = [
        (at, _number(word)) for at, line in enumerate(lines) for word in line.split()[header.lead :: header.step]
    ]
    return 0 < len(entries) == 2 * header.edges and any(
        {(at + first, other) for at, other in entries if at + first != other}
        >= {(other, at + first) for at, other in entries}
        for first in (0, 1)
    )


def is_metis(content: Content) -> bool:
    """Line i of a METIS file lists j just if line j lists i.

    A damaged file should count as METIS too, so that it is refused and not read as an edge list.
    """
    named = telling_ending(content.name) in ("graph", "metis", "chaco")
    if named and could_be_metis(content):
        return True
    whole = len(content.head) < HEAD_BYTES
    text = re.sub(rb"%[^\r\n]*(\r\n?|\n)?", b"", content.ascii_head).lstrip().removesuffix(b"\x1a")
    if not text:
        return named and not whole
    top, *lines = text.splitlines()
    if not (header := parse_header(top)):
        return False
    rows = [line.split() for line in lines]
    widths = {len(row) for row in rows if row}
    if not whole and rows:
        # The last line is incomplete, so its length tells nothing unless it is long.
        cut = rows.pop()
        widths = {len(row) for row in rows if row} | ({len(cut)} if len(cut) >= 8 else set())
    while len(rows) > header.vertices and not rows[-1]:
        rows.pop()
    if not widths:
        return named
    entries = [
        (vertex, _number(word)) for vertex, row in enumerate(rows, 1) for word in row[header.lead :: header.step]
    ]
    mirrored, faults = _evidence(entries, header, len(rows))
    top_width = len(top.split())

    if min(widths) < 2 or max(widths) > max(3, top_width):
        return faults <= mirrored or (named and all(other for _, other in entries))
    # From here on, the lines have the lengths of an edge list's.
    if any((width - header.lead) % header.step for width in widths):
        return False
    loops = sum(vertex == other for vertex, other in entries)
    if mirrored >= _MANY_MIRRORED * (1 + faults + loops):
        return named or header.vertices > _FEW_VERTICES or widths != {top_width}
    if faults:
        return named and mirrored >= faults and len(rows) == header.vertices and widths != {top_width}
    if whole and 0 < mirrored == 2 * header.edges and len(rows) == header.vertices and not all(rows):
        # Empty lines in just the places of the isolated vertices.
        return True
    if named or widths == {top_width}:
        return named and (mirrored > 0 or not whole)
    if whole:
        return 0 < mirrored == 2 * header.edges
    least, most = ((width - header.lead) // header.step for width in (min(widths), max(widths)))
    return least * header.vertices <= 2 * header.edges <= most * header.vertices


def _evidence(entries: list[tuple[int, int]], header: Header, seen: int) -> tuple[int, int]:
    """How many entries have their mirror image in the lines seen, and how many cannot be those of a METIS file."""
    known = set(entries)
    mirrored = faults = 0
    for vertex, other in known:
        if not (vertex <= header.vertices and 1 <= other <= header.vertices):
            faults += 1
        elif other <= seen and other != vertex:
            found = (other, vertex) in known
            mirrored += found
            faults += not found
    return mirrored, faults


def _number(word: bytes) -> int:
    return int(word) if word.isdigit() and len(word) < 20 else 0
