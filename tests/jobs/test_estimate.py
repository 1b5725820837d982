"""An estimate covers the run, and a graph that is past a limit or cannot fit is refused early."""

import shutil
from types import SimpleNamespace

import pytest

import modmerge
from modmerge.staging import rules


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


def test_too_many_vertices_are_refused_before_the_rest_is_read(social, monkeypatch, capsys):
    monkeypatch.setattr(rules, "MOST_VERTICES", 1000)
    with pytest.raises(modmerge.InputError, match="more than 1,000 vertices"):
        modmerge.run(social)
    assert "Numbering vertices" not in capsys.readouterr().err
