"""When an id is not handed on, and what it takes to give up most of them."""

from itertools import combinations

import pytest

import modmerge
from modmerge.runtime.messages import Option

LASTING = ("klmno", "pqrs", "tuv")


def night(*groups, **options):
    return modmerge.run([pair for group in groups for pair in combinations(group, 2)], refine=False, **options)


def changes_of(result):
    assert result.verify()["faults"] == []
    return [(row["community"], row["change"], row["related"]) for row in result.changes.to_pylist()]


@pytest.mark.parametrize(
    ("group", "expected"),
    [
        ("aABCDEFGH", [(0, "vanished", None), (4, "appeared", None)]),
        ("abABCDEFG", [(0, "vanished", None), (4, "appeared", None)]),
        ("aA", [(0, "vanished", None), (4, "split", 0)]),
        ("ab", [(0, "continued", None)]),
        ("abcABCDEF", [(0, "continued", None)]),
        ("abcdeABCDEFGHIJKLMNOPQRS", [(0, "continued", None)]),
    ],
)
def test_an_id_is_not_handed_on_for_a_sliver(group, expected):
    second = night(group, *LASTING, previous=night("abcdefgh", *LASTING))
    assert [change for change in changes_of(second) if change[0] not in (1, 2, 3)] == expected


def test_a_community_that_scatters_is_merged_into_a_new_one():
    second = night("abABCD", "cdEFGH", *LASTING, previous=night("abcdefgh", *LASTING))
    assert changes_of(second)[0] == (0, "merged", 4)


@pytest.mark.parametrize("strict", [True, False])
def test_a_night_in_upper_case_needs_force(tmp_path, strict):
    in_place = {"output": tmp_path / "r", "previous": tmp_path / "r", "overwrite": True, "strict": strict}
    first, shouted = night(*LASTING, **in_place).manifest, [group.upper() for group in LASTING]
    with pytest.raises(modmerge.InputError) as refusal:
        night(*shouted, **in_place)
    assert Option("force", True) in refusal.value.options
    assert modmerge.load(tmp_path / "r").manifest == first
    assert set(night(*shouted, **in_place, force=True).to_dict().values()) == {3, 4, 5}


def test_options_that_retire_most_ids_need_force_too():
    rows = [pair for group in (*LASTING, "op", "st") for pair in combinations(group, 2)]
    options = {"communities": 1, "dendrogram": False, "previous": night(*LASTING), "strict": False}
    with pytest.raises(modmerge.InputError) as refusal:
        modmerge.run(rows, **options)
    assert Option("force", True) in refusal.value.options
    assert changes_of(modmerge.run(rows, **options, force=True)) == [
        (0, "continued", None),
        (1, "merged", 0),
        (2, "merged", 0),
    ]


def test_a_line_that_was_kept_in_place_is_not_dropped_by_leaving_previous_out(tmp_path):
    in_place = {"output": tmp_path / "r", "overwrite": True}
    for groups in (LASTING, LASTING[1:]):
        kept = night(*groups, **in_place, previous=tmp_path / "r").to_dict()
    with pytest.raises(modmerge.InputError) as refusal:
        night(*LASTING[1:], **in_place)
    assert Option("previous", str(tmp_path / "r")) in refusal.value.options
    assert night(*LASTING[1:], **in_place, force=True).to_dict() != kept
