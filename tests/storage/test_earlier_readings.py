"""A result stays of use when the rules of reading change, but never answers a question in place of the user."""

import shutil
from pathlib import Path

import pytest

import modmerge
from graphs import tables_of
from modmerge.reading.questions import Unanswered
from sealing import seal

FIXTURES = Path(__file__).parents[1] / "fixtures"
PLAIN = "source,target\n1,2\n2,3\n3,1\n3,4\n"
WITH_COSTS = "source,target,cost\n1,2,3\n2,3,1\n3,1,2\n3,4,7\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def doubted():
    """It has the vertices 7 and 007."""
    result = modmerge.load(shutil.copytree(FIXTURES / "format-2", "stored") + "/result")
    assert result.manifest["doubts"]
    return result


def kinds_asked(call, *arguments, **options):
    with pytest.raises(Unanswered) as stop:
        call(*arguments, **options)
    return [question.kind for question in stop.value.questions]


def stored_by_rules_3(text, doubts=(), **answers):
    """The manifest of `out`. Those rules needed no option to read the text as these answers do."""
    Path("e.csv").write_text(text)
    unasked = modmerge.run("e.csv", "unasked", strict=False).manifest
    manifest = modmerge.run("e.csv", "out", **answers).manifest
    manifest = {key: value for key, value in manifest.items() if key != "source"}
    options = manifest["options"] | {name: False if name == "unweighted" else None for name in answers}
    then = {"reading": manifest["reading"] | {"rules": 3}, "modmerge_version": "0.2.0", "doubts": list(doubts)}
    return seal(Path("out"), manifest | then | {"options": options, "input_digest": unasked["input_digest"]})


def test_a_result_with_doubts_is_the_input_of_a_run(doubted):
    assert doubted.verify()["faults"] == []
    again = modmerge.run(doubted.path, "again")
    assert (again.edges, again.vertices["vertex"]) == (doubted.edges, doubted.vertices["vertex"])
    assert modmerge.run(doubted.path, "again").manifest == again.manifest


def test_a_result_with_doubts_is_drilled(doubted):
    community = doubted.to_dict()["007"]
    part = doubted.drill(community, "part")
    assert part.to_dict().keys() == {"007", "7", "zoë"}
    assert doubted.drill(community, "part").manifest == part.manifest


def test_a_result_with_doubts_is_updated(doubted):
    Path("add.csv").write_text("sender,recipient,messages\n7,newcomer,2\n")
    after = doubted.update(add="add.csv", output=doubted.path)
    assert after.to_dict().keys() == {*modmerge.load(FIXTURES / "format-2" / "result").to_dict(), "newcomer"}
    assert (after.manifest["doubts"], after.verify()["faults"]) == ([], [])


@pytest.mark.parametrize("doubts", [[], ["one that the evidence now settles"]])
def test_the_same_graph_under_newer_rules_is_up_to_date(doubts):
    old = stored_by_rules_3(PLAIN, doubts)
    assert modmerge.run("e.csv", "out").manifest == old


def test_another_graph_under_newer_rules_is_made_again():
    old = stored_by_rules_3(PLAIN.replace("2,3", "2,3.0"), numeric_ids=False)
    assert (old["vertices"], modmerge.run("e.csv", "out").manifest["vertices"]) == (5, 4)


def test_a_question_of_newer_rules_stops_and_leaves_the_result():
    old = stored_by_rules_3(WITH_COSTS, unweighted=True)
    assert kinds_asked(modmerge.run, "e.csv", "out") == ["weight"]
    assert modmerge.load("out").manifest == old
    assert modmerge.run("e.csv", "out", strict=False).manifest == old


@pytest.mark.parametrize("job", [modmerge.run, modmerge.stage])
def test_what_took_a_first_answer_is_not_up_to_date_for_a_strict_job(job):
    Path("e.csv").write_text(WITH_COSTS)
    job("e.csv", "out", strict=False)
    manifest = Path("out/manifest.json").read_bytes()
    assert kinds_asked(job, "e.csv", "out") == ["weight"]
    job("e.csv", "out", strict=False)
    assert Path("out/manifest.json").read_bytes() == manifest


def test_nor_is_a_sweep_that_took_one():
    Path("e.csv").write_text(WITH_COSTS)
    modmerge.sweep("e.csv", "out", [1, 2], strict=False)
    assert kinds_asked(modmerge.sweep, "e.csv", "out", [1, 2]) == ["weight"]


def test_nor_is_an_update_that_took_one():
    first, change = modmerge.run([(1, 2), (2, 3), (3, 4)], "first"), {"remove": [(1, 2), (1, 9)], "output": "out"}
    manifest = first.update(**change, strict=False).manifest
    assert kinds_asked(first.update, **change) == ["absent-pairs"]
    assert first.update(**change, strict=False).manifest == manifest


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_job_file_loads_and_stops_on_a_real_question(version):
    folder = Path(shutil.copytree(FIXTURES / f"format-{version}", "stored"))
    old = modmerge.load(folder / "result")
    assert kinds_asked(modmerge.run, config=folder / "job.toml") == ["numeric-ids"]
    answered = modmerge.run(config=folder / "job.toml", numeric_ids=False, output="answered")
    assert tables_of(answered)["edges"] == tables_of(old)["edges"]
    assert answered.sets() == old.sets()
