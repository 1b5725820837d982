import pytest

import modmerge
from graphs import write_csv


def run(tmp_path, name, rows, **options):
    write_csv(tmp_path / f"{name}.csv", rows)
    return modmerge.run(tmp_path / f"{name}.csv", tmp_path / name, **options)


@pytest.mark.parametrize(
    ("kept", "others"),
    [
        ([(5, 9, 1), (9, 7, 2), (7, 7, 3), (7, 3, 1)], [(1, 2, 9), (4, 6, 1), (6, 8, 1), (3, 4, 0)]),
        ([(1, 9, 1)], [(2, 3, 5)]),
        ([(4, 4, 1)], [(1, 2, 0), (6, 6, 2)]),
        ([(1, 2, 1), (2, 3, 1)], []),
    ],
    ids=["largest", "tie", "only loops", "connected"],
)
def test_the_rest_might_as_well_be_absent(tmp_path, kept, others):
    cut, alone = run(tmp_path, "cut", others + kept, largest_component=True), run(tmp_path, "alone", kept)
    for table in ("vertices", "edges", "merges", "membership"):
        assert getattr(cut, table) == getattr(alone, table)
    assert any("left out" in notice for notice in cut.manifest["notices"]) == bool(others)
    assert not list(tmp_path.glob("*.modmerge-work"))
