"""Samples the private memory and the disk that a run uses, for its manifest."""

import os
import re
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_EVERY_SECONDS = 0.05
# Among many files a sample is slow, and the next then waits this many times as long as it took.
_REST = 50


class Peaks:
    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders
        self._memory: int | None = None
        self._disk = 0

    def so_far(self) -> dict[str, int | None]:
        self._sample()
        return {"memory_bytes": self._memory, "disk_bytes": self._disk}

    @contextmanager
    def watching(self) -> Iterator[None]:
        over = threading.Event()

        def watch() -> None:
            taken = 0.0
            while not over.wait(max(_EVERY_SECONDS, _REST * taken)):
                started = time.thread_time()
                self._sample()
                taken = time.thread_time() - started

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            over.set()

    def _sample(self) -> None:
        with suppress(OSError):  # there is no /proc
            sizes = re.findall(rb"^(?:RssAnon|VmSwap):\s+(\d+)", Path("/proc/self/status").read_bytes(), re.MULTILINE)
            self._memory = max(self._memory or 0, 1024 * sum(map(int, sizes)))
        self._disk = max(self._disk, disk_used(self._folders))


def disk_used(folders: Sequence[Path]) -> int:
    """A file with two names counts once."""
    sizes = {}
    for folder in folders:
        for parent, _, names in os.walk(folder):
            for name in names:
                with suppress(OSError):
                    status = Path(parent, name).lstat()
                    sizes[status.st_dev, status.st_ino] = 512 * status.st_blocks
    return sum(sizes.values())
