"""Weights as whole numbers of one unit, so that sums do not depend on their order and equal gains tie.

The SQL here runs in DuckDB and in Spark alike.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Gives the values of some SQL aggregates over a column named `weight`, which is positive.
Aggregate = Callable[[str], Sequence[Any]]

_EXACT_DIGITS = 15  # a double holds any decimal of this many digits
_EXACT_POWER = 22  # and powers of ten up to this one


def double(value: float) -> str:
    """A literal that is a DOUBLE, not a DECIMAL."""
    return f"{value:.17e}"


@dataclass(frozen=True)
class Scale:
    """A weight is `units * down / up`. Both are exact powers of ten, or of two."""

    up: float = 1.0
    down: float = 1.0

    @classmethod
    def decimal(cls, places: int) -> "Scale":
        return cls(float(10 ** max(places, 0)), float(10 ** max(-places, 0)))

    @classmethod
    def binary(cls, places: int) -> "Scale":
        up = min(max(places, 0), 900)  # the smallest weights need more places than one double can shift
        return cls(2.0**up, 2.0 ** (up - places))

    def units(self, weights: NDArray[np.float64]) -> NDArray[np.int64]:
        """No edge is rounded away."""
        return np.maximum(np.rint(weights * self.up / self.down), 1).astype(np.int64)

    def weights(self, units: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray(units * self.down / self.up, np.float64)

    def keeps(self, weights: NDArray[np.float64]) -> bool:
        return bool((self.weights(np.rint(weights * self.up / self.down)) == weights).all())

    def scaled_sql(self) -> str:
        return f"(weight * {double(self.up)} / {double(self.down)})"

    def weight_sql(self, units: str) -> str:
        return f"(CAST({units} AS DOUBLE) * {double(self.down)} / {double(self.up)})"


@dataclass(frozen=True)
class Profile:
    smallest: float
    largest: float
    # The coarsest power of ten of which every weight is a whole number, of at most 15 digits.
    decimal: Scale | None

    def bits_below_largest(self, bits: int) -> int:
        """The binary places at which the largest weight is just under 2^bits."""
        return bits - math.frexp(self.largest)[1]


def profile(aggregate: Aggregate) -> Profile:
    smallest, largest = aggregate("min(weight), max(weight)")
    tried = _places_to_try(smallest, largest)
    places = tried.stop
    if tried:
        tests = " ".join(f"WHEN {_is_whole(Scale.decimal(at))} THEN {at}" for at in tried)
        (places,) = aggregate(f"max(CASE {tests} ELSE {tried.stop} END)")
    return Profile(smallest, largest, Scale.decimal(places) if places in tried else None)


def profile_of(weights: Callable[[], Iterable[NDArray[np.float64]]]) -> Profile:
    """The same, from batches."""
    ends = [float(end) for part in weights() for end in (part.min(), part.max())]
    tried = _places_to_try(min(ends), max(ends))
    places = tried.start
    for part in weights():
        while places in tried and not Scale.decimal(places).keeps(part):
            places += 1
        if places not in tried:
            break
    return Profile(min(ends), max(ends), Scale.decimal(places) if places in tried else None)


def _places_to_try(smallest: float, largest: float) -> range:
    return range(
        max(-_EXACT_POWER, -_exponent(smallest)), min(_EXACT_POWER, _EXACT_DIGITS - 1 - _exponent(largest)) + 1
    )


def _exponent(value: float) -> int:
    return int(f"{value:.14e}".partition("e")[2])


def _is_whole(scale: Scale) -> str:
    return f"{scale.weight_sql(f'round({scale.scaled_sql()})')} = weight"
