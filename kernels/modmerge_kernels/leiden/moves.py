"""The two moves of Leiden (Traag, Waltman and van Eck, 2019): nodes between communities, and nodes into parts.

A node of mass d scores `w - r * d * D` in a group of mass D to which it has the weight w. Under modularity, a mass is
a degree, and the scaled resolution r is the resolution over their total. With two masses, the product is the rule's
`form` of the second mass and the rest. Weights and masses are exact integers, and only the scores are floats.

The refinement puts each node that is still alone into an adjacent part of its community. Parts grow only along
edges, so each is connected.
"""

import math
from typing import NamedTuple

from modmerge_kernels.common.adjacency import entry_at, length_of, neighbour_near
from modmerge_kernels.common.compiling import inline, inner, kernel
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.leiden import tallies
from modmerge_kernels.leiden.level import Groups, Level
from modmerge_kernels.leiden.tallies import Tally

ALONE = -1  # in place of a group: any empty one
_NEVER = 1e300

Choice = tuple[int, int]  # a group, and the weight towards it less that towards the node's own
Costs = tuple[float, float]  # what a node pays for a unit of a group's rest, and of its second mass


class Rule(NamedTuple):
    refining: bool  # whether nodes join parts of their community, and not other communities
    scaled_resolution: float
    form: tuple[float, float, float]  # the factors of rest times rest, rest times second, and second times second
    min_gain: float  # a move must gain more than this times the node's mass
    max_size: int  # of a community, or 0
    keeps_count: bool  # no move may start a community or empty one
    heeded: int = 0  # a node is woken only by about so many of its neighbours, or with 0 by any


@inline
def group_of(level: Level, rule: Rule, node: int) -> int:
    return node if rule.refining else word(level.nodes[node]["community"])


@inline
def choose(level: Level, groups: Groups, tally: Tally, rule: Rule, node: int) -> Choice:
    """Find the best group for the node, which may be its own."""
    packed, bits, nodes = level.adjacency.packed, level.adjacency.bits, level.nodes
    at, end = word(level.adjacency.starts[node]), word(level.adjacency.starts[node + 1])
    community, own = word(nodes[node]["community"]), group_of(level, rule, node)
    size = tallies.cells_for(min(length_of(level.adjacency, node) + len(groups.candidates), len(nodes)) + 1)
    count = tallies.add(tally, size, 0, own, word(0))
    ahead = 16 * level.adjacency.stride
    while at < end:
        prefetch(nodes, neighbour_near(packed, bits, at + ahead))
        neighbour, weight, at = entry_at(packed, bits, at)
        other = nodes[neighbour]
        group = word(other["community"])
        if rule.refining:
            group, weight = (word(other["part"]), weight) if group == community else (own, word(0))
        prefetch(groups.masses, group)
        if len(groups.second_masses):
            prefetch(groups.second_masses, group)
        count = tallies.add(tally, size, count, group, weight)
    if len(groups.candidates) and not rule.refining and level.second_masses[node] > 0:
        for candidate in groups.candidates:
            count = tallies.add(tally, size, count, word(candidate) if groups.masses[candidate] else own, word(0))

    costs = _costs(level, rule, node)
    _, inside = tallies.take(tally, 0)
    best, towards, to_beat = own, inside, _staying(level, groups, rule, node, costs, inside)
    if _is_held(level, groups, rule, node):
        to_beat = _NEVER
    elif rule.keeps_count:
        if groups.masses[own] == level.masses[node]:
            to_beat = _NEVER
    elif to_beat < 0 and not rule.refining:
        best, towards, to_beat = word(ALONE), word(0), 0.0
    for used in range(1, count):
        group, weight = tallies.take(tally, used)
        score = float(weight) - _expected(groups, costs, group, word(0), word(0))
        if score > to_beat and _fits(level, groups, rule, node, group):
            best, towards, to_beat = group, weight, score
    return best, towards - inside


@inline
def still_good(level: Level, groups: Groups, rule: Rule, node: int, choice: Choice) -> bool:
    """Whether a choice that was made a moment ago gains with the masses as they are now."""
    group, surplus = choice
    if group == ALONE or groups.masses[group] == 0 or (rule.refining and level.nodes[group]["part"] != group):
        return False
    if rule.keeps_count and groups.masses[group_of(level, rule, node)] == level.masses[node]:
        return False
    if _is_held(level, groups, rule, node):
        return False
    costs = _costs(level, rule, node)
    score = float(surplus) - _expected(groups, costs, group, word(0), word(0))
    return score > _staying(level, groups, rule, node, costs, word(0)) and _fits(level, groups, rule, node, group)


@inline
def _is_held(level: Level, groups: Groups, rule: Rule, node: int) -> bool:
    return len(groups.moves_left) > 0 and not rule.refining and level.sizes[node] > groups.moves_left[0]


