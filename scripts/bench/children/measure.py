"""Usage: measure.py REPORT COMMAND...

Runs the command, and writes its seconds, peak bytes, exit code and written bytes to the report. On Linux a process
starts with the peak of its parent, so the parent must be as small as this one.
"""

import os
import sys
import time
from pathlib import Path


def main() -> None:
    report, *command = sys.argv[1:]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    seconds = time.perf_counter() - start
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(report).write_text(f"{seconds} {peak} {os.waitstatus_to_exitcode(status)} {512 * usage.ru_oublock}")


if __name__ == "__main__":
    main()
