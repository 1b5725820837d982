"""Weights as integer multiples of one unit, so that sums do not depend on their order and equal gains tie."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Gives the values of some SQL aggregates over a column named `weight`, which is positive.
Aggregate = Callable[..., Sequence[Any]]

_EXACT_DIGITS = 15  # a double holds any decimal of this many digits
_EXACT_POWER = 22  # and powers of ten up to this one
_CANCELLED = 1e-9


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

    @property
    def unit(self) -> Fraction:
        return Fraction(self.down) / Fraction(self.up)

    def scaled(self, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        return _times(weights, self.up, self.down)

    def units(self, weights: NDArray[np.float64]) -> NDArray[np.int64]:
        """The weights as integers. No edge is rounded away."""
        rounded = np.rint(self.scaled(weights))
        return np.maximum(rounded, 1, out=rounded).astype(np.int64)

    def signed_units(self, weights: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.asarray(self.units(np.abs(weights)) * (1 - 2 * (weights < 0).view(np.int8)))

    def weights(self, units: NDArray[Any]) -> NDArray[np.float64]:
        return _times(units, self.down, self.up)

    def keeps(self, weights: NDArray[np.float64]) -> bool:
        return bool((self.weights(np.rint(self.scaled(weights))) == weights).all())

    def scaled_sql(self) -> str:
        return f"(weight * {double(self.up)} / {double(self.down)})"

    def weight_sql(self, units: str) -> str:
        return f"(CAST({units} AS DOUBLE) * {double(self.down)} / {double(self.up)})"


@dataclass(frozen=True)
class Profile:
    smallest: float
    largest: float
    # The coarsest power of ten of which every weight is an integer multiple, of at most 15 digits.
    decimal: Scale | None

    def bits_below_largest(self, bits: int) -> int:
        """The binary places at which the largest weight is just under 2^bits."""
        return bits - math.frexp(self.largest)[1]


def profile(aggregate: Aggregate) -> Profile | None:
    """Profile the weights, in SQL that DuckDB and Spark read alike. None if there are no weights."""
    smallest, largest = aggregate("min(weight)", "max(weight)")
    if smallest is None:
        return None
    tried = _places_to_try(smallest, largest)
    places = tried.stop
    if tried:
        tests = " ".join(f"WHEN {_is_integer(Scale.decimal(at))} THEN {at}" for at in tried)
        (places,) = aggregate(f"max(CASE {tests} ELSE {tried.stop} END)")
    return Profile(smallest, largest, Scale.decimal(places) if places in tried else None)


class Profiler:
    """Makes the same profile from batches, in one pass."""

    def __init__(self) -> None:
        self.profile: Profile | None = None
        self.places = -_EXACT_POWER  # of its decimal unit

    def add(self, weights: NDArray[np.float64]) -> Profile:
        """Take in a batch. A weight that is exact at some places is so at more, so earlier ones need no second look."""
        return self._widen(float(weights.min()), float(weights.max()), weights)

    def merge(self, other: Profile, places: int) -> Profile:
        """Take in what another profiler has found."""
        self.places = max(self.places, places)
        return self._widen(other.smallest, other.largest, np.zeros(0))

    def _widen(self, smallest: float, largest: float, weights: NDArray[np.float64]) -> Profile:
        if self.profile is not None:
            smallest, largest = min(smallest, self.profile.smallest), max(largest, self.profile.largest)
        tried = _places_to_try(smallest, largest)
        self.places = max(self.places, tried.start)
        while self.places in tried and not Scale.decimal(self.places).keeps(weights):
            self.places += 1
        self.profile = Profile(smallest, largest, Scale.decimal(self.places) if self.places in tried else None)
        return self.profile


def exact_sums(
    one: NDArray[np.float64], other: NDArray[np.float64], rest: NDArray[np.float64], may_cancel: NDArray[Any] | bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The sums with a small `rest`, and what rounding takes from each. Decimals add as such, so 0.1 + 0.2 is 0.3.

    Where other numbers `may_cancel`, and do so but for rounding, the sum is 0.
    """
    with np.errstate(over="ignore", invalid="ignore"):  # an endless sum is refused with the total weight
        rounded, larger = one + other, np.maximum(np.abs(one), np.abs(other))
        share = rounded - one  # Knuth's two-sum
        lost = np.nan_to_num((one - (rounded - share)) + (other - share) + rest)
        sums = rounded + lost
        remainders = np.nan_to_num((rounded - sums) + lost)
        sums[may_cancel & (np.abs(sums) <= _CANCELLED * larger)] = 0
        left = np.flatnonzero(rest == 0)
        for scale in map(Scale.decimal, range(-_EXACT_POWER, _EXACT_POWER + 1)):
            left = left[scale.scaled(larger[left]) < 10**_EXACT_DIGITS]
            if not len(left):
                break
            a, b = (np.rint(scale.scaled(values[left])) for values in (one, other))
            is_integer = (scale.weights(a) == one[left]) & (scale.weights(b) == other[left])
            sums[left[is_integer]], remainders[left[is_integer]] = scale.weights(a + b)[is_integer], 0
            left = left[~is_integer]
    return sums, remainders


def _times(values: NDArray[Any], above: float, below: float) -> NDArray[np.float64]:
    """`values * above / below`, without the steps that would change nothing."""
    product = np.asarray(values if above == 1 else values * above, np.float64)
    return product if below == 1 else product / below


def _places_to_try(smallest: float, largest: float) -> range:
    return range(
        max(-_EXACT_POWER, -_exponent(smallest)), min(_EXACT_POWER, _EXACT_DIGITS - 1 - _exponent(largest)) + 1
    )


def _exponent(value: float) -> int:
    return int(f"{value:.14e}".partition("e")[2])


def _is_integer(scale: Scale) -> str:
    return f"{scale.weight_sql(f'floor({scale.scaled_sql()} + {double(0.5)})')} = weight"
