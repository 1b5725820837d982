"""What a run has used, for its manifest: the seconds of each stage, and the peaks of private memory and of disk."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from modmerge.runtime import system

_EVERY_SECONDS = 0.05
# Among many files a sample is slow, and the next then waits this many times as long as it took.
_REST = 50


class Clock:
    def __init__(self) -> None:
        self._stage, self._since = "stage", time.perf_counter()
        self._spent: dict[str, float] = {}

    def begin(self, stage: str) -> None:
        now = time.perf_counter()
        self._spent[self._stage] = self._spent.get(self._stage, 0) + now - self._since
        self._stage, self._since = stage, now

    def seconds(self) -> dict[str, float]:
        self.begin(self._stage)
        spent = {
            stage: self._spent[stage]
            for stage in ("stage", "agglomerate", "refine", "confidence", "publish")
            if stage in self._spent
        }
        return {stage: round(seconds, 4) for stage, seconds in (spent | {"total": sum(spent.values())}).items()}


class Peaks:
    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders
        self._memory: int | None = None
        self._disk = 0

    def so_far(self) -> tuple[int | None, int]:
        """The bytes of private memory, where the system tells them, and of disk."""
        self._sample()
        return self._memory, self._disk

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
        self._memory = max(self._memory or 0, system.memory.in_use()) or None
        self._disk = max(self._disk, disk_used(self._folders))


def disk_used(folders: Sequence[Path]) -> int:
    """A file with two names counts once."""
    sizes = {}
    for folder in folders:
        for parent, _, names in os.walk(folder):
            for name in names:
                with suppress(OSError):
                    status = Path(parent, name).lstat()
                    sizes[status.st_dev, status.st_ino] = system.files.disk_bytes(status)
    return sum(sizes.values())
