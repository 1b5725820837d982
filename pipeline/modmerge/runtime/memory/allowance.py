"""The private memory that a run may spend on arrays, and what it would have taken to hold them all."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from modmerge.runtime.memory.budget import MB, RESIDENT_BYTES
from modmerge.runtime.messages import Message, Option, Text

_LEAST_BUFFER = 16 * MB
_ROUNDED_TO = 100  # megabytes


class Allowance:
    """Arrays that are written at random *need* private memory. Those written once, in order, only *like* it."""

    def __init__(self, size: int, notice: Callable[[Text], None] = lambda text: None) -> None:
        self.size = size
        self._notice = notice
        self._lock = threading.Lock()
        self._taken = self._expected = self._told = 0
        self._needed = self._most_needed = 0
        self._liked = self._buffers = 0
        self._ran_short = False

    @property
    def free(self) -> int:
        return self.size - self._taken

    def expect(self, size: int) -> None:
        """Keep this much for needs to come."""
        self._expected = size

    def need(self, size: int, private: bool = True) -> bool:
        """Whether it is granted. Either way it counts as needed until `settle`."""
        with self._lock:
            self._needed += size
            # A buffer that is open grows with the budget, up to its most.
            self._most_needed = max(self._most_needed, self._needed + min(self._buffers, 3 * self._needed))
            if granted := private and size <= self.free:
                self._taken += size
        if not (granted or self._ran_short):
            self._ran_short = True
            self.advise()
        return granted

    def settle(self, size: int, private: bool) -> None:
        with self._lock:
            self._needed -= size
            self._taken -= size if private else 0

    def like(self, size: int) -> bool:
        """Whether it is granted. A negative size gives memory back."""
        with self._lock:
            if granted := size <= 0 or size <= min(self.free, (self.size - self._expected) // 2 - self._liked):
                self._liked += size
                self._taken += size
        return granted

    @contextmanager
    def buffer(self, most: int, share: float = 0.75) -> Iterator[int]:
        """Room for a step that works in any size, and is faster in more."""
        with self._lock:
            size = min(most, max(int(self.free * share), min(_LEAST_BUFFER, max(self.size // 8, 1024))))
            self._taken, self._buffers = self._taken + size, self._buffers + most
        try:
            yield size
        finally:
            with self._lock:
                self._taken, self._buffers = self._taken - size, self._buffers - most

    def advise(self) -> None:
        """If memory ran short, say how much would do, unless that much has been said."""
        # Of any more memory, half may go to what only likes it.
        enough = self._most_needed + abs(self._most_needed - self._expected)
        megabytes = _ROUNDED_TO * math.ceil((RESIDENT_BYTES + enough * 1.05) / (_ROUNDED_TO * MB))
        if self._ran_short and megabytes > self._told:
            self._told = megabytes
            self._notice(
                Message(
                    "some state does not fit the memory budget and goes to mapped files, which is slow where RAM is "
                    "short; ",
                    Option("memory", f"{megabytes}MB"),
                    " would avoid that",
                )
            )
