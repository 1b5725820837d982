"""`--previous`: ids that last, and the table of changes."""

from itertools import combinations

import pytest

import modmerge
from modmerge.runtime.messages import Option


def cliques(*groups):
    return [pair for group in groups for pair in combinations(group, 2)]


def ids_of(result):
    return dict(zip(result.membership["vertex"].to_pylist(), result.membership["community"].to_pylist(), strict=True))


@pytest.mark.parametrize("refine", [False, True])
def test_every_kind_of_change(tmp_path, refine):
    first = modmerge.run(cliques("abcdefg", "hijklm", "nopqr", "stuv", "wxy"), refine=refine)
    second = modmerge.run(
        cliques("abcd", "efg", "hijklmZ", "nopqrwxy", "ABCDE"), tmp_path / "second", previous=first, refine=refine
    )
    assert [tuple(row.values()) for row in second.changes.to_pylist()] == [
        (0, "continued", 4, 7, 4, None),
        (1, "continued", 7, 6, 6, None),
        (2, "continued", 8, 5, 5, None),
        (3, "vanished", 0, 4, 0, None),
        (4, "merged", 0, 3, 0, 2),
        (5, "appeared", 5, 0, 0, None),
        (6, "split", 3, 0, 0, 0),
    ]
    assert second.sets() == [set("abcd"), set("hijklmZ"), set("nopqrwxy"), set("ABCDE"), set("efg")]
    assert second.communities["community"].to_pylist() == [2, 1, 5, 0, 6]
    assert second.manifest["previous"] == {
        "run_id": first.manifest["run_id"],
        "common_vertices": 21,
        "kept_vertices": 15,
        "edges": first.manifest["edges"],
    }


def test_a_line_in_one_folder_never_uses_an_id_again(tmp_path):
    def night(*groups):
        return modmerge.run(cliques(*groups), tmp_path / "r", previous=tmp_path / "r", overwrite=True, refine=True)

    assert night("abcd", "efg").changes["change"].to_pylist() == ["appeared"] * 2
    night("abcd", "efg", "hi")
    night("abcd", "efg")
    last = night("abcd", "efg", "jklmn")
    assert {ids_of(last)[vertex] for vertex in "aej"} == {0, 1, 3}
    assert night("abcd", "efg", "jklmn").manifest["run_id"] == last.manifest["run_id"]


def test_another_previous_result_is_another_run(tmp_path):
    rows, one, other = cliques("abc", "def"), modmerge.run(cliques("abc", "de")), modmerge.run(cliques("ab", "def"))
    made = modmerge.run(rows, tmp_path / "r", previous=one.path)
    assert modmerge.run(rows, tmp_path / "r", previous=one.path).manifest == made.manifest
    for options in ({"previous": other.path}, {}):
        with pytest.raises(modmerge.InputError) as refusal:
            modmerge.run(rows, tmp_path / "r", **options)
        assert Option("overwrite", True) in refusal.value.options
    with pytest.raises(modmerge.InputError, match="does not exist") as refusal:
        modmerge.run(rows, tmp_path / "s", previous=tmp_path / "typo")
    assert refusal.value.options == [Option("previous")]


def test_ids_last_when_an_odd_id_turns_them_into_text(tmp_path):
    first = modmerge.run(cliques((1, 2, 3, 4), (5, 6, 7)))
    (tmp_path / "e.csv").write_text("source,target\n1,2\n2,3\n3,1\n5,6\n6,7\n7,5\n5,007\n6,007\n3,5\n")
    second = modmerge.run(tmp_path / "e.csv", previous=first.path, depth=2, numeric_ids=False)
    assert ids_of(second) == {"1": 0, "2": 0, "3": 0, "5": 1, "6": 1, "7": 1, "007": 1}
    assert second.community_edges.to_pylist() == [{"source": 0, "target": 1, "weight": 1}]
    assert second.sql("SELECT DISTINCT parent FROM levels WHERE level = 2 AND vertex = '007'")[0].to_pylist() == [1]


def test_vertices_stay_put_unless_q_gains(tmp_path):
    modmerge.generate("social", tmp_path / "g.parquet", vertices=3000)
    first = modmerge.run(tmp_path / "g.parquet", refine=True)
    query = "SELECT s.vertex AS source, t.vertex AS target FROM edges, vertices s, vertices t "
    rows = first.sql(
        query + "WHERE s.vertex_id = source_id AND t.vertex_id = target_id AND (source_id + target_id) % 100"
    )
    fresh, second = modmerge.run(rows, refine=True), modmerge.run(rows, refine=True, previous=first.path, seed=5)
    assert second.manifest["previous"]["kept_vertices"] >= 0.99 * second.manifest["vertices"]
    assert second.modularity > fresh.modularity - 0.005
    from_greedy = modmerge.run(rows, refine=True, previous=(plain := modmerge.run(rows, refine=False)).path)
    assert from_greedy.modularity > fresh.modularity - 0.005 > plain.modularity
