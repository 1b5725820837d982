"""The weights of a graph as integers, in a unit that keeps every gain within 128 bits, so that ties are exact."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from modmerge.clustering.edge_list import EdgeList
from modmerge.runtime.batches import EdgeArrays, read_ahead
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.objectives import MODULARITY, SIGNED, Objective
from modmerge.spec.problem import Problem
from modmerge.storage.graph.weights import Profile, Profiler, Scale
from modmerge_kernels.common.terms import Terms, make_terms, potts_terms

# A weight that keeps fewer units than this when it is rounded is worth a notice. CPM refuses the second for most.
_FEW_UNITS, _TOO_FEW_UNITS = 10**6, 100
# Under CPM, twice the sum of the weights and of the masses stays below these.
_MOST_CPM_TOTAL, _MOST_CPM_MASS = 2**53, 2**41
# Far more than the share by which a sum of doubles differs from that of the same weights, rounded to 62 bits.
_ROUGHLY = 1e-4

Answer = TypeVar("Answer")


class Values(Protocol):
    def __call__(self, function: Callable[[NDArray[np.float64]], Answer], /) -> Iterable[Answer]:
        """What the function gives for each batch of them."""


class Density(NamedTuple):
    """For an objective that goes by density. A join gains its weight less `ratio` times the two masses, in units."""

    scale: Scale  # of the masses
    mass: int  # of all vertices
    ratio: Fraction


@dataclass(frozen=True)
class IntegerWeights:
    """The unit of a graph's weights under one objective and resolution, and their totals in it."""

    objective: Objective
    resolution: Fraction
    scale: Scale
    total: int  # of all degrees, with negative weights taken by their size
    negative: int = 0  # their part of that
    notices: tuple[Text, ...] = ()
    density: Density | None = None

    @property
    def plain(self) -> "IntegerWeights":
        """As the columns and keys named `modularity` score the graph."""
        if self.objective is MODULARITY:
            return self
        return replace(self, objective=MODULARITY, resolution=Fraction(1), density=None)

    @property
    def terms(self) -> Terms:
        """The constants of the greedy's exact gain."""
        if self.density:
            return potts_terms(self.density.mass, self.total, *self.density.ratio.as_integer_ratio())
        return make_terms(self.total, *self.resolution.as_integer_ratio())

    def batches(self, graph: EdgeList) -> Iterator[EdgeArrays]:
        return read_ahead(self._batches(graph)) if graph.is_held else self._batches(graph)

    def _batches(self, graph: EdgeList) -> Iterator[EdgeArrays]:
        if graph.all_ones:
            for source, target in graph.edge_arrays(["source_id", "target_id"]):
                yield EdgeArrays(source, target, read_only(np.ones(len(source), np.int64)))
            return
        to_units = self.scale.signed_units if self.negative else self.scale.units
        for source, target, weight in graph.edge_arrays(["source_id", "target_id", "weight"]):
            yield EdgeArrays(source, target, read_only(to_units(weight)))


class _Units(NamedTuple):
    scale: Scale
    total: int  # twice the sum
    notices: tuple[Text, ...] = ()
    has_negative: bool = False


class _Batch(NamedTuple):
    """What the sizes of some values show."""

    profile: Profile
    places: int
    total: int  # at those places, if they are decimals
    rough: float  # their sum as doubles
    has_negative: bool


