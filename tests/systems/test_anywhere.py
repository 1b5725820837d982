"""The promises, in tests that run on any system. CI also runs them on the newest Python and on Windows'."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import modmerge
import scenario
from graphs import tables_of
from modmerge.cli import execute
from modmerge.runtime import workspace
from modmerge.runtime.memory import scratch
from running import COMMAND, cli

# The command, which stands still once it has logged some joins.
STALLING = """
import sys, time
from modmerge.__main__ import main
from modmerge.clustering.greedy import agglomeration
from modmerge.clustering import merge_log
agglomeration.SLICE_WORK, append = 2000, merge_log.MergeLog.append

def stall(log, joins):
    append(log, joins)
    if log.joins > 100:
        print("stalled", flush=True)
        %s

merge_log.MergeLog.append = stall
main()
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def wanted():
    scenario.write_edges("e.csv", 1, rows=30_000)
    return tables_of(modmerge.run("e.csv", refine=True))


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.skipif(
    "MODMERGE_TEST_REFERENCE" not in os.environ, reason="needs the folder of scenario.py from elsewhere"
)
def test_a_days_work_gives_what_it_gives_on_linux():
    scenario.play()
    assert scenario.outcome(Path()) == scenario.outcome(Path(os.environ["MODMERGE_TEST_REFERENCE"]))


def test_a_second_run_is_locked_out_and_a_kill_loses_nothing(wanted):
    run = ["run", "e.csv", "-o", "out", "--refine"]
    with subprocess.Popen([sys.executable, "-c", STALLING % "time.sleep(600)", *run], stdout=subprocess.PIPE) as first:
        try:
            assert first.stdout.readline().strip() == b"stalled"
            assert execute(run) == 4
        finally:
            first.kill()
    done = cli(*run)
    assert done.returncode == 0 and "joins are logged" in done.stderr, done.stderr
    assert (tables_of(modmerge.load("out")), names()) == (wanted, ["e.csv", "out"])


def test_ctrl_c_stops_a_run_cleanly(wanted):
    code = STALLING % "import signal; signal.raise_signal(signal.SIGINT); time.sleep(600)"
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{code}"
    done = subprocess.run([sys.executable, "-c", code, "run", "e.csv", "-o", "out"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (130, "modmerge: interrupted")


@pytest.mark.parametrize("options", [{"refine": True}, {"dendrogram": False}])
def test_mapped_files_give_the_same_tables_and_are_removed(monkeypatch, capsys, options):
    scenario.write_edges("e.csv", 1, rows=30_000)
    wanted = tables_of(modmerge.run("e.csv", **options))
    monkeypatch.setattr(workspace, "RESIDENT_BYTES", 600_000_000)
    monkeypatch.setattr(scratch, "SMALL_BYTES", 1)
    result = modmerge.run("e.csv", "out", memory="600MB", **options)
    assert "mapped files" in capsys.readouterr().err
    assert (tables_of(result), names()) == (wanted, ["e.csv", "out"])


def test_a_reader_finds_no_mix_and_holds_up_no_later_run(wanted):
    """Windows may refuse while the table is open, and then the old result stays."""
    old = tables_of(modmerge.run("e.csv", "out", resolution=2))
    run = ["run", "e.csv", "-o", "out", "--refine", "--overwrite"]
    with Path("out/membership.parquet").open("rb"):
        code = execute(run)
        assert tables_of(modmerge.load("out")) == {0: wanted, 4: old}[code]
    assert execute(run) == 0
    assert (tables_of(modmerge.load("out")), names()) == (wanted, ["e.csv", "out"])


def test_an_empty_folder_a_read_only_table_and_the_current_folder_are_replaced(wanted, monkeypatch):
    Path("out").mkdir()
    modmerge.run("e.csv", "out")
    Path("out/edges.parquet").chmod(0o444)
    monkeypatch.chdir("out")
    assert tables_of(modmerge.run("../e.csv", ".", refine=True, overwrite=True)) == wanted
    assert "manifest.json" in names() and not Path("../out.modmerge-work").exists()


def test_a_name_that_no_folder_can_have_is_bad_usage():
    with pytest.raises(modmerge.InputError, match="name another"):
        modmerge.run([(1, 2)], "a?" + "b" * 250)


def test_any_text_passes_a_pipe_and_a_reader_may_leave_early():
    modmerge.run([("日本", "é")], "out")
    plain = {name: value for name, value in os.environ.items() if name not in ("PYTHONUTF8", "PYTHONIOENCODING")}
    done = cli("inspect", "-", input="source,target\n日本,é\n", env=plain)
    assert "'日本' -- 'é'" in done.stdout
    command = [*COMMAND, "sql", "out", "FROM range(1000000)", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.readline()
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


def test_advice_can_be_pasted_into_this_systems_shell():
    Path("e.csv").write_text("source,target\na,NA\nb,a\n")
    flags = cli("run", "e.csv", "-o", "out").stderr.partition(", give ")[2].splitlines()[0]
    command = f'"{sys.executable}" -m modmerge stage e.csv -o graph --json {flags}'
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert json.loads(done.stdout)["options"]["missing"] == "", done.stderr
