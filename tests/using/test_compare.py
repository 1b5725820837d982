import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

import modmerge
from modmerge import InputError, Labels
from modmerge.cli import execute
from modmerge.reading.questions import Unanswered
from modmerge.runtime.sql import connect
from modmerge.using.comparing.labels import load_labels
from modmerge.using.comparing.matching import best_matching

RANDOM = np.random.default_rng(1)
TRIANGLES = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)]


def labels_of(source):
    with connect() as db:
        load_labels(db, source, "known")
        return dict(db.sql("FROM known").fetchall())


def written(folder, text, name="groups.csv"):
    (folder / name).write_text(text)
    return folder / name


def test_the_matching_is_as_heavy_as_scipys():
    random = np.random.default_rng(2)
    for _ in range(400):
        shape = random.integers(1, 30, 2)
        table = random.integers(1, random.choice([2, 4, 1000]), shape) * (random.random(shape) < random.random())
        table[0, 0] += 1
        rows, columns = table.nonzero()
        chosen = best_matching(rows, columns, table[rows, columns])
        assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
        assert table[rows, columns][chosen].sum() == table[linear_sum_assignment(table, maximize=True)].sum()


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([0], [1]),
        ([0, 0, 0], [1, 1, 1]),
        ([0, 1, 2], [2, 0, 1]),
        ([0, 0, 0], [0, 1, 2]),
        ([0, 1], [0, 0]),
        ([0, 0, 1, 1], [0, 1, 0, 1]),
        (RANDOM.integers(0, 7, 300), RANDOM.integers(0, 40, 300)),
        (np.arange(200_000) // 90_000, np.arange(200_000) // 70_000),
    ],
)
def test_scores_equal_scikit_learns(a, b):
    found = modmerge.compare(*(pa.table({"vertex": np.arange(len(a)), "group": side}) for side in (a, b)))
    assert found["nmi"] == pytest.approx(normalized_mutual_info_score(a, b), abs=1e-12)
    assert found["ari"] == pytest.approx(adjusted_rand_score(a, b), abs=1e-12)


def test_the_command_lists_who_moved_and_counts_who_is_left_out(tmp_path, capsys):
    result = modmerge.run(TRIANGLES, tmp_path / "result")
    known = written(tmp_path, "id,size,team\n0,1,x\n1,1,x\n2,2,y\n3,2,y\n4,1,y\n8,1,y\n9,1,y\n")
    command = ["compare", str(result.path), str(known), "--label-column", "team"]
    assert execute([*command, "--json", "-o", str(tmp_path / "moved.csv")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found == modmerge.compare(result, Labels(known, "team"))
    assert [found[key] for key in ("vertices", "only_in_a", "only_in_b", "fraction_correct")] == [5, 1, 2, 0.8]
    assert (tmp_path / "moved.csv").read_text() == "vertex,a,b,expected\n2,0,y,x\n"
    assert execute(command) == 0
    assert "2: in A 0 (matched with x), in B y" in capsys.readouterr().out
    for own in (known, result.path / "membership.parquet"):
        before = own.read_bytes()
        assert execute([*command, "-o", str(own)]) == 2
        assert own.read_bytes() == before


def test_sides_without_a_common_vertex_are_refused():
    with pytest.raises(InputError, match=r"share no vertex.*'007'.*'7'"):
        modmerge.compare({"007": 1}, {7: 1})


@pytest.mark.parametrize(
    "text",
    [
        "1\tx\n2\tx\n3\ty\n",
        "1 x\n2 x\n3 y\n",
        "vertex,label,community\n1,p,x\n2,q,x\n3,r,y\n",
        "Id,Label,Class\n1,p,x\n2,q,x\n3,r,y\n",
        "group,node\nx,1\nx,2\ny,3\ny,3\n,4\n",
    ],
)
def test_label_files(tmp_path, text):
    assert labels_of(written(tmp_path, text)) == {"1": "x", "2": "x", "3": "y"}


def test_a_header_may_name_only_the_groups(tmp_path):
    assert labels_of(written(tmp_path, "user,group\nann,x\nbo,y\n")) == {"ann": "x", "bo": "y"}


def test_labels_in_memory():
    columns = {"group": ["x", "y", None], "vertex": [1, 2, 3]}
    series = pd.DataFrame(columns).set_index("vertex")["group"]
    frames = [pd.DataFrame(columns), pl.DataFrame(columns).cast({"group": pl.Categorical}), series.to_frame()]
    for source in [{1: "x", 2: "y", 3: None}, series, pa.table(columns), *frames]:
        assert labels_of(source) == {"1": "x", "2": "y"}


@pytest.mark.parametrize(
    ("text", "column", "cause", "named"),
    [
        ("1,x\n2,y\n1,z\n", None, "'1' has two labels, 'x' and 'z'", {"id_column"}),
        ("1\n2\n", None, "one column", set()),
        ("vertex,group\n", None, "no labels", set()),
        ("id,p,q\n1,a,b\n2,c,d\n", None, "which column", {"column"}),
        ("id,p\n1,a\n", "q", "no such column", {"column"}),
        ("id,p\n1,a\n", 1, "holds the ids", {"column"}),
    ],
)
def test_bad_label_files(tmp_path, text, column, cause, named):
    with pytest.raises(InputError, match=cause) as refused:
        labels_of(Labels(written(tmp_path, text), column))
    assert {option.name for option in refused.value.options} == named


@pytest.mark.parametrize("name", ["column", "id_column", "encoding", "header", "delimiter", "assume"])
@pytest.mark.parametrize("value", [1.5, [1], {"a": 1}, b"x"])
def test_an_argument_of_the_wrong_type_is_named(tmp_path, name, value):
    with pytest.raises(InputError) as refused:
        labels_of(Labels(written(tmp_path, "vertex,group\n1,a\n"), **{name: value}))
    assert [option.name for option in refused.value.options] == [name]


def test_a_position_may_be_any_integer_but_no_bool(tmp_path):
    path = written(tmp_path, "id,p,q\n1,a,b\n")
    assert labels_of(Labels(path, np.int64(3))) == {"1": "b"}
    with pytest.raises(InputError):
        labels_of(Labels(path, True))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_what_cut_and_generate_write(tmp_path, suffix):
    made = modmerge.generate("planted", tmp_path / f"graph.{suffix}", z_out=1)
    result, cut = modmerge.run(made["output"]), tmp_path / f"cut.{suffix}"
    assert execute(["cut", str(result.path), "--communities", "4", "-o", str(cut)]) == 0
    found = modmerge.compare(cut, made["groups"])
    assert (found["vertices"], found["moved"]) == (128, 0)


def test_the_likeliest_column_is_the_first_answer(shared):
    with pytest.raises(Unanswered) as stopped:
        labels_of(path := shared / "data/graphs/facebook_target.csv")
    assert stopped.value.questions[0].answers[0].options == {"column": "page_type"}
    assert set(labels_of(Labels(path, "page_type")).values()) == {"company", "government", "politician", "tvshow"}
