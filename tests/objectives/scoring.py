"""Small graphs for each objective, and a result's quality worked out again from its membership."""

import random
from collections import Counter
from fractions import Fraction

import modmerge
import oracle

OTHERS = ("cpm", "directed", "two-mode", "signed")


def rows_for(objective, vertices=40, seed=0, weigh=lambda rng: rng.randint(1, 5)):
    """Four loose groups, with repeats, loops and both directions. If signed, most edges between them are negative."""
    rng, rows = random.Random(seed), []
    while len(rows) < 4 * vertices:
        a, b = rng.randrange(vertices), rng.randrange(vertices)
        if (inside := a % 4 == b % 4) or rng.random() < 0.15:
            is_negative = objective == "signed" and rng.random() < (0.1 if inside else 0.7)
            rows.append((a, b, weigh(rng) * (-1 if is_negative else 1)))
    return rows


def run(objective, rows, output=None, **options):
    resolution = {"resolution": 0.5} if objective == "cpm" else {}
    return modmerge.run(rows, output, objective=objective, **{"quiet": True} | resolution | options)


def folded(objective, rows):
    edges = Counter()
    for a, b, weight in rows:
        ends = (f"left:{a}", f"right:{b}") if objective == "two-mode" else (a, b)
        edges[ends if objective in ("directed", "two-mode") else tuple(sorted(ends))] += Fraction(repr(weight))
    return [(*ends, weight) for ends, weight in edges.items() if weight]


def score(objective, edges, labels, resolution, masses=None):
    """`labels` and `masses` are by vertex."""
    resolution, places = Fraction(repr(resolution)), {vertex: place for place, vertex in enumerate(labels)}
    edges, numbers = [(places[a], places[b], weight) for a, b, weight in edges], list(labels.values())
    if objective == "cpm":
        return oracle.cpm(edges, numbers, resolution, [(masses or {}).get(vertex, 1) for vertex in labels])
    formula = {"modularity": oracle.modularity, "signed": oracle.signed}.get(objective, oracle.directed)
    return formula(edges, numbers, resolution)


def labels_of(table):
    return dict(zip(table["vertex"].to_pylist(), table["community"].to_pylist(), strict=True))


def rescored(result, rows, masses=None):
    objective, resolution = (result.manifest["options"][key] for key in ("objective", "resolution"))
    return score(objective, folded(objective, rows), labels_of(result.membership), resolution, masses)


def assert_sound(result):
    found = result.verify()
    assert (found["faults"], found["skipped"]) == ([], [])
