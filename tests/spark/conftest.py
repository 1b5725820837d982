"""Both kinds of session run the same SQL, so they take a test's cases in turn, unless MODMERGE_ALL_CASES is set."""

import os
from collections import Counter

import pytest

import sparks

_TURNS = {"classic": 0, "connect": 1}


@pytest.fixture(scope="module", params=[pytest.param(kind, marks=pytest.mark.xdist_group(kind)) for kind in _TURNS])
def spark(request, tmp_path_factory):
    with getattr(sparks, request.param)(tmp_path_factory.mktemp("spark")) as session:
        yield session


def pytest_collection_modifyitems(config, items):
    if os.environ.get("MODMERGE_ALL_CASES"):
        return
    seen, left_out = Counter(), set()
    for item in items:
        values = item.callspec.params if hasattr(item, "callspec") else {}
        if "spark" in values and len(values) > 1:
            key = item.originalname, values["spark"]
            if seen[key] % 2 != _TURNS[values["spark"]]:
                left_out.add(item)
            seen[key] += 1
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]
