"""What a release stored opens in every later one. Never change a fixture; add a folder for a new format version."""

import shutil
from pathlib import Path

import pytest

import modmerge
from graphs import tables_of
from modmerge.runtime.messages import Option
from modmerge.runtime.version import FORMAT_VERSION

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURES / "format-1", tmp_path / "stored")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_each_format_opens_whole_and_is_up_to_date(tmp_path, version):
    folder = shutil.copytree(FIXTURES / f"format-{version}", tmp_path / "stored")
    result = modmerge.load(folder / "result")
    assert result.manifest["format_version"] == version
    assert result.sets() == [{"007", "7", "zoë"}, {"ann", "bob", "cy"}, {"dee", "eve", "flo"}, {"gus", "hal"}, {"ivy"}]
    assert result.verify()["faults"] == []
    assert max(result.cut(3, refined=True)["community"].to_pylist()) == 2
    # Its ids 7 and 007 now raise a question, and an option that answers it would make this another job.
    assert modmerge.run(config=folder / "job.toml", strict=False).manifest == result.manifest


@pytest.mark.parametrize("objective", ["cpm", "directed", "two-mode", "signed"])
def test_each_objective_opens_whole_and_serves_as_previous(objective):
    old = modmerge.load(FIXTURES / "format-2" / "objectives" / objective)
    assert (old.manifest["objective"], old.verify()["faults"]) == (objective, [])
    rows = [(0, 1, 2), (1, 0, 1), (1, 2, 3), (3, 4, 2), (4, 5, 2.5), (2, 3, -1 if objective == "signed" else 0.25)]
    after = modmerge.run(rows, objective=objective, resolution=0.5, previous=old, refine=objective != "cpm")
    assert (after.membership, after.quality) == (old.membership, old.quality)


def test_an_updated_result_with_pins_opens_whole_and_is_updated_further():
    old = modmerge.load(FIXTURES / "format-2" / "updated")
    assert old.verify()["faults"] == []
    with pytest.raises(modmerge.InputError) as refusal:
        old.update(add=[("cy", "dee", 0.25)])
    assert Option("tag") in refusal.value.options
    after = old.update(remove=[("ann", "bob"), ("cy", "dee")])
    assert after.membership.select(["vertex", "pin"]).to_pydict() == {
        "vertex": ["ann", "bob", "cy"],
        "pin": ["x", None, "y"],
    }


def test_a_result_opens_whole(stored):
    result = modmerge.load(stored / "result")
    assert result.modularity == pytest.approx(20.5 / 22 - 1.25 * (13**2 + 13.5**2 + 15.5**2 + 2**2) / 44**2)
    assert (result.levels.num_rows, result.changes.num_rows) == (24, 5)
    assert max(result.cut(3)["community"].to_pylist()) == 2
    assert result.drill(1).manifest["edges"] == 3
    assert modmerge.run(stored / "graph", previous=result).manifest["previous"]["kept_vertices"] == 12


def test_a_result_of_format_1_is_updated(stored):
    old = modmerge.load(stored / "result")
    new = old.update(add=[("ann", "newcomer", 2)], remove=[("gus", "hal")], output=old.path)
    assert new.to_dict()["newcomer"] == new.to_dict()["ann"] and new.verify()["faults"] == []


def as_in_format_1(result):
    """A refined run has since gained a column."""
    (tables := tables_of(result))["communities"].pop("quality")
    return tables


def test_a_staged_graph_runs(stored):
    again = modmerge.run(stored / "graph", resolution=1.25, refine=True, seed=3)
    assert as_in_format_1(again) == tables_of(modmerge.load(stored / "result"))


def test_a_job_file_can_make_its_result_again(stored):
    tables = tables_of(modmerge.load(stored / "result"))
    shutil.rmtree(stored / "result")
    assert as_in_format_1(modmerge.run(config=stored / "job.toml", numeric_ids=False)) == tables


@pytest.mark.parametrize("mode", ["plain", "depth", "refine", "previous", "refine-previous"])
def test_each_mode_verifies_is_up_to_date_and_serves_as_previous(stored, mode):
    old = modmerge.load(stored / "modes" / mode)
    assert old.verify()["faults"] == []
    upgrade = {} if "refine" in mode else {"refine": False}
    assert modmerge.run(config=stored / "modes" / f"{mode}.toml", **upgrade).manifest == old.manifest
    after = modmerge.run(stored / "modes" / "graph", previous=old, refine="refine" in mode)
    assert after.manifest["previous"]["kept_vertices"] == old.manifest["vertices"]


@pytest.mark.parametrize("source", ["edges.csv", "graph"])
def test_the_greedy_alone_gives_the_stored_tables(stored, source):
    modes = stored / "modes"
    assert tables_of(modmerge.run(modes / source, refine=False)) == tables_of(modmerge.load(modes / "plain"))
    assert modmerge.run(modes / source, refine=False, depth=3).levels == modmerge.load(modes / "depth").levels
