"""A sweep leaves ordinary results, and a table of them."""

import json
import statistics

import networkx as nx
import pytest

import modmerge
from graphs import tables_of, write_csv
from modmerge.cli import execute

EDGES = list(nx.ring_of_cliques(12, 4).edges)


def test_results_are_those_of_separate_runs(tmp_path):
    rows = modmerge.sweep(EDGES, tmp_path / "sweep", [4, 0.1, 2, 50], refine=True).to_pylist()
    results = [modmerge.load(tmp_path / "sweep" / row["result"]) for row in rows]
    for row, result, following in zip(rows, results, [*results[1:], None], strict=True):
        assert tables_of(result) == tables_of(modmerge.run(EDGES, resolution=row["resolution"], refine=True))
        sizes = list(map(len, result.sets()))
        assert (row["communities"], row["largest_size"], row["median_size"]) == (
            len(sizes),
            max(sizes),
            statistics.median(sizes),
        )
        assert row["agreement"] == (following and pytest.approx(modmerge.compare(result, following)["nmi"]))
    assert [(row["resolution"], row["steadiest"]) for row in rows] == [(0.1, False), (2, True), (4, True), (50, False)]
    assert {path.name for path in (tmp_path / "sweep").iterdir()} == {"sweep.parquet", *(row["result"] for row in rows)}


def test_the_command_builds_once_carries_on_and_reports(tmp_path, capsys):
    write_csv(tmp_path / "g.csv", EDGES)
    (job := tmp_path / "job.toml").write_text('edges = "g.csv"\noutput = "sweep"\nresolutions = [1, 2]\n')
    assert execute(["sweep", "--config", str(job), "--log-format", "json"]) == 0
    said = capsys.readouterr()
    assert [said.err.count(f'"{step}: done"') for step in ("Reading", "Building rows", "Agglomerating")] == [1, 1, 2]
    assert said.out.count("steadiest") == 2
    assert execute(["sweep", "--config", str(job), "--resolutions", "1,2,3", "--json", "--log-format", "json"]) == 0
    said = capsys.readouterr()
    assert (said.err.count('"Agglomerating: done"'), len(json.loads(said.out))) == (1, 3)
    assert execute(["report", str(tmp_path / "sweep"), "-o", str(tmp_path / "sweep.html")]) == 0
    assert '"result":"resolution-3"' in (tmp_path / "sweep.html").read_text()


def test_a_log_has_one_line_for_each_resolution(tmp_path, capsys):
    write_csv(tmp_path / "g.csv", EDGES)
    assert execute(["sweep", str(tmp_path / "g.csv"), "-o", str(tmp_path / "sweep"), "--resolutions", "2,0.5"]) == 0
    lines = [line for line in capsys.readouterr().err.splitlines() if not line.startswith("notice")]
    staging = ["Reading", "Numbering vertices", "Folding and sorting edges"]
    assert lines == ["Resolution 0.5 (1 of 2)", *staging, "Resolution 2 (2 of 2)"]


@pytest.mark.parametrize("resolutions", ["1;2", [], [-1], ["x"], 3])
def test_bad_resolutions(tmp_path, resolutions):
    with pytest.raises(modmerge.InputError, match="resolution"):
        modmerge.sweep(EDGES, tmp_path / "sweep", resolutions)


def test_a_users_file_is_not_replaced(tmp_path):
    (tmp_path / "sweep.parquet").write_text("mine")
    with pytest.raises(modmerge.InputError, match="not the table of a sweep"):
        modmerge.sweep(EDGES, tmp_path, [1])
    assert (tmp_path / "sweep.parquet").read_text() == "mine"
