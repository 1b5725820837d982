"""How much a page may hold.

The size of the file follows from these alone. A character takes 6 bytes at worst, and a listed community has
MEMBERS + 1 texts, so (LISTED + PARTS) * (MEMBERS + 1) * NAME * 6 bytes, or 3.5 MB, bounds what ids and labels add.
"""

LISTED = 1000  # communities in the table
PARTS = 1000  # parts, over all the levels below the first
LEVELS = 4
DRAWN = 30  # circles in one view of the graph
MEMBERS = 5
NAME = 48  # characters of an id or a label
LINE = 400  # characters of a line about the input
LINES = 8
COLOURS = 12
WHOLE_TREE = 120  # vertices
TREE_LEAVES = 40
CURVE_POINTS = 400  # for each of two spacings


def clipped(text: str) -> str:
    """SQL for the text, cut to NAME characters."""
    return f"CASE WHEN length({text}) > {NAME} THEN left({text}, {NAME - 1}) || '…' ELSE {text} END"
