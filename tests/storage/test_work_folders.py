"""A work folder is its owner's alone, and a file system that cannot serve is named with exit code 2."""

import errno
import fcntl
import os
import stat
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.runtime import system
from modmerge.storage.destination import LocalDestination

RUN = ["run", "e.csv", "-o", "out", "--no-refine", "--quiet"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text("1,2\n2,3\n")
    before = os.umask(0o022)
    yield
    os.umask(before)


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def failing(number):
    def fail(*arguments, **keywords):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("flags", [[], ["--work-dir", "shared"]])
def test_a_refused_run_leaves_its_graph_in_private(flags):
    Path("start.csv").write_text("vertex,community\n8,1\n9,1\n")
    assert execute(["run", "e.csv", "-o", "out", "--start", "start.csv", *flags]) == 2
    (graph,) = Path().glob("**/graph")
    assert mode(graph.parent) == 0o700
    assert not flags or mode("shared") == 0o755


@pytest.mark.parametrize("work_dir", [None, Path("shared")])
def test_an_open_work_folder_is_closed_even_by_a_run_without_its_input(work_dir):
    (work := LocalDestination("out", work_dir).work).mkdir(parents=True)
    (work / "merges.log").touch()
    with pytest.raises(modmerge.InputError):
        modmerge.run("absent.csv", "out", work_dir=work_dir)
    assert mode(work) == 0o700


@pytest.mark.parametrize(("parent", "result"), [(0o755, 0o755), (0o2775, 0o2755)])
def test_the_result_has_the_mode_of_any_new_folder(parent, result):
    Path().chmod(parent)
    Path("out.modmerge-work").mkdir()
    assert execute(RUN) == 0
    assert (mode("out"), mode("out/edges.parquet")) == (result, 0o644)


def test_a_file_system_without_modes_serves(monkeypatch):
    Path("out.modmerge-work").mkdir()
    monkeypatch.setattr(Path, "chmod", failing(errno.EPERM))
    assert execute(RUN) == 0


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_refused(monkeypatch, capfd, number):
    monkeypatch.setattr(fcntl, "flock", failing(number))
    assert (execute(RUN), "cannot be locked" in capfd.readouterr().err) == (2, True)


def test_a_bind_mount_is_refused_before_any_work(monkeypatch, capfd):
    Path("out").mkdir()
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: [SimpleNamespace(mountpoint=str(Path("out").resolve()))])
    assert (execute(RUN), "mount point" in capfd.readouterr().err) == (2, True)
    assert not Path("out.modmerge-work").exists()


def test_a_file_that_is_mounted_cannot_be_replaced(monkeypatch, tmp_path):
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: [SimpleNamespace(mountpoint=str(tmp_path / "m.csv"))])
    monkeypatch.setattr(Path, "replace", failing(errno.EBUSY))
    with pytest.raises(modmerge.InputError, match="mount point"):
        system.files.replace(tmp_path / "e.csv", tmp_path / "m.csv")
