"""Ids that collide are still told apart, cannot be chosen in advance, and have a limit on their length."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Option
from modmerge.staging.local.id_table import IdTable

COUNT = 4000
# Each kind defeats some simple hash: of the low bits, of a prefix, of a suffix, or one that adds words up.
ALIKE = {
    "high bits": [number << 51 for number in range(COUNT)],
    "prefix": [f"{'x' * 64}{number}" for number in range(COUNT)],
    "suffix": [f"{number}{'x' * 64}" for number in range(COUNT)],
    "permuted": ["".join("ab"[number >> bit & 1] * 8 for bit in range(12)) for number in range(COUNT)],
    "length": ["\0" * number for number in range(COUNT)],
}


@pytest.fixture
def scratch(tmp_path):
    with Scratch(tmp_path, Allowance(2**30)) as scratch:
        yield scratch


@pytest.mark.parametrize("ids", ALIKE.values(), ids=ALIKE)
def test_ids_with_one_hash_get_their_own_numbers(scratch, ids):
    table, ids = IdTable(isinstance(ids[0], str), 2**30, scratch), ids[:300]
    table._secrets[:] = 0
    assert table.number(pa.array(ids[:100])).tolist() == list(range(100))
    assert table.number(pa.array(ids * 2)).tolist() == list(range(300)) * 2
    assert table._slots[:300].all(), "they did collide"
    assert table.finish().to_pylist() == ids


@pytest.mark.parametrize("ids", ALIKE.values(), ids=ALIKE)
def test_ids_that_are_alike_spread_out_and_differently_in_each_table(scratch, ids):
    taken = []
    for _ in range(2):
        (table := IdTable(isinstance(ids[0], str), 2**30, scratch)).number(pa.array(ids))
        taken.append(table._slots != 0)
        assert np.diff(np.flatnonzero(~taken[-1])).max() < COUNT / 10, "the longest probe"
    assert (taken[0] != taken[1]).any()


@pytest.mark.parametrize(("odd", "room"), [(-1, 2**30), (2**40, 2**30), (2000, 2**14)])
def test_small_integers_keep_their_numbers_when_another_needs_the_hash(scratch, odd, room):
    table, batches = IdTable(False, room, scratch), [[3, 0, 3], [], [700, 0, 5, 9], [5, odd, 700], [9, 4, odd]]
    numbered = [(table.number(pa.array(ids, pa.int64())).tolist(), table._slots.any()) for ids in batches]
    assert numbered == [([0, 1, 0], False), ([], False), ([2, 1, 3, 4], False), ([3, 5, 2], True), ([4, 6, 5], True)]
    assert table.finish().to_pylist() == [3, 0, 700, 5, 9, odd, 4]


@pytest.mark.parametrize("place", ["source", "target", "vertices"])
def test_an_id_past_the_limit_is_refused_unless_limits_are_lifted(tmp_path, place):
    ids = {"source": ["a", "b"], "target": ["b", "c"], "vertices": ["d", "e"]}
    ids[place][1] = long = "long" * (1 << 20) + "!"
    pq.write_table(pa.table({"vertex": ids.pop("vertices")}), vertices := tmp_path / "vertices.parquet")
    pq.write_table(pa.table(ids), edges := tmp_path / "edges.parquet")
    with pytest.raises(modmerge.InputError, match=r"4,194,305 bytes.*limit of 4 MiB") as refusal:
        modmerge.run(edges, vertices=vertices)
    assert refusal.value.options == [Option("limits", False)] and len(str(refusal.value)) < 500
    lifted = modmerge.run(edges, vertices=vertices, limits=False, assume="partial-list")
    assert long in lifted.membership["vertex"].to_pylist()
