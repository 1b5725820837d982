"""What `-o` may replace, and what a spreadsheet makes of it."""

import os
import shutil
from pathlib import Path

import openpyxl
import pytest

import modmerge
from mishaps import contents
from modmerge.cli import execute
from modmerge.runtime.messages import Option
from running import cli

IDS = ["=1+1", "@a", "-5", "+1-555", "plain"]
COMMANDS = [
    ["cut", "out", "--format", "csv"],
    ["sql", "out", "FROM edges", "--format", "csv"],
    ["export", "out", "--format", "gexf"],
    ["report", "out"],
    ["compare", "out", "out"],
]


@pytest.fixture(autouse=True)
def _result(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    Path("e.csv").write_text("source,target\n" + "".join(f"plain,{vertex}\n" for vertex in IDS[:-1]))
    Path("v.csv").write_text("id\nplain\n")
    modmerge.run("e.csv", "out", vertices="v.csv")


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_inputs_and_stored_tables_are_spared(command, capfd, tmp_path, monkeypatch):
    modmerge.stage("e.csv", "graph")
    modmerge.sweep("e.csv", "sweep", [1], refine=False)
    Path("link.csv").symlink_to("e.csv")
    shutil.copytree(".", tmp_path / "moved", symlinks=True)
    for place in ("here", "moved"):
        monkeypatch.chdir(tmp_path / place)
        before = contents(Path())
        for name in ("e.csv", "v.csv", "link.csv", "out/edges.parquet", "graph/edges.parquet", "sweep/sweep.parquet"):
            assert execute([*command, "-o", name]) == 2
            assert "another name" in capfd.readouterr().err
        assert contents(Path()) == before


def test_a_file_behind_a_query_or_a_staged_graph_is_spared():
    modmerge.stage("e.csv", "graph")
    queries = ("FROM 'e.csv'", "FROM read_csv('e.csv', all_varchar = true)")
    for result in (modmerge.run("graph"), *(modmerge.run(query=query) for query in queries)):
        with pytest.raises(modmerge.InputError, match="is an input") as refused:
            result.export("e.csv")
        assert refused.value.options == [Option("output")]


def test_a_log_behind_stdout_is_appended_to():
    Path("log").write_text("yesterday\n")
    with Path("log").open("a") as log:
        assert cli("sql", "out", "SELECT 1 n", "--format", "csv", "-o", "/dev/stdout", stdout=log).returncode == 0
    assert Path("log").read_text() == "yesterday\nn\n1\n"


def test_what_is_replaced_keeps_its_mode_and_group():
    Path("m.csv").touch()
    paths = [Path(name) for name in ("m.csv", "out/membership.parquet", "out")]
    group = 4321 if os.geteuid() == 0 else [os.getegid(), *os.getgroups()][-1]
    for path in paths:
        os.chown(path, -1, group)
        path.chmod(0o750)
    modmerge.run("e.csv", "out", force=True)
    assert execute(["cut", "out", "-o", "m.csv"]) == 0
    assert {(path.stat().st_mode & 0o777, path.stat().st_gid) for path in paths} == {(0o750, group)}


def test_a_workbook_has_text_cells():
    query = "SELECT vertex, 1234567890123456789 AS long, 0.5 AS half, NULL AS none FROM membership"
    assert execute(["sql", "out", query, "-o", "m.xlsx"]) == 0
    _, *rows = openpyxl.load_workbook("m.xlsx").active.rows
    assert {(row[0].value, row[0].data_type) for row in rows} == {(vertex, "s") for vertex in IDS}
    assert [cell.value for cell in rows[0][1:]] == ["1234567890123456789", 0.5, None]
