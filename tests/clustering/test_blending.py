"""Where the previous communities cost too much Q, only some of them are given up."""

from itertools import combinations, product

import pytest

import modmerge
from graphs import tables_of
from modmerge.clustering.leiden import blending, optimizer
from modmerge.runtime import batches

TIED, TRAPPED = range(0, 80, 8), range(80, 160, 8)
OPTIONS = {"dendrogram": False, "max_size": 4, "quiet": True}


def night(across):
    """Groups of 8 vertices, which make two full communities each, so that no vertex can move.

    In a tied group, any two halves are as good. In a trapped one, `across` decides which are the best.
    """
    rows = [(first + a, first + b, 1) for first in TIED for a, b in combinations(range(8), 2)]
    for first in TRAPPED:
        rows += [(first + half + a, first + half + b, 2) for half in (0, 4) for a, b in combinations(range(4), 2)]
        rows += [(first + pair + a, first + pair + b, across) for pair in (0, 2) for a, b in product((0, 1), (4, 5))]
    return rows


def moved(before, after):
    old, new = before.to_dict(), after.to_dict()
    return {vertex // 8 * 8 for vertex in old if old[vertex] != new[vertex]}


@pytest.mark.parametrize(
    "more", [{}, {"min_size": 4}, {"communities": 40}, {"objective": "cpm", "resolution": 0.1}], ids=str
)
def test_only_the_communities_that_cost_quality_go_and_no_more_than_needed(more):
    first = modmerge.run(night(5), **OPTIONS, **more, seed=1)
    fresh = modmerge.run(night(1), **OPTIONS, **more, seed=2)
    second = modmerge.run(night(1), **OPTIONS, **more, seed=2, previous=first)
    # Each trapped group costs 8 of the 600 units of weight, so one fits the allowance.
    assert moved(first, second) < set(TRAPPED) and len(moved(first, second)) == len(TRAPPED) - 1
    assert second.quality == pytest.approx(fresh.quality - 8 / 600)
    assert second.verify()["faults"] == []


def test_an_interrupted_blend_gives_the_same_tables_in_batches_of_any_size(tmp_path, monkeypatch):
    options = OPTIONS | {"seed": 2, "previous": modmerge.run(night(5), **OPTIONS, seed=1)}
    expected, mix, calls = tables_of(modmerge.run(night(1), **options)), blending._mix, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        mix(*arguments)

    monkeypatch.setattr(blending, "_mix", interrupted)
    monkeypatch.setattr(optimizer, "SAVE_EVERY_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        modmerge.run(night(1), tmp_path / "r", **options)
    assert (tmp_path / "r.modmerge-work" / "refinement.checkpoint").exists()
    monkeypatch.setattr(batches, "BATCH_ROWS", 50)
    assert tables_of(modmerge.run(night(1), tmp_path / "r", **options)) == expected


def test_ids_last_through_weeks_of_purchases_under_a_size_limit(shared):
    def week(number, previous=None):
        edges = shared / "data" / "weeks" / f"week-{number}.parquet"
        return modmerge.run(edges, dendrogram=False, max_size=50, previous=previous, quiet=True)

    result = week(0)
    for number in range(1, 8):
        result = week(number, result)
        assert result.manifest["previous"]["kept_vertices"] >= 0.8 * result.manifest["previous"]["common_vertices"]
    assert result.quality >= week(7).quality - 0.015
