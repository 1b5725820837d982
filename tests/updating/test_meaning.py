"""A change means what the result's input did, and what cannot be made again is not lost."""

import json
from pathlib import Path

import pytest
import scipy.io
from nightly import asking, graph_of, planted, quick, write
from scipy.sparse import csr_array

import modmerge
from modmerge.cli import execute
from modmerge.runtime.messages import Option

SALTED = "SELECT md5('pepper' || source) AS source, md5('pepper' || target) AS target FROM \"edges\""
PATH = [("a", "b"), ("b", "c")]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text(name, content):
    Path(name).write_text(content)
    return name


def test_a_whole_float_is_the_integer_of_the_result():
    rows = [(1, 2), (2, 3), (3, 4)]
    assert graph_of(quick(rows).update(text("a", "source,target\n4,1.0\n"))) == graph_of(quick([*rows, (4, 1)]))


@pytest.mark.parametrize(("known", "odd"), [("7", "007"), ("7", "7.0"), ("é", "e\u0301"), ("=1+1", "'=1+1")])
def test_another_spelling_of_a_known_id_is_a_question(known, odd):
    with asking("new-ids"):
        quick([("a", known)]).update([("a", odd)])


def test_the_weight_is_the_column_that_it_was():
    first = quick(text("e", "source,target,count\na,b,100\nb,c,1\n"))
    assert first.update(text("a", "source,target,weight,count\nb,c,9,2\n")).edges["weight"].to_pylist() == [100, 3]
    for name in ("amount", "value"):
        with asking("weight"):
            first.update(remove=text("r", f"source,target,{name}\na,b,2\n"))
    assert first.update(remove="r", weight="value").edges["weight"].to_pylist() == [98, 1]


def test_the_ends_are_the_columns_that_they_were():
    first = quick(text("e", "".join(f"2026-01-0{at},v{at},v{at + 1}\n" for at in range(1, 9))), header=False)
    assert first.update(text("a", "soon,v1,new\n"), header=False).to_dict().keys() - first.to_dict().keys() == {"new"}
    with asking("ends"):
        first.update(text("a", "x,y,v1,new\n"), header=False)


def test_a_query_is_stored_as_a_digest_and_is_needed_again():
    first = quick(write(Path("e.csv"), PATH), "out", query=SALTED)
    add = write(Path("a.csv"), [("c", "d")])
    for change, said in (
        ({"add": add}, "give it again"),
        ({"add": add, "query": SALTED.replace("pepper", "salt")}, "another query"),
        ({"add": [("c", "d")], "query": SALTED}, "save the change"),
    ):
        with pytest.raises(modmerge.InputError, match=said):
            first.update(**change)
    second = first.update(add, write(Path("r.csv"), []), config=text("job.toml", f"query = '''{SALTED}\n'''")).update()
    assert graph_of(second) == graph_of(quick(write(Path("e.csv"), [*PATH, ("c", "d")]), query=SALTED))
    assert all("pepper" not in json.dumps(result.manifest) for result in (first, second))
    with pytest.raises(modmerge.InputError, match="give it again"):
        second.update(write(add, [("d", "e")]))


@pytest.mark.parametrize(
    "query",
    [
        "FROM 'e.csv'",
        "FROM read_csv('e.csv', all_varchar = true)",
        "SELECT source, target FROM edges GROUP BY source, target HAVING count(*) > 0",
        "SELECT source, target FROM edges GROUP BY ALL",
        "SELECT min(source) AS source, max(target) AS target FROM edges",
        "SELECT DISTINCT * FROM edges",
        "FROM edges LIMIT 5",
        "FROM edges USING SAMPLE 5",
        "FROM edges QUALIFY row_number() OVER () < 9",
        "SELECT a.source, b.target FROM edges a JOIN edges b ON a.target = b.source",
        "FROM edges WHERE source IN (SELECT target FROM edges)",
        "FROM edges UNION FROM edges",
        "FROM edges WHERE random() < 2",
        "FROM edges WHERE current_date > DATE '2000-01-01'",
    ],
)
def test_a_query_that_does_not_work_row_by_row_cannot_update(query):
    first = quick(write(Path("e.csv"), PATH), query=query)
    with pytest.raises(modmerge.InputError, match="row by row"):
        first.update(write(Path("a.csv"), [("c", "d")]), query=query)


