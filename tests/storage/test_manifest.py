"""Each stored manifest gives its facts. A damaged one gives a clear error, and its result can be replaced."""

import json
from pathlib import Path

import pytest

import modmerge
from modmerge.storage.manifest import MANIFEST, Manifest, read_manifest

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORED = sorted(path.parent.relative_to(FIXTURES).as_posix() for path in FIXTURES.rglob(MANIFEST))
ROWS = "source,target\n1,2\n2,3\n3,1\n3,4\n"
ABSENT = object()
DAMAGES = [ABSENT, None, "odd \ud800", -1.5, [[]], {"odd": []}]


def facts_of(manifest):
    facts = [manifest.graph, manifest.problem, manifest.usage, manifest.history, manifest.has_row_tables]
    return [*facts, manifest.result, manifest.tables] if manifest.kind == "result" else facts


def places_in(value):
    """The keys and positions that lead to each of its parts."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (key,)
            yield from ((key, *rest) for rest in places_in(value[key]))


def damaged(document, place, value):
    holder = copy = json.loads(json.dumps(document))
    for key in place[:-1]:
        holder = holder[key]
    if value is ABSENT:
        del holder[place[-1]]
    else:
        holder[place[-1]] = value
    return copy


@pytest.mark.parametrize("name", STORED)
def test_each_stored_manifest_gives_its_facts(name):
    manifest = read_manifest(FIXTURES / name)
    assert facts_of(manifest) and manifest.facts_hold
    assert manifest.history == manifest.graph.history


def test_any_damage_to_the_facts_is_an_error_of_ours():
    document = modmerge.run([(1, 2), (2, 3)], dendrogram=False).update([(3, 4)]).manifest
    refused = set()
    for place in places_in(document):
        for value in DAMAGES if place[0] not in ("kind", "run_id", "files", "options") or place[1:] else ():
            try:
                facts_of(Manifest(damaged(document, place, value)))
            except modmerge.InputError as error:
                assert "damaged" in str(error)
                refused.add(place[0])
    assert refused >= {"vertices", "graph", "inputs", "options", "source", "update", "communities", "peak"}


@pytest.mark.parametrize("value", [ABSENT, [[]]], ids=["absent", "wrong"])
@pytest.mark.parametrize(
    "place", [("vertices",), ("graph", "rows"), ("inputs",), ("communities",), ("options", "seed"), ("input_digest",)]
)
def test_a_result_whose_manifest_is_damaged_can_be_replaced(tmp_path, place, value):
    edges, out = tmp_path / "e.csv", tmp_path / "out"
    edges.write_text(ROWS)
    old = modmerge.run(edges, out, refine=False).manifest
    (out / MANIFEST).write_text(json.dumps(damaged(old, place, value)))
    new = modmerge.run(edges, out, refine=False, overwrite=True)
    assert new.manifest["run_id"] != old["run_id"] and read_manifest(out).facts_hold
