"""Published graphs give the figures of an independent implementation.

The list of files is read while tests are collected, before any fixture exists. Without the data the test runs once,
so that the `shared` fixture can skip or fail it.
"""

import hashlib
import json
import os
from pathlib import Path

import pytest

import modmerge

DATA = Path(os.environ.get("MODMERGE_TEST_DATA", Path(__file__).resolve().parents[3] / "shared"))


def entries(listing):
    if not (DATA / listing).exists():
        return [pytest.param(None, id="no data")]
    found = json.loads((DATA / listing).read_text(encoding="utf-8"))
    return [pytest.param(entry, id=entry["file"]) for entry in found]


def options_of(arguments):
    """`--self-loops drop --unweighted` as keyword arguments."""
    options = {}
    for word in arguments:
        if word.startswith("--"):
            name, word = word[2:].replace("-", "_"), True
        options[name] = word
    return options


def fingerprint(merges):
    joins = zip(merges["left_id"].to_pylist(), merges["right_id"].to_pylist(), strict=True)
    return hashlib.sha256("".join(f"{left},{right}\n" for left, right in joins).encode()).hexdigest()[:16]


@pytest.mark.parametrize("expected", entries("data/expected.json"))
def test_published_graph(shared, tmp_path, expected):
    options = options_of(expected.get("args", []))
    result = modmerge.run(shared / "data" / expected["file"], tmp_path / "result", refine=False, **options)
    counts = ("vertices", "edges", "components", "communities")
    assert {name: result.manifest[name] for name in counts} == {name: expected[name] for name in counts}
    assert result.manifest["modularity"] == pytest.approx(expected["modularity"], abs=2e-9)
    assert fingerprint(result.merges) == expected["merges"]
    assert result.manifest["doubts"] == []
