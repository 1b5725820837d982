"""What only a huge graph would reach, forced on small ones: offsets past 32 bits, wide gains and long entries."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modmerge
from graphs import tables_of
from modmerge.clustering import adjacency, footprint
from modmerge.clustering.csr import build_csr
from modmerge.clustering.leiden import aggregation, restarts, visiting
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.spool import Frozen
from modmerge_kernels.common.adjacency import CELL, Csr, cells_of, entry_at, put_entry
from modmerge_kernels.greedy import state


@pytest.fixture
def edges():
    rng = np.random.default_rng(1)
    source = rng.integers(0, 600, 4000) * (rng.random(4000) < 0.9)
    target = np.where(rng.random(4000) < 0.7, source // 30 * 30 + rng.integers(0, 30, 4000), rng.integers(0, 600, 4000))
    weight = np.where(rng.random(4000) < 0.01, 2**23, rng.integers(1, 10, 4000))
    return list(zip(source.tolist(), target.tolist(), weight.tolist(), strict=True))


@given(st.integers(1, 3), st.integers(1, 31), st.integers(0, 62), st.integers(-1, 1), st.data())
def test_an_entry_reads_as_it_was_written(stride, bits, power, beside, data):
    neighbour, weight = data.draw(st.sampled_from([0, 1, 2**bits - 1])), max(1, 2**power + beside)
    rows = Csr(np.zeros(0), np.full(5, 2**32 - 1, CELL), stride, bits)
    end = put_entry(rows, 1, neighbour, weight)
    assert entry_at(rows.packed, bits, 1) == (neighbour, weight, end)
    assert stride <= end - 1 == cells_of(rows, weight)


@pytest.mark.parametrize("offset", [2**31 - 1000, 2**32 - 1000, 20 * 10**9])
def test_rows_that_lie_past_32_bits(edges, tmp_path, monkeypatch, offset):
    def far_rows(*arguments):
        rows = build_csr(*arguments)
        with tempfile.TemporaryFile(dir=tmp_path) as sparse:  # the sample of chance has rows too, at the same time
            cells = np.memmap(sparse, CELL, "w+", shape=offset + len(rows.packed.in_order))
        cells[offset:] = rows.packed.in_order
        cells = read_only(np.asarray(cells))
        return replace(rows, starts=rows.starts + offset, packed=Frozen(cells, cells, True))

    expected = tables_of(modmerge.run(edges, refine=False))
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 2)
    monkeypatch.setattr(adjacency, "build_csr", far_rows)
    assert tables_of(modmerge.run(edges, refine=False)) == expected
    refined = modmerge.run(edges, refine=True)
    assert refined.modularity > refined.manifest["greedy_modularity"]
    assert refined.verify()["ok"]


@pytest.mark.parametrize("stride", [1, 2, 3])
@pytest.mark.parametrize("in_turn", [0, 2**40])
def test_wide_gains_and_each_stride_give_the_same_tables(edges, monkeypatch, stride, in_turn):
    monkeypatch.setattr(visiting, "IN_TURN_ENTRIES", in_turn)
    expected = tables_of(modmerge.run(edges, refine=True))
    monkeypatch.setattr(state, "MOST_NARROW_GAIN", 0)
    monkeypatch.setattr(footprint, "stride_for", lambda *sizes: stride)
    monkeypatch.setattr(aggregation, "stride_for", lambda *size: stride)
    assert tables_of(modmerge.run(edges, refine=True)) == expected
