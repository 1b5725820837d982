"""Walks the whole state of an agglomeration between two slices, and holds it against the graph."""

import oracle
from modmerge_kernels.greedy.arena import BLOCK, first_slot, span
from modmerge_kernels.greedy.heap import TOP
from modmerge_kernels.greedy.keys import load_key
from modmerge_kernels.greedy.state import LONG, NO_EDGE, NOBODY, scatter
from modmerge_kernels.greedy.tournament import ROOT, line_at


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


class _Checker:
    def __init__(self, state, graph):
        self.s, self.tally = state, state.tally[0]
        links = state.communities["link"].tolist()
        self.labels = [_root(links, vertex) for vertex in range(graph.vertices)]
        self.long = {name for name, link in enumerate(links) if link == LONG}
        self.degree, self.pairs = oracle.degrees(graph.edges, self.labels), oracle.pairs(graph.edges, self.labels)
        self.neighbours = {name: {} for name in self.labels}
        for (one, other), pair in self.pairs.items():
            self.neighbours[one][other] = self.neighbours[other][one] = pair
        self.live = set()  # (owner, neighbour) for each slot with a line
        self.no_line = 0, NO_EDGE, state.terms.total

    def rank(self, line, x):
        (weight, edge, slope), terms = line, self.s.terms
        return terms.q * terms.total * weight - terms.p * slope * x, -edge

    def row(self, owner):
        start = int(self.s.rows[owner]["start"])
        return start, int(self.s.rows[owner]["count"]), int(self.s.headers[start]["capacity"])

    def check_arena(self):
        at, free, owners = 0, 0, []
        while at < self.tally["used"]:
            owner, capacity = int(self.s.headers[at]["owner"]), int(self.s.headers[at]["capacity"])
            assert capacity >= 0
            if owner == NOBODY:
                free += span(capacity, False)
            else:
                assert self.s.rows[owner]["start"] == at
                assert owner not in self.long or at % BLOCK == 0
                owners.append(owner)
            at += span(capacity, owner in self.long)
        assert at == self.tally["used"] <= len(self.s.entries)
        assert sorted(owners) == sorted(self.neighbours), "each community has one row"
        assert self.tally["released"] <= free  # padding is free but was never released

    def check_list(self, owner):
        start, count, capacity = self.row(owner)
        assert count <= min(capacity, self.s.short_row_limit)
        found = {}
        for at in range(start + 1, start + 1 + count):
            neighbour, (weight, edge, _) = self.labels[self.s.entries[at]["neighbour"]], line_at(self.s.entries, at)
            if neighbour != owner:
                before, first = found.get(neighbour, (0, edge))
                found[neighbour] = before + weight, min(first, edge)
        assert found == self.neighbours[owner]

    def check_table(self, owner):
        start, count, capacity = self.row(owner)
        first = start + first_slot(capacity)
        names = self.s.entries["neighbour"][first : first + capacity].tolist()
        assert sorted(name for name in names if name != NOBODY) == sorted(self.neighbours[owner])
        assert count == len(self.neighbours[owner])
        assert 4 * count <= 3 * capacity
        for slot, name in enumerate(names):
            line = line_at(self.s.entries, first + slot)
            if name != NOBODY:
                home = scatter(name, capacity)
                passed = [names[(home + step) % capacity] for step in range((slot - home) % capacity)]
                assert NOBODY not in passed, "a probe reaches the slot"
            if line != self.no_line:
                assert line[:2] == self.neighbours[owner][name]
                assert 0 < line[2] <= self.degree[name], "a stale slope is an upper bound"
                self.live.add((owner, name))

    def check_tournament(self, owner, offset):
        """Gives the lines beneath this offset."""
        start, _, capacity = self.row(owner)
        line, slots = line_at(self.s.nodes, start + offset), first_slot(capacity)
        if offset >= slots:
            return [line]
        children = range(BLOCK * (offset - 6), BLOCK * (offset - 5))
        lines = [below for child in children for below in self.check_tournament(owner, child)]
        melt, x = int(self.s.nodes[start + offset]["melt"]), self.degree[owner]
        if melt > x:
            assert all(self.s.nodes[start + child]["melt"] >= melt for child in children if child < slots)
            assert line in lines
            for degree in (x, melt - 1):  # a line that wins at both ends wins in between
                assert self.rank(line, degree) == max(self.rank(below, degree) for below in lines)
        return lines

    def check_heap(self):
        """Gives the rank of each community's key."""
        ranks, keys = {}, {}
        for place in range(TOP, TOP + int(self.tally["keys"])):
            (gain, edge), community = load_key(self.s.heap, place), int(self.s.heap[place]["community"])
            assert self.labels[community] == community
            assert self.s.rows[community]["place"] == place
            ranks[place] = keys[community] = gain, -edge
            assert place == TOP or ranks[place] <= ranks[place // 4 + 2]
        assert {name for name, place in enumerate(self.s.rows["place"]) if place} == set(keys)
        return keys

    def check_offers(self, keys):
        for (one, other), (weight, edge) in self.pairs.items():
            offering = [one, other]
            if one in self.long or other in self.long:
                offering = [owner for owner, name in [(one, other), (other, one)] if (owner, name) in self.live]
                assert len(offering) == 1, "a pair with a long row has one line"
            if self.tally["seeded"] == len(self.labels):
                true = self.rank((weight, edge, self.degree[other]), self.degree[one])
                assert any(owner in keys and keys[owner] >= true for owner in offering), "a key bounds each pair"


def _root(links, name):
    while links[name] > 0:
        name = links[name] - 1
    return name
