"""Each file-system call of a small run fails in turn."""

import errno
import itertools
import os
import random
import shutil
import sys
import threading
from contextlib import suppress

import pyarrow as pa
import pytest

import modmerge
from graphs import tables_of
from mishaps import edge_list
from modmerge.runtime import system

EVENTS = {"open", "shutil.copyfile", "fcntl.flock"}
EVENTS |= {
    f"os.{name}" for name in ("rename", "remove", "mkdir", "rmdir", "link", "chmod", "chown", "truncate", "listdir")
}


class Saboteur:
    left, waiting, folder, random = -1, False, "", random.Random(14)

    def call(self, place):
        if self.left < 0 or self.waiting or threading.current_thread() is not threading.main_thread():
            return
        if isinstance(place, int) or os.fsdecode(place).startswith(self.folder):
            self.left -= 1
            if self.left < 0:
                number = self.random.choice([errno.EIO, errno.ENOSPC])
                raise OSError(number, os.strerror(number))

    def before(self, function):
        return lambda place, *rest: (self.call(place), function(place, *rest))[1]


@pytest.fixture(scope="module")
def saboteur():
    one = Saboteur()
    sys.addaudithook(lambda event, arguments: one.left >= 0 and event in EVENTS and one.call(arguments[0] or ""))
    return one


@pytest.mark.parametrize(
    ("mode", "swap"),
    [
        ("first", "exchange"),
        ("replace", "exchange"),
        *(("previous", way) for way in ("exchange", "renames", "overlay")),
    ],
)
def test_the_result_is_the_old_or_the_new_and_the_command_then_finishes(tmp_path, monkeypatch, saboteur, mode, swap):
    edges, out, before = tmp_path / "g.csv", tmp_path / "out", tmp_path / "before"
    options = {"quiet": True, "overwrite": mode != "first", "previous": out if mode == "previous" else None}
    edges.write_text(edge_list(1)[:900].rpartition("\n")[0])
    old = tables_of(modmerge.run(edges, out, **options))
    (out / "notes.txt").write_text("mine")
    shutil.copytree(out, before)
    edges.write_text(edge_list(1)[:1000].rpartition("\n")[0])
    if mode == "first":
        shutil.rmtree(out)
    new = tables_of(modmerge.run(edges, out, **options))
    assert old != new

    def rename(source, target, real=os.replace):
        if swap == "overlay" and source == out:
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        real(source, target)

    def cannot_exchange(one, other):
        saboteur.waiting = False  # the calls before this are those of the other ways
        return False

    saboteur.folder = str(tmp_path)
    monkeypatch.setattr(os, "replace", rename)
    monkeypatch.setattr(os, "fsync", saboteur.before(lambda descriptor: None))
    monkeypatch.setattr(pa, "OSFile", saboteur.before(pa.OSFile))
    exchange = system.files.exchange if swap == "exchange" else cannot_exchange
    monkeypatch.setattr(system.files, "exchange", saboteur.before(exchange))
    seen = set()
    for nth in itertools.count():
        shutil.rmtree(out, ignore_errors=True)
        if mode != "first":
            shutil.copytree(before, out)
        saboteur.left, saboteur.waiting = nth, swap != "exchange"
        try:
            with suppress(modmerge.ResourceError):
                modmerge.run(edges, out, **options)
        finally:
            struck, saboteur.left = saboteur.left < 0, -1
        if not struck:
            break
        state = out.exists() and (out / "edges.parquet").stat().st_size, *sorted(tmp_path.rglob("*"))
        if state in seen:
            shutil.rmtree(tmp_path / "out.modmerge-work", ignore_errors=True)
            continue
        seen.add(state)
        if swap == "exchange" and (
            mode != "first" or out.exists()
        ):  # the other ways have a gap, which the next run closes
            assert tables_of(modmerge.load(out)) in (old, new), nth
        assert tables_of(modmerge.run(edges, out, **options)) == new, nth
        assert mode == "first" or (out / "notes.txt").read_text() == "mine", nth
        assert not (tmp_path / "out.modmerge-work").exists(), nth
    assert nth > (60 if swap == "exchange" else 20)
