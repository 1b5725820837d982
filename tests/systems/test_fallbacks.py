"""macOS cannot be run here. What its manuals say it lacks is taken from Linux, and its own calls are mocked."""

import ctypes
import errno
import fcntl
import mmap
import os
import re
from pathlib import Path

import numpy as np
import pytest

import modmerge
import scenario
from modmerge.runtime import system, workspace
from modmerge.runtime.memory.private_pages import PagePool
from modmerge.runtime.system import posix
from modmerge.runtime.system.posix import limits

CHECKOUT = Path(__file__).resolve().parents[2]
F_FULLFSYNC, RENAME_SWAP = 51, 2  # of macOS's sys/fcntl.h and sys/stdio.h


class Fixed(mmap.mmap):
    def resize(self, size):
        raise SystemError("mmap: resizing not available--no mremap()")


@pytest.fixture
def mac(monkeypatch, tmp_path):
    """Gives the calls of its own that were made."""
    calls, real = [], posix.c_function

    def renamex_np(one, other, flags):
        calls.append(("renamex_np", flags))
        return real("renameat2")(-100, one, -100, other, 2)

    functions = dict.fromkeys(["renameat2", "sync_file_range", "malloc_trim"]) | {"renamex_np": renamex_np}
    monkeypatch.setattr(posix, "c_function", lambda name: functions.get(name, real(name)))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, command: calls.append(("fcntl", command)))
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append(("fsync", None)))
    monkeypatch.setattr(limits, "ROOT", tmp_path / "no proc")
    monkeypatch.setattr(mmap, "mmap", Fixed)
    monkeypatch.setattr(system.memory, "can_resize", system.memory.can_resize.__wrapped__)
    monkeypatch.setattr(system.memory, "populate", lambda pages, start: None)
    for module, name in [(os, "posix_fallocate"), (os, "sched_getaffinity"), (mmap, "MADV_HUGEPAGE")]:
        monkeypatch.delattr(module, name)
    return calls


def played(folder, monkeypatch):
    folder.mkdir()
    monkeypatch.chdir(folder)
    scenario.play()
    return scenario.outcome(folder)


def test_a_days_work_gives_the_same_tables(tmp_path, monkeypatch, request):
    wanted = played(tmp_path / "linux", monkeypatch)
    calls = request.getfixturevalue("mac")
    assert played(tmp_path / "mac", monkeypatch) == wanted
    assert set(calls) == {("renamex_np", RENAME_SWAP), ("fcntl", F_FULLFSYNC)}
    assert modmerge.load("plain").manifest["peak"]["memory_bytes"] > 10**7
    monkeypatch.setattr(workspace, "RESIDENT_BYTES", 600_000_000)
    assert modmerge.run(scenario.PARTS, memory="600MB", refine=False).merges == wanted["plain/merges.parquet"]


def test_memory_that_cannot_be_resized_is_copied_seldom(mac):
    pool, pages, copies = PagePool(), None, 0
    for count in range(1, 2001):
        pages, old = pool.fit(pages, 8000 * count), pages
        np.frombuffer(pages, np.int64)[1000 * count - 1] = count
        copies += pages is not old
    assert copies < 25
    assert np.frombuffer(pages, np.int64)[999:2_000_000:1000].tolist() == list(range(1, 2001))


def test_a_file_system_without_the_calls_of_macos_gets_the_plain_ones(mac, monkeypatch, tmp_path):
    def unable(*arguments):
        raise OSError(errno.ENOTSUP, "")

    def no_swap(*arguments):
        ctypes.set_errno(errno.ENOTSUP)
        return -1

    find = posix.c_function
    monkeypatch.setattr(fcntl, "fcntl", unable)
    monkeypatch.setattr(posix, "c_function", lambda name: no_swap if name == "renamex_np" else find(name))
    modmerge.run([(1, 2)], tmp_path / "out")
    assert modmerge.run([(1, 2), (2, 3)], tmp_path / "out", overwrite=True).manifest["edges"] == 2
    assert set(mac) == {("fsync", None)}


def test_no_other_file_asks_which_system_it_is_on():
    asking = re.compile(r"sys\.platform|os\.name\b|import (platform|fcntl|resource|msvcrt)\b|CDLL|/proc/|os\.fsync")
    sources = [path for top in ("pipeline", "kernels") for path in (CHECKOUT / top).rglob("*.py")]
    found = [path for path in sources if asking.search(path.read_text())]
    # The kernels import nothing of the pipeline, so their cache judges its own folder.
    assert [path.name for path in found if "system" not in path.parts] == ["cache.py"]
