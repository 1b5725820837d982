"""A seeded graph, written in a seeded mix of separator, quoting, header, extra columns and line ends."""

import csv
import io
import random
import uuid
from typing import NamedTuple

SYLLABLES = [one + other for one in "bdfgklmnprstvz" for other in "aeiou"]
HEADERS = [
    *(("source", "target"), ("src", "dst"), ("From", "To"), ("Source Name", "Target Name"), ("node1", "node2")),
    *(("u", "v"), ("caller", "callee"), ("sender", "receiver"), ("id_a", "id_b"), ("Person A", "Person B")),
    *(("from_station", "to_station"), ("follower", "followed"), ("Vertex 1", "Vertex 2"), ("parent", "child")),
]


def word(rng):
    return "".join(rng.choices(SYLLABLES, k=3))


IDS = {
    "small numbers": lambda rng, at: str(at + 1),
    "long numbers": lambda rng, at: str(rng.randrange(10**8, 10**9)),
    "words": lambda rng, at: word(rng),
    "numbered": lambda rng, at: f"n{at + 100}",
    "uuids": lambda rng, at: str(uuid.UUID(int=rng.getrandbits(128))),
    "mail": lambda rng, at: f"{word(rng)}@example.org",
    "names": lambda rng, at: f"{word(rng).title()} {word(rng).title()}",
    "surname first": lambda rng, at: f"{word(rng).title()}, {word(rng).title()}",
    "odd": lambda rng, at: word(rng) + rng.choice(["", "", "'s", ' "x"', ";y", "|z", " é"]),
}
EXTRAS = {
    "id": lambda rng, at: str(at),
    "timestamp": lambda rng, at: str(1_700_000_000 + 977 * at),
    "date": lambda rng, at: f"2026-{rng.randint(1, 12):02}-{rng.randint(1, 28):02} {rng.randint(10, 23)}:00:00",
    "type": lambda rng, at: rng.choice(["knows", "likes"]),
    "note": lambda rng, at: rng.choice(["seen once", "met, twice", "a; b", "x"]),
    "score": lambda rng, at: f"{rng.random():.3f}",
}


class Written(NamedTuple):
    text: str
    edges: list[tuple]
    has_header: bool
    mix: dict


def written(seed):
    rng = random.Random(seed)
    kind, count = rng.choice(list(IDS)), rng.choice([6, 12, 40, 300])
    ids = list(dict.fromkeys(IDS[kind](rng, at) for at in range(count)))
    pairs = [tuple(rng.sample(ids, 2)) for _ in range(count * rng.choice([1, 2, 3]))]
    pairs = sorted(pairs) if rng.random() < 0.3 else pairs
    header = rng.choice(HEADERS) if rng.random() < 0.7 else None
    columns = [(name, [pair[end] for pair in pairs]) for end, name in enumerate(header or "ab")]
    weights = [str(rng.randint(1, 400) / 4) for _ in pairs] if header and rng.random() < 0.4 else None
    columns += [("weight", weights)] if weights else []
    for name in rng.sample(list(EXTRAS), rng.choice([0, 0, 1, 2, 3])):
        columns.insert(rng.randint(0, len(columns)), (name, [EXTRAS[name](rng, at) for at in range(len(pairs))]))
    mix = {
        "delimiter": rng.choice(",,\t\t;| \x01"),
        "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "lineterminator": rng.choice(["\n", "\r\n", "\r"]),
    }
    mix |= rng.choice([{}, {}, {}, {}, {"quotechar": "'"}, {"doublequote": False, "escapechar": "\\"}])
    text = io.StringIO()
    rows = list(zip(*(values for _, values in columns), strict=True))
    csv.writer(text, **mix).writerows([[name for name, _ in columns]] * bool(header) + rows)
    edges = [(*pair, float(weight)) for pair, weight in zip(pairs, weights, strict=True)] if weights else pairs
    return Written(text.getvalue(), edges, bool(header), mix | {"ids": kind, "columns": [name for name, _ in columns]})
