"""The `Problem`: what to look for in a graph."""

import math
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Literal, NamedTuple

from modmerge.runtime.messages import OptionValue
from modmerge.spec.objectives import MODULARITY, Objective

# A resolution is used as a fraction whose two terms are at most this.
_RESOLUTION_TERM_LIMIT = 10**9
LEAST_RESOLUTION, MOST_RESOLUTION = 1e-6, 1e6  # but for 0, and for a density, which has the scale of the weights
# The options that give groups of vertices.
GUIDES = ("start", "pin")


class Method(Enum):
    GREEDY = "the exact greedy alone"
    REFINED = "Leiden from the greedy's best cut"
    LEIDEN = "Leiden alone"

    @classmethod
    def of(cls, dendrogram: bool, refine: bool) -> "Method":
        if not dendrogram:
            return cls.LEIDEN
        return cls.REFINED if refine else cls.GREEDY

    @property
    def has_dendrogram(self) -> bool:
        return self is not Method.LEIDEN

    @property
    def refines(self) -> bool:
        return self is not Method.GREEDY


class GivenGroups(NamedTuple):
    """Groups of vertices that a user gives, and that are yet to be read."""

    name: str  # for messages and the manifest
    source: object  # a path, or an object of Python's
    is_inherited: bool = False  # whether they are the pins of the result that is updated


@dataclass(frozen=True, kw_only=True)
class Problem:
    objective: Objective = MODULARITY
    resolution: float = 1.0
    lacks_resolution: bool = False  # a density has no default. The refusal waits for the graph, to suggest one
    method: Method = Method.REFINED
    # Leiden's. None is thorough with a dendrogram, and else quick.
    preset: Literal["thorough", "quick", "brief"] | None = None
    seed: int = 1
    confidence: bool = False  # whether further searches measure how stable the communities are
    distributed: bool = False  # whether a cluster searches, in its own way
    # Limits on the communities.
    max_size: int | None = None
    min_size: int | None = None
    communities: int | None = None
    # Levels within them.
    depth: int | None = None
    split_above: int | None = None
    # What to start from, and the columns of those groups.
    previous: str | None = None
    start: GivenGroups | None = None
    pin: GivenGroups | None = None
    id_column: str | None = None
    label_column: str | None = None

    @property
    def is_thorough(self) -> bool:
        return self.preset == "thorough" if self.preset else self.method.has_dendrogram

    @property
    def has_levels(self) -> bool:
        return bool(self.depth or self.split_above)

    @property
    def guides(self) -> dict[str, GivenGroups]:
        """Those of `start` and `pin` that are given."""
        return {name: groups for name, groups in zip(GUIDES, (self.start, self.pin), strict=True) if groups}

    @property
    def exact_resolution(self) -> Fraction:
        """The resolution as the fraction that its writer meant: 0.1 is 1/10, and 1/3 is a third."""
        written = Fraction(repr(self.resolution))
        if not LEAST_RESOLUTION <= self.resolution <= MOST_RESOLUTION:
            return written
        return written.limit_denominator(_RESOLUTION_TERM_LIMIT // max(1, math.ceil(self.resolution)))

    def as_options(self) -> dict[str, OptionValue]:
        """The options that ask for it, as a manifest stores them."""
        return {
            "objective": self.objective.name,
            "resolution": self.resolution,
            "depth": self.depth,
            "refine": self.method.refines,
            "dendrogram": self.method.has_dendrogram,
            "max_size": self.max_size,
            "min_size": self.min_size,
            "communities": self.communities,
            "split_above": self.split_above,
            "seed": self.seed,
            "confidence": self.confidence,
            "distributed": self.distributed,
            "previous": self.previous,
            "start": self.start.name if self.start else None,
            "pin": self.pin.name if self.pin else None,
            "id_column": self.id_column,
            "label_column": self.label_column,
        }
