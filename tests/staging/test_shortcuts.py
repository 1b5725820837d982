"""Rows that come in order are not sorted, and staged edges are kept for the rows. Neither changes a table."""

import numpy as np
import pyarrow as pa
import pytest

import modmerge
from graphs import tables_of
from modmerge.runtime.batches import held
from modmerge.runtime.memory.scratch import Scratch
from modmerge.staging.local import buckets, numbering

PAIRS = sorted({(int(a), int(b)) for a, b in np.sort(np.random.default_rng(1).integers(-9, 60, (300, 2)), axis=1)})


def table_of(pairs):
    source, target = zip(*pairs, strict=True)
    return pa.table({"source": source, "target": target, "weight": [(len(f"{a}{b}") + 1) / 3 for a, b in pairs]})


@pytest.mark.parametrize(
    ("pairs", "options", "is_sorted"),
    [
        (PAIRS, {}, False),
        (PAIRS, {"unweighted": True, "self_loops": "drop"}, False),
        (sorted((b, a) for a, b in PAIRS), {"objective": "directed"}, False),
        (sorted((b, a) for a, b in PAIRS), {}, True),
        ([*PAIRS[:50], *PAIRS[49:]], {}, True),  # a repeat on the border of two steps
        ([*PAIRS[50:], *PAIRS[:50]], {}, True),
        ([(f"v{a}", f"v{b}") for a, b in PAIRS], {}, True),
        (PAIRS, {"vertices": "listed.csv", "strict": False}, True),  # whose text gives the ids another order
    ],
)
def test_rows_in_order(monkeypatch, tmp_path, pairs, options, is_sorted):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "listed.csv").write_text("vertex\n1\nalone\n")
    monkeypatch.setattr(numbering, "STEP_ROWS", 50)
    expected, sorts = tables_of(modmerge.run(table_of(pairs[::-1]), dendrogram=False, quiet=True, **options)), []
    sort_rows = buckets.sort_rows
    monkeypatch.setattr(buckets, "sort_rows", lambda *arguments: sorts.append(1) or sort_rows(*arguments))
    assert tables_of(modmerge.run(table_of(pairs), dendrogram=False, quiet=True, **options)) == expected
    assert bool(sorts) == is_sorted


def test_a_bucket_keeps_its_order_once_it_has_spilled(tmp_path):
    bucket = buckets.Bucket(1, 80, Scratch(tmp_path, Scratch.in_memory().allowance))
    for first, end in ((0, 5), (5, 50), (50, 52)):
        bucket.add(np.arange(first, end)[:, None])
    assert np.concatenate(list(bucket.drain())).ravel().tolist() == list(range(52))


@pytest.mark.parametrize("options", [{}, {"largest_component": True}, {"objective": "two-mode"}, {"depth": 2}], ids=str)
def test_held_edges_give_the_tables_of_the_file(monkeypatch, options):
    edges, uses = table_of([*PAIRS, (100, 101)]), []
    batches = held.HeldEdges.batches
    monkeypatch.setattr(held.HeldEdges, "batches", lambda *arguments: uses.append(1) or batches(*arguments))
    expected = tables_of(modmerge.run(edges, quiet=True, **options))
    assert bool(uses) != ("largest_component" in options)
    uses.clear()
    monkeypatch.setattr(held, "_MOST_SHARE", 0)
    assert (tables_of(modmerge.run(edges, quiet=True, **options)), uses) == (expected, [])
