import json
import shutil

import pytest

import modmerge
from modmerge.cli import execute
from modmerge.runtime.messages import Option
from modmerge.storage.manifest import TABLES


@pytest.fixture
def call(capsys):
    return lambda *arguments: (execute([str(argument) for argument in arguments]), *capsys.readouterr())


@pytest.fixture
def edges(tmp_path):
    rows = [f"v{i},v{(i * i + 7 * step) % 40},{1 + i % 3}.5\n" for i in range(40) for step in range(3)]
    (tmp_path / "edges.csv").write_text("source,target,cost\n" + "".join(rows))
    return tmp_path / "edges.csv"


@pytest.fixture
def graph(tmp_path):
    return tmp_path / "graph"


def test_stage_writes_the_tables_of_the_graph_and_a_manifest(edges, graph):
    manifest = modmerge.stage(edges, graph, unweighted=True)
    tables = {"vertices.parquet", "edges.parquet", "repeats.parquet"}
    assert {path.name for path in graph.iterdir()} == {*tables, "manifest.json"}
    assert manifest == json.loads((graph / "manifest.json").read_text())
    assert (manifest["kind"], manifest["vertices"]) == ("graph", 40)


def test_the_command_summarizes_then_is_up_to_date(call, edges, graph):
    code, out, _ = call("stage", edges, "-o", graph, "--unweighted")
    assert code == 0 and "40 vertices with text ids" in out and f"Staged  {graph}" in out
    assert "is up to date: 40 vertices" in call("stage", edges, "-o", graph, "--unweighted")[1]
    assert call("stage", edges, "-o", graph, "--unweighted", "--json")[1] == (graph / "manifest.json").read_text()
    assert "--overwrite" in call("stage", edges, "-o", graph, "--weight", "cost")[2]
    assert "weighted edges" in call("stage", edges, "-o", graph, "--weight", "cost", "--overwrite")[1]


@pytest.mark.parametrize(
    "options",
    [{"unweighted": True}, {"weight": "cost", "self_loops": "drop"}, {"unweighted": True, "duplicates": "sum"}],
)
def test_a_staged_graph_gives_the_same_tables_at_every_resolution(edges, graph, options):
    modmerge.stage(edges, graph, **options)
    before = {path: path.read_bytes() for path in graph.iterdir()}
    found = set()
    for resolution in (0.2, 1, 4):
        staged = modmerge.run(graph, resolution=resolution)
        direct = modmerge.run(edges, resolution=resolution, **options)
        assert all(getattr(staged, table) == getattr(direct, table) for table in TABLES)
        assert staged.manifest["options"] == direct.manifest["options"]
        found.add(staged.manifest["communities"])
    assert len(found) > 1 and {path: path.read_bytes() for path in graph.iterdir()} == before


def test_a_result_needs_neither_the_input_nor_the_staged_graph(edges, graph, tmp_path):
    count = modmerge.stage(edges, graph, unweighted=True)["edges"]
    edges.unlink()
    result = modmerge.run(graph, tmp_path / "result")
    shutil.rmtree(graph)
    assert result.edges.num_rows == count


def test_input_options_belong_to_stage_and_method_options_to_run(call, edges, graph, tmp_path):
    assert call("stage", edges, "-o", graph, "--unweighted", "--resolution", 2)[0] == 2
    with pytest.raises(modmerge.InputError) as refusal:
        modmerge.stage(edges, graph, resolution=2)
    assert Option("resolution") in refusal.value.options
    modmerge.stage(edges, graph, unweighted=True)
    code, _, err = call("run", graph, "-o", tmp_path / "result", "--weight", "cost")
    assert code == 2 and "--weight cannot apply" in err


def test_the_method_in_a_job_file_is_left_to_run(call, edges, graph, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text('edges = "edges.csv"\noutput = "graph"\nunweighted = true\nresolution = 2')
    first = modmerge.stage(config=config)
    assert first == modmerge.stage(config=config) == modmerge.stage(edges, graph, unweighted=True)
    assert "up to date" in call("stage", "--config", config)[1]


def test_a_graph_is_not_replaced_by_a_result(call, edges, graph):
    modmerge.stage(edges, graph, unweighted=True)
    code, _, err = call("run", graph, "-o", graph, "--overwrite")
    assert code == 2 and "holds a graph" in err


def test_a_damaged_graph_is_refused(edges, graph):
    modmerge.stage(edges, graph, unweighted=True)
    (graph / "edges.parquet").write_bytes(b"PAR1")
    with pytest.raises(modmerge.InputError, match="damaged"):
        modmerge.run(graph)


def test_an_explicit_default_is_refused_too(tmp_path):
    (tmp_path / "edges.csv").write_text("1,2\n2,2\n")
    modmerge.stage(tmp_path / "edges.csv", tmp_path / "graph", self_loops="drop")
    assert modmerge.run(tmp_path / "graph").manifest["edges"] == 1
    with pytest.raises(modmerge.InputError) as refusal:
        modmerge.run(tmp_path / "graph", self_loops="keep")
    assert Option("self_loops") in refusal.value.options
