"""The budget changes where things are kept, and never a table."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from modmerge.clustering.leiden import aggregation, restarts, visiting
from modmerge.runtime import system, workspace
from modmerge.runtime.memory import allowance, budget, scratch
from modmerge.runtime.memory.budget import LEAST_BYTES
from modmerge.storage.manifest import read_manifest


def differing_tables(one, other):
    paths = (
        (name, one.path / f"{name}.parquet", other.path / f"{name}.parquet")
        for name in read_manifest(other.path).tables
    )
    return [name for name, own, theirs in paths if pq.read_table(own) != pq.read_table(theirs)]


@pytest.fixture(params=["plain", "weighted", "huge"])
def edges(request, tmp_path):
    modmerge.generate("social", path := tmp_path / "g.parquet", vertices=3000)
    table = pq.read_table(path)
    if request.param != "plain":
        weights = np.random.default_rng(1).integers(1, 9 if request.param == "weighted" else 2**40, len(table))
        table = table.append_column("weight", pa.array(weights))
    pq.write_table(table, path)
    return path


def leave_for_arrays(monkeypatch, size):
    """Of the least budget. No file fits the page cache."""
    for module in (allowance, workspace):
        monkeypatch.setattr(module, "RESIDENT_BYTES", LEAST_BYTES - size)
    monkeypatch.setattr("modmerge.staging.local.ordering.FEW_IDS", 0)
    monkeypatch.setattr(scratch, "SMALL_BYTES", 0)
    monkeypatch.setattr(system.memory, "installed", lambda: 0)
    monkeypatch.setattr(budget, "memory_limit", lambda: 10**10)


@pytest.mark.parametrize("size", [0, 20_000, 400_000])
@pytest.mark.parametrize("dendrogram", [True, False])
def test_every_stage_gives_the_same_tables_from_files(edges, monkeypatch, capsys, size, dendrogram):
    monkeypatch.setattr(visiting, "IN_TURN_ENTRIES", 5000)
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 1)
    options = {"refine": True, "dendrogram": dendrogram, "depth": 2, "previous": modmerge.run(edges)}
    ample = modmerge.run(edges, **options)
    assert "mapped files" not in capsys.readouterr().err
    leave_for_arrays(monkeypatch, size)
    monkeypatch.setattr(aggregation, "CALL_ENTRIES", 3000)
    short = modmerge.run(edges, memory=LEAST_BYTES, **options)
    assert differing_tables(short, ample) == []
    assert "mapped files" in capsys.readouterr().err


@pytest.mark.parametrize("objective", ["cpm", "directed", "two-mode", "signed"])
def test_so_does_every_objective(monkeypatch, capsys, objective):
    monkeypatch.setattr(visiting, "IN_TURN_ENTRIES", 5000)
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 1)
    rows = np.random.default_rng(1).integers([0, 0, -30 * (objective == "signed")], [2000, 2000, 100], (8000, 3))
    options = {"objective": objective, "resolution": 0.5, "split_above": 40}
    ample = modmerge.run(rows, **options)
    leave_for_arrays(monkeypatch, 0)
    monkeypatch.setattr(aggregation, "CALL_ENTRIES", 3000)
    short = modmerge.run(rows, memory=LEAST_BYTES, **options)
    assert differing_tables(short, ample) == []
    assert "mapped files" in capsys.readouterr().err


def test_the_budget_in_the_notice_is_enough(edges, monkeypatch, capsys):
    leave_for_arrays(monkeypatch, 0)
    monkeypatch.setattr(allowance, "_ROUNDED_TO", 1)
    modmerge.run(edges, memory=LEAST_BYTES)
    advised = re.findall(r"memory='(.+)' would avoid", capsys.readouterr().err)[-1]
    modmerge.run(edges, memory=advised)
    assert "mapped files" not in capsys.readouterr().err
