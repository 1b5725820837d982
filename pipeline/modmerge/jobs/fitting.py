"""What is to be refused or said once a problem meets its graph."""

from collections.abc import Iterator

from modmerge.clustering.integer_weights import density_of
from modmerge.clustering.partition import Partition
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Part, joined
from modmerge.spec.objectives import CPM, DIRECTED, TWO_MODE, Objective
from modmerge.spec.problem import Problem
from modmerge.spec.trust import NO_BETTER, beats_chance
from modmerge.storage.graph import StagedGraph

_CPM, _DIRECTED, _TWO_MODE = (Option("objective", each.name) for each in (CPM, DIRECTED, TWO_MODE))


def check_resolution(graph: StagedGraph, problem: Problem) -> None:
    if problem.lacks_resolution:
        name = problem.objective.name
        raise InputError(
            Option("objective", name),
            " needs ",
            Option("resolution"),
            ", the density at which a community holds together. The whole graph's "
            f"density is {density_of(graph):.3g}, so give more than that, or try several with "
            f"`modmerge sweep --objective {name}`",
        )


def check_graph_fits(graph: StagedGraph, objective: Objective) -> None:
    """A graph that was staged before may have lost what the objective needs."""
    if graph.directed and not objective.directed:
        raise InputError(
            "the graph was read with its directions, so it needs ", _DIRECTED, "; for another, start from the edges"
        )
    if objective.directed and not graph.directed:
        raise InputError("the graph was staged without its directions; stage the edges with ", _DIRECTED)
    if objective.two_mode and graph.vertices and not graph.has_column("side"):
        raise InputError("the graph was staged without sides; stage the edges with ", _TWO_MODE)


def unused_notices(graph: StagedGraph, objective: Objective) -> Iterator[Message]:
    staged_with = graph.facts.options
    if staged_with.vertex_weight is not None and not objective.by_density:
        yield Message("the graph's masses are not used without ", _CPM)
    if staged_with.two_mode and not objective.two_mode:
        yield Message("the graph's sides are not used without ", _TWO_MODE)


def chance_notices(graph: StagedGraph, problem: Problem, quality: float, chance: float | None) -> Iterator[str]:
    if chance is not None and not beats_chance(quality, chance, graph.edges):
        luck = f", which is within the luck of {graph.edges:,} edges" if quality > chance + 0.02 else ""
        yield (
            f"{NO_BETTER}: {problem.objective.title} is {quality:.3f}, and a random "
            f"graph with the same degrees and weights gets {chance:.3f}{luck}"
        )


def result_notices(graph: StagedGraph, problem: Problem, partition: Partition) -> Iterator[Message]:
    if problem.min_size and (small := int((partition.totals["size"] < problem.min_size).sum())):
        causes: list[Part] = ["a small component"]
        if problem.max_size:
            causes.append(Option("max_size"))
        if problem.communities:
            causes.append(Option("communities"))
        least = Option("min_size", problem.min_size)
        yield Message(f"{small:,} of the communities stay under ", least, ", because of ", joined(", or ", causes))
    if problem.objective.by_density and len(partition.totals) == graph.vertices > 1:
        yield Message(
            "every vertex is alone; give a lower ",
            Option("resolution"),
            f". The graph's density is {density_of(graph):.3g}",
        )
