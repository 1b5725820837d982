"""The command line, as a user runs it."""

import subprocess
import sys

COMMAND = (sys.executable, "-m", "modmerge")


def cli(*args, **subprocess_kwargs):
    defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "timeout": 600}
    return subprocess.run([*COMMAND, *map(str, args)], check=False, **defaults | subprocess_kwargs)
