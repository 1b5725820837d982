"""The adjusted mutual information is scikit-learn's."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score

import modmerge


@pytest.mark.parametrize(
    ("vertices", "groups", "others"),
    [(2, 2, 1), (6, 2, 3), (50, 1, 4), (300, 200, 150), (20_000, 3, 2), (5000, 300, 7)],
)
@pytest.mark.parametrize("kept", [0, 0.6, 1])
def test_ami(vertices, groups, others, kept):
    random = np.random.default_rng(vertices)
    a = (groups * random.random(vertices) ** 3).astype(int)
    b = np.where(random.random(vertices) < kept, a, random.integers(others, size=vertices))
    assert modmerge.compare(a, b)["ami"] == pytest.approx(adjusted_mutual_info_score(a, b), abs=1e-9)


def test_many_small_groups_gain_nothing():
    found = modmerge.compare(np.arange(100) % 4, np.arange(100))
    assert (found["nmi"] > 0.4, found["ami"]) == (True, 0)
