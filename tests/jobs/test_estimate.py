"""An estimate covers the run, and a graph that is past a limit or cannot fit is refused early."""

import shutil
from types import SimpleNamespace

import pytest

import modmerge
from modmerge.staging import edges, local


@pytest.fixture
def social(tmp_path):
    modmerge.generate("social", tmp_path / "social.parquet", vertices=20_000)
    return tmp_path / "social.parquet"


def test_counts_are_exact_and_the_disk_is_enough(social):
    guess, manifest = modmerge.estimate(social), modmerge.run(social).manifest
    assert (guess["vertices"], guess["edges"]) == (manifest["vertices"], manifest["edges"])
    assert guess["disk_bytes"] >= manifest["peak"]["disk_bytes"]


def test_rows_that_cannot_fit_are_refused_before_they_are_built(social, tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**6))
        with pytest.raises(modmerge.ResourceError, match=r"not enough disk.*1\.0 MB is free"):
            modmerge.run(social, tmp_path / "result")
    assert "Building rows" not in capsys.readouterr().err
    modmerge.run(social, tmp_path / "result")
    assert "the graph is staged" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("module", "limit", "what"), [(local, "MOST_VERTICES", "vertices"), (edges, "MOST_EDGES", "edges")]
)
def test_a_graph_past_a_limit_is_refused(social, monkeypatch, module, limit, what):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(modmerge.InputError, match=f"more than 1,000 {what}"):
        modmerge.run(social)
