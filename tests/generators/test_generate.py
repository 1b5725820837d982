import errno
import gzip
import itertools
import subprocess
import sys
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from modmerge import InputError, ResourceError, generate, generators
from modmerge.generators import models
from modmerge.runtime.messages import Option


def pairs(path):
    return list(zip(*pq.read_table(path).to_pydict().values(), strict=True))


def edges_and_groups(folder, model, **options):
    made = generate(model, folder / "g.parquet", overwrite=True, **options)
    edges = pairs(made["output"])
    assert made["rows"] == len(edges)
    return edges, made["groups"] and dict(pairs(made["groups"]))


@pytest.mark.parametrize(
    ("model", "vertices", "options"),
    [
        ("social", 20_000, {}),
        ("social", 333, {"degree": 5, "seed": 7}),
        ("random", 1001, {"degree": 3, "seed": 2}),
        ("rmat", 1000, {"degree": 32}),
        ("star", 500, {}),
        ("bipartite", 500, {"seed": 3}),
        ("grid", 500, {}),
    ],
)
def test_graphs_are_those_of_the_speed_targets(shared, tmp_path, model, vertices, options):
    flags = [f"--{name}={value}" for name, value in options.items()]
    reference = tmp_path / "reference.parquet"
    tool = shared / "tools" / "make_graph.py"
    subprocess.run([sys.executable, tool, model, str(vertices), reference, *flags], check=True)
    generate(model, tmp_path / "g.parquet", vertices=vertices, **options)
    assert pq.read_table(tmp_path / "g.parquet").equals(pq.read_table(reference))


def test_planted_defaults_are_the_papers(tmp_path):
    edges, group = edges_and_groups(tmp_path, "planted")
    assert sorted(group) == list(range(128))
    assert Counter(group.values()) == {0: 32, 1: 32, 2: 32, 3: 32}
    assert len({group[vertex] for vertex in range(32)}) > 1, "ids must not give the groups away"
    assert edges == edges_and_groups(tmp_path, "planted", vertices=128, degree=16, z_out=5, seed=1)[0]
    assert edges != edges_and_groups(tmp_path, "planted", seed=2)[0]


@pytest.mark.parametrize("batch", [1000, models.BATCH])
def test_planted_degrees(tmp_path, monkeypatch, batch):
    monkeypatch.setattr(models, "BATCH", batch)
    n = 10_001
    edges, group = edges_and_groups(tmp_path, "planted", vertices=n, z_out=6.5)
    assert len({frozenset(edge) for edge in edges if edge[0] != edge[1]}) == len(edges)
    between = sum(group[a] != group[b] for a, b in edges)
    assert 2 * between / n == pytest.approx(6.5, abs=0.15)
    assert 2 * (len(edges) - between) / n == pytest.approx(9.5, abs=0.15)
    # Independent pairs give nearly Poisson degrees, whose variance is their mean.
    assert np.bincount(np.ravel(edges)).var() == pytest.approx(16, abs=1)


@pytest.mark.parametrize(
    ("degree", "z_out", "joined"),
    [(4, 0, {True}), (4, 1e-300, {True}), (15, 15, {False}), (19, 15, {True, False})],
)
def test_planted_with_certain_pairs(tmp_path, degree, z_out, joined):
    edges, group = edges_and_groups(tmp_path, "planted", vertices=20, degree=degree, z_out=z_out)
    expected = [(a, b) for a, b in itertools.combinations(range(20), 2) if (group[a] == group[b]) in joined]
    assert sorted(tuple(sorted(edge)) for edge in edges) == expected


def test_social_groups_hold_most_edges(tmp_path):
    edges, group = edges_and_groups(tmp_path, "social")
    assert sorted(group) == list(range(10_000))
    assert np.mean([group[a] == group[b] for a, b in edges]) == pytest.approx(0.7, abs=0.015)


@pytest.mark.parametrize(
    ("model", "degrees"),
    [("star", {1: 29, 29: 1}), ("bipartite", {10: 20, 20: 10}), ("grid", {2: 4, 3: 12, 4: 9})],
)
def test_fixed_shapes_across_batches(tmp_path, monkeypatch, model, degrees):
    monkeypatch.setattr(models, "BATCH", 7)
    made = generate(model, tmp_path / "g.parquet", vertices=30)
    assert Counter(Counter(itertools.chain(*pairs(made["output"]))).values()) == degrees
    assert (made["vertices"], made["groups"]) == (sum(degrees.values()), None)