@inline
def _costs(level: Level, rule: Rule, node: int) -> Costs:
    if not len(level.second_masses):
        return rule.scaled_resolution * float(level.masses[node]), 0.0
    second, rest = float(level.second_masses[node]), float(level.masses[node] - level.second_masses[node])
    a, b, c = rule.form
    return rule.scaled_resolution * (a * rest + b * second), rule.scaled_resolution * (b * rest + c * second)


@inline
def _expected(groups: Groups, costs: Costs, group: int, less_mass: int, less_second: int) -> float:
    """The weight between a node and a group, which may be taken without the node itself."""
    mass = word(groups.masses[group]) - less_mass
    if not len(groups.second_masses):
        return costs[0] * float(mass)
    second = word(groups.second_masses[group]) - less_second
    return costs[0] * float(mass - second) + costs[1] * float(second)


@inline
def _staying(level: Level, groups: Groups, rule: Rule, node: int, costs: Costs, inside: int) -> float:
    """Give the score that another group must beat."""
    mass = word(level.masses[node])
    second = word(level.second_masses[node]) if len(level.second_masses) else word(0)
    return float(inside) - _expected(groups, costs, group_of(level, rule, node), mass, second) + rule.min_gain * mass


@inline
def _fits(level: Level, groups: Groups, rule: Rule, node: int, group: int) -> bool:
    return rule.max_size == 0 or word(groups.sizes[group]) + word(level.sizes[node]) <= rule.max_size


@inline
def move(level: Level, groups: Groups, rule: Rule, node: int, group: int) -> None:
    own = group_of(level, rule, node)
    if group == ALONE:
        group, step = node, 1
        while groups.masses[group] != 0 or (rule.max_size > 0 and groups.sizes[group] != 0):
            # Strides first, since empty groups may be few and lie together. One is sure to exist.
            stride = 7919 * step if step < 64 else 1
            group = (group + stride) % len(level.nodes)
            step += 1
    groups.masses[own] -= level.masses[node]
    groups.masses[group] += level.masses[node]
    if len(level.second_masses):
        groups.second_masses[own] -= level.second_masses[node]
        groups.second_masses[group] += level.second_masses[node]
    if rule.max_size > 0:
        groups.sizes[own] -= level.sizes[node]
        groups.sizes[group] += level.sizes[node]
    if rule.refining:
        level.nodes[node]["part"], groups.waiting[group] = group, False
    else:
        level.nodes[node]["community"] = group
        if len(groups.moves_left):
            groups.moves_left[0] -= level.sizes[node]


@inline
def wake_neighbours(level: Level, groups: Groups, rule: Rule, node: int) -> None:
    """Have the neighbours that a node has left behind wait again.

    One move means little to a hub, whose visit costs much, and some neighbour of it moves in every pass. So a hub heeds
    only a few of its neighbours, which a hash picks.
    """
    at, end = word(level.adjacency.starts[node]), word(level.adjacency.starts[node + 1])
    community = level.nodes[node]["community"]
    while at < end:
        neighbour, _, at = entry_at(level.adjacency.packed, level.adjacency.bits, at)
        # Other threads may do the same, so nothing but True may be written.
        if not groups.waiting[neighbour] and level.nodes[neighbour]["community"] != community:
            share = (node * 0x1E3779B1 + neighbour * 0x3C6EF372) >> 12 & 0xFFFF
            if rule.heeded == 0 or share * length_of(level.adjacency, neighbour) >> 16 < rule.heeded:
                groups.waiting[neighbour] = True


@inner
def visit(level: Level, groups: Groups, tally: Tally, rule: Rule, node: int) -> bool:
    """Choose and move. Gives whether the node moved."""
    group, _ = choose(level, groups, tally, rule, node)
    if group == group_of(level, rule, node):
        return False
    move(level, groups, rule, node, group)
    return True


@kernel
def visit_in_turn(level: Level, groups: Groups, tally: Tally, rule: Rule, order: Array) -> int:
    """Visit each waiting node, one after another. Gives the number of moves."""
    moves = 0
    for node in order:
        if groups.waiting[node]:
            groups.waiting[node] = False
            if visit(level, groups, tally, rule, word(node)):
                moves += 1
                if not rule.refining:
                    wake_neighbours(level, groups, rule, word(node))
    return moves


@kernel
def best_gains(level: Level, groups: Groups, tally: Tally, rule: Rule, gains: Array) -> None:
    """Fill in what each node that is alone would gain in its best part, or else minus infinity."""
    for node in range(len(gains)):
        group, weight = choose(level, groups, tally, rule, node)
        cost = _expected(groups, _costs(level, rule, node), group, word(0), word(0))
        gains[node] = float(weight) - cost if group != node else -math.inf
