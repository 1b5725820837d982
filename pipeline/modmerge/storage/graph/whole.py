"""The view of a staged graph that kernels take: edges in order, with whole weights, under one objective."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime.batches import EdgeArrays, read_ahead
from modmerge.runtime.batches.arrays import from_column, read_only
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options, resolution_fraction
from modmerge.runtime.options.objectives import CPM, MODULARITY, Objective
from modmerge.storage.graph import Graph
from modmerge.storage.graph.weights import Profiler, Scale

# A weight that keeps fewer units than this when it is rounded is worth a notice. CPM refuses the second for most.
_FEW_UNITS, _TOO_FEW_UNITS = 10**6, 100
# Under CPM, twice the sum of the weights and of the masses stays below these.
_MOST_CPM_TOTAL, _MOST_CPM_MASS = 2**53, 2**41

Values = Callable[[], Iterator[NDArray[np.float64]]]


class Potts(NamedTuple):
    """What CPM adds. A join gains its weight less `ratio` times the two masses, all in units."""

    scale: Scale
    mass: int  # of all vertices
    ratio: Fraction


@dataclass(frozen=True)
class WholeGraph:
    """A graph at one resolution, with weights in units that keep every gain within 128 bits."""

    graph: Graph
    objective: Objective
    resolution: Fraction
    scale: Scale
    total: int  # of all degrees, with negative weights taken by their size
    negative: int = 0  # their part of that
    notices: tuple[str, ...] = ()
    potts: Potts | None = None

    @property
    def identity(self) -> str:
        manifest, objective = self.graph.manifest, f" {self.objective.name}" * (self.objective is not MODULARITY)
        return f"{manifest['input_digest']} {manifest.get('reading')} {self.resolution} {self.total}{objective}"

    @property
    def plain(self) -> "WholeGraph":
        """The graph as the columns and keys named `modularity` score it."""
        if self.objective is MODULARITY:
            return self
        return replace(self, objective=MODULARITY, resolution=Fraction(1), potts=None)

    def batches(self) -> Iterator[EdgeArrays]:
        """Where no file is to be decoded, the spare thread converts the weights."""
        return self._batches() if self.graph.held is None else read_ahead(self._batches())

    def _batches(self) -> Iterator[EdgeArrays]:
        ones, to_units = self.graph.all_ones, self.scale.signed_units if self.negative else self.scale.units
        for batch in self.graph.edge_batches(["source_id", "target_id", *([] if ones else ["weight"])]):
            units = np.ones(len(batch), np.int64) if ones else to_units(from_column(batch[2]))
            yield EdgeArrays(from_column(batch[0]), from_column(batch[1]), read_only(units))


class _Units(NamedTuple):
    scale: Scale
    total: int  # twice the sum
    notices: tuple[str, ...] = ()


def most_total(resolution: Fraction) -> int:
    return min(2**62, math.isqrt(2**125 // max(resolution.numerator, resolution.denominator)))


def make_whole(graph: Graph, options: Options) -> WholeGraph:
    _check_reading(graph, options)
    objective, resolution = options.goal, resolution_fraction(options.resolution, options.goal)
    units, negative, has_negative = _Units(Scale(), 2 * graph.edges), 0, False

    def sizes() -> Iterator[NDArray[np.float64]]:
        nonlocal has_negative
        for part in graph.weights():
            has_negative = has_negative or bool(part.min() < 0)
            yield np.abs(part) if has_negative else part

    if graph.edges and not graph.all_ones:
        most = (
            _MOST_CPM_TOTAL if objective is CPM else most_total(resolution if objective is MODULARITY else Fraction(1))
        )
        units = _in_units(sizes, graph.edges, most, "weights", objective)
    if has_negative:
        if not options.signed:
            raise InputError("the graph has negative weights; give --objective signed")
        negative = 2 * sum(_sum(units.scale.units(-part.compress(part < 0))) for part in graph.weights())
    notices = (*units.notices, *_unused(graph, options, has_negative))
    whole = WholeGraph(graph, objective, resolution, units.scale, units.total, negative, notices)
    if objective is not CPM:
        return whole
    masses = _Units(Scale(), 2 * graph.vertices)
    if graph.has_column("mass"):
        masses = _in_units(graph.masses, graph.vertices, _MOST_CPM_MASS, "weights of the vertices", objective)
    potts = Potts(masses.scale, masses.total // 2, _ratio(whole, masses))
    return replace(whole, notices=whole.notices + masses.notices, potts=potts)


def density(graph: Graph) -> float:
    """The weight for each pair of masses."""
    weight = graph.edges if graph.all_ones else math.fsum(float(np.abs(part).sum()) for part in graph.weights())
    mass = math.fsum(float(part.sum()) for part in graph.masses())
    if not weight or graph.vertices < 2:
        return 0.0
    apart = max(1 - math.fsum(float(((part / mass) ** 2).sum()) for part in graph.masses()), 1e-16)
    return 2 * weight / mass / mass / apart


def _check_reading(graph: Graph, options: Options) -> None:
    """A graph that was staged before may have lost what the objective needs."""
    if graph.directed and not options.directed:
        raise InputError(
            "the graph was read with its directions, so it needs --objective directed; "
            "for another, start from the edges"
        )
    if options.directed and not graph.directed:
        raise InputError("the graph was staged without its directions; stage the edges with --objective directed")
    if options.two_mode and graph.vertices and not graph.has_column("side"):
        raise InputError("the graph was staged without sides; stage the edges with --objective two-mode")


def _unused(graph: Graph, options: Options, has_negative: bool) -> Iterator[str]:
    if options.signed and graph.edges and not has_negative:
        yield "no weight is negative, so --objective signed is plain modularity; --weight names the column of signs"
    if graph.manifest["options"].get("vertex_weight") is not None and options.goal is not CPM:
        yield "the graph's masses are not used without --objective cpm"
    if graph.manifest["options"].get("objective") == "two-mode" and not options.two_mode:
        yield "the graph's sides are not used without --objective two-mode"


def _in_units(values: Values, count: int, most: int, what: str, objective: Objective) -> _Units:
    def total_at(scale: Scale) -> int:
        return 2 * sum(_sum(scale.units(part)) for part in values())

    # One pass finds the decimal unit and the total. What is added up so far is carried into each finer unit.
    profiler, total = Profiler(), 0
    for part in values():
        places = profiler.places
        if (found := profiler.add(part)).decimal is not None:
            total = total * 10 ** (profiler.places - places) + 2 * _sum(found.decimal.units(part))
    if found.decimal is not None and total < most:
        return _Units(found.decimal, total)
    places = found.bits_below_largest(62)
    places -= total_at(Scale.binary(places)).bit_length() - (most - 2 * count).bit_length() + 1
    scale = Scale.binary(places)
    unit = scale.down / scale.up
    notice = f"the {what} span too many digits to be kept whole: each counts as a multiple of {unit:.3g}"
    rounded = found.smallest < _FEW_UNITS * unit and any((scale.scaled(part) % 1).any() for part in values())
    # Under modularity, what is that small beside the rest has no say. Under CPM it may well have.
    if rounded and objective is CPM and 2 * sum(int((part < _TOO_FEW_UNITS * unit).sum()) for part in values()) > count:
        raise InputError(
            f"the {what} span too many digits for CPM: beside {found.largest:.3g}, most would be rounded coarsely, "
            f"to multiples of {unit:.3g}; lower the largest"
        )
    return _Units(scale, total_at(scale), (notice,) if rounded else ())


def _ratio(whole: WholeGraph, masses: _Units) -> Fraction:
    """Exact if its terms are small enough, and else the nearest multiple of the finest power of two that fits."""
    ratio = whole.resolution * masses.scale.unit**2 / whole.scale.unit
    most = min(2**62, 2**126 // max(masses.total, 1) ** 2)
    if not whole.total or (ratio.numerator < most and ratio.denominator < 2**62):
        return ratio
    for places in range(122 - whole.total.bit_length(), -1, -1):
        if (above := round(ratio * 2**places)) < most:
            return Fraction(above, 2**places)
    raise InputError(
        f"--resolution {float(whole.resolution):g} is so far above the weights that no two vertices would join; "
        f"the graph's density is {density(whole.graph):.3g}"
    )


def _sum(units: NDArray[np.int64]) -> int:
    """The halves are added apart, since a sum of units may pass 64 bits."""
    return (int((units >> 32).sum()) << 32) + int((units & 0xFFFFFFFF).sum())
