"""Newman's greedy by brute force, in exact arithmetic. It shares no code with modmerge.

Edges are (source_id, target_id, weight) in the order of their numbers. Weights are integers or Fractions.
"""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple


class Merge(NamedTuple):
    left_id: int
    right_id: int
    merged_id: int
    size: int
    weight: Fraction
    delta_q: Fraction
    modularity: Fraction


def degrees(edges, labels):
    found = Counter()
    for source, target, weight in edges:
        found[labels[source]] += weight
        found[labels[target]] += weight
    return found


def internal_weights(edges, labels):
    found = Counter()
    for source, target, weight in edges:
        if labels[source] == labels[target]:
            found[labels[source]] += weight
    return found


def pairs(edges, labels):
    """For each two adjacent communities, the smaller first: the weight between them and the smallest edge number."""
    found = {}
    for number, (source, target, weight) in enumerate(edges):
        one, other = labels[source], labels[target]
        if one != other:
            pair = (one, other) if one < other else (other, one)
            before, first = found.get(pair, (0, number))
            found[pair] = before + weight, first
    return found


def modularity(edges, labels, resolution=1):
    degree, inside = degrees(edges, labels), sum(internal_weights(edges, labels).values())
    total = sum(degree.values())
    return Fraction(2 * inside, total) - resolution * Fraction(sum(d * d for d in degree.values()), total**2)


def sums(masses, labels):
    found = Counter()
    for mass, label in zip(masses, labels, strict=True):
        found[label] += mass
    return found


def cpm(edges, labels, resolution, masses):
    pairs_inside = Fraction(sum(n * n for n in sums(masses, labels).values()) - sum(n * n for n in masses)) / 2
    return (sum(internal_weights(edges, labels).values()) - resolution * pairs_inside) / sum(w for *_, w in edges)


def directed(edges, labels, resolution):
    """Also two-mode, if every edge is given from left to right."""
    out, into, total = Counter(), Counter(), sum(weight for *_, weight in edges)
    for source, target, weight in edges:
        out[labels[source]] += weight
        into[labels[target]] += weight
    expected = Fraction(sum(out[label] * into[label] for label in out)) / total
    return (sum(internal_weights(edges, labels).values()) - resolution * expected) / total


def signed(edges, labels, resolution):
    score = 0
    for sign in (1, -1):
        if side := [(source, target, sign * weight) for source, target, weight in edges if sign * weight > 0]:
            score += sign * modularity(side, labels, resolution) * sum(weight for *_, weight in side)
    return score / sum(abs(weight) for *_, weight in edges)


def groups(labels):
    """The vertices of each community: largest first, ties by smallest vertex."""
    members = defaultdict(list)
    for vertex, label in enumerate(labels):
        members[label].append(vertex)
    return sorted(members.values(), key=lambda group: (-len(group), group[0]))


def numbered(labels):
    numbers = {vertex: number for number, group in enumerate(groups(labels)) for vertex in group}
    return [numbers[vertex] for vertex in range(len(labels))]


class Greedy:
    """`merges[s - 1]` is step s. `cuts[s]` gives each vertex's dendrogram node after it, and `scores[s]` the Q.

    With masses, it goes by CPM, and that is the score.
    """

    def __init__(self, vertices, edges, resolution=1, masses=None):
        def score_of(labels):
            return modularity(edges, labels, resolution) if masses is None else cpm(edges, labels, resolution, masses)

        labels = list(range(vertices))
        self.merges, self.cuts, self.scores = [], [labels], [score_of(labels)]
        while between := pairs(edges, labels):
            if masses is None:
                degree = degrees(edges, labels)
                left, right = _best_pair(between, degree, resolution, sum(degree.values()))
            else:
                left, right = _best_pair(between, sums(masses, labels), resolution, 1)
            merged = vertices + len(self.merges)
            labels = [merged if label in (left, right) else label for label in labels]
            score = score_of(labels)
            weight, change = between[left, right][0], score - self.scores[-1]
            self.merges.append(Merge(left, right, merged, labels.count(merged), weight, change, score))
            self.cuts.append(labels)
            self.scores.append(score)
        self.modularity = max(self.scores)
        self.best_step = self.scores.index(self.modularity)
        self.membership = self.cut(self.best_step)

    def cut(self, step):
        return numbered(self.cuts[step])


def _best_pair(between, degree, resolution, total):
    p, q = resolution.as_integer_ratio()

    def rank(pair):
        weight, number = between[pair]
        return q * total * weight - p * degree[pair[0]] * degree[pair[1]], -number

    return max(between, key=rank)
