"""Results of 7da9a57, which kept no count of rows, and the text of its query."""

import json
import shutil
from pathlib import Path

import pytest
from nightly import asking, graph_of, quick, write

import modmerge
from modmerge.runtime.messages import Option

PAIR = [("ann", "bob")]


@pytest.fixture(autouse=True)
def _among_them(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[1] / "fixtures/format-2/7da9a57", tmp_path / "stored"))


@pytest.mark.parametrize("name", ["plain", "repeats", "updated", "salted"])
def test_each_opens_whole(name):
    assert modmerge.load(name).verify()["faults"] == []


def test_one_without_repeats_counts_its_rows_from_then_on():
    twice = modmerge.load("plain").update(add=PAIR)
    assert graph_of(twice.update(remove=PAIR)) == graph_of(quick("simple.csv"))


@pytest.mark.parametrize("name", ["repeats", "updated"])
def test_one_that_may_have_repeats_asks_before_a_pair_goes(name):
    later = modmerge.load(name).update(add=[("ann", "eve")])
    for result in (modmerge.load(name), later):
        with asking("whole-pairs", "earlier release"):
            result.update(remove=PAIR)
    assert len(later.update(remove=PAIR, assume="whole-pairs").edges) == len(later.edges) - 1


def test_a_line_of_updates_goes_on_and_is_not_dropped():
    old = modmerge.load("updated")
    assert old.update("night.csv", output="updated").manifest["run_id"] == old.manifest["run_id"]
    with pytest.raises(modmerge.InputError) as refusal:
        quick("simple.csv", "updated", overwrite=True)
    assert Option("force", True) in refusal.value.options
    new = old.update([("gus", "hal")], output="updated")
    assert {"gus", "hal"} < new.to_dict().keys() and new.verify()["faults"] == []
    with pytest.raises(modmerge.InputError) as refusal:
        new.update("night.csv", output="updated")
    assert Option("tag") in refusal.value.options


def test_a_stored_query_is_needed_again_and_is_not_handed_on():
    old, add = modmerge.load("salted"), write(Path("add.csv"), [("ann", "hal")])
    with pytest.raises(modmerge.InputError, match="give it again"):
        old.update(add)
    new = old.update(add, query=old.manifest["options"]["query"])
    assert "pepperhal" in new.to_dict() and "pepper" not in json.dumps(new.manifest)
    assert "pepper" not in json.dumps(quick("salted").manifest)