def test_one_that_does_may_split_filter_and_repeat_rows():
    query = """
        WITH parts AS (SELECT source, unnest(string_split(target, '+')) AS target FROM edges)
        FROM parts WHERE target <> 'x' UNION ALL SELECT upper(source), source FROM input ORDER BY 1
    """
    found = quick(write(Path("e.csv"), PATH), query=query).update(write(Path("a.csv"), [("c", "d+x")]), query=query)
    assert graph_of(found) == graph_of(quick(write(Path("e.csv"), [*PATH, ("c", "d+x")]), query=query))


@pytest.mark.parametrize("as_file", [True, False])
@pytest.mark.parametrize("rows", [[[0, 2], [0, 0]], [[0, 2], [0, 0], [5, 0]]])
def test_the_rows_of_a_matrix_stay_rows(as_file, rows):
    def matrix(name, entries):
        if as_file:
            scipy.io.mmwrite(name, csr_array(entries), symmetry="general")
        return name if as_file else csr_array(entries)

    first = quick(matrix("e.mtx", [[1, 0], [3, 4]]), objective="two-mode")
    whole = quick(matrix("all.mtx", [[1, 2], [3, 4], *rows[2:]]), objective="two-mode")
    assert graph_of(first.update(matrix("a.mtx", rows), force=True)) == graph_of(whole)


def test_a_matrix_that_is_not_square_does_not_fit_a_square_one():
    with pytest.raises(modmerge.InputError, match="as an edge list"):
        quick(csr_array([[0, 1], [1, 0]])).update(csr_array([[0, 1, 1]]))


def test_ids_keep_their_spaces():
    header = ":START_ID(User),:END_ID(Item)\n"
    first = quick(text("e.csv", header + "1,1\n2,1\n2,1\n"))
    second = first.update(text("a.csv", header + "2,7\n"), text("r.csv", header + "2,1\n"))
    assert graph_of(second) == graph_of(quick(text("e.csv", header + "1,1\n2,1\n2,7\n")))
    with pytest.raises(modmerge.InputError, match="has no space"):
        first.update([(2, 7)])
    with asking("unique-ids"):
        quick(text("e.csv", header + "1,7\n")).update("a.csv")


def nightly(*words):
    return execute(["update", "out", "-o", "out", "--quiet", *words])


@pytest.fixture
def updated():
    quick(write(Path("e.csv"), [(*row, 1) for row in planted(3, 8)]), "out")
    assert nightly("--add", str(write(Path("a.csv"), [(0, 9, 2)]))) == 0
    return modmerge.load("out").edges


def test_a_retry_is_known_after_the_graph_was_searched_again(updated):
    assert execute(["run", "out", "--previous", "out", "-o", "out", "--refine", "--seed", "5", "--overwrite"]) == 0
    assert nightly("--add", "a.csv") == 0 and modmerge.load("out").edges == updated
    assert execute(["run", "e.csv", "-o", "out", "--overwrite"]) == 2


def test_up_to_date_means_the_same_rows_and_the_same_options(updated, capfd):
    Path("b.csv").write_text(Path("a.csv").read_text())
    assert nightly("--add", "b.csv") == 2 and "--tag" in capfd.readouterr().err
    assert nightly("--add", "a.csv", "--pin", text("p.csv", "vertex,label\n0,x\n9,x\n")) == 2
    assert nightly("--add", str(write(Path("a.csv"), [(0, 9, 1), (0, 9, 1)]))) == 2
    assert modmerge.load("out").edges == updated