@pytest.mark.parametrize("model", ["planted", "social", "random"])
def test_memory_does_not_grow_with_the_edges(tmp_path, monkeypatch, model):
    monkeypatch.setattr(models, "BATCH", 5000)
    generate(model, tmp_path / "imports.parquet")
    tracemalloc.start()
    try:
        made = generate(model, tmp_path / "g.parquet", vertices=4000, degree=400)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < made["rows"] * 2, "one column of the edges would take 8 bytes a row"


@pytest.mark.parametrize("packed", ["", ".gz"])
@pytest.mark.parametrize(("kind", "mark", "gap"), [(".csv", "", ","), (".TSV", "", "\t"), (".txt", "# ", " ")])
def test_text_formats_hold_the_same_rows(tmp_path, kind, mark, gap, packed):
    edges, group = edges_and_groups(tmp_path, "planted")
    output, groups = (tmp_path / "new" / f"{stem}{kind}{packed}" for stem in ("a.b", "a.b.groups"))
    made = generate("planted", output)
    assert made == {
        "model": "planted",
        "vertices": 128,
        "rows": len(edges),
        "output": str(output),
        "groups": str(groups),
    }
    for path, rows in (output, [("source", "target"), *edges]), (groups, [("vertex", "group"), *group.items()]):
        data = gzip.decompress(path.read_bytes()) if packed else path.read_bytes()
        assert data.decode() == mark + "".join(f"{a}{gap}{b}\n" for a, b in rows)


def test_groups_file_can_be_named(tmp_path):
    generate("planted", tmp_path / "g.parquet", groups=tmp_path / "truth.csv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["g.parquet", "truth.csv"]
    assert (tmp_path / "truth.csv").read_text().startswith("vertex,group\n")


@pytest.mark.parametrize("name", ["g.csv", "g.groups.csv"])
def test_an_existing_file_needs_overwrite(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name) as refused:
        generate("planted", tmp_path / "g.csv")
    assert refused.value.options == [Option("overwrite", True)]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    generate("planted", tmp_path / "g.csv", overwrite=True)
    assert (tmp_path / name).read_text() != "mine"


def test_a_full_disk_leaves_the_earlier_files(tmp_path, monkeypatch):
    generate("planted", tmp_path / "g.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(generators, "_members", full_disk)
    with pytest.raises(ResourceError, match="No space"):
        generate("planted", tmp_path / "g.csv", seed=2, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("model", "options", "message", "named"),
    [
        ("lattice", {}, "choose from planted", ""),
        ("star", {"output": "g.json"}, r"g\.json.*\.parquet", ""),
        ("star", {"output": "g.parquet.gz"}, "no format", ""),
        ("star", {"output": "folder.csv", "overwrite": True}, "is a folder", ""),
        ("star", {"output": "file/g.csv"}, "cannot write", ""),
        ("star", {"vertices": 1}, None, "vertices"),
        ("star", {"vertices": 2.5}, None, "vertices"),
        ("star", {"vertices": 2**40}, "at most", "vertices"),
        ("bipartite", {"vertices": 20}, "at least 21", "vertices"),
        ("star", {"seed": -1}, None, "seed"),
        ("star", {"degree": 3}, None, "degree"),
        ("star", {"groups": "t.csv"}, "no true groups", "groups"),
        ("social", {"z_out": 3}, None, "z_out"),
        ("social", {"degree": 0}, "no edges", "degree"),
        ("social", {"degree": float("nan")}, "must be", "degree"),
        ("social", {"groups": "./g.csv"}, "a file each", "groups"),
        ("social", {"groups": "t.json"}, r"t\.json", ""),
        ("social", {"groups": "file/t.csv"}, "cannot write", ""),
        ("planted", {"z_out": -1}, None, "z_out"),
        ("planted", {"z_out": 17}, None, "z_out degree"),
        ("planted", {"vertices": 16}, None, "vertices degree z_out"),
    ],
)
def test_bad_arguments_write_nothing(tmp_path, monkeypatch, model, options, message, named):
    monkeypatch.chdir(tmp_path)
    Path("folder.csv").mkdir()
    Path("file").touch()
    with pytest.raises(InputError, match=message) as refused:
        generate(model, **{"output": "g.csv", **options})
    assert " ".join(option.name for option in refused.value.options) == named
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "folder.csv"]
