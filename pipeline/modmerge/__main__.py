"""The process around the command line: its set-up, its signals and its exit."""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn

from modmerge.cli import execute
from modmerge.cli.signals import Signals
from modmerge.runtime import system


def _set_up_libraries() -> None:
    """Set the variables that libraries read as they are loaded."""
    # Arrow's default pool reserves 1 GiB of address space, and OpenBLAS starts threads that nothing here uses.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if system.memory.data_limit():  # which would count all the address space that DuckDB has ever used
        os.environ.setdefault("DUCKDB_JE_MALLOC_CONF", "retain:false")


def main() -> NoReturn:
    _set_up_libraries()
    # So that the thread that imports the later stages does not hold up the one that stages.
    sys.setswitchinterval(0.0002)
    gc.set_threshold(500_000)  # the imports make nearly so many objects, and no garbage
    system.process.prepare_streams()

    signals = Signals()
    signals.install()
    code = execute(sys.argv[1:], signals)

    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):  # `execute` has reported it
            stream.flush()
    # Every file is closed by now. Tearing down LLVM and DuckDB would only cost time.
    os._exit(code)


if __name__ == "__main__":
    main()