@pytest.mark.parametrize("more", [["--missing", "?"], []])
def test_only_force_drops_a_line_of_updates(updated, more):
    Path("e.csv").write_text(Path("e.csv").read_text() + "\n")
    words = ["run", "e.csv", "-o", "out", "--no-dendrogram", *more]
    assert execute([*words, "--overwrite"]) == 2 and modmerge.load("out").edges == updated
    assert execute([*words, "--force"]) == 0 and modmerge.load("out").edges != updated


def test_two_folders_may_take_turns(updated):
    for night, (parent, output) in enumerate([("out", "other"), ("other", "out"), ("out", "other")]):
        modmerge.load(parent).update([(night, 20, 1)], output=output, overwrite=True)
    with pytest.raises(modmerge.InputError) as refusal:
        quick([(1, 2)]).update([(2, 3)], output="other", overwrite=True)
    assert Option("force", True) in refusal.value.options


def test_pins_from_a_named_column_need_no_full_search_and_the_last_may_go():
    rows = [*planted(), (0, 500)]
    first = quick(rows, pin=text("p.csv", "vertex,name,team\n500,Ann,x\n"), label_column="team")
    assert first.update([(1, 50)]).manifest["update"]["search"] == "near"
    free = first.update(remove=[(0, 500)])
    assert free.manifest["options"]["pin"] is None and free.update([(1, 50)]).verify()["faults"] == []
    assert free.verify()["faults"] == []


def test_the_name_of_a_column_without_an_alias_holds_no_salt():
    query = "SELECT md5('pepper' || source), md5('pepper' || target), 271828 + length(source) FROM edges"
    first = quick(write(Path("e.csv"), PATH), query=query, weight=3)
    second = first.update(write(Path("a.csv"), [("c", "d")]), query=query)
    assert second.edges["weight"].to_pylist() == [271829] * 3
    assert not any(secret in json.dumps(each.manifest) for each in (first, second) for secret in ("pepper", "271828"))


@pytest.mark.parametrize(
    "query",
    [
        "SELECT hash(source)::VARCHAR AS source, hash(target)::VARCHAR AS target FROM edges",
        "FROM edges WHERE source < target",
    ],
)
def test_a_query_sees_the_columns_of_a_change_in_the_types_that_they_had(query):
    rows, add = [("a", "b"), (1, 2), (10, 2)], write(Path("a.csv"), [(2, 10), (1, 3)])
    found = quick(write(Path("e.csv"), rows), query=query).update(add, write(Path("r.csv"), rows[2:]), query=query)
    assert graph_of(found) == graph_of(quick(write(Path("e.csv"), [*rows[:2], (2, 10), (1, 3)]), query=query))
    with pytest.raises(modmerge.InputError, match="saw only whole numbers"):
        quick(add, query=query).update("e.csv", query=query)


def test_a_list_of_raw_ids_does_not_enter_a_graph_of_hashed_ones():
    with asking("partial-list"):
        quick(write(Path("e.csv"), PATH), query=SALTED).update(vertices=text("v.csv", "vertex\na\nb\n"))


def test_a_file_that_grew_under_its_tag_is_not_applied_again(updated):
    assert nightly("--add", str(write(Path("b.csv"), [(1, 9, 2)])), "--tag", "monday") == 0
    assert nightly("--add", str(write(Path("b.csv"), [(1, 9, 2), (2, 9, 1)])), "--tag", "monday") == 2
    assert nightly("--add", str(write(Path("c.csv"), [(2, 9, 1)])), "--tag", "monday") == 0


def test_no_output_replaces_a_job_file(updated):
    assert execute(["report", "out", "-o", text("job.toml", "output = 'out'")]) == 2
    assert Path("job.toml").read_text() == "output = 'out'"


def test_a_row_that_is_too_light_to_show_is_not_lost():
    with asking("whole-pairs", "too light"):
        quick([("a", "b", 1e16), ("a", "b", 1), ("b", "c", 1)]).update(remove=[("a", "b", 1e16)])
