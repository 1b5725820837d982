"""How much a page may hold.

The size of the file follows from these alone. A character takes 6 bytes at worst, and a listed community has
MEMBERS + 1 texts, so (LISTED + PARTS) * (MEMBERS + 1) * NAME * 6 bytes, or 3.5 MB, bounds what the lists of
communities add. The search adds at most INDEX_BYTES, and the edges and bridges inside communities 1.5 MB.
"""

LISTED = 1000  # communities in the table
PARTS = 1000  # parts, over all the levels below the first
LEVELS = 4
DRAWN = 30  # circles in one view of the graph
MEMBERS = 5
NAME = 48  # characters of an id or a label
LINES = 8  # about the inputs
COLOURS = 12
WHOLE_TREE = 120  # vertices
TREE_LEAVES = 40
CURVE_POINTS = 400  # for each of two spacings
INDEX_BYTES = 4_000_000  # of the vertices that the search knows
INDEXED = INDEX_BYTES // 10  # more cannot fit
INSIDE, INSIDE_OTHERS = 200, 20  # vertices shown of a drawn community, and of any other that is listed
EDGES_EACH = 3  # for each of those
BRIDGES = 8


def clipped(text: str) -> str:
    """SQL for the text, cut to NAME characters."""
    return f"CASE WHEN length({text}) > {NAME} THEN left({text}, {NAME - 1}) || '…' ELSE {text} END"
