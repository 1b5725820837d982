"""A small input is staged in memory as it would be on disk."""

from tempfile import TemporaryDirectory

import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmerge
from modmerge.staging import small

IDS = st.sampled_from([[0, 1, 2, 5], [-7, 3, 2**40, 9], ["b", "é", "007", "7", "B"]])
WEIGHTS = st.sampled_from([0, 1, 3, 0.1, 1 / 3, 1e-40, 2.5e30])


def staged(rows, options):
    with TemporaryDirectory() as folder:
        try:
            manifest = modmerge.stage(rows, f"{folder}/g", quiet=True, **options)
        except modmerge.InputError as error:
            return str(error)
        return manifest["graph"], [pq.read_table(f"{folder}/g/{name}.parquet") for name in ("vertices", "edges")]


@settings(max_examples=100)
@given(st.data(), IDS, st.booleans(), st.sampled_from(["keep", "drop"]), st.sampled_from([None, "once", "sum", "max"]))
def test_both_ways_agree(data, ids, weighted, self_loops, duplicates):
    rows = data.draw(st.lists(st.tuples(*[st.sampled_from(ids)] * 2, *[WEIGHTS] * weighted), min_size=1, max_size=5))
    options = {"self_loops": self_loops, "duplicates": duplicates}
    in_memory = staged(rows, options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(small, "MOST_ROWS", 0)
        assert staged(rows, options) == in_memory
