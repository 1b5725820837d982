"""Makes the next level, whose nodes are the parts of this one."""

from typing import NamedTuple

from modmerge_kernels.common import tickets as turn
from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.common.rows import MOST_CELLS, Rows, entry_at, length_of, most_entries, neighbour_near, put_entry
from modmerge_kernels.leiden import tallies
from modmerge_kernels.leiden.level import Groups, Level
from modmerge_kernels.leiden.tallies import MOST_GROUPS, Tally


class Parts(NamedTuple):
    of_node: Array
    members: Array  # the nodes, by part
    firsts: Array  # by part, its first place in `members`, and the end of the last
    loads: Array  # by part, the cells of all the parts before it


@kernel
def list_parts(level: Level, groups: Groups, parts: Parts, above: Level) -> None:
    """Make a node above for each part, in the order of their leaders. A community is named after its first."""
    count, nodes, limited = 0, level.nodes, len(level.sizes) > 0
    for node in range(len(nodes)):
        if nodes[node]["part"] == node:
            parts.of_node[node], above.degrees[count] = count, groups.degrees[node]
            if limited:
                above.sizes[count] = groups.sizes[node]
            count += 1
        groups.degrees[node] = 0  # from here on, 1 + the new name of a community
    for node in range(len(nodes)):
        part, community = word(parts.of_node[nodes[node]["part"]]), nodes[node]["community"]
        parts.of_node[node] = part
        parts.firsts[part + 1] += 1
        parts.loads[part + 1] += level.rows.starts[node + 1] - level.rows.starts[node]
        groups.degrees[community] = groups.degrees[community] if groups.degrees[community] else part + 1
        above.nodes[part]["community"] = groups.degrees[community] - 1
    placed = 0
    for part in range(1, count + 1):
        parts.loads[part] += parts.loads[part - 1]
        parts.firsts[part], placed = placed, placed + word(parts.firsts[part])
    for node in range(len(nodes)):
        part = word(parts.of_node[node]) + 1
        parts.members[parts.firsts[part]] = node
        parts.firsts[part] += 1


@kernel
def copy_rows(rows: Rows, nodes: tuple[int, int], parts: Parts, wanted: tuple[int, int], copy: Rows, used: int) -> int:
    """Of this run of nodes, copy the rows of those in this run of parts. Gives the number of cells now used."""
    for node in range(nodes[0], nodes[1]):
        if wanted[0] <= parts.of_node[node] < wanted[1]:
            copy.starts[node] = used
            row = rows.cells[word(rows.starts[node]) : word(rows.starts[node + 1])]
            into = copy.cells[used : used + len(row)]
            for at in range(len(row)):
                into[at] = row[at]
            used += len(row)
    return used


@kernel
def contract(
    rows: Rows, begins: Array, parts: Parts, bounds: Array, above: Rows, large: Tally, tickets: Array, own: Tally
) -> None:
    """Write the rows of the parts from one bound to the next, as one task.

    The cells above must have room for all the entries of these parts, at their longest. A task writes at its own place
    there, and in its turn slides what it wrote down to the rest.

    The outcome is the number of cells, and the extra is their weight.
    """
    while True:
        task = turn.take(tickets)
        if task >= len(bounds) - 1:
            return
        first, end, weight = word(bounds[task]), word(bounds[task + 1]), 0
        place = start = MOST_CELLS * most_entries(rows, word(parts.loads[first]) - word(parts.loads[bounds[0]]))
        for part in range(first, end):
            entries = most_entries(rows, word(parts.loads[part + 1]) - word(parts.loads[part]))
            groups = min(entries, len(parts.loads)) + 1
            if groups > MOST_GROUPS:
                turn.wait_for(tickets, task)
            tally = large if groups > MOST_GROUPS else own
            count = _add_up(rows, begins, parts, part, word(parts.firsts[end]) - 1, tally, tallies.cells_for(groups))
            tallies.take(tally, 0)
            for used in range(1, count):
                neighbour, units = tallies.take(tally, used)
                place, weight = put_entry(above, place, neighbour, units), weight + units
            above.starts[part + 1] = place - start
        turn.wait_for(tickets, task)
        target, base = word(tickets[turn.OUTCOME]), word(above.starts[first])
        _slide(above.cells, start, target, place - start)
        for part in range(first, end):
            above.starts[part + 1] += base
        tickets[turn.OUTCOME] += place - start
        tickets[turn.EXTRA] += weight
        turn.finish(tickets)


@inline
def _add_up(rows: Rows, begins: Array, parts: Parts, part: int, last: int, tally: Tally, size: int) -> int:
    """The part itself takes the first cell of the tally."""
    count, cells, bits = tallies.add(tally, size, 0, part, word(0)), rows.cells, rows.bits
    for member in range(word(parts.firsts[part]), word(parts.firsts[part + 1])):
        prefetch(begins, word(parts.members[min(member + 8, last)]))
        ahead = word(begins[parts.members[min(member + 4, last)]])
        prefetch(cells, ahead)
        prefetch(cells, ahead + 16)
        node = word(parts.members[min(member + 1, last)])
        at = word(begins[node])
        for step in range(min(length_of(rows, node), 12)):
            prefetch(parts.of_node, neighbour_near(cells, bits, at + step * rows.stride))
        node = word(parts.members[member])
        at = word(begins[node])
        end = at + word(rows.starts[node + 1]) - word(rows.starts[node])
        while at < end:
            prefetch(parts.of_node, neighbour_near(cells, bits, min(at + 12 * rows.stride, end - rows.stride)))
            neighbour, weight, at = entry_at(cells, bits, at)
            count = tallies.add(tally, size, count, word(parts.of_node[neighbour]), weight)
    return count


@inline
def _slide(cells: Array, source: int, target: int, count: int) -> None:
    if source != target:
        old, new = cells[source : source + count], cells[target : target + count]
        for at in range(count):
            new[at] = old[at]
