"""Walks the whole state of an agglomeration between two slices, and holds it against the graph."""

from itertools import pairwise

import oracle
from modmerge_kernels.common.adjacency import entry_at
from modmerge_kernels.greedy.heap import TOP
from modmerge_kernels.greedy.joined.arena import span
from modmerge_kernels.greedy.joined.tournament import BLOCK, CHILDREN, ROOT, line_of, melt_of, table_of
from modmerge_kernels.greedy.keys import load_key
from modmerge_kernels.greedy.state import FROZEN, NO_TIE, NOBODY, is_long, row_of, scatter


def check_state(state, graph):
    checker = _Checker(state, graph)
    checker.check_arena()
    for owner in checker.neighbours:
        assert state.communities[owner]["degree"] == checker.degree[owner]
        if owner in checker.long:
            checker.check_table(owner)
            checker.check_tournament(owner, ROOT)
        else:
            checker.check_list(owner)
    checker.check_offers(checker.check_heap())
    checker.check_queue()


class _Checker:
    def __init__(self, state, graph):
        self.s, self.tally = state, state.tally[0]
        self.links = links = state.communities["link"].tolist()
        self.labels = [_root(links, vertex) for vertex in range(graph.vertices)]
        self.long = {name for name, link in enumerate(links) if is_long(link)}
        self.frozen = {name for name, link in enumerate(links) if link == FROZEN}
        self.degree = oracle.degrees(graph.edges, self.labels)
        ties = [source << 32 | target for source, target, _ in graph.edges]
        self.pairs = {ends: (w, ties[edge]) for ends, (w, edge) in oracle.pairs(graph.edges, self.labels).items()}
        self.neighbours = {name: {} for name in self.labels}
        for (one, other), pair in self.pairs.items():
            self.neighbours[one][other] = self.neighbours[other][one] = pair
        self.live = set()  # (owner, neighbour) for each slot with a weight
        self.no_line = 0, NO_TIE, state.terms.total, NOBODY
        assert all(self.labels.count(name) == 1 for name in self.frozen)

    def rank(self, line, x):
        (weight, tie, slope, *_), terms = line, self.s.terms
        return terms.q * terms.total * weight - terms.p * slope * x, -tie

    def true_rank(self, one, other):
        return self.rank((*self.pairs[one, other], self.degree[other]), self.degree[one])

    def row(self, owner):
        record = self.s.rows[row_of(self.links[owner])]
        assert record["owner"] == owner
        return int(record["start"]), int(record["count"]), int(record["capacity"])

    def check_arena(self):
        joined = self.neighbours.keys() - self.frozen
        owners = self.s.rows["owner"][: self.tally["rows"]].tolist()
        assert sorted(owner for owner in owners if owner != NOBODY) == sorted(joined), "each has one row"
        spans = sorted((self.row(c)[0], self.row(c)[0] + span(self.row(c)[2], c in self.long)) for c in joined)
        assert all(one[1] <= other[0] for one, other in pairwise([*spans, (self.tally["used"],)]))
        assert sum(end - start for start, end in spans) + self.tally["released"] == self.tally["used"]
        assert self.tally["used"] <= len(self.s.entries)

    def check_list(self, owner):
        if owner in self.frozen:
            starts, cells, _, bits = self.s.frozen
            entries, at = [], int(starts[owner])
            while at < starts[owner + 1]:
                other, weight, at = entry_at(cells, bits, at)
                entries.append((other, weight, min(owner, other) << 32 | max(owner, other)))
            assert at == starts[owner + 1]
        else:
            start, count, capacity = self.row(owner)
            assert count <= min(capacity, self.s.short_row_limit)
            entries = self.s.entries[["neighbour", "weight", "tie"]][start : start + count].tolist()
        found = {}
        for name, weight, tie in entries:
            if (neighbour := self.labels[name]) != owner:
                before, first = found.get(neighbour, (0, tie))
                found[neighbour] = before + weight, min(first, tie)
        assert found == self.neighbours[owner]

    def check_table(self, owner):
        table, (_, count, capacity) = table_of(self.s, owner), self.row(owner)
        slots = self.slots(table.slots, capacity)
        names = [name for *_, name in slots]
        taken = [name for name in names if name != NOBODY]
        assert sorted(name for name in taken if self.links[name] <= 0) == sorted(self.neighbours[owner])
        assert count == len(taken) == len(set(taken))
        is_worn = self.s.rows[table.row]["next"] != 0
        assert 8 * (count - is_worn) <= (7 if self.tally["tight"] else 6) * capacity
        for slot, (weight, tie, name) in enumerate(slots):
            if name != NOBODY:
                home = scatter(name, capacity)
                passed = [names[(home + step) % capacity] for step in range((slot - home) % capacity)]
                assert NOBODY not in passed, "a probe reaches the slot"
            if weight and self.links[name] <= 0:
                assert (weight, tie) == self.neighbours[owner][name]
                self.live.add((owner, name))

    def slots(self, first, count):
        return self.s.entries[["weight", "tie", "neighbour"]][first : first + count].tolist()

    def check_tournament(self, owner, node):
        """Gives the true lines beneath this node."""
        table = table_of(self.s, owner)
        children = range(CHILDREN * (node - 6), CHILDREN * (node - 5)) if node < table.leaves else ()
        lines = [below for child in children for below in self.check_tournament(owner, child)]
        for weight, tie, name in () if children else self.slots(table.slots + BLOCK * (node - table.leaves), BLOCK):
            if weight and self.links[name] <= 0:
                lines.append((weight, tie, self.degree[name]))
        line, melt = line_of(self.s.entries, table, node), melt_of(self.s.entries, table, node)
        if melt > table.x:
            assert all(melt_of(self.s.entries, table, child) >= melt for child in children)
            for degree in (table.x, melt - 1):  # a line that wins at both ends wins in between
                assert all(self.rank(line, degree) >= self.rank(below, degree) for below in [self.no_line, *lines])
        return lines

    def check_heap(self):
        """Gives the rank of each community's key."""
        ranks, keys = {}, {}
        for place in range(TOP, TOP + int(self.tally["keys"])):
            (gain, tie), record = load_key(self.s.heap, place), self.s.rows[self.s.heap[place]["item"]]
            assert self.labels[record["owner"]] == record["owner"]
            assert record["place"] == place
            ranks[place] = keys[int(record["owner"])] = gain, -tie
            assert place == TOP or ranks[place] <= ranks[place // 4 + 2]
        assert {int(record["owner"]) for record in self.s.rows[: self.tally["rows"]] if record["place"]} == set(keys)
        return keys

    def check_offers(self, keys):
        for one, other in self.pairs:
            offering = {one, other} - self.frozen
            if one in self.long or other in self.long:
                offering = [owner for owner, name in [(one, other), (other, one)] if (owner, name) in self.live]
                assert len(offering) == 1, "a pair with a long row has one line"
            if offering and self.tally["unseeded"] == 0:
                true = self.true_rank(one, other)
                assert any(owner in keys and keys[owner] >= true for owner in offering), "a key bounds each pair"

    def check_queue(self):
        if self.tally["swept"] < len(self.labels):
            return
        queued = [(gain, -tie) for gain, tie in (load_key(self.s.queue, at) for at in range(self.tally["queued"]))]
        assert queued == sorted(queued, reverse=True)
        waiting = set(queued[self.tally["head"] :])
        for true in (self.true_rank(*ends) for ends in self.pairs if set(ends) <= self.frozen):
            assert true in waiting or (self.tally["left_out"] and true < queued[-1])


def _root(links, name):
    while links[name] > 0:
        name = links[name] - 1
    return name
