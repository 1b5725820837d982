"""Runs the real command once for each line of stdin, in a fork of one warm process, with a mishap planted in it."""

import itertools
import json
import os
import pkgutil
import resource
import signal
import sys
import tempfile
from pathlib import Path

import modmerge
from modmerge.__main__ import main
from modmerge.clustering.greedy import agglomeration
from modmerge.runtime import system

FILE_SYSTEM_STEPS = [f"os:{name}" for name in ("rename", "replace", "unlink", "rmdir", "link", "chmod", "fsync")]


def plant(targets, strike, nth=1, after=False):
    """Strike just before, or just after, the nth call of any of the targets."""
    calls = itertools.count(1)

    def wrap(function):
        def wrapped(*args, **kwargs):
            due = next(calls) == nth
            if due and not after:
                strike(*args)
            value = function(*args, **kwargs)
            if due and after:
                strike(*args)
            return value

        return wrapped

    for target in targets:
        module, _, name = target.partition(":")
        *path, name = name.split(".")
        owner = pkgutil.resolve_name(f"{module}:{'.'.join(path)}")
        setattr(owner, name, wrap(getattr(owner, name)))


def arm(at=None, nth=1, after=False, send="SIGKILL", room=None, tail=None, step=None, exchange=True):
    def strike(*args):
        if room is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            return
        if tail is not None:
            with args[0]._path.open("r+b") as log:
                log.truncate(log.seek(-40, os.SEEK_END))
                log.write(bytes(tail))
        os.kill(os.getpid(), signal.Signals[send])

    agglomeration.SLICE_WORK = 2000  # so that a small graph logs many chunks
    if not exchange:
        system.files.exchange = lambda one, other: False
    if step is not None:
        steps = [*FILE_SYSTEM_STEPS, "modmerge.runtime.system:files.exchange"]
        plant(["modmerge.storage.destination:LocalDestination.publish"], lambda *_: plant(steps, strike, step))
    if at is not None:
        plant([at], strike, nth, after)


def serve():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "g.csv").write_text("source,target\n1,2\n2,3\n")
        modmerge.run(Path(folder, "g.csv"), refine=False, quiet=True)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    for line in sys.stdin:
        arguments, mishap = json.loads(line)
        heard, told = os.pipe()
        if (child := os.fork()) == 0:
            os.dup2(told, 1)
            os.dup2(told, 2)
            signal.alarm(120)  # a hang must fail the test
            arm(**mishap)
            sys.argv[1:] = arguments
            main()
        os.close(told)
        with os.fdopen(heard) as said:
            text = said.read()
        print(json.dumps([os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), text]), flush=True)


if __name__ == "__main__":
    serve()
