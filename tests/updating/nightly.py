"""A list of rows that changes from night to night, beside the files that say how."""

import random
from contextlib import contextmanager
from dataclasses import dataclass, field

import networkx as nx
import pytest

import modmerge
from modmerge.reading.questions import Unanswered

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


@contextmanager
def asking(kind, match=None):
    """Expect a stop on one question of this kind. `match` tells apart those of one kind."""
    with pytest.raises(Unanswered, match=match) as stop:
        yield
    assert [question.kind for question in stop.value.questions] == [kind]


@dataclass
class Ledger:
    """The whole list, as a user would keep it."""

    seed: int
    ids: str
    weighted: bool | str
    options: dict
    rows: list = field(default_factory=list)

    def __post_init__(self):
        self.random, self.reach = random.Random(self.seed), 12

    def pair(self, row):
        is_ordered = self.options.get("objective") in ("directed", "two-mode")
        return tuple(row[:2]) if is_ordered else tuple(sorted(row[:2], key=str))

    def drawn(self, count):
        """A third of them repeat a pair, either way round. Some are loops, and some weigh nothing."""
        self.reach += 2
        for _ in range(count):
            row = tuple(IDS[self.ids](self.random.randrange(self.reach)) for _ in "ab")
            if self.rows and self.random.random() < 0.35:
                row = self.random.choice(self.rows)[:2][:: self.random.choice([1, -1])]
            self.rows.append((*row, self._weight(row)) if self.weighted else row)
        return self.rows[len(self.rows) - count :]

    def _weight(self, row):
        if self.random.random() < 0.05:
            return 0
        if self.options.get("duplicates") == "once":
            return len(str(self.pair(row))) / 10
        if self.options.get("objective") == "signed":
            return self.random.choice([-1.5, 1.5, 0.1, -0.2])  # which often cancel
        if self.weighted == "real":
            return self.random.random() * 10 ** self.random.randint(-3, 5)
        return self.random.randint(1, 99999) / 100

    def removed(self, count):
        """Rows, and never the last ten."""
        count = max(min(count, len(self.rows) - 10), 0)
        return [self.rows.pop(self.random.randrange(len(self.rows))) for _ in range(count)]
