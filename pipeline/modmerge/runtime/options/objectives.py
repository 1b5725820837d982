"""The objectives by name, and what the options and the tables need to know of each."""

from typing import Literal, NamedTuple

Name = Literal["modularity", "cpm", "directed", "two-mode", "signed"]


class Objective(NamedTuple):
    name: Name
    title: str  # of its quality
    # With two masses a vertex: the columns of the part of a degree that is the second mass, and of the rest.
    halves: tuple[str, str] | None = None


MODULARITY = Objective("modularity", "Q")
CPM = Objective("cpm", "CPM quality")
DIRECTED = Objective("directed", "directed Q", ("out_degree", "in_degree"))
TWO_MODE = Objective("two-mode", "two-mode Q", ("left_degree", "right_degree"))
SIGNED = Objective("signed", "signed Q", ("negative_degree", "positive_degree"))
OBJECTIVES: dict[str, Objective] = {each.name: each for each in (MODULARITY, CPM, DIRECTED, TWO_MODE, SIGNED)}
