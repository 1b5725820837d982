"""Seeded graphs as libraries save them: each gives its own graph, or a stop whose true answer then gives it."""

import csv
import os
import random
from collections import Counter
from typing import NamedTuple

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from written import HEADERS, IDS

import modmerge
from modmerge.reading.questions import Unanswered

SEEDS = int(os.environ.get("MODMERGE_TEST_SEEDS", "240"))
FURTHER = {
    "id": lambda rng, at: at + 1,
    "timestamp": lambda rng, at: 1_700_000_000 + rng.randrange(10**7),
    "date": lambda rng, at: f"2026-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
    "type": lambda rng, at: rng.choice(["knows", "likes"]),
    "note": lambda rng, at: rng.choice(["seen once", "met, twice", 'a "b"', "two\nlines", None]),
    "score": lambda rng, at: round(rng.random(), 3),
    "year": lambda rng, at: rng.randint(1990, 2026),
}


class Truth(NamedTuple):
    names: list[str]
    ends: tuple[str, str]
    weight: str | None
    has_header: bool
    graph: dict
    vertices: set


def table_of(rng):
    kind, count = rng.choice([*IDS, "small numbers", "long numbers"]), rng.choice([8, 30, 400])
    ids = list(dict.fromkeys(IDS[kind](rng, at) for at in range(count)))
    ids = list(map(int, ids)) if kind.endswith("numbers") else ids
    pairs = [rng.sample(ids, 2) for _ in range(count * rng.choice([2, 3]))]
    for pair in rng.sample(pairs, rng.choice([0, 0, 1, 3])):
        pair[rng.randrange(2)] = None
    ends, weight = rng.choice(HEADERS), rng.choice([None, None, "weight", "Edge Weight", "count", "amount"])
    columns = [(name, [pair[end] for pair in pairs]) for end, name in enumerate(ends)]
    columns += [(weight, [rng.randint(1, 40) / rng.choice([1, 4]) for _ in pairs])] if weight else []
    for name in rng.sample(list(FURTHER), rng.choice([0, 0, 1, 2, 3])):
        columns.insert(rng.randint(0, len(columns)), (name, [FURTHER[name](rng, at) for at in range(len(pairs))]))
    return dict(columns), ends, weight


def by_pandas(columns, ends, header, rng):
    frame, way = pd.DataFrame(columns), rng.choice(["csv", "csv", "index", "parquet", "stored ends", "lines"])

    def write(rows, path):
        part = frame.iloc[rows]
        if way == "stored ends":
            part.set_index(list(ends)).to_parquet(path)
        elif way == "parquet":
            part.to_parquet(path)
        elif way == "lines":
            part.to_json(path, orient="records", lines=True)
        else:
            part.to_csv(path, sep=separator, index=way == "index" and header, header=header, na_rep=mark)

    separator, mark = rng.choice(",;\t"), rng.choice(["", "NA", "NaN"])
    return write, header or way in ("parquet", "stored ends", "lines")


def by_polars(columns, ends, header, rng):
    frame, way, mark = (
        pl.DataFrame(columns, strict=False),
        rng.choice(["csv", "parquet", "ipc"]),
        rng.choice(["", "null"]),
    )
    settings = {"include_header": header, "null_value": mark} if way == "csv" else {}
    return lambda rows, path: getattr(frame[rows], f"write_{way}")(path, **settings), header or way != "csv"


def by_duckdb(columns, ends, header, rng):
    frame, way = pl.DataFrame(columns, strict=False), rng.choice(["csv", "csv", "parquet", "json"])
    settings = f", HEADER {header}, DELIMITER '{rng.choice(',|')}', NULLSTR '{rng.choice(['', 'NULL'])}'" * (
        way == "csv"
    )

    def write(rows, path):
        duckdb.from_arrow(frame[rows].to_arrow()).query("part", f"COPY part TO '{path}' (FORMAT {way}{settings})")

    return write, header or way != "csv"


def by_csv(columns, ends, header, rng):
    settings = {"dialect": rng.choice(["excel", "excel-tab", "unix"])}

    def write(rows, path):
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, **settings).writerows(
                [list(columns)] * header + list(zip(*columns.values(), strict=True))[rows]
            )

    return write, header


def saved(seed, folder):
    rng = random.Random(seed)
    columns, ends, weight = table_of(rng)
    write, has_header = [by_pandas, by_polars, by_duckdb, by_csv][seed % 4](columns, ends, rng.random() < 0.75, rng)
    count, parts = len(columns[ends[0]]), rng.choice([1, 1, 2, 3])
    folder.mkdir()
    for part in range(parts):
        write(slice(count * part // parts, count * (part + 1) // parts), folder / f"part-{part}")
    rows = list(zip(*(columns[end] for end in ends), columns.get(weight, [None] * count), strict=True))
    graph = Counter()
    for source, target, value in (row for row in rows if None not in row[:2]):
        pair = frozenset(map(str, (source, target)))
        graph[pair] = graph[pair] + value if weight else 1
    vertices = {str(end) for row in rows for end in row[:2] if end is not None}
    return Truth(list(columns), ends, weight, has_header, dict(graph), vertices)


def true_answer(question, truth):
    """The one that the graph's owner would paste."""

    def spelled(name):
        return name if truth.has_header else str(truth.names.index(name) + 1)

    facts = {"header": truth.has_header, "source": spelled(truth.ends[0]), "target": spelled(truth.ends[1])}
    facts |= {"weight": spelled(truth.weight)} if truth.weight else {"unweighted": True}
    facts |= {"bipartite": False, "quote": '"'}
    words = {"empty-ends", "missing-marks", "exact-ids"}
    for _, options in question.answers:
        if question.kind == "missing-mark" and (options.get("missing") or options.get("assume") == "missing-marks"):
            return options
        if question.kind != "missing-mark" and options.get("assume") in words:
            return options
        if all(str(facts.get(name)) == str(value) for name, value in options.items()):
            return options
    assert question.kind in ("ends", "weight"), str(question)  # which tell the options, and offer only the likeliest
    return {name: facts[name] for name in ("source", "target", "weight", "unweighted") if name in facts}


def graph_in(folder):
    ids = [str(vertex) for vertex in pq.read_table(folder / "vertices.parquet")["vertex"].to_pylist()]
    edges = pq.read_table(folder / "edges.parquet").to_pylist()
    return {frozenset((ids[row["source_id"]], ids[row["target_id"]])): row["weight"] for row in edges}, set(ids)


@pytest.mark.parametrize("first", range(8))
def test_a_saved_graph_is_read_rightly_or_stops_with_advice_that_works(tmp_path, first):
    for seed in range(first, SEEDS, 8):
        truth, given = saved(seed, folder := tmp_path / str(seed)), {"assume": []}
        for _ in range(6):
            try:
                modmerge.stage(folder, output := tmp_path / f"graph-{seed}", quiet=True, **given)
                break
            except Unanswered as error:
                options = dict(true_answer(error.questions[0], truth))
                given["assume"] += [options.pop("assume")] if "assume" in options else []
                given |= options
        else:
            pytest.fail(f"seed {seed}: the answers {given} do not settle it")
        assert graph_in(output) == (truth.graph, truth.vertices), (seed, given, truth.names)
