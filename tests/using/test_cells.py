"""An id stays text: no spreadsheet runs it, no terminal obeys it, and a label file still finds it."""

import csv
import io
import json
import re
from itertools import pairwise
from pathlib import Path

import pytest

import modmerge
from modmerge.cli import execute
from modmerge.runtime.progress import Reporter
from modmerge.storage.opening import open_result
from modmerge.using.querying.query import open_query
from modmerge.using.querying.table_output import choose_writer

MARKED = ["=1+1", "@SUM(1)", "+1-555", "-a", " =2", '=HYPERLINK("a","b")', "'=1+1", "''=1+1"]
EXACT = ["@ann", "@zoë.b-c@host.org", "+4915112", "-5", "-1e-3", "'tis", "a=1", "plain"]
QUOTED = [" c", "d ", "# news", "%x", "e;=1", "f\t=1"]
OBEYED = ["\x1b[31mred", "\x9b2J", "=\x07"]
IDS = MARKED + EXACT + QUOTED + OBEYED
CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@pytest.fixture(scope="module")
def result():
    return modmerge.run(list(pairwise(IDS)), refine=False)


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def first_column(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return {row[0] for row in list(csv.reader(file))[1:]}


@pytest.mark.parametrize("command", [["cut"], ["sql", "FROM membership"]], ids=["cut", "sql"])
def test_formulas_are_marked_and_counted(result, command, capfd):
    arguments = [command[0], str(result.path), *command[1:], "-o", "m.csv"]
    assert execute(arguments) == 0
    assert first_column("m.csv") == {*EXACT, *QUOTED, *OBEYED[:2], *("'" + text for text in [*MARKED, OBEYED[2]])}
    assert f"{len(MARKED) + 1} of the cells" in capfd.readouterr().err
    assert all(f'\n"{text}",' in Path("m.csv").read_text(encoding="utf-8") for text in QUOTED)
    assert execute([*arguments, "--no-spreadsheet-safe"]) == 0
    assert (first_column("m.csv"), capfd.readouterr().err) == (set(IDS), "")


def test_a_header_is_a_cell_too(result, capfd):
    assert execute(["sql", str(result.path), 'SELECT -1 AS "=a", NULL AS " b"', "--format", "csv"]) == 0
    assert capfd.readouterr().out == '\'=a," b"\n-1,\n'


def test_compare_marks_who_moved():
    sides = {"a": 0, "b": 0, "=c": 0, "d": 1, "e": 1}, {"a": 0, "b": 0, "=c": 1, "d": 1, "e": 1}
    modmerge.compare(*sides, "safe.csv")
    modmerge.compare(*sides, "exact.csv", spreadsheet_safe=False)
    assert (first_column("safe.csv"), first_column("exact.csv")) == ({"'=c"}, {"=c"})


def test_what_was_written_matches_the_graph(result, capfd):
    cut = ["cut", str(result.path)]
    assert execute([*cut, "-o", "safe.csv"]) == execute([*cut, "-o", "exact.csv", "--no-spreadsheet-safe"]) == 0
    assert execute(cut) == 0
    Path("printed.csv").write_text(capfd.readouterr().out, encoding="utf-8")
    pairs = [(result, name) for name in ("safe.csv", "exact.csv", "printed.csv")]
    for pair in [*pairs, ("safe.csv", "exact.csv"), ("exact.csv", "safe.csv")]:
        found = modmerge.compare(*pair)
        assert (found["vertices"], found["only_in_a"], found["only_in_b"], found["moved"]) == (len(IDS), 0, 0, 0)
    pinned = modmerge.run(list(pairwise(IDS)), pin="safe.csv", dendrogram=False)
    assert (pinned.manifest["pin"]["vertices"], pinned.to_dict().keys()) == (len(IDS), set(IDS))


def test_marked_ids_show_which_column_holds_them():
    result = modmerge.run([("=a", "=b"), ("=c", "=d")], refine=False)
    Path("l.csv").write_text("x,y,group\np,'=a,1\nq,'=b,1\nr,'=c,2\ns,'=d,2\n")
    assert modmerge.compare(result, "l.csv")["vertices"] == 4


@pytest.mark.parametrize(
    "command",
    [
        ["cut"],
        ["cut", "--format", "table"],
        ["cut", "--format", "json"],
        ["sql", 'SELECT 1 AS "\x1b[0m"', "--format", "csv"],
        ["sql", "SELECT vertex::INTEGER FROM vertices WHERE vertex LIKE '%red'"],
        ["explain", OBEYED[0]],
    ],
)
def test_no_escape_is_printed(result, command, capfd):
    execute([command[0], str(result.path), *command[1:]])
    printed = "".join(capfd.readouterr())
    assert not CONTROL.search(printed) and re.search(r"\\(x|u00)1[bB]", printed)


def test_json_keeps_the_ids(result, capfd):
    assert execute(["cut", str(result.path), "--format", "json"]) == 0
    assert {row["vertex"] for row in json.loads(capfd.readouterr().out)} == set(IDS)


def test_a_terminal_gets_no_escape_even_of_exact_cells(result):
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    with open_query(open_result(result), "FROM membership") as answer:
        choose_writer("csv", None, spreadsheet_safe=False, reporter=Reporter())(answer, screen := Terminal())
    assert b"\n\\x1b[31mred," in screen.getvalue() and not CONTROL.search(screen.getvalue().decode())


def test_an_error_in_python_holds_no_escape(result):
    with pytest.raises(modmerge.InputError) as caught:
        result.sql("SELECT error(vertex) FROM vertices WHERE vertex LIKE '%red'")
    assert "\\x1b[31mred" in str(caught.value)
