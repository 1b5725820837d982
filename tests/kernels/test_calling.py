"""A compiled kernel gives what the same function gives as plain Python."""

import sys
from typing import NamedTuple

import numpy as np
import pytest

from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, aligned

RECORD = aligned(("small", "i4"), ("large", "f8"))


class Mixed(NamedTuple):
    on: bool
    records: Array
    factor: float
    pair: tuple[int, int]


@kernel
def weighed(values: Array, table: Array, first: Mixed, second: Mixed, off: bool, last: int) -> float:
    total = float(last) + table[1, 0] + 1000 * table.shape[1] + (0.5 if off else 0.0)
    for at in range(len(values)):
        total += values[at] * (at + 1) * first.factor
    return total + first.records[1]["large"] * first.on + second.pair[1] * second.records[0]["small"] * second.on


@kernel
def ends(values: Array, step: int) -> tuple[int, int]:
    return values[::step][0], values[-1]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    """The cache is named after the package's kernels, and would miss a change to these."""
    monkeypatch.setenv("MODMERGE_CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("values", [np.arange(9), np.arange(9)[::-2], np.arange(9, dtype=np.int32), np.zeros(0)])
@pytest.mark.parametrize("on", [True, False])
def test_every_kind_of_argument_arrives(values, on):
    records, table = np.array([(3, 0.25), (5, 0.75)], RECORD), np.arange(6).reshape(2, 3)
    mixed = Mixed(on, records, 1.5, (7, -(2**20)))
    arguments = values, table if on else table.T, mixed, mixed._replace(on=not on), np.bool_(on), np.int32(-4)
    assert weighed(*arguments) == weighed.__wrapped__(*arguments)


def test_a_pair_comes_back_and_a_failure_is_raised():
    assert ends(np.array([-(2**62), 0, 5]), 1) == (-(2**62), 5)
    with pytest.raises(ValueError):
        ends(np.arange(3), 0)
    with pytest.raises(OverflowError):
        ends(np.arange(3), 2**64 + 1)


def test_a_kernel_keeps_no_reference_to_its_arrays():
    values = np.arange(3)
    ends(values, 1)
    before = sys.getrefcount(values)
    ends(values, 1)
    assert sys.getrefcount(values) == before
