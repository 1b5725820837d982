"""The first line of a METIS file: `n m [fmt [ncon]]`."""

import re
from typing import NamedTuple

_HEADER = re.compile(rb"\s*(\d{1,30})\s+(\d{1,30})(?:\s+0*([01]{1,3})(?:\s+(\d{1,4}))?)?\s*")


class Header(NamedTuple):
    vertices: int
    edges: int
    # The numbers before a vertex's neighbours: its size and its own weights.
    lead: int
    # The numbers for each neighbour: 2 with edge weights.
    step: int


def parse_header(line: bytes) -> Header | None:
    if not (match := _HEADER.fullmatch(line)):
        return None
    has_size, has_vertex_weights, has_edge_weights = (digit == ord("1") for digit in (match[3] or b"").zfill(3))
    constraints = int(match[4] or 0)
    if constraints > 1 and not has_vertex_weights:
        return None
    lead = has_size + has_vertex_weights * max(constraints, 1)
    return Header(int(match[1]), int(match[2]), lead, 1 + has_edge_weights)
