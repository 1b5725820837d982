"""After a kill or an interruption, the same command carries on and ends with the same tables."""

import re
import signal
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from mishaps import KILLED, LOG_WRITE, MOMENTS, STAGED, Job, contents, edge_list, reused
from modmerge.clustering.merge_log import MergeLog
from modmerge.runtime.errors import ResourceError
from modmerge_kernels.greedy.state import JOIN

JOINING = MOMENTS["joining"][0]


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path)


@pytest.mark.parametrize(
    ("moment", "send"),
    [
        *product(MOMENTS, ["SIGKILL"]),
        *product(["sorting", "building rows", "joining", "membership"], ["SIGTERM", "SIGINT"]),
    ],
)
def test_a_stopped_run_carries_on(job, moment, send):
    code = {"SIGKILL": KILLED, "SIGTERM": 143, "SIGINT": 130}[send]
    mishap, kept = MOMENTS[moment]
    assert job.run(send=send, **mishap)[0] == code
    assert not job.out.exists()
    assert reused(job.finish()) == kept
    assert not job.work.exists()


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_torn_log_write_costs_only_its_own_joins(tmp_path, zeros):
    whole, torn = Job(tmp_path / "whole"), Job(tmp_path / "torn")
    assert whole.run(at=LOG_WRITE, nth=3)[0] == KILLED
    assert torn.run(at=LOG_WRITE, nth=3, after=True, tail=zeros)[0] == KILLED
    logged = [re.search(r"(\d+) joins are logged", job.finish())[1] for job in (whole, torn)]
    assert logged[0] == logged[1]


def test_a_log_cut_at_any_byte_keeps_its_whole_chunks(tmp_path):
    path, joins = tmp_path / "log", np.frombuffer(b"\1" * 2 * JOIN.itemsize, JOIN)
    log, ends = MergeLog(path, "a"), []
    for _ in range(2):
        log.append(joins)
        ends.append(path.stat().st_size)
    written = path.read_bytes()
    for size in range(len(written) + 1):
        for tail in (b"", bytes(200)):
            path.write_bytes(written[:size] + tail)
            log = MergeLog(path, "a")
            assert (log.joins, log.finished) == (2 * sum(end <= size for end in ends), False)
            log.append(joins)
            assert sum(map(len, log)) == log.joins


def test_a_log_that_is_damaged_during_a_run_is_not_published(tmp_path):
    log = MergeLog(tmp_path / "log", "a")
    log.append(np.zeros(3, JOIN))
    (tmp_path / "log").write_bytes((tmp_path / "log").read_bytes()[:-1])
    with pytest.raises(ResourceError, match="damaged"):
        list(log)


def test_changed_input_starts_afresh(job):
    assert job.run(**JOINING)[0] == KILLED
    job.edges.write_text(edge_list(seed=1))
    assert reused(job.finish(seed=1)) == []


def test_changed_input_options_start_afresh(job):
    assert job.run("--self-loops", "drop", **JOINING)[0] == KILLED
    assert reused(job.finish()) == []


def test_another_resolution_keeps_only_the_graph(job):
    assert job.run(**JOINING)[0] == KILLED
    assert reused(job.finish(resolution=2)) == [STAGED]


def test_a_damaged_staged_graph_is_staged_again(job):
    assert job.run(**JOINING)[0] == KILLED
    table = job.work / "graph" / "edges.parquet"
    table.write_bytes(bytes(table.stat().st_size))
    assert STAGED not in job.finish()


def test_an_up_to_date_run_clears_what_a_killed_one_left(job):
    job.finish()
    assert job.run("--overwrite", "--self-loops", "drop", **MOMENTS["sorting"][0])[0] == KILLED
    assert "up to date" in job.finish().lower()
    assert not job.work.exists()


def test_a_work_folder_on_another_file_system(job, tmp_path):
    if not Path("/dev/shm").is_dir() or Path("/dev/shm").stat().st_dev == tmp_path.stat().st_dev:
        pytest.skip("no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as elsewhere:
        assert job.run("--work-dir", elsewhere, **JOINING)[0] == KILLED
        assert reused(job.finish("--work-dir", elsewhere)) == MOMENTS["joining"][1]
        assert not any(Path(elsewhere).iterdir())
    assert not job.work.exists()


def test_the_lock_keeps_a_second_run_out_and_dies_with_its_process(job, tmp_path):
    hold = "import sys, modmerge.storage.destination as d\n"
    hold += "with d.LocalDestination(sys.argv[1], None).held(): print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", hold, job.out], **pipes) as holder:
        holder.stdout.readline()
        (job.work / "draft").mkdir()
        (job.work / "draft" / "merges.parquet").write_bytes(b"PAR1")
        before = contents(job.work)
        for flags in ([], ["--overwrite", "--work-dir", tmp_path / "other"]):
            code, said = job.run(*flags)
            assert (code, "another run" in said) == (4, True)
        assert contents(job.work) == before
        holder.send_signal(signal.SIGKILL)
    job.finish()
    assert not job.work.exists()
