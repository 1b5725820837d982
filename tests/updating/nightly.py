"""A list of rows that changes from night to night, beside the files that say how."""

import random
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal

import networkx as nx

import modmerge

IDS = {
    "integer": lambda number: 7 * number - 20,
    "text": lambda number: f"{'aZé'[number % 3]}{number}",
    "mixed": lambda number: "odd" if number == 13 else number,
}


def write(path, rows, header=("source", "target", "weight")):
    width = max(map(len, rows), default=len(header))
    lines = [header[:width], *((*row, "")[:width] for row in rows)]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines), encoding="utf-8")
    return path


def planted(groups=6, size=20, seed=1):
    return list(nx.planted_partition_graph(groups, size, 0.5, 0.01, seed=seed).edges)


def graph_of(result):
    return result.vertices.to_pydict(), result.edges.to_pydict()


def quick(rows, output=None, **options):
    return modmerge.run(rows, output, dendrogram=False, quiet=True, **options)


@dataclass
class Ledger:
    """The whole list, as a user would keep it."""

    seed: int
    ids: str
    weighted: bool
    options: dict
    rows: list = field(default_factory=list)

    def __post_init__(self):
        self.random, self.reach = random.Random(self.seed), 12

    def pair(self, row):
        is_ordered = self.options.get("objective") in ("directed", "two-mode")
        return tuple(row[:2]) if is_ordered else tuple(sorted(row[:2], key=str))

    def drawn(self, count):
        self.reach += 2
        rows = [tuple(IDS[self.ids](self.random.randrange(self.reach)) for _ in "ab") for _ in range(count)]
        if self.options.get("self_loops") == "drop":  # the end of a loop would stay, with nothing that a result holds
            rows = [row for row in rows if row[0] != row[1]]
        self.rows += (rows := [(*row, self._weight(row)) for row in rows] if self.weighted else rows)
        return rows

    def _weight(self, row):
        if self.options.get("duplicates") == "once":
            return Decimal(len(str(self.pair(row)))) / 10
        sign = self.random.choice([1, -1] if self.options.get("objective") == "signed" else [1])
        return sign * Decimal(self.random.randint(1, 99999)) / 100

    def removed(self, count):
        """Whole pairs, and where weights add up, single rows too."""
        rows, counts = [], Counter(map(self.pair, self.rows))
        for pair in self.random.sample(list(counts), min(count, len(counts) - 1)):
            if self.weighted and "duplicates" not in self.options and self.random.random() < 0.6:
                rows.append(row := next(row for row in self.rows if self.pair(row) == pair))
                self.rows.remove(row)
            else:
                rows.append(pair)
                self.rows = [row for row in self.rows if self.pair(row) != pair]
        return rows
