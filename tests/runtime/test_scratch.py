"""Arrays keep their values when the allowance sends them to files, and sorting gives the same in any room."""

from collections import Counter
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.scratch import Scratch


def test_a_region_that_outgrows_the_allowance_moves_to_a_file_with_one_notice(tmp_path):
    allowance = Allowance(10_000, (said := []).append)
    with Scratch(tmp_path, allowance) as scratch:
        (region := scratch.region("a")).resize(8000)
        region.view(np.int64)[:] = np.arange(1000)
        assert (list(tmp_path.iterdir()), said, allowance.free) == ([], [], 2000)
        for size in (16_000, 24_000):
            region.resize(size)
        assert region.view(np.int64).tolist() == [*range(1000), *[0] * 2000]
        assert (len(list(tmp_path.iterdir())), len(said), allowance.free) == (1, 1, 10_000)
    assert (list(tmp_path.iterdir()), allowance.free) == ([], 10_000)


@pytest.mark.parametrize(("memory", "files"), [(0, 1), (500, 1), (10**6, 0)])
def test_a_spool_goes_to_a_file_without_a_notice(tmp_path, memory, files):
    allowance = Allowance(memory, pytest.fail)
    with Scratch(tmp_path, allowance) as scratch:
        spool = scratch.spool("a", np.int32)
        for first in range(0, 200, 20):
            spool.append(np.arange(first, first + 20))
        frozen = spool.frozen()
        assert frozen.in_order.tolist() == frozen.at_random.tolist() == list(range(200))
        assert len(list(tmp_path.iterdir())) == files
    assert (list(tmp_path.iterdir()), allowance.free) == ([], memory)


@pytest.mark.parametrize("room", [1, 3000, 10**9])
@pytest.mark.parametrize("summing", [False, True])
@pytest.mark.parametrize("presorted", [False, True])
def test_sorting_folds_repeats(tmp_path, room, summing, presorted):
    keys, values = np.random.default_rng(1).integers(300, size=(2, 1000))
    keys, expected = np.sort(keys) if presorted else keys, Counter()
    with Scratch(tmp_path, Allowance(0)) as scratch:
        sorter = Sorter(scratch, room, summing)
        for first in range(0, 1000, 37):
            sorter.add(keys[first : first + 37], values[first : first + 37] if summing else None)
        assert {key for part in sorter.unordered() for key in part.tolist()} == set(keys.tolist())
        found = list(sorter.ordered())
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        expected[key] += value
    assert np.concatenate([part.keys for part in found]).tolist() == sorted(expected)
    assert not summing or np.concatenate([part.sums for part in found]).tolist() == [
        expected[k] for k in sorted(expected)
    ]


def test_a_file_that_may_not_be_removed_is_not_left_in_silence(tmp_path, monkeypatch):
    (scratch := Scratch(tmp_path, Allowance(0))).file().touch()
    monkeypatch.setattr(Path, "unlink", Mock(side_effect=PermissionError))
    with pytest.raises(PermissionError):
        scratch.release()
