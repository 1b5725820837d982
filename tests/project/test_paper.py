"""The figures that docs/paper.md gives for the karate club."""

import pytest

import modmerge


def test_karate(shared):
    graphs = shared / "data" / "graphs"
    result = modmerge.run(graphs / "karate.edges", refine=False)
    assert result.modularity == pytest.approx(0.380671, abs=1e-6)
    assert result.communities["size"].to_pylist() == [17, 9, 8]
    halves = result.cut(2)
    assert sorted(halves["community"].to_pylist()) == [0] * 17 + [1] * 17
    found = modmerge.compare(halves, graphs / "karate.clusters")
    assert [moved["vertex"] for moved in found["examples"]] == ["9"]
    assert found["fraction_correct"] == 33 / 34
