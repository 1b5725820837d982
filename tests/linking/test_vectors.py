"""Vertices that are linked to those whose vectors are nearest."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from graphs import tables_of
from modmerge.cli import execute
from modmerge.staging.linking import nearest
from refusals import refused


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blobs(count=120, length=8):
    random = np.random.default_rng(3)
    return (6 * random.normal(size=(4, length))[np.arange(count) % 4] + random.normal(size=(count, length))).astype(
        "f4"
    )


def as_table(vectors, ids=None):
    lists = pa.array([None if vector is None else list(vector) for vector in vectors], pa.list_(pa.float32()))
    return pa.table({"id": range(len(vectors)) if ids is None else ids, "vector": lists, "weight": [5] * len(vectors)})


def edges_of(result):
    return {(source, target): weight for source, target, weight in zip(*result.edges.to_pydict().values(), strict=True)}


def brute_force(vectors, count, metric):
    own = vectors.astype(float)
    if metric == "cosine":
        own /= np.linalg.norm(own, axis=1, keepdims=True)
    distances = ((own[:, None] - own[None]) ** 2).sum(axis=2) + np.diag(np.full(len(own), np.inf))
    return Counter(
        tuple(sorted((at, int(other)))) for at, row in enumerate(distances) for other in row.argsort()[:count]
    )


@pytest.mark.parametrize(("count", "metric"), [(None, None), (3, "cosine"), (1, "euclidean")])
def test_small_inputs_get_the_exact_neighbours(count, metric):
    result = modmerge.run(as_table(blobs()), link="id", vectors="vector", nearest=count, metric=metric, refine=False)
    assert edges_of(result) == brute_force(blobs(), count or 15, metric)
    assert result.manifest["links"] == {"distinct_vectors": 120, "exact": True, "recall": 1.0}
    assert result.verify()["ok"]


@pytest.mark.parametrize("change", [lambda own: own + 1.7e9, lambda own: own * 1e200, lambda own: own * 1e-200])
def test_the_place_and_the_scale_of_the_vectors_do_not_matter(change):
    result = modmerge.run(vectors=change(blobs().astype(float)), nearest=3, refine=False)
    assert edges_of(result) == brute_force(blobs(), 3, None)


def test_every_form_gives_one_graph():
    vectors, table = blobs(), as_table(blobs())
    np.save("v.npy", vectors)
    pq.write_table(table, "v.parquet")
    table.to_pandas().to_json("v.jsonl", orient="records", lines=True)
    Path("ids.csv").write_text("id\n" + "\n".join(map(str, range(119, -1, -1))))
    np.save("reversed.npy", np.asfortranarray(vectors[::-1]))
    column = {"vectors": "vector"}
    ways = [(vectors, {"vectors": True}), (None, {"vectors": vectors}), (None, {"vectors": Path("v.npy")})]
    ways += [("v.npy", {"vectors": "v.npy"}), ("ids.csv", {"link": "id", "vectors": "reversed.npy"})]
    ways += [(own, column) for own in ("v.parquet", "v.jsonl", table.to_pandas(), pl.from_arrow(table))]
    ways += [(table.take(np.random.default_rng(1).permutation(120)), column | {"link": "id"})]
    ways += [(pd.DataFrame({"id": range(120)}), {"link": "id", "vectors": vectors})]
    for at, (edges, options) in enumerate(ways):
        result = modmerge.run(edges, refine=False, **options)
        assert edges_of(result) == brute_force(vectors, 15, None), at
        assert result.labels().tolist() == [vertex % 4 for vertex in range(120)], at


def test_a_job_file_finds_its_matrix_and_knows_when_it_has_changed():
    Path("job").mkdir()
    np.save("job/v.npy", blobs())
    assert execute(["inspect", "--vectors", "job/v.npy", "--job", "job/job.toml"]) == 0
    first = modmerge.run(output="out", config="job/job.toml")
    assert (
        modmerge.run(output="out", vectors="job/v.npy", format="numpy").manifest["run_id"] == first.manifest["run_id"]
    )
    assert modmerge.estimate(config="job/job.toml")["edges"] == len(first.edges)
    with refused("previous"):
        first.update(add=[(0, 1, 1)])
    np.save("job/v.npy", blobs(100))
    with refused(overwrite=True):
        modmerge.run(output="out", config="job/job.toml")


def test_the_search_of_large_inputs_is_the_same_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(nearest, "MOST_EXACT", 100)
    vectors = blobs(1500)
    one, other = (modmerge.run(vectors=vectors, threads=threads, refine=False) for threads in (1, 3))
    assert tables_of(one) == tables_of(other)
    true, links = brute_force(vectors, 15, None), one.manifest["links"]
    recall = sum(min(weight, true[pair]) for pair, weight in edges_of(one).items()) / true.total()
    assert not links["exact"] and recall > 0.95 and links["recall"] == pytest.approx(recall, abs=0.02)


@pytest.mark.parametrize("options", [{}, {"refine": False}, {"dendrogram": False, "resolution": 8}])
def test_equal_vectors_stay_together_and_crowd_out_no_neighbour(options):
    vectors = blobs()
    result = modmerge.run(vectors=np.concatenate([vectors, vectors[[7] * 300], vectors[:40]]), **options)
    assert {pair: weight for pair, weight in edges_of(result).items() if pair[1] < 120} == brute_force(
        vectors, 15, None
    )
    labels = result.labels()
    assert set(labels[120:420]) == {labels[7]} and (labels[420:] == labels[:40]).all()
    assert options.get("resolution") or labels[7] == labels[3]


def test_one_vector_or_only_equal_ones():
    assert modmerge.run(vectors=np.ones((5, 3))).labels().tolist() == [0] * 5
    assert len(modmerge.run(vectors=np.ones((1, 3)), allow_empty=True).edges) == 0


@pytest.mark.parametrize(
    ("third", "options"),
    [
        ([np.nan, 1], {}),
        ([np.inf, 1], {}),
        ([None, 1], {}),
        (None, {}),
        ([1], {}),
        ([], {}),
        ([0, 0], {"metric": "cosine"}),
    ],
)
def test_a_bad_vector_stops_with_its_row(third, options):
    table = as_table([[1, 2], [2, 1], third, [3, 3]])
    pq.write_table(table, "v.parquet")
    for edges in ("v.parquet", table.to_pandas()):
        with pytest.raises(modmerge.InputError, match="row 3: the vector"):
            modmerge.run(edges, vectors="vector", **options)


def test_other_faults_stop_too():
    with pytest.raises(modmerge.InputError, match="row 4: the id 'b'"):
        modmerge.run(as_table(blobs(5), list("abcbd")), link="id", vectors="vector")
    with pytest.raises(modmerge.InputError, match="row 2: the vector"):
        modmerge.run(vectors=np.array([[1, 2], [np.nan, 1]]))
    with pytest.raises(modmerge.InputError, match="6 vectors, and the table has 5 rows"):
        modmerge.run(as_table(blobs(5)), link="id", vectors=blobs(6))
    with pytest.raises(modmerge.InputError, match="no lists of numbers"):
        modmerge.run(as_table(blobs(5)), vectors="weight")
    with refused("link"):
        modmerge.run(as_table(blobs(5)), vectors=blobs(5))
    with refused("link"):
        modmerge.run(vectors=pd.DataFrame(blobs(5)).assign(id=range(5)))
    pq.write_to_dataset(pa.table({"id": range(5), "part": [2, 2, 10, 10, 10]}), "parts", partition_cols=["part"])
    with pytest.raises(modmerge.InputError, match="a sure order"):
        modmerge.run("parts", link="id", vectors=blobs(5))
    np.save("objects.npy", np.array([{}]))
    np.save("cut.npy", blobs())
    Path("cut.npy").write_bytes(Path("cut.npy").read_bytes()[:500])
    for name in ("objects.npy", "cut.npy"):
        with pytest.raises(modmerge.InputError, match="no matrix of numbers"):
            modmerge.run(vectors=name)


def test_vectors_that_do_not_fit_stop_early_with_a_budget_that_would_do(monkeypatch):
    monkeypatch.setattr(nearest, "make_pairs", None)
    huge = np.broadcast_to(np.ones(768, "f4"), (10**6, 768))
    with refused(memory="4200MB"):
        modmerge.run(vectors=huge, memory="1GB")
    pq.write_table(as_table(blobs(400)), "v.parquet")
    with refused("memory"):
        modmerge.run("v.parquet", vectors="vector", nearest=10**5, memory="600MB")
