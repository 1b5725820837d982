"""No command replaces what a result was made from, writes another thing than its name says, or passes on a path."""

import json
import shutil
from pathlib import Path

import duckdb
import pytest

import modmerge
from mishaps import contents
from modmerge.cli import execute

EDGES = "source,target\na,b\nb,c\nc,a\nc,d\nd,e\ne,f\nf,d\n"
GROUPS = "vertex,group\na,x\nf,y\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    Path("e.csv").write_text(EDGES)


def assert_spared(names, capfd, result="out"):
    before = contents(Path())
    for name in names:
        for command in (["sql", result, "FROM edges", "--format", "csv"], ["export", result, "--format", "gexf"]):
            assert execute([*command, "-o", name]) == 2
            assert "another name" in capfd.readouterr().err
    assert contents(Path()) == before


def test_all_the_files_of_a_line_of_updates_are_spared(capfd, tmp_path, monkeypatch):
    files = {"pin.csv": GROUPS, "start.csv": GROUPS, "v.csv": "id\na\nb\nz\n"}
    files |= {"one.csv": "source,target\na,d\n", "two.csv": "source,target\nb,c\n"}
    for name, text in files.items():
        Path(name).write_text(text)
    first = modmerge.run("e.csv", "out", pin="pin.csv", start="start.csv", vertices="v.csv", dendrogram=False)
    assert_spared(["pin.csv", "start.csv"], capfd)
    first.update(add="one.csv", output="out").update(remove="two.csv", output="out")
    assert_spared(["e.csv", *files], capfd)
    monkeypatch.chdir(tmp_path)
    Path("here").rename("moved")
    assert_spared([f"moved/{name}" for name in ("e.csv", *files)], capfd, "moved/out")


def test_pins_that_an_earlier_release_kept_as_typed_are_spared(capfd):
    Path("pin.csv").write_text(GROUPS)
    manifest = modmerge.run("e.csv", "out", pin="pin.csv", dendrogram=False).manifest
    del manifest["input_files"]
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert_spared(["pin.csv"], capfd)


@pytest.mark.parametrize("query", ["FROM e.parquet", "FROM read_parquet('e' || '.parquet')"])
def test_a_file_that_the_query_of_the_run_read_is_spared(query, capfd):
    duckdb.sql("COPY (FROM 'e.csv') TO 'e.parquet'")
    modmerge.run(query=query, output="out", refine=False)
    assert_spared(["e.parquet"], capfd)


@pytest.mark.parametrize(
    "query",
    [
        "FROM membership JOIN 'people.csv' USING (vertex)",
        "FROM read_csv('peo' || 'ple.csv')",
        "FROM 'p*.csv'",
        "CREATE TABLE t AS FROM people.csv; FROM t",
    ],
)
def test_a_file_that_sql_reads_is_spared(query, capfd):
    modmerge.run("e.csv", "out", refine=False)
    for name in ("people.csv", "other.csv"):
        Path(name).write_text(GROUPS)
    assert execute(["sql", "out", query, "-o", "people.csv"]) == 2
    assert "another name" in capfd.readouterr().err
    assert execute(["sql", "out", query, "-o", "other.csv"]) == 0
    assert Path("people.csv").read_text() == GROUPS


def test_a_report_holds_no_path_and_no_text_of_a_notice():
    Path("clients").mkdir()
    Path("clients/acme.csv").write_text("Takeover plans\n\n" + EDGES)
    Path("pin.csv").write_text(GROUPS + "whistleblower,x\n")
    result = modmerge.run("clients/acme.csv", "hidden-result", pin="pin.csv", dendrogram=False)
    assert all(word in str(result.manifest["notices"]) for word in ("Takeover", "whistleblower"))
    salted = modmerge.run("e.csv", query="SELECT md5('pepper' || source), md5('pepper' || target) FROM edges")
    for each in (result, result.update(add=[("a", "d")]), salted):
        page = each.report().html
        secrets = ("clients", "acme", "Takeover", "whistleblower", "hidden-result", "pepper", "pin.csv")
        assert [word for word in secrets if word in page] == []


def test_a_second_sweep_keeps_the_earlier_rows():
    def swept(resolutions, **options):
        return modmerge.sweep("e.csv", "sweep", resolutions, refine=False, **options).to_pylist()

    swept([0.5, 4])
    assert swept([2]) == modmerge.sweep("e.csv", "whole", [0.5, 2, 4], refine=False).to_pylist()
    Path("e.csv").write_text(EDGES + "f,g\n")
    with pytest.raises(modmerge.InputError, match="overwrite"):
        swept([1])
    assert not Path("sweep/resolution-1").exists()
    shutil.rmtree("sweep/resolution-4")
    rows = swept([1], overwrite=True)
    found = [(row["resolution"], modmerge.load(Path("sweep", row["result"])).manifest["vertices"]) for row in rows]
    assert found == [(0.5, 7), (1, 7), (2, 7)]


@pytest.mark.parametrize(
    ("command", "meant"),
    [
        ("export out -o x.csv", "modmerge sql"),
        ("run e.csv -o x.csv", "modmerge sql"),
        ("run e.csv -o x.html", "modmerge report"),
        ("stage e.csv -o x.parquet", "end it with /"),
        ("sweep e.csv -o x.csv", "end it with /"),
        ("update out --add e.csv -o x.graphml", "modmerge export"),
        ("run e.csv -o dbfs:/x", " /dbfs/x"),
        ("run e.csv -o lake:/x", "./"),
        ("sweep e.csv -o dbfs:/Volumes/x", " /Volumes/x"),
        ("cut out -o dbfs:/x.csv", " /dbfs/x.csv"),
        ("report out -o file:/x.html", " /x.html"),
        ("generate star -o lake:/x.csv", "./"),
    ],
)
def test_a_name_that_means_something_else_stops(command, meant, capfd):
    modmerge.run("e.csv", "out", refine=False)
    assert execute(command.split()) == 2
    assert meant in capfd.readouterr().err
    assert {path.name for path in Path().iterdir()} == {"e.csv", "out"}


def test_a_slash_or_a_format_says_that_it_is_meant():
    for output in ("x.csv/", "x.csv", "./dbfs:/x"):
        assert execute(["run", "e.csv", "--no-refine", "-o", output]) == 0
    assert execute(["export", "x.csv", "-o", "z.csv", "--format", "csv"]) == 0
    assert len(Path("z.csv").read_text().splitlines()) == 5
