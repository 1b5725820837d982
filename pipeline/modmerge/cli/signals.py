"""SIGINT and SIGTERM both raise KeyboardInterrupt in the main thread, so that clean-up runs."""

import math
import os
import signal
import sys
import threading
import time

# `timeout` and some schedulers signal both the process and its group. The echo must not cut the clean-up short.
_ECHO_SECONDS = 1.0


class Signals:
    def __init__(self) -> None:
        # Kept here because libraries turn the exception into their own: DuckDB raises RuntimeError.
        self.received: int | None = None
        self._raised_at = -math.inf

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:  # a shell shields its background jobs this way
                signal.signal(number, self._raise)
        sys.unraisablehook = self._raise_again
        heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told)
        threading.Thread(target=_interrupt_queries, args=(heard,), daemon=True).start()

    def _raise(self, number: int, frame: object) -> None:
        self.received = self.received or number
        if time.monotonic() - self._raised_at > _ECHO_SECONDS:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt

    def _raise_again(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception raised inside a finalizer or a C callback, and compiling runs many of those."""
        if self.received is not None and isinstance(lost.exc_value, KeyboardInterrupt):
            self._raised_at = -math.inf
            threading.Timer(0.05, os.kill, (os.getpid(), self.received)).start()
        else:
            sys.__unraisablehook__(lost)


def _interrupt_queries(heard: int) -> None:
    """A thread that waits for a batch from DuckDB hears no signal until the batch comes."""
    while os.read(heard, 1):
        if interrupt := getattr(sys.modules.get("modmerge.runtime.sql"), "interrupt_queries", None):
            interrupt()