def most_total(resolution: Fraction) -> int:
    return min(2**62, math.isqrt(2**125 // max(resolution.numerator, resolution.denominator)))


def integer_weights(graph: EdgeList, problem: Problem) -> IntegerWeights:
    objective, resolution = problem.objective, problem.exact_resolution
    units, negative = _Units(Scale(), 2 * graph.edges), 0
    if graph.edges and not graph.all_ones:
        units = _in_units(graph.over_weights, graph.edges, _most_total_under(problem), "weights", objective)
    notices, signed = units.notices, Option("objective", SIGNED.name)
    if units.has_negative:
        if not objective.signed:
            raise InputError("the graph has negative weights; give ", signed)
        negative = 2 * sum(graph.over_weights(lambda part: _sum(units.scale.units(-part.compress(part < 0)))))
    elif objective.signed and graph.edges:
        advice = Message(Option("weight"), " names the column of signs")
        notices += (Message("no weight is negative, so ", signed, " is plain modularity; ", advice),)
    weights = IntegerWeights(objective, resolution, units.scale, units.total, negative, notices)
    if not objective.by_density:
        return weights
    masses = _Units(Scale(), 2 * graph.vertices)
    if graph.has_masses:

        def over_masses(function: Callable[[NDArray[np.float64]], Answer]) -> Iterable[Answer]:
            return map(function, graph.masses())

        masses = _in_units(over_masses, graph.vertices, _MOST_CPM_MASS, "weights of the vertices", objective)
    density = Density(masses.scale, masses.total // 2, _ratio(graph, weights, masses))
    return replace(weights, notices=notices + masses.notices, density=density)


def _most_total_under(problem: Problem) -> int:
    if problem.objective.by_density:
        return _MOST_CPM_TOTAL
    # Without the greedy, only plain modularity is worked out exactly.
    return most_total(problem.exact_resolution if problem.objective.has_greedy else Fraction(1))


def density_of(graph: EdgeList) -> float:
    """The weight for each pair of masses."""
    weight = graph.edges if graph.all_ones else math.fsum(graph.over_weights(lambda part: np.abs(part).sum()))
    mass = math.fsum(float(part.sum()) for part in graph.masses())
    if not weight or graph.vertices < 2:
        return 0.0
    apart = max(1 - math.fsum(float(((part / mass) ** 2).sum()) for part in graph.masses()), 1e-16)
    return 2 * weight / mass / mass / apart


def _in_units(values: Values, count: int, most: int, what: str, objective: Objective) -> _Units:
    def total_at(scale: Scale) -> int:
        return 2 * sum(values(lambda part: _sum(scale.units(np.abs(part)))))

    # One pass finds the decimal unit and the total. What is added up so far is carried into each finer unit.
    profiler, total, rough, has_negative = Profiler(), 0, [], False
    for batch in values(partial(_profile, Profiler())):
        places, has_negative = profiler.places, has_negative or batch.has_negative
        rough.append(batch.rough)
        if (found := profiler.merge(batch.profile, batch.places)).decimal is not None:
            total = total * 10 ** (profiler.places - places) + 2 * batch.total * 10 ** (profiler.places - batch.places)
    if found.decimal is not None and total < most:
        return _Units(found.decimal, total, (), has_negative)
    places = found.bits_below_largest(62)
    # The length of the total in that unit. Only next to a power of two does it take the exact one to tell.
    fraction, bits = math.frexp(2 * float(Scale.binary(places).scaled(np.array([math.fsum(rough)]))[0]))
    if not 0.5 + _ROUGHLY < fraction < 1 - _ROUGHLY:
        bits = total_at(Scale.binary(places)).bit_length()
    places -= bits - (most - 2 * count).bit_length() + 1
    scale = Scale.binary(places)
    unit = scale.down / scale.up
    notice = f"the {what} span too many digits to be kept whole: each counts as a multiple of {unit:.3g}"
    rounded = found.smallest < _FEW_UNITS * unit and any(values(lambda part: (scale.scaled(part) % 1).any()))
    # Under modularity, what is that small beside the rest has no say. Under CPM it may well have.
    if (
        rounded
        and objective.by_density
        and 2 * sum(values(lambda part: int((np.abs(part) < _TOO_FEW_UNITS * unit).sum()))) > count
    ):
        raise InputError(
            f"the {what} span too many digits for CPM: beside {found.largest:.3g}, most would be rounded coarsely, "
            f"to multiples of {unit:.3g}; lower the largest"
        )
    return _Units(scale, total_at(scale), (notice,) if rounded else (), has_negative)


def _profile(profiler: Profiler, values: NDArray[np.float64]) -> _Batch:
    has_negative = bool(values.min() < 0)
    sizes = np.abs(values) if has_negative else values
    found = profiler.add(sizes)
    total = 0 if found.decimal is None else _sum(found.decimal.units(sizes))
    return _Batch(found, profiler.places, total, float(sizes.sum()), has_negative)


def _ratio(graph: EdgeList, weights: IntegerWeights, masses: _Units) -> Fraction:
    """Exact if its terms are small enough, and else the nearest multiple of the finest power of two that fits."""
    ratio = weights.resolution * masses.scale.unit**2 / weights.scale.unit
    most = min(2**62, 2**126 // max(masses.total, 1) ** 2)
    if not weights.total or (ratio.numerator < most and ratio.denominator < 2**62):
        return ratio
    for places in range(122 - weights.total.bit_length(), -1, -1):
        if (above := round(ratio * 2**places)) < most:
            return Fraction(above, 2**places)
    raise InputError(
        Option("resolution", float(weights.resolution)),
        f" is so far above the weights that no two vertices would join; the graph's density is {density_of(graph):.3g}",
    )


def _sum(units: NDArray[np.int64]) -> int:
    """The halves are added apart, since a sum of units may pass 64 bits."""
    return (int((units >> 32).sum()) << 32) + int((units & 0xFFFFFFFF).sum())
