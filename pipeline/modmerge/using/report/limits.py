"""How much a page may hold.

All but the index of vertices is bounded by these counts, and stays under 8 MB even if every character takes 6 bytes.
The index then gets the bytes that are left.
"""

from dataclasses import dataclass

PAGE_BYTES = 9_700_000  # of data
NAME = 48  # characters of a community's name, or of a label
LONGEST_ID = 500  # characters of an id or a name in the index
LINES = 8  # about the inputs
COLOURS = 12
LEVELS = 4
WHOLE_TREE = 120  # vertices
TREE_LEAVES = 40
# For each community that is listed.
NEIGHBOURS, BRIDGES, TRAITS = 10, 8, 5
DRAWN = 30  # circles in a graph of communities or of parts
CHANGED = 10  # communities of each kind of change
# The vertices in the picture of a large community, and of any other that is listed, and the edges for each of those.
INSIDE, INSIDE_OTHERS, EDGES_EACH = 200, 15, 3


@dataclass(frozen=True)
class Room:
    """What one result may take of a page that so many share."""

    results: int = 1

    def _share(self, whole: int) -> int:
        return max(1, whole // self.results)

    @property
    def bytes(self) -> int:
        return self._share(PAGE_BYTES)

    @property
    def listed(self) -> int:
        """Communities with all their figures."""
        return self._share(1000)

    @property
    def parts(self) -> int:
        """Over all the levels below the first."""
        return self._share(1500)

    @property
    def edges(self) -> int:
        """In the large pictures together. As many again tie other vertices to the pictures."""
        return self._share(30_000)

    @property
    def curve_points(self) -> int:
        """For each of two spacings."""
        return min(400, self._share(4000))


def clipped(text: str, most: int = NAME) -> str:
    """SQL for the text, cut to so many characters."""
    return f"CASE WHEN length({text}) > {most} THEN left({text}, {most - 1}) || '…' ELSE {text} END"


def short(number: str) -> str:
    """SQL for a number that keeps 7 digits, unless it is whole."""
    return f"if({number} % 1 = 0, {number}, printf('%.7g', {number}::DOUBLE)::DOUBLE)"
